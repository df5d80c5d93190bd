"""Places in the order of their growth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mode

from epiloom.data.days import WEEK, day_text
from epiloom.data.place import Place
from epiloom.errors import InputError
from epiloom.forecasting.recent_trend import Trend, recent_trend

_UNRANKED = {"few": "too few to tell", "none": "none reported lately"}


@dataclass(frozen=True, eq=False)
class Ranking:
    ranked: tuple[Trend, ...]  # the fastest growing first
    unranked: Mapping[str, str]  # for each other place, why
    stopped: int  # of those, how many no longer report

    @property
    def period(self) -> int:
        """The days over which the places' changes are stated: those that most of them compare."""
        return mode([trend.period for trend in self.ranked] or [WEEK])


def ranking_of(places: Sequence[Place], name: str) -> Ranking:
    """By the series `name`. A place whose reports have stopped is not ranked by its old growth."""
    trends, unranked = [], {}
    for place in places:
        if name not in place.series:
            unranked[place.name] = "no values"
            continue
        try:
            trends.append(recent_trend(place.series[name]))
        except InputError:
            unranked[place.name] = "too few reports"
    newest = max((trend.last_day for trend in trends), default=0)
    ranked, stopped = [], 0
    for trend in trends:
        series = trend.series
        if newest - trend.last_day > max(2 * WEEK, trend.period):
            unranked[series.place] = f"reports end on {day_text(trend.last_day, series.dated)}"
            stopped += 1
        elif trend.rate is None:
            unranked[series.place] = _UNRANKED[trend.direction]
        else:
            ranked.append((trend.rate.estimate, trend))
    ranked.sort(key=lambda pair: -pair[0])
    return Ranking(tuple(trend for _, trend in ranked), dict(sorted(unranked.items())), stopped)
