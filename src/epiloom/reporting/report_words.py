"""The phrases that a report's sentences, tables and charts share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from epiloom.data.days import day_text
from epiloom.data.text import quoted
from epiloom.forecasting.recent_trend import WEEK, Rate, Trend
from epiloom.reporting.numbers import about

if TYPE_CHECKING:
    from epiloom.data.place import Place
    from epiloom.data.series import Series

VERDICTS = {
    "rising": "Rising",
    "falling": "Falling",
    "steady": "Steady",
    "unclear": "No clear change",
    "few": "Too few to tell",
    "none": "None reported",
}
_NOUNS = {
    "active": "active cases",
    "hospital": "patients in hospital",
    "icu": "patients in intensive care",
}


def noun(series: Series, place: Place) -> str:
    """A plural. Only the place's main series of a role is called by that role."""
    main = place.main_series().get(series.role or "")
    if main and not series.derived and series.qualifiers <= main.qualifiers:
        return _NOUNS.get(str(series.role), str(series.role))
    sort = "values" if series.kind == "level" or series.derived else "counts"
    return f"{sort} of {quoted(series.name)}"


def subject(series: Series, place: Place) -> str:
    return noun(series, place) + (f" in {place.name}" if place.name else "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def when(day: int, series: Series, period: int = WEEK) -> str:
    """ "in the week to 2021-03-04", or for a level "on 2021-03-04"."""
    date = day_text(day, series.dated)
    if series.kind == "level":
        return f"on {date}"
    return f"in the {'week' if period == WEEK else 'report'} to {date}"


def change(log_growth: float) -> str:
    """ "+12%". No decline is rounded to all of it."""
    share = math.expm1(log_growth)
    size = min(round(100 * abs(share)), 99 if share < 0 else math.inf)
    return f"{'+' if share > 0 else '−'}{about(size)}%" if size else "0%"


def change_interval(rate: Rate) -> str:
    return f"{change(rate.lower)} to {change(rate.upper)}"


def pace(trend: Trend) -> str:
    """ "doubling every 12 days", if the direction is clear."""
    if (days := trend.doubling_days) is None:
        return ""
    return f"{'doubling' if days > 0 else 'halving'} every {about(abs(days))} days"
