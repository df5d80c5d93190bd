"""How much error a step may make, and which sets are to blame when it makes more.

A compartment's error is relative while it rises, because an early error in a small number is a
late error in a large one. After its peak the error is measured against that peak, which saves most
of the steps, unless it should grow again: then the block starts over, strictly relative throughout.

On a network, some place is always at a kink, where it runs empty or hears a delayed echo of that.
So that their number does not set the step, a `short_step`'s error is measured against the peak too,
and a shorter one's against up to `most_slack` times the peak.
"""

import math

from epiloom.engine.job import Status
from epiloom.engine.kernels.pointers import Job, at, bits, compiled, fill, from_bits, larger

_LOOSEST = 3e3  # times the tolerance: what a tail keeps of relative accuracy
_REBOUND = 0.25  # of its peak: growth from below here needs the strict solve
_COUNTER_SHARE = 0.5  # of a flow's peak rate, against which its counter's error is measured
_NOTHING = 1e-250
_OVERDRAWN = 5e-6  # of its peak: a compartment further below 0 than this is no rounding error
SOLVED, NEGATIVE, REBOUND = int(Status.SOLVED), int(Status.NEGATIVE), int(Status.REBOUND)


@compiled
def weigh_errors(job: Job, h: float, floor: float) -> float:
    """Turn `errors` into shares of what is allowed, and return the largest; it may be NaN."""
    n, size = job.compartments * job.lanes, job.rows * job.lanes
    y, new, peak, least, errors = job.y, job.y_new, job.peak, job.least, job.errors
    loosest, onset = 1.0 if job.strict else _LOOSEST, job.onset
    tolerance, floor = job.tolerance, max(floor, _NOTHING)
    slack = min((job.short_step / h) ** 5, job.most_slack) if h < 2 * job.short_step else 0.0
    worst = 0
    for i in range(n):
        level = max(abs(y[i]), abs(new[i]))
        scale = max(max(level, min(peak[i], loosest * level)), max(least[i], slack) * peak[i])
        errors[i] = abs(errors[i] / (tolerance * max(scale, max(onset - peak[i], floor))))
        worst = max(worst, bits(errors[i]))
    rate = at(job.slopes, 6 * size)
    for i in range(n, size):
        scale = max(_COUNTER_SHARE, slack) * max(peak[i], abs(rate[i]))
        errors[i] = abs(errors[i] / (tolerance * max(scale, max(onset, floor))))
        worst = max(worst, bits(errors[i]))
    return from_bits(worst)


@compiled
def note_peaks(job: Job) -> int:
    """Follow the peaks through a step that was accepted, and say what is amiss with it."""
    n, size = job.compartments * job.lanes, job.rows * job.lanes
    y, new, peak, onset = job.y, job.y_new, job.peak, job.onset
    overdrawn = max(_OVERDRAWN, job.most_slack * job.tolerance)
    rebounds = negatives = 0
    for i in range(n):  # comparisons are kept as the sign bits of differences, which is quicker
        level = abs(new[i])
        rebounds |= bits(1.000001 * abs(y[i]) - level) & bits(level - _REBOUND * peak[i])
        negatives |= bits(new[i] + overdrawn * peak[i] + onset)
        peak[i] = larger(peak[i], level)
    rate = at(job.slopes, 6 * size)
    for i in range(n, size):
        peak[i] = larger(peak[i], abs(rate[i]))
    if rebounds < 0 and not job.strict:
        return REBOUND
    if negatives >= 0 or job.allow_negative:
        return SOLVED
    for i in range(size):
        job.errors[i] = math.inf if i < n and new[i] < -overdrawn * peak[i] - onset else 0.0
    return NEGATIVE


@compiled
def blame_non_finite(job: Job) -> bool:
    """For a step without an error estimate: whether the new state has left the numbers."""
    size, new, worst = job.rows * job.lanes, job.y_new, 0
    for i in range(size):
        worst = max(worst, bits(abs(new[i])))
    if from_bits(worst) < math.inf:
        return False
    for i in range(size):
        job.errors[i] = 0.0 if abs(new[i]) < math.inf else math.inf
    return True


@compiled
def gather_set_errors(job: Job) -> None:
    """The largest of each set's weighed errors, with NaN as infinity."""
    fill(job.set_errors, job.width, 0.0)
    for row in range(job.rows * job.units):
        for w in range(job.width):
            error = job.errors[row * job.width + w]
            job.set_errors[w] = max(job.set_errors[w], error if error < math.inf else math.inf)


@compiled
def blame_laggards(job: Job) -> bool:
    """Whether a few sets hold the step at a quarter of what the others could take.

    If so, their errors are left above 1 and the others' at 0.
    """
    gather_set_errors(job)
    worst, easy = 0.0, 0
    for w in range(job.width):
        worst = max(worst, job.set_errors[w])
    for w in range(job.width):
        easy += job.set_errors[w] < worst / 4**5
    if 2 * easy < job.width:
        return False
    for row in range(job.rows * job.units):
        for w in range(job.width):
            job.errors[row * job.width + w] = 0.0 if job.set_errors[w] < worst / 4**5 else math.inf
    return True
