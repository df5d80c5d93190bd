"""What was read: places, each with its series, and notes on how the file was understood."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epiloom.data.days import date_of, dates_of, day_text
from epiloom.data.findings import findings_of
from epiloom.data.place import Place
from epiloom.data.series import Finding, Series
from epiloom.data.text import folded
from epiloom.errors import InputError, listing, suggest
from epiloom.results import Result, plain

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Observations(Result):
    command = "read"

    source: str  # the files' names, for messages and titles
    places: tuple[Place, ...]
    notes: tuple[str, ...] = ()  # how the file was understood
    comments: tuple[str, ...] = ()  # the file's own title, comment and footnote lines
    warnings: tuple[str, ...] = ()  # what a user must know before trusting a result
    places_chosen: bool = False  # the user gave --place
    series_chosen: bool = False  # the user gave --series

    def __repr__(self) -> str:
        return (
            f"<Observations of {self.source}: {len(self.places):,} places, {listing(self.names)}>"
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple({name: None for place in self.places for name in place.series})

    @property
    def dated(self) -> bool:
        return next(self.every_series()).dated

    @cached_property
    def last_day(self) -> int:
        return max(int(series.days[-1]) for series in self.every_series())

    def every_series(self) -> Iterator[Series]:
        return (series for place in self.places for series in place.series.values())

    def place(self, name: str | None = None) -> Place:
        """The place with this name or code; without a name, the only place or the total."""
        if name is not None:
            for place in self.places:
                if folded(name) in map(folded, (place.name, *place.aliases)):
                    return place
            names = [place.name for place in self.places]
            raise InputError(f'{self.source} has no place "{name}". {suggest(name, names)}')
        totals = [place for place in self.places if place.is_total]
        if len(self.places) == 1 or (totals and not self.places_chosen):
            return (totals or self.places)[0]
        names = [place.name for place in self.places]
        raise InputError(
            f"{self.source} has {len(names):,} places, and this needs one. "
            f"Choose it with --place: {listing(names)}."
        )

    def chosen(self, place: Place, *, counts: bool = False) -> list[Series]:
        """The series of `place` that --series named, or else its default one."""
        return list(place.series.values()) if self.series_chosen else [place.default(counts=counts)]

    def known_on(self, day: int) -> Observations:
        """The data as they were known on `day`, without the series that had not begun."""
        places = [place.changed(lambda series: series.known_on(day)) for place in self.places]
        if not any(place.series for place in places):
            raise InputError(
                f"{self.source}: nothing was known yet on {day_text(day, self.dated)}. "
                "Give a later date."
            )
        return replace(self, places=tuple(place for place in places if place.series))

    def findings(self, among: Sequence[Series] | None = None) -> list[tuple[Series, Finding]]:
        """The faults and quirks of the given series, or of all."""
        every = self.every_series() if among is None else among
        return [(one, finding) for one in every for finding in findings_of(one, self.last_day)]

    def summary(self) -> dict[str, Any]:
        return plain({"last": date_of(self.last_day, self.dated), "warnings": self.warnings})

    def to_frame(self) -> pd.DataFrame:
        """A row for each value: `place`, `date`, `series`, `kind`, `value`."""
        import pandas as pd

        every = list(self.every_series())
        lengths = [len(series.days) for series in every]

        def repeated(labels: list[str]) -> Any:
            return np.repeat(np.array(labels, dtype=object), lengths)

        return pd.DataFrame(
            {
                "place": repeated([series.place for series in every]),
                "date": dates_of(np.concatenate([series.days for series in every]), self.dated),
                "series": repeated([series.name for series in every]),
                "kind": repeated([series.kind for series in every]),
                "value": np.concatenate([series.values for series in every]),
            }
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"observations.csv": self.to_frame()}
