"""Takes reporting accidents out of what the members learn from. The published data stay as is.

Arrays end in (week, weekday), or in week. Every test allows for Poisson noise, so that small
counts and their zeros are left alone.
"""

import numpy as np

from epiloom.arrays import Flags, Floats, Ints


def completed_first_week(days: Floats) -> Floats:
    """Fills the days before a series began, if at least three of that week are known.

    They follow the next week's, scaled by how the known days compare with the same weekdays there.
    A young outbreak thus shows its growth up to four days sooner.
    """
    first, after = days[..., :-1, :], days[..., 1:, :]
    begun = np.maximum.accumulate(np.isfinite(days).reshape(*days.shape[:-2], -1), axis=-1)
    begun = begun.reshape(days.shape)[..., :-1, :]
    both = (first >= 0) & (after >= 0)
    filled = ~begun & (both.sum(-1, keepdims=True) >= 3)
    first = np.where(filled, after * _pace(first, after, both), first)
    return np.concatenate([first, days[..., -1:, :]], axis=-2)


def mended_days(days: Floats) -> Floats:
    """Daily counts without gaps, negative corrections, backlog dumps and unreported holidays."""
    known, empty = days >= 0, np.isnan(days).all(-1, keepdims=True)
    usual = _beside(np.where(known, days, np.nan))
    days = np.where(known, days, usual * _pace(days, usual, known))
    week, usual_week = days.sum(-1, keepdims=True), usual.sum(-1, keepdims=True)
    # The other six days say how this week compares with its neighbours.
    pace = (week - days + 5) / (usual_week - usual + 5)
    ceiling = np.maximum(usual, usual_week / 7) * np.maximum(pace, 1)
    dump = (days > 3 * ceiling + 5 * np.sqrt(ceiling + 1)) & (week > 1.3 * usual_week)
    # Where reports come once a week, most of a large one is that week's own.
    days = np.where(dump, np.maximum(usual * pace, usual_week - (week - days)), days)
    days = _filled_tail(days)
    return np.where(empty, np.nan, days)


def _pace(days: Floats, others: Floats, known: Flags) -> Floats:
    """How the known days of each week compare with the same weekdays of `others`."""
    own, theirs = (np.where(known, part, 0).sum(-1, keepdims=True) for part in (days, others))
    return (own + 1) / (theirs + 1)


def _filled_tail(days: Floats) -> Floats:
    """Zeros at the very end, on weekdays that always had reports, have not been reported yet."""
    if days.shape[-2] < 4:
        return days
    silent = np.cumprod(days[..., -1, ::-1] == 0, axis=-1)[..., ::-1] == 1
    usual = np.minimum(days[..., -2, :], np.maximum(days[..., -3, :], days[..., -4, :]))
    days[..., -1, :] = np.where(silent & (usual >= 5), usual, days[..., -1, :])
    return days


def _beside(days: Floats) -> Floats:
    """The mean of the same weekday a week before and a week after, as far as they are known.

    Beside a longer gap it is that weekday's last known value, or else the mean day of its own week.
    """
    padded = np.pad(days, [(0, 0)] * (days.ndim - 2) + [(1, 1), (0, 0)], constant_values=np.nan)
    before, after = padded[..., :-2, :], padded[..., 2:, :]
    beside = (np.fmin(before, after) + np.fmax(before, after)) / 2
    earlier = _last_known(before.swapaxes(-1, -2))[0].swapaxes(-1, -2)
    own = np.nansum(days, -1, keepdims=True) / np.maximum(
        np.isfinite(days).sum(-1, keepdims=True), 1
    )
    return np.where(np.isnan(beside), np.where(np.isnan(earlier), own, earlier), beside)


def _last_known(values: Floats) -> tuple[Floats, Ints]:
    """At each position of the last axis, the last known value so far, and how far back it lies."""
    positions = np.arange(values.shape[-1])
    source = np.maximum.accumulate(np.where(np.isnan(values), 0, positions), axis=-1)
    return np.take_along_axis(values, source, axis=-1), positions - source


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


def _far_above(value: Floats, other: Floats, times: float) -> Flags:
    return value > times * other + 5 * np.sqrt(other + 4)


def bridged(weeks: Floats) -> Floats:
    """Fills a gap by steady growth, and the ends by the nearest known week; else with 0."""
    before, since = _last_known(weeks)
    after, until = (part[..., ::-1] for part in _last_known(weeks[..., ::-1]))
    before, after = (
        np.where(np.isnan(before), after, before),
        np.where(np.isnan(after), before, after),
    )
    between = (before + 1) * ((after + 1) / (before + 1)) ** (since / np.maximum(since + until, 1))
    return np.nan_to_num(np.where(np.isnan(weeks), between - 1, weeks))
