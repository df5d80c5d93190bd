"""The forecast hubs' flat baseline (Cramer et al. 2022).

Its median is the last week as reported. Its spread is that of a random walk whose steps are the
past weekly changes, each taken both up and down.
"""

import numpy as np

from epiloom.arrays import Floats
from epiloom.forecasting.history import History
from epiloom.forecasting.quantiles import LEVELS

PATHS = 500  # and as many again, mirrored


def baseline(history: History, place: int, origin: int, horizons: int) -> Floats:
    """(horizon, level): the quantiles of the weeks after `origin`."""
    changes = np.abs(np.diff(history.published[place, : origin + 1]))
    changes = np.sort(changes[np.isfinite(changes)])
    last = history.reported[place, origin]
    if not np.isfinite(last):
        last = history.views[place, origin, -1]
    if not len(changes):
        return np.full((horizons, len(LEVELS)), max(last, 0))
    # Evenly spaced draws, shuffled the same way every time, leave no sampling noise between runs.
    ranks = np.linspace(-1, 1, PATHS + 2)[1:-1]
    steps = np.sign(ranks) * changes[(np.abs(ranks) * len(changes)).astype(int)]
    walks = np.random.default_rng(0).permuted(np.tile(steps, (horizons, 1)), axis=1).cumsum(0)
    distances = np.sort(np.abs(walks))[:, (np.abs(2 * LEVELS - 1) * PATHS).astype(int)]
    return np.maximum(last + np.sign(LEVELS - 0.5) * distances, 0)
