"""Takes reporting accidents out of what the members learn from. The published data stay as is.

Arrays end in (week, weekday), or in week. Every test allows for Poisson noise, so that small
counts and their zeros are left alone.
"""

import numpy as np

from epiloom.arrays import Floats


def mended_days(days: Floats) -> Floats:
    """Daily counts without gaps, negative corrections, backlog dumps and unreported holidays."""
    usual = _beside(np.where(days < 0, np.nan, days))
    empty = np.isnan(days).all(-1, keepdims=True)
    days = np.where(days >= 0, days, usual)
    week, usual_week = days.sum(-1, keepdims=True), usual.sum(-1, keepdims=True)
    # The other six days say how this week compares with its neighbours.
    pace = (week - days + 5) / (usual_week - usual + 5)
    ceiling = np.maximum(usual, usual_week / 7) * np.maximum(pace, 1)
    dump = (days > 3 * ceiling + 5 * np.sqrt(ceiling + 1)) & (week > 1.3 * usual_week)
    # Where reports come once a week, most of a large one is that week's own.
    days = np.where(dump, np.maximum(usual * pace, usual_week - (week - days)), days)
    days = _filled_tail(days)
    return np.where(empty, np.nan, days)


def _filled_tail(days: Floats) -> Floats:
    """Zeros at the very end, on weekdays that always had reports, have not been reported yet."""
    if days.shape[-2] < 4:
        return days
    silent = np.cumprod(days[..., -1, ::-1] == 0, axis=-1)[..., ::-1] == 1
    usual = np.minimum(days[..., -2, :], np.maximum(days[..., -3, :], days[..., -4, :]))
    days[..., -1, :] = np.where(silent & (usual >= 5), usual, days[..., -1, :])
    return days


def _beside(days: Floats) -> Floats:
    """The mean of the same weekday a week before and a week after, as far as they are known."""
    padded = np.pad(days, [(0, 0)] * (days.ndim - 2) + [(1, 1), (0, 0)], constant_values=np.nan)
    before, after = padded[..., :-2, :], padded[..., 2:, :]
    return np.nan_to_num((np.fmin(before, after) + np.fmax(before, after)) / 2)


def mended_weeks(weeks: Floats) -> Floats:
    """Weekly values without negative ones, lone spikes and lone holes."""
    weeks = np.where(weeks < 0, np.nan, weeks)
    if weeks.shape[-1] < 4:
        return weeks
    before, middle, after = weeks[..., :-2], weeks[..., 1:-1], weeks[..., 2:]
    odd = _far_above(middle, np.maximum(before, after), 3)
    odd |= _far_above(np.minimum(before, after), middle, 3)
    weeks[..., 1:-1] = np.where(odd, np.sqrt(before * after), middle)
    # The last week has no later one to judge it by, so it takes more to doubt it.
    last, previous = weeks[..., -1], weeks[..., -2]
    growth = np.maximum((previous + 1) / (weeks[..., -3] + 1), 1)
    ceiling = weeks[..., -4:-1].max(-1) * growth
    last = np.where(_far_above(last, ceiling, 5) & (ceiling >= 10), 2 * ceiling, last)
    floor = weeks[..., -4:-1].min(-1)
    weeks[..., -1] = np.where((last == 0) & (floor >= 20), previous, last)
    return weeks


def _far_above(value: Floats, other: Floats, times: float) -> np.ndarray:
    return value > times * other + 5 * np.sqrt(other + 4)


def carried(weeks: Floats) -> Floats:
    """Each missing week takes the last known value, or before the start the first; else 0."""
    known = np.isfinite(weeks)
    latest = np.maximum.accumulate(np.where(known, np.arange(weeks.shape[-1]), -1), axis=-1)
    source = np.where(latest < 0, known.argmax(-1)[..., None], latest)
    return np.nan_to_num(np.take_along_axis(weeks, source, axis=-1))
