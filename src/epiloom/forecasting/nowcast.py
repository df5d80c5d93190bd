"""How much the latest weeks will still be revised, learned from how earlier weeks were."""

import numpy as np

from epiloom.arrays import Floats
from epiloom.forecasting.quantiles import LEVELS, MEDIAN

SETTLING_WEEKS = 4
MEMORY = 0.88  # the weight of a revision, against one a week later
POOLED_WEEKS = 2  # all places together count as this many weeks of a place's own revisions
HALF_TRUST = 30  # a count of this size tells half as much about revisions as a large one


def growth_to_come(views: Floats) -> Floats:
    """The log factor by which each week of each view (place, origin, week) will be revised.

    It is a chain ladder: the steps from each age to the next are averaged, then added up. A view's
    factors use only that view and earlier ones.
    """
    steps = np.zeros(views.shape)
    for age in range(SETTLING_WEEKS):
        steps[..., -1 - age] = _usual_step(views[:, :-1, -1 - age], views[:, 1:, -2 - age])
    return steps.cumsum(-1)


def _usual_step(before: Floats, after: Floats) -> Floats:
    steps = np.zeros((len(before), before.shape[1] + 1))
    change = np.log1p(after) - np.log1p(before)
    trust = np.where(np.isfinite(change), before / (before + HALF_TRUST), 0)
    change = np.nan_to_num(change)
    total, weight = np.zeros((2, len(before)))
    for origin in range(before.shape[1]):
        # Weeks in which nothing at all changed mostly lie before the log of revisions began.
        if (total != 0).any() or change[:, origin].any():
            usual = steps[:, origin]
            tamed = np.clip(change[:, origin], np.minimum(usual, 0) - 0.4, 2 * np.abs(usual) + 0.4)
            total = MEMORY * total + trust[:, origin] * tamed
            weight = MEMORY * weight + trust[:, origin]
            pooled = total.sum() / (weight.sum() + 0.5)
            steps[:, origin + 1] = (total + POOLED_WEEKS * pooled) / (weight + POOLED_WEEKS)
    return steps


def nowcast_errors(nowcasts: Floats, settled: Floats) -> Floats:
    """Quantiles of the log error of recent nowcasts (place, origin), around their median."""
    recent = slice(-26 - SETTLING_WEEKS, -1)
    nowcasts, settled = nowcasts[:, recent], settled[:, recent]
    known = (nowcasts > 0) & (settled >= 0)
    errors = np.log1p(settled[known]) - np.log1p(nowcasts[known])
    if not len(errors):
        return np.zeros(len(LEVELS))
    quantiles = np.quantile(errors, LEVELS)
    return quantiles - quantiles[MEDIAN]
