"""Care from a curve of infections or admissions, with no model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from epiloom.arrays import Floats
from epiloom.data.counts import Increments
from epiloom.data.text import counted
from epiloom.engine.layout import ONE_POPULATION
from epiloom.planning.care import Care, modelled
from epiloom.planning.curves import INFECTIONS, Curves
from epiloom.planning.estimates import Estimate, Reckoning
from epiloom.planning.outcome import NO_ACTION, Outcome, outcome_of
from epiloom.planning.situation import Run, courses

_STAYS, _DELAYS = (3, 5, 7, 10, 14, 20), (0, 2, 4, 7)
_TIMING_DAYS = 120


@dataclass(frozen=True, eq=False)
class DailyCounts:
    first: int  # the day of the first count
    counts: Floats  # (days, sets); with more than one set, the first is the best estimate
    notes: tuple[str, ...] = ()


def daily_counts(name: str, reports: Increments) -> DailyCounts:
    """A count for every day, and what was done to get it."""
    first = int(reports.days[0] - reports.spans[0] + 1)
    counts = np.full(int(reports.days[-1]) - first + 1, np.nan)
    for day, value, span in zip(reports.days - first, reports.values, reports.spans, strict=True):
        counts[max(day - span + 1, 0) : day + 1] = value / span
    notes = []
    if reports.spans.max() > 1:
        notes.append(f'Counts of "{name}" that cover several days were spread evenly over them.')
    if (gaps := np.isnan(counts)).any():
        counts[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), counts[~gaps])
        notes.append(f'{counted(int(gaps.sum()), "day")} without "{name}" were interpolated.')
    if corrections := int((reports.values < 0).sum()):
        totals = np.maximum(np.minimum.accumulate(np.cumsum(counts)[::-1])[::-1], 0)
        counts = np.diff(totals, prepend=0)
        notes.append(f'{counted(corrections, "negative count")} of "{name}" came off earlier days.')
    return DailyCounts(first, counts[:, None], tuple(notes))


def curves_from(daily: DailyCounts, kind: str, start: int, days: int) -> Curves:
    """Nothing is assumed before the first count."""
    zero = start - daily.first + 1
    rows = np.concatenate([daily.counts[:1] * 0, daily.counts])[: zero + days + 1]
    return Curves({kind: rows[:, None, None, :]}, zero, known_from=1)


def curve_outcome(curves: Curves, care: Sequence[Care]) -> Outcome:
    """The peak is that of the daily counts, since nobody is known to be infected."""
    run = Run(curves, courses(care, curves))
    outcome = outcome_of(NO_ACTION, (), run, care, ONE_POPULATION, Reckoning())
    if INFECTIONS not in outcome.daily:
        return outcome
    peak = Estimate(float(outcome.daily[INFECTIONS].central.argmax()))
    return replace(outcome, figures={"peak_day": peak, **outcome.figures})


def with_best_timing(care: Care, curves: Curves) -> Care:
    """The stay and delay with which a fixed share best follows the last four months of beds."""
    seen = care.observed
    assert seen is not None
    best = Curves({care.of: curves.rows[care.of][..., :1]}, curves.zero)
    kept = (seen.days <= 0) & (seen.days > -min(_TIMING_DAYS, curves.zero))

    def misfit(timed: Care) -> float:
        beds = modelled(timed, best)[curves.zero + seen.days[kept], 0, 0, 0]
        fitted = beds * seen.values[kept].sum() / (beds.sum() or 1)
        return float(np.sum((np.sqrt(fitted) - np.sqrt(np.abs(seen.values[kept]))) ** 2))

    timings = np.array(list(product(_STAYS, _DELAYS)), dtype=float)[..., None]
    return min((replace(care, stay=s, stay_sd=s, after=a) for s, a in timings), key=misfit)
