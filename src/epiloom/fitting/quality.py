"""How well a fit follows each series, and whether that is too poor to build on."""

from dataclasses import dataclass

import numpy as np

from epiloom.arrays import Floats
from epiloom.fitting.observation import Target
from epiloom.fitting.search import Optimum
from epiloom.fitting.spread import run_length

_POOR_BIAS = 0.15  # of the data, missed in runs that noise does not explain
_POOR_ERROR = 0.5  # of the data, missed in any way
_LEAST_EXPLAINED = 0.1


@dataclass(frozen=True)
class Quality:
    error: float  # the absolute errors, as a share of the data
    bias: float  # the same, once the errors are averaged over neighbouring rows
    explained: float  # the share of the data's variance
    fault: str  # why the fit is poor, to end a sentence; empty if it is not


def qualities(optimum: Optimum) -> list[Quality]:
    pairs = zip(optimum.problem.targets, optimum.problem.parts, strict=True)
    return [quality_of(target, optimum.expected[part, 0]) for target, part in pairs]


def quality_of(target: Target, expected: Floats) -> Quality:
    observed = target.values
    if target.cumulative and len(observed) > 2:  # any rising curve looks close to a running total
        observed, expected = np.diff(observed), np.diff(expected)
    errors, size = observed - expected, max(np.abs(observed).sum(), 1e-300)
    width = int(np.clip(len(errors) // 8, 1, 14))
    bias = np.abs(np.convolve(errors, np.ones(width) / width, "same")).sum() / size
    error = np.abs(errors).sum() / size
    variation = np.sum((observed - observed.mean()) ** 2)
    explained = 1 - errors @ errors / variation if variation else float(error < 0.01)

    counted = np.abs(observed).max() >= 1
    poisson = np.sqrt(np.maximum(expected, 0) + 1) if counted else np.full(len(errors), 1e-9)
    beyond_chance = np.mean((errors / poisson) ** 2) > 2
    in_runs = run_length(errors / poisson) > 1 or len(errors) < 12
    fault = ""
    if bias > _POOR_BIAS and in_runs and (beyond_chance or bias > 2 * _POOR_BIAS):
        fault = (
            f"it runs above or below the data for long stretches, by {min(bias, 9.99):.0%} of them"
        )
    elif explained < _LEAST_EXPLAINED and error > _POOR_BIAS and beyond_chance:
        fault = "it follows the data hardly better than a flat line would"
    elif error > _POOR_ERROR and explained < 0.5 and beyond_chance:
        fault = f"its errors add up to {min(error, 9.99):.0%} of the data"
    return Quality(float(error), float(bias), float(explained), fault)
