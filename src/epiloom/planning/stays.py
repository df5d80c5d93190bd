"""From daily admissions to occupied beds.

Arrays are (days, places, groups, sets). Row d of a flow counts those who passed since row d - 1.
`after`, `mean` and `sd` have one number for each group, or one for all.
"""

import numpy as np

from epiloom.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def delayed(flow: Floats, after: Floats) -> Floats:
    """The flow `after` days later. Part of a day is shared between the two rows beside it."""
    later = np.zeros_like(flow)
    for group, delay in enumerate(np.broadcast_to(after, flow.shape[2])):
        whole, part = int(delay), delay % 1
        for shift, weight in ((whole, 1 - part), (whole + 1, part)):
            if weight and shift < len(flow):
                later[shift:, :, group] += weight * flow[: len(flow) - shift, :, group]
    return later


def occupancy(admissions: Floats, mean: Floats, sd: Floats) -> Floats:
    """Beds in use at the end of each day, for stays with a gamma distribution.

    Within a day the rate of admission keeps the slope that it had from the day before. A level
    rate would be wrong by a part in a thousand while an epidemic grows fast.
    """
    rows = len(admissions)
    edges = np.arange(rows + 1.0)[:, None]
    spent = _days_in_bed(edges, mean, sd)
    within = _days_in_bed(edges[:-1] + (_NODES[:, None, None] + 1) / 2, mean, sd)
    per_patient = np.diff(spent, axis=0)
    per_slope = np.tensordot(_WEIGHTS / 2, within, 1) - (spent[1:] + spent[:-1]) / 2
    steepest = 2 * np.abs(admissions)  # any more would make the rate negative within the day
    slopes = np.clip(np.diff(admissions, axis=0, prepend=admissions[:1]), -steepest, steepest)

    size = 128 * (1 + rows // 64)  # no wrapping round, and few prime factors

    def spectrum(values: Floats) -> np.ndarray:
        return np.fft.rfft(values, size, axis=0)

    product = spectrum(admissions) * spectrum(per_patient)[:, None, :, None]
    product += spectrum(slopes) * spectrum(per_slope)[:, None, :, None]
    beds = np.fft.irfft(product, size, axis=0)[:rows]
    return np.where(beds < 1e-13 * beds.max(axis=0), 0.0, beds)  # the transform's rounding


def still_in_bed(days: int, mean: Floats, sd: Floats) -> Floats:
    """The share of a ward's patients who remain on each day, if admissions had been steady."""
    spent = _days_in_bed(np.arange(days + 1.0)[:, None], mean, sd)
    return np.maximum(1 - spent / mean, 0)[:, None, :, None]


def _days_in_bed(elapsed: Floats, mean: Floats, sd: Floats) -> Floats:
    """The mean of min(stay, elapsed), which is the integral of the chance of still being there."""
    if np.all(sd == mean):
        return -mean * np.expm1(-elapsed / mean)
    from scipy.special import gammainc, gammaincc

    fixed = sd < 1e-3 * mean
    shape = (mean / np.where(fixed, mean, sd)) ** 2
    scaled = elapsed * shape / mean
    spread = mean * gammainc(shape + 1, scaled) + elapsed * gammaincc(shape, scaled)
    return np.where(fixed, np.minimum(elapsed, mean), spread)
