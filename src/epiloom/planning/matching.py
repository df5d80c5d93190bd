"""Fitting a share to what was observed, and starting from the patients who are really there."""

import math
from dataclasses import replace

import numpy as np

from epiloom.arrays import Floats
from epiloom.errors import InputError
from epiloom.planning.care import Care, Observed, modelled, pooled
from epiloom.planning.curves import Curves

RECENT_DAYS = 28
DRAWS = 200  # of a matched share, where the epidemic has none of its own
_STALEST = 7  # days; an older report of beds is not taken for the first day's


def recent(observed: Observed, curves: Curves) -> Observed:
    """The reports from four weeks before day 0 on, as far as the curves cover them."""
    rows = len(next(iter(curves.rows.values())))
    first = observed.days - observed.spans + 1
    keep = (observed.days > -RECENT_DAYS) & (observed.days + curves.zero < rows)
    keep &= (first + curves.zero >= curves.known_from) & (observed.days <= observed.followed_until)
    return Observed(observed.name, observed.days[keep], observed.values[keep], observed.spans[keep])


def with_matched_share(care: Care, curves: Curves, rng: np.random.Generator) -> Care:
    """Scale the share so that the model's sum over the recent reports is the reported sum.

    Each set gets its own scale. All but the first also get an error: as large as the wandering of
    the ratio of report to model, and no smaller than the chance variation of the count. Beds on
    neighbouring days hold the same patients, so more days do not make that error smaller.
    """
    assert care.observed is not None
    seen = recent(care.observed, curves)
    if not len(seen.days):
        raise InputError(
            f'"{seen.name}" has no value within the plan or the {RECENT_DAYS} modelled days before '
            "it, so no share can be matched to it. Check `start` and the dates of the data."
        )
    expected = _on_report_days(modelled(care, curves), seen, curves.zero)
    total = seen.values.sum()
    if not (total > 0 and expected[:, 0].sum() > 0):
        empty = f'"{seen.name}" is 0' if total <= 0 else f"the model gives no {care.noun}"
        raise InputError(f"No share can be matched, because {empty} on those days. Give `share`.")
    with np.errstate(divide="ignore"):
        scale = total / expected.sum(axis=0)
    fitted = expected[:, 0] * scale[0]
    if care.is_ward:
        wandering = np.sum((seen.values - fitted) ** 2) / np.sum(fitted**2)
        variance = max(wandering, 1 / seen.values.mean())
    else:  # each death is counted once, so this is a quasi-Poisson error
        pearson = (seen.values - fitted) ** 2 / np.maximum(fitted, 1)
        variance = max(pearson.mean(), 1) / total
    errors = rng.normal(0, math.sqrt(math.log1p(variance)), len(scale) - 1 or DRAWS)
    scale = np.where(np.isfinite(scale), scale, np.nan) * np.exp(np.r_[0, errors])
    return replace(care, scale=scale, matched_on=(int(seen.days[0]), int(seen.days[-1])))


def reported_on_day_zero(care: Care, curves: Curves) -> float | None:
    """The last report of beds, carried forward to day 0 along the model's curve."""
    seen = care.observed
    if seen is None or not care.is_ward:
        return None
    fresh = np.flatnonzero((seen.days <= 0) & (seen.days >= -min(_STALEST, curves.zero)))
    if not len(fresh):
        return None
    beds = modelled(care, curves)[..., 0].sum(axis=(1, 2))
    then, now = beds[curves.zero + seen.days[fresh[-1]]], beds[curves.zero]
    return float(seen.values[fresh[-1]] * (now / then if then > 0 else 1))


def with_patients(care: Care, curves: Curves) -> Care:
    """Share those in bed on day 0 out over places and groups, as the model would have them."""
    first = modelled(care, curves)[curves.zero]
    care = replace(care, expected=first.sum(axis=(0, 1)))
    occupied = care.occupied
    if occupied is None and care.matched:
        reported = reported_on_day_zero(care, curves)
        occupied = None if reported is None else np.array([reported])
    if occupied is None or care.stay is None:
        return care
    weights = np.where(pooled(first, len(occupied))[:, None] > 0, first, 1.0)
    patients = weights * (occupied[:, None] / pooled(weights, len(occupied)))[:, None]
    return replace(care, occupied=occupied, patients=patients)


def _on_report_days(level: Floats, seen: Observed, zero: int) -> Floats:
    """(reports, sets): the model's sum over each report's span."""
    daily = level.sum(axis=(1, 2))
    ends = seen.days + zero + 1
    spans = zip(ends - seen.spans, ends, strict=True)
    return np.array([daily[first:end].sum(axis=0) for first, end in spans])
