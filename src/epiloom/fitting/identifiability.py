"""What the data leave open: single unknowns, combinations of them, and other optima."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from epiloom.analysis.roles import connected
from epiloom.fitting.polish import descend
from epiloom.fitting.problem import FAIR
from epiloom.fitting.search import Optimum
from epiloom.fitting.uncertainty import Uncertainty
from epiloom.fitting.unknowns import Unknown

WIDEST_RATIO = 5  # of the ends of an identifiable unknown's interval
_TIED = 0.9  # correlation
_APART = 0.1  # of a gene, between distinct optima
_MOST_OPTIMA = 4
_OPERATIONS = {"-": np.subtract, "+": np.add, "/": np.divide, "*": np.multiply}


@dataclass(frozen=True)
class Tie:
    """Unknowns that trade off against each other, and what the data do determine of them."""

    parameters: tuple[str, ...]
    combination: str | None = None
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None


def is_identifiable(unknown: Unknown, lower: float, upper: float) -> bool:
    """The data, and not the range, must close the interval; and close it fairly tightly."""
    margin = 1e-3 * min(unknown.small, unknown.high - unknown.low)
    if lower <= unknown.low + margin or upper >= unknown.high - 1e-3 * (unknown.high - lower):
        return False
    if unknown.low < 0:
        return upper - lower < (unknown.high - unknown.low) / 2
    return upper < WIDEST_RATIO * lower


def ties(uncertainty: Uncertainty, open_names: list[str]) -> list[Tie]:
    """Among the unknowns that are not identifiable, the groups that move together."""
    unknowns = uncertainty.optimum.problem.unknowns
    at = [unknowns.names.index(name) for name in open_names]
    if len(at) < 2:
        return []
    covariance = uncertainty.optimum.covariance[np.ix_(at, at)]
    precision = np.linalg.inv(covariance)
    local = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    with np.errstate(all="ignore"):
        drawn = np.abs(np.corrcoef(uncertainty.draws[:, at].T))
    tied = (drawn > _TIED) | ((local > _TIED) & (drawn > 0.3))
    pairs = [(a, b) for (i, a), (j, b) in combinations(enumerate(open_names), 2) if tied[i, j]]
    groups = [group for group in connected(open_names, pairs) if len(group) > 1]
    return [_tie(uncertainty, group) for group in groups]


def _tie(uncertainty: Uncertainty, group: tuple[str, ...]) -> Tie:
    """The sum, difference, product or ratio of two of them that is pinned down best, if any is."""
    named = uncertainty.optimum.problem.unknowns.named(uncertainty.sets)

    def looseness(interval: tuple[float, float, float]) -> float:
        estimate, lower, upper = interval
        return (upper - lower) / estimate if estimate > 0 and upper < np.inf else np.inf

    best, tightest = Tie(group), 0.7
    for a, b in combinations(group, 2):
        a, b = (a, b) if named[a][0] >= named[b][0] else (b, a)
        alone = min(looseness(uncertainty.interval(named[name])) for name in (a, b))
        for sign, operation in _OPERATIONS.items():
            with np.errstate(all="ignore"):
                interval = uncertainty.interval(operation(named[a], named[b]))
            if looseness(interval) < min(tightest, alone / 2):
                best, tightest = Tie(group, f"{a} {sign} {b}", *interval), looseness(interval)
    return best


def other_optima(uncertainty: Uncertainty) -> list[Optimum]:
    """Those that fit about as well as the best, with worse fits on the line between them."""
    best, spread = uncertainty.optimum, uncertainty.spread
    if not best.rivals:
        return []
    objective = best.objective(FAIR)
    allowed = spread.quantile**2 * max(float(np.median(spread.widening)), 1) / 2
    genes = np.array([best.genes, *best.rivals])
    apart = np.abs(genes - best.genes).max(axis=1) >= _APART
    if not apart.any():
        return []
    # A start that is still sliding down a long valley is no optimum.
    genes[apart], _ = descend(objective, genes[apart], steps=20, enough=1e-3)
    values = objective.value(genes, best.problem.expected(genes, FAIR))
    kept = [0]
    for at in np.argsort(values[1:], kind="stable") + 1:
        if values[at] - values[0] > allowed or len(kept) > _MOST_OPTIMA:
            break
        if np.abs(genes[kept] - genes[at]).max(axis=1).min() < _APART:
            continue
        between = (genes[kept] + genes[at]) / 2
        heights = objective.value(between, best.problem.expected(between, FAIR))
        if (heights > values[at] + 0.1).all():
            kept.append(int(at))
    return [Optimum(best.problem, genes[at], best.penalty) for at in kept[1:]]
