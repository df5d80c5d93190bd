"""The options of reading, which every function that takes data shares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypedDict

from epiloom.data.days import Day


class Reading(TypedDict, total=False):
    place: str | Sequence[str] | None
    date_from: Day | None
    date_to: Day | None
    series: str | Sequence[str] | None
    sheet: str | int | None
    where: Mapping[str, object] | None
    date_column: str | None
    place_column: str | None
    dayfirst: bool
    monthfirst: bool
    kind: str | Mapping[str, str] | None
