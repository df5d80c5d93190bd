"""Read surveillance data as they were published."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from epiloom.data.days import Day, parse_day
from epiloom.data.observations import Observations
from epiloom.data.options import Reading
from epiloom.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Data", "Reading", "read_data"]

Data: TypeAlias = "PathLike | Sequence[PathLike] | pd.DataFrame | Observations"


def read_data(
    source: Data,
    *,
    place: str | Sequence[str] | None = None,
    date_from: Day | None = None,
    date_to: Day | None = None,
    series: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    where: Mapping[str, object] | None = None,
    date_column: str | None = None,
    place_column: str | None = None,
    dayfirst: bool = False,
    monthfirst: bool = False,
    kind: str | Mapping[str, str] | None = None,
) -> Observations:
    """Read files, a URL, a named source or a pandas frame."""
    from epiloom.data.first import first_reader

    data = source if isinstance(source, Observations) else first_reader(source)
    places = data.places
    if place and place != "all" and place != ["all"]:
        places = tuple(data.place(name) for name in ([place] if isinstance(place, str) else place))
    if series:
        names = [series] if isinstance(series, str) else series
        places = tuple(replace(p, series={s.name: s for s in map(p.get, names)}) for p in places)
    first = None if date_from is None else parse_day("--from", date_from, data.dated)
    last = None if date_to is None else parse_day("--to", date_to, data.dated)
    places = tuple(p.changed(lambda one: one.between(first, last)) for p in places)
    return replace(
        data,
        places=places,
        places_chosen=bool(place) or data.places_chosen,
        series_chosen=bool(series) or data.series_chosen,
    )
