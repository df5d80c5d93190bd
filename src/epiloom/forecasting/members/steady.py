"""A return to the recent mean, which is the best guess for an endemic or a very noisy series."""

import numpy as np

from epiloom.arrays import Flags, Floats

MEMORY = 0.85  # the weight of a week, against the one after it


def steady(logs: Floats, seen: Flags, horizons: int) -> Floats:
    """(..., horizon): the log of the median, from the logs of weekly counts (..., week)."""
    weights = MEMORY ** np.arange(logs.shape[-1])[::-1] * (seen + 1e-6)
    mean = np.average(logs, axis=-1, weights=weights, keepdims=True)
    return np.repeat(mean, horizons, axis=-1)
