"""Adds up places or strata, without taking a missing value for a zero."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epiloom.arrays import Floats, Ints
from epiloom.data.grouping import starts_of
from epiloom.data.periods import period_of
from epiloom.data.series import Revisions, Series

NEGLIGIBLE = 0.01  # the share of a sum that may come from parts with no value on the day


def added(parts: Iterable[Mapping[str, Series]], place: str) -> dict[str, Series]:
    """The sum of each series over the parts. Rates, which do not add up, are left out."""
    parts = list(parts)
    if len(parts) == 1:
        return {name: replace(series, place=place) for name, series in parts[0].items()}
    alike: dict[str, list[Series]] = defaultdict(list)
    for part in parts:
        for series in part.values():
            alike[series.measure or series.name].append(series)
    sums = (
        replace(_sum(every), name=name, place=place)
        for name, every in alike.items()
        if every[0].additive
    )
    return {series.name: series for series in sums if len(series.days)}


def _sum(parts: Sequence[Series]) -> Series:
    first = parts[0]
    if any(part.revisions for part in parts):
        log = _summed_revisions(parts)
        days, values = log.newest()
        return replace(first, days=days, values=values, revisions=log, previous=None)
    if all(part.days is first.days or np.array_equal(part.days, first.days) for part in parts):
        days, values = first.days, np.sum([part.values for part in parts], axis=0)
    else:
        days, values = _sum_with_gaps(parts)
    periods = {part.period for part in parts}
    period = periods.pop() if len(periods) == 1 else period_of(days)
    known = np.isfinite(values)
    return replace(first, days=days[known], values=values[known], period=period, previous=None)


def _sum_with_gaps(parts: Sequence[Series]) -> tuple[Ints, Floats]:
    """A part's last value says how much it matters on the days when it has none."""
    days = np.unique(np.concatenate([part.days for part in parts]))
    total, unknown = np.zeros(len(days)), np.zeros(len(days))
    for part in parts:
        if part.sparse and part.kind == "new":
            total[days.searchsorted(part.days)] += part.values
            continue
        before = part.days.searchsorted(days, "right") - 1
        last = part.values[before.clip(0)]
        present = part.days[before] == days
        # Places often have no rows before their first cases.
        small_start = abs(part.values[0]) <= 0.05 * np.abs(part.values).max()
        unknown += np.where(present | ((before < 0) & small_start), 0, np.abs(last))
        total += np.where(present if part.kind == "new" else before >= 0, last, 0)
    return days, np.where(unknown <= NEGLIGIBLE * np.abs(total), total, np.nan)


def _summed_revisions(parts: Sequence[Series]) -> Revisions:
    """A day's sum is known once every part that ever reports the day has done so."""
    logs = [part.revisions or Revisions(part.days, part.days, part.values) for part in parts]

    def changes(log: Revisions, values: Floats) -> Floats:
        steps = np.diff(values, prepend=0)
        steps[starts_of(log.days)] = values[starts_of(log.days)]
        return steps

    days, as_of = (
        np.concatenate(each) for each in zip(*((log.days, log.as_of) for log in logs), strict=True)
    )
    order = np.lexsort((as_of, days))
    days, as_of = days[order], as_of[order]
    starts = starts_of(days)
    lengths = np.diff(starts, append=len(days))

    def running(values: list[Floats]) -> Floats:
        steps = np.concatenate([changes(log, one) for log, one in zip(logs, values, strict=True)])
        sums = np.cumsum(steps[order])
        return sums - np.repeat(np.concatenate([[0], sums])[starts], lengths)

    total = running([np.nan_to_num(log.values) for log in logs])
    reporting = running([np.isfinite(log.values) * 1.0 for log in logs])
    complete = reporting == np.repeat(np.maximum.reduceat(reporting, starts), lengths)
    last = np.append((np.diff(days) != 0) | (np.diff(as_of) != 0), True)
    return Revisions(days, as_of, np.where(complete & (reporting > 0), total, np.nan)).rows(last)
