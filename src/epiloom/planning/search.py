"""Searches over the start, length and strength of measures. A plan is (measures, 3) of those."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from epiloom.arrays import Floats
from epiloom.progress import Advance

GENERATIONS = 120
_CUT_STEP = 1e-4
_PATIENCE = 25  # generations without a gain of a part in a thousand
_FRONT_POINTS = 40

Score = Callable[[Floats], Floats]  # of (plans, measures, 3); lower is better


@dataclass(frozen=True, eq=False)
class Room:
    """Each measure's earliest start, latest end and deepest cut."""

    first: Floats
    last: Floats
    deepest: Floats

    def inside(self, plans: Floats) -> Floats:
        """The nearest plans that are allowed, in whole days."""
        start = np.clip(np.round(plans[..., 0]), self.first, self.last)
        length = np.clip(np.round(plans[..., 1]), 0, self.last - start)
        cut = np.clip(np.round(plans[..., 2] / _CUT_STEP) * _CUT_STEP, 0, self.deepest)
        return np.stack([start, length, cut], axis=-1)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Plans at random, leaning to short and early ones, after some that run throughout."""
        genes = rng.random((count, len(self.first), 3)) ** rng.choice([1, 2], (count, 1, 1))
        genes[:32] = 0, 1, 0
        genes[:32, :, 2] = np.linspace(1, 0, 32)[:, None]
        span = self.last - self.first
        return self.inside(
            genes * np.c_[span, span, self.deepest] + np.outer(self.first, [1, 0, 0])
        )


def least(score: Score, room: Room, rng: np.random.Generator, advance: Advance) -> Floats:
    """Differential evolution (Storn and Price 1997), then a walk to the best neighbour."""
    size = 64 * (1 + len(room.first))
    plans = room.sample(8 * size, rng)
    scores = score(plans)
    kept = np.argsort(scores)[:size]
    plans, scores = plans[kept], scores[kept]
    record, stale = scores.min(), 0
    for _ in range(GENERATIONS):
        advance()
        if stale >= _PATIENCE:
            continue
        trials = room.inside(_mutants(plans, rng))
        tried = score(trials)
        better = tried <= scores
        plans[better], scores[better] = trials[better], tried[better]
        gained = scores.min() < 0.999 * record
        record, stale = (scores.min(), 0) if gained else (record, stale + 1)
    return _descend(score, room, plans[scores.argmin()], scores.min())


def front(
    cost: Score, harm: Score, room: Room, rng: np.random.Generator, advance: Advance
) -> Floats:
    """Plans, from the cheapest up, than which no cheaper one was found to do less harm."""
    plans = room.sample(1024, rng)
    harms = harm(plans)
    for generation in range(GENERATIONS):
        advance()
        if generation % 4:
            continue
        best = _undominated(cost(plans), harms)
        plans, harms = plans[best], harms[best]
        parents = plans[np.sort(rng.integers(len(plans), size=128))]
        jitter = rng.normal(0, 1, parents.shape) * (0.05 * parents + (2, 2, 0.01))
        trials = room.inside(parents + jitter * rng.choice([0.3, 1, 3], (len(parents), 1, 1)))
        plans, harms = np.concatenate([plans, trials]), np.r_[harms, harm(trials)]
    best = _undominated(cost(plans), harms)
    plans, harms, costs = plans[best], harms[best], cost(plans[best])
    # Points evenly along the curve, up to where more cost no longer buys anything.
    useful = np.argmax(harms <= harms[-1] + 0.002 * (harms[0] - harms[-1])) + 1
    along = (costs / (costs[useful - 1] or 1) - harms / (harms[0] - harms[-1] or 1))[:useful]
    marks = np.linspace(along[0], along[-1], _FRONT_POINTS)
    return plans[np.unique(np.searchsorted(along, marks).clip(max=useful - 1))]


def _mutants(plans: Floats, rng: np.random.Generator) -> Floats:
    base, one, other = plans[rng.integers(len(plans), size=(3, len(plans)))]
    mutants = base + rng.uniform(0.3, 0.9, (len(plans), 1, 1)) * (one - other)
    return np.where(rng.random(plans.shape) < 0.9, mutants, plans)


def _descend(score: Score, room: Room, plan: Floats, best: float) -> Floats:
    """Whole days make steps in the cost, on which evolution can stall: try each nearby one."""
    nudges = np.geomspace(_CUT_STEP, 0.1, 16)
    moves = np.array(list(product(range(-2, 3), range(-2, 3), np.r_[-nudges, 0, nudges])))
    for _ in range(30):
        before = best
        for measure in range(len(plan)):
            near = np.repeat(plan[None], len(moves) + 1, axis=0)
            near[:-1, measure] += moves
            near[-1, measure, 1:] = 0  # is it needed at all?
            near = room.inside(near)
            scores = score(near)
            if scores.min() < best:
                plan, best = near[scores.argmin()], scores.min()
        if best > before * (1 - 1e-4):
            break
    return plan


def _undominated(costs: Floats, harms: Floats) -> np.ndarray:
    order = np.lexsort((harms, costs))
    lowest = np.minimum.accumulate(np.r_[np.inf, harms[order][:-1]])
    return order[harms[order] < lowest]
