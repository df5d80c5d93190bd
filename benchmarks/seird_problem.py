"""The work that the engine and its peers are given, and the accuracy that all must reach."""

from collections.abc import Callable
from functools import cache

import numpy as np
from measure import DATA
from scipy.integrate import odeint

SETS, DAYS, ERROR = 10_000, 180, 1e-6
CHECKED = 200  # of the sets, whose error is measured and on which slow peers are timed
PEOPLE, START = 1_854_556.0, (1_846_663.0, 7463.0, 370.0, 58.0, 2.0)
DEFAULTS = {"alpha_E": 0.65, "alpha_I": 0.005, "kappa": 0.05, "rho": 0.08, "beta": 0.1, "mu": 0.015}
RATES = np.array([*DEFAULTS.values()]) * np.random.default_rng(0).uniform(0.5, 1.5, (SETS, 6))
GRID = np.arange(DAYS + 1.0)

ITALY = DATA / "italy" / "dpc-covid19-ita-andamento-nazionale.csv"
ITALY_FIXED = {"N": 60_244_639.0, "I": 221.0, "R": 1.0, "D": 7.0}
ITALY_FREE = dict.fromkeys(DEFAULTS, (0.0, 1.0)) | {"E": (0.0, 100_000.0)}
ITALY_UNTIL, BEST_J = "2020-05-31", 2.771e9


def slope(y: np.ndarray, t: float, *rates: float) -> tuple[float, ...]:
    """Written with Python floats, which is odeint at its quickest."""
    alpha_e, alpha_i, kappa, rho, beta, mu = rates
    s, e, i, _, _ = y.tolist()
    new = (alpha_e * e + alpha_i * i) * s / PEOPLE
    return -new, new - (kappa + rho) * e, kappa * e - (beta + mu) * i, beta * i + rho * e, mu * i


def by_odeint(rates: np.ndarray, tolerance: float) -> np.ndarray:
    """(sets, days, [I, D]). Every peer's absolute tolerance is this far above its relative one."""
    options = {"rtol": tolerance, "atol": absolute(tolerance)}
    return np.array([odeint(slope, START, GRID, tuple(r), **options) for r in rates.tolist()])[
        ..., 2::2
    ]


def absolute(tolerance: float) -> float:
    return 1e4 * tolerance


@cache
def _exact() -> np.ndarray:
    return by_odeint(RATES[:CHECKED], 1e-13)


def error_of(found: np.ndarray) -> float:
    """The largest error of the first sets, as a share of each output's peak."""
    return float((np.abs(found[:CHECKED] - _exact()).max(axis=1) / _exact().max(axis=1)).max())


def loosest_tolerance(solve: Callable[[np.ndarray, float], np.ndarray]) -> float:
    """The tolerance at which a peer is as quick as it can be within the error allowed."""
    ladder = 10 ** -np.arange(5, 11, 0.25)
    return next(float(step) for step in ladder if error_of(solve(RATES[:CHECKED], step)) <= ERROR)
