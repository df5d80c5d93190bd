"""The chance in who needs a bed, and for how long.

Where patients come and go independently, the number in bed has a Poisson distribution about its
expected value (an M/G/∞ queue), and a surplus fades as those patients leave. Without this, a ward
that is expected to be nearly full would seem to be safe.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiloom.planning.care import Care


def with_turnover(
    care: Sequence[Care], days: int, sets: int, seed: int, *, best_first: bool
) -> tuple[Care, ...]:
    """Each ward with its luck on each day of each set. A best estimate has none, nor has day 0."""

    def lucky(ward: Care, rng: np.random.Generator) -> Care:
        if ward.stay is None:
            return ward
        kept = math.exp(-1 / ward.stay.mean())
        pools = 1 if ward.beds is None else len(ward.beds)
        luck = rng.normal(0, math.sqrt(1 - kept**2), (days + 1, pools, sets))
        luck[0] = luck[..., : int(best_first)] = 0
        for day in range(days):
            luck[day + 1] += kept * luck[day]
        return replace(ward, luck=luck)

    return tuple(map(lucky, care, np.random.default_rng(seed).spawn(len(care))))
