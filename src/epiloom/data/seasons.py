"""Weeks that are given under a season, such as 2019/20, and not under a year."""

import re

import numpy as np

from epiloom.arrays import Ints
from epiloom.data.table import Column, Table
from epiloom.data.text import quoted
from epiloom.errors import InputError

_SEASON = re.compile(r"\D{0,10}(\d{4}) ?[-/–_] ?(\d\d|\d{4})")
_SUMMER = sorted(range(21, 41), key=lambda week: abs(week - 30))


def _first_year(cell: str) -> int:
    years = _SEASON.fullmatch(cell)
    return int(years[1]) if years and (int(years[1]) + 1) % 100 == int(years[2]) % 100 else 0


def holds_seasons(column: Column) -> bool:
    return column.floats is None and bool(column.sample) and all(map(_first_year, column.sample))


def calendar_years(table: Table, seasons: Column, weeks: Ints) -> Column:
    """The year of each row's week."""
    years = np.array([_first_year(cell) for cell in seasons.cells])[seasons.codes]
    start = _first_week(weeks[years == years.max()], set(np.unique(weeks).tolist()))
    if start is None:
        raise InputError(
            f"{table.name}: nothing shows in which week a season of {quoted(seasons.name)} "
            'starts. Add a column of calendar years, named "year".'
        )
    table.remarks.notes.append(
        f"Weeks from {start} on belong to the first year of their season, the rest to the second."
    )
    return Column(seasons.name, np.where(years > 0, years + (weeks < start), np.nan))


def _first_week(last_season: Ints, every: set[int]) -> int | None:
    """A week of the summer pause, or else the one that the last season's rows begin with."""
    if paused := [week for week in _SUMMER if week not in every]:
        return paused[0]
    in_order = list(dict.fromkeys(last_season.tolist()))
    rising = len(in_order) < 2 or in_order[1] == in_order[0] + 1
    return in_order[0] if rising and in_order[0] in _SUMMER else None
