"""A figure and its interval, from its value in each set."""

from dataclasses import dataclass

import numpy as np

from epiloom.arrays import Floats

_ENDS = (0.025, 0.975)


@dataclass(frozen=True)
class Estimate:
    """The 95% interval is None where nothing is uncertain. A day that never comes is infinite."""

    value: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Reckoning:
    """Sets are either runs of chance, or a best estimate followed by its draws."""

    runs: bool = False

    def draws(self, by_set: Floats) -> Floats:
        """The last axis without the best estimate, and without the sets that failed."""
        drawn = by_set if self.runs else by_set[..., 1:]
        return drawn[..., ~np.isnan(drawn).any(axis=tuple(range(drawn.ndim - 1)))]

    def central(self, by_set: Floats) -> Floats:
        if self.runs:  # one run's own value, so that days stay whole
            return np.quantile(self.draws(by_set), 0.5, axis=-1, method="lower")
        return by_set[..., 0]

    def ends(self, by_set: Floats) -> Floats | None:
        drawn = self.draws(by_set)
        return np.quantile(drawn, _ENDS, axis=-1, method="nearest") if drawn.size else None

    def estimate(self, by_set: Floats) -> Estimate:
        ends = self.ends(by_set)
        interval = None if ends is None else (float(ends[0]), float(ends[1]))
        return Estimate(float(self.central(by_set)), interval)

    def chance(self, by_set: Floats) -> float | None:
        """The share of the draws in which a figure is above 0."""
        drawn = self.draws(by_set)
        return float(np.mean(drawn > 0)) if drawn.size else None
