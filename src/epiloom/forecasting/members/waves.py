"""The current wave as a logistic map (Kurkina and Koltsova 2021), carried on to its end.

Before a wave peaks its capacity is unknown, so no single fit is trusted. Waves of many growth
rates and peak dates are each scaled to the last weeks, and averaged by how well they fit.
"""

import numpy as np

from epiloom.arrays import Flags, Floats
from epiloom.waves.logistic_map import STEPS_A_DAY, shares

FITTED_WEEKS = 6
_WEEKLY_GROWTH = np.geomspace(0.1, 2.5, 12)  # of logs, early in the wave
_PHASES = np.linspace(-4, 8, 31)  # e-foldings from the peak to today
# What is left of earlier waves, and what never ends, as a share of the peak week.
_FLOORS = np.array([0.002, 0.02, 0.15])


def waves(logs: Floats, seen: Flags, noise: Floats, horizons: int) -> Floats:
    """(..., horizon): the log of the median, from the logs of weekly counts (..., week)."""
    shapes = _shapes(horizons)
    past, future = shapes[:, :FITTED_WEEKS], shapes[:, FITTED_WEEKS:]
    # One wave describes older weeks less and less well.
    misfit = 0.003 * 2.0 ** np.arange(FITTED_WEEKS)[::-1]
    weights = (seen[..., -FITTED_WEEKS:] + 1e-6) / (noise[..., None] + misfit)
    recent, total = logs[..., -FITTED_WEEKS:], weights.sum(-1, keepdims=True)
    scales = ((weights * recent).sum(-1, keepdims=True) - weights @ past.T) / total
    squares = weights @ (past**2).T - 2 * (weights * recent) @ past.T - total * scales**2
    belief = np.exp((squares.min(-1, keepdims=True) - squares) / 2)
    belief /= belief.sum(-1, keepdims=True)
    return (belief * scales).sum(-1, keepdims=True) + belief @ future


def _shapes(horizons: int) -> Floats:
    """(wave, week): the logs of weekly counts, up to a constant, before today and after it."""
    rate = _WEEKLY_GROWTH[:, None, None] / 7
    days = _PHASES[:, None] / rate + 7 * np.arange(-FITTED_WEEKS, horizons + 1)
    weekly = np.maximum(np.diff(shares(rate / STEPS_A_DAY, days)), 0) / (7 * rate / 4)
    return np.log(weekly + _FLOORS[:, None, None, None]).reshape(-1, FITTED_WEEKS + horizons)
