"""Searches over the start, length and strength of measures. A plan is (measures, 3) of those."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from epiloom.arrays import Floats, Ints
from epiloom.progress import Advance

GENERATIONS = 300
FRONT_GENERATIONS = 40
_CUT_STEP = 1e-4
_AGREED = 1.001  # the search ends when half of the plans score within this of the best
_MOST_STEPS = 8
_FRONT_POINTS = 40

Score = Callable[[Floats], Floats]  # of (plans, measures, 3); lower is better
Weigh = Callable[[Floats], Floats]  # gives (3, plans): cost, harm, and 1 where the beds hold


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
    for _ in range(GENERATIONS):
        advance()
        if np.median(scores) <= _AGREED * scores.min():
            continue
        trials = room.inside(_mutants(plans, scores, rng))
        tried = score(trials)
        better = tried <= scores
        plans[better], scores[better] = trials[better], tried[better]
    return _descend(score, room, plans[scores.argmin()], scores.min())


def front(
    known: Floats, weigh: Weigh, room: Room, rng: np.random.Generator, advance: Advance
) -> Floats:
    """From the cheapest up, the plans of least harm for their cost, starting from `known` ones.

    At a cost for which the beds can be kept, only plans that keep them count.
    """
    plans = np.concatenate([known, room.sample(1024, rng)])
    weights = weigh(plans)
    for _ in range(FRONT_GENERATIONS):
        advance()
        best = _efficient(*weights)
        plans, weights = plans[best], weights[:, best]
        parents = plans[np.sort(rng.integers(len(plans), size=192))]
        jitter = rng.normal(0, 1, parents.shape) * (0.05 * parents + (2, 2, 0.01))
        trials = room.inside(parents + jitter * rng.choice([0.3, 1, 3], (len(parents), 1, 1)))
        plans, weights = np.concatenate([plans, trials]), np.c_[weights, weigh(trials)]
    best = _efficient(*weights)
    return plans[best[_evenly(*weights[:2, best])]]


def _mutants(plans: Floats, scores: Floats, rng: np.random.Generator) -> Floats:
    """Each moves towards one of the best quarter (Zhang and Sanderson 2009)."""
    size = len(plans)
    leaders = plans[np.argsort(scores)[rng.integers(size // 4, size=size)]]
    one, other = plans[rng.integers(size, size=(2, size))]
    mutants = plans + rng.uniform(0.4, 1, (size, 1, 1)) * (leaders - plans + one - other)
    return np.where(rng.random(plans.shape) < 0.95, mutants, plans)


def _descend(score: Score, room: Room, plan: Floats, best: float) -> Floats:
    """Whole days make steps in the cost, on which evolution can stall: try each nearby one."""
    nudges = np.geomspace(_CUT_STEP, 0.1, 16)
    moves = np.array(list(product(range(-2, 3), range(-2, 3), np.r_[-nudges, 0, nudges])))
    for _ in range(_MOST_STEPS):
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


def _efficient(costs: Floats, harms: Floats, holds: Floats) -> Ints:
    order = np.lexsort((harms, costs))
    kept = holds[order] > 0
    too_cheap = order[~np.logical_or.accumulate(kept)]
    return np.concatenate([_ever_lower(part, harms) for part in (too_cheap, order[kept])])


def _ever_lower(order: Ints, harms: Floats) -> Ints:
    return order[harms[order] < np.minimum.accumulate(np.r_[np.inf, harms[order]])[:-1]]


def _evenly(costs: Floats, harms: Floats) -> Ints:
    """Points at equal steps along the curve, up to where more cost no longer buys anything."""
    spread = np.ptp(harms) or 1
    useful = int(np.argmax(harms <= harms.min() + 0.002 * spread))
    along = costs / (costs[useful] or 1) - np.minimum.accumulate(harms) / spread
    marks = np.linspace(along[0], along[useful], _FRONT_POINTS)
    return np.unique(np.searchsorted(along, marks).clip(max=useful))
