"""The weighted interval score and its parts (Bracher, Ray, Gneiting and Reich 2021)."""

import numpy as np

from epiloom.arrays import Flags, Floats
from epiloom.forecasting.quantiles import LEVELS, MEDIAN, central


def interval_score(quantiles: Floats, observed: Floats) -> dict[str, Floats]:
    """`wis`, and the three parts that add up to it. The levels are the last axis of `quantiles`."""
    lower, upper = quantiles[..., :MEDIAN], quantiles[..., :MEDIAN:-1]
    median, truth = quantiles[..., MEDIAN], observed[..., None]
    parts = {
        "dispersion": (LEVELS[:MEDIAN] * (upper - lower)).sum(-1),
        "overprediction": _excess(lower, truth).sum(-1) + _excess(median, observed) / 2,
        "underprediction": _excess(truth, upper).sum(-1) + _excess(observed, median) / 2,
    }
    parts = {name: part / (MEDIAN + 0.5) for name, part in parts.items()}
    return {"wis": np.sum(list(parts.values()), axis=0), **parts}


def covered(quantiles: Floats, observed: Floats, share: float) -> Flags:
    lower, upper = central(share)
    return (quantiles[..., lower] <= observed) & (observed <= quantiles[..., upper])


def _excess(value: Floats, bound: Floats) -> Floats:
    return np.maximum(value - bound, 0)
