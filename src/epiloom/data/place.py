"""A place and its series."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import get_args

from epiloom.data.series import Kind, Role, Series
from epiloom.data.text import folded
from epiloom.errors import InputError, listing, suggest

ROLES: tuple[str, ...] = get_args(Role)


@dataclass(frozen=True, eq=False, repr=False)
class Place:
    name: str  # unique among the places; "" where the file names none
    series: Mapping[str, Series]  # by name, in the file's order
    code: str | None = None
    aliases: tuple[str, ...] = ()  # its other names and codes
    population: float | None = None
    within: str | None = None  # the name of the place that it is a part of
    is_total: bool = False  # it stands for all the other places together
    summed: int = 0  # how many places were added up to make it, if the file has no rows for it

    def __repr__(self) -> str:
        return f"<Place {self.name!r}: {listing(self.series, 6)}>"

    def get(self, name: str, prefer: Kind | None = None) -> Series:
        """The series with this column name or role."""
        if (series := self.find(name, prefer)) is not None:
            return series
        roles = {series.role: None for series in self.series.values() if series.role}
        where = f" for {self.name}" if self.name else ""
        choices = dict.fromkeys([*self.series, *roles])
        raise InputError(f'There is no series "{name}"{where}. {suggest(name, choices)}')

    def find(self, name: str, prefer: Kind | None = None) -> Series | None:
        """As `get`, but None if there is none. `prefer` chooses between the twins of a role."""
        if name in self.series:
            return self.series[name]
        wanted = folded(name)
        for series in self.series.values():
            if folded(series.name) == wanted:
                return series
        twins = [series for series in self.series.values() if series.role == wanted]
        return min(twins, key=lambda series: _rank(series, prefer), default=None)

    def default(self, *, counts: bool = False, prefer: Kind | None = None) -> Series:
        """The series to use when the user names none. With `counts`, it is never a level."""
        fit = [series for series in self.series.values() if not counts or series.kind != "level"]
        if not fit:
            raise InputError(
                f"This needs counts of new events, and there are only levels: "
                f"{listing(self.series)}. If one is a count, add --kind NAME=new or NAME=total."
            )
        order = ("cases", "admissions", "deaths", "active", "hospital", "icu", None, "recoveries")
        return min(fit, key=lambda one: (one.derived, order.index(one.role), *_rank(one, prefer)))

    def main_series(self, prefer: Kind | None = None) -> dict[str, Series]:
        """The best series of each role that the place has, by role."""
        found = {}
        for role in ROLES:
            twins = [series for series in self.series.values() if series.role == role]
            if twins:
                found[role] = min(twins, key=lambda series: _rank(series, prefer))
        return found

    def changed(self, change: Callable[[Series], Series]) -> Place:
        """The place with `change` applied to each series, without those that it empties."""
        every = (change(series) for series in self.series.values())
        return replace(self, series={series.name: series for series in every if len(series.days)})


def _rank(series: Series, prefer: Kind | None) -> tuple[bool, int, bool, bool]:
    """Raw counts come before smoothed or scaled ones, and full series before patchy ones."""
    return (
        series.derived,
        -round(len(series.days).bit_length() / 2),
        series.kind != (prefer or "new"),
        series.kind == "level",
    )
