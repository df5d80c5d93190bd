"""One quantity in one place over time, exactly as published."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from epiloom.arrays import Floats, Ints

Kind = Literal["new", "total", "level"]
Role = Literal["cases", "deaths", "recoveries", "admissions", "active", "hospital", "icu"]


@dataclass(frozen=True)
class Finding:
    """A fault or quirk of a series, such as a correction, a backlog or a gap."""

    kind: Literal["correction", "backlog", "weekdays", "gap", "stopped", "incomplete"]
    days: tuple[int, ...]
    message: str


@dataclass(frozen=True, eq=False)
class Revisions:
    """Every value as it was known on each `as_of` day, sorted by day and then by `as_of`."""

    days: Ints
    as_of: Ints
    values: Floats  # NaN where a value was withdrawn


@dataclass(frozen=True, eq=False)
class Series:
    name: str  # the file's column name
    place: str  # "" where the file names none
    kind: Kind
    role: Role | None  # what it counts, where that was recognised
    days: Ints  # rising; since 1970-01-01 if `dated`, else the file's own day numbers
    values: Floats  # finite: a missing value has no entry
    dated: bool = True
    period: int = 1  # days that one row covers, ending on its day: 1, 7, ...; 0 if irregular
    revisions: Revisions | None = None
    incomplete_from: int | None = None  # the first day whose reports are still arriving
