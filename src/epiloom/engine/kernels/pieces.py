"""Time is cut into pieces within which the equations are smooth. Steps land on their ends.

A piece ends where a parameter jumps, where a switch in `t` flips, on each whole
day if formulas use `t` or triggers are set, and where a delay passes on an earlier jump as a kink.
"""

import math

from epiloom.engine.job import MOST_DELAYS, MOST_KINKS
from epiloom.engine.kernels.coupling import DELAY, IS_DELAY, KIND, NO_DELAY, TERM_COLUMNS, couple
from epiloom.engine.kernels.flips import first_flip, flipped, read_switches
from epiloom.engine.kernels.pointers import Job, Pointer, at, call, compiled
from epiloom.engine.kernels.schedule import next_change, set_parameters

INSIDE = 1e-10  # days: how far within its piece an end is evaluated, to be on the right side
APART = 1e-9  # days: ends closer than this are one


@compiled
def inside(job: Job, t: float) -> float:
    """`t`, moved off the ends of the piece, with the parameters brought up to date for it."""
    t = min(max(t, job.piece_start + INSIDE), job.piece_end - INSIDE)
    if job.ramping:
        set_parameters(job, t)
    return t


@compiled
def derivative(job: Job, t: float, y: Pointer, out: Pointer) -> None:
    t = inside(job, t)
    if job.stage_count:
        couple(job, t, y, job.stage_count, False)
    call(job.rates, (t, y, job.parameters, job.coupled, out, job.lanes, job.lanes))


@compiled
def state_flips(job: Job, h: float, later: Pointer) -> bool:
    """Whether a switch on the state differs between now and the state `later`, `h` days on."""
    part, count = job.state_switches, job.state_switch_count
    read_switches(job, part, inside(job, job.t), job.y, job.switches)
    return flipped(job, part, count, inside(job, job.t + h), later)


@compiled
def enter_piece(job: Job, jumped: bool) -> int:
    """Start the piece at `job.t`. Returns the lane of a delay that is negative, or else -1."""
    t = job.piece_start = job.t
    after, end = t + APART, float(job.days)
    if job.change_count:
        jumped = jumped or next_change(job, t - APART) <= after
        end = min(end, next_change(job, after))
        set_parameters(job, after)
    if job.daily or job.triggered:
        end = min(end, math.floor(after) + 1.0)
    for number in range(job.moment_count):
        moments = at(job.parameters, job.moments[number] * job.lanes)
        for lane in range(job.lanes):
            jumped = jumped or abs(moments[lane] - t) <= APART
            if after < moments[lane] < end:
                end = moments[lane]
    if job.time_switch_count and after < end - APART:
        flip = first_flip(job, after, end - APART)
        end = flip if flip < end - 1.5 * APART else end
        if job.ramping:
            set_parameters(job, after)
    if job.history_rows:
        lane = _collect_delays(job) if jumped or t == 0 else -1
        if lane >= 0:
            return lane
        end = min(end, _next_kink(job, 0.0 if t == 0 else 1.0 if jumped else math.inf))
    job.piece_end = round(end) if abs(end - round(end)) <= APART else end
    return -1


@compiled
def _collect_delays(job: Job) -> int:
    """List the distinct delays in force, unless there are too many to follow."""
    count = job.link_delay_count
    job.shortest_delay = job.link_delays[0] if count else math.inf
    for number in range(min(count, MOST_DELAYS)):
        job.delays[number] = job.link_delays[number]
    for number in range(job.term_count):
        term = at(job.terms, number * TERM_COLUMNS)
        if term[KIND] != IS_DELAY:
            continue
        delays = at(job.parameters, term[DELAY] * job.lanes)
        for lane in range(job.lanes):
            if not delays[lane] >= 0:
                return lane
            if delays[lane] <= NO_DELAY:
                continue
            job.shortest_delay = min(job.shortest_delay, delays[lane])
            if count < MOST_DELAYS and _position(job.delays, count, delays[lane]) == count:
                job.delays[count] = delays[lane]
                count += 1
    job.delay_count = count if count < MOST_DELAYS else 0
    return -1


@compiled
def _position(values: Pointer, count: int, value: float) -> int:
    for i in range(count):
        if abs(values[i] - value) <= APART:
            return i
    return count


@compiled
def _next_kink(job: Job, order: float) -> float:
    """Pass on the kink at `job.t`, whose `order` is the lowest derivative that jumps there.

    Each delay makes a kink one order smoother. With many delays, their sums are too many to land
    on, and the control of the step size takes care of the smoother ones.
    """
    times, orders, count = job.kink_time, job.kink_order, 0
    for i in range(job.kink_count):
        if times[i] > job.t + APART:
            times[count], orders[count] = times[i], orders[i]
            count += 1
        else:
            order = min(order, orders[i])
    if order < (5 if job.delay_count <= 3 else 3 if job.delay_count <= 8 else 1):
        for number in range(job.delay_count):
            moment = job.t + job.delays[number]
            position = _position(times, count, moment)
            if position < count:
                orders[position] = min(orders[position], order + 1)
            elif count < MOST_KINKS and moment < job.days:
                times[count], orders[count] = moment, order + 1
                count += 1
    job.kink_count = count
    soonest = math.inf
    for i in range(count):
        soonest = min(soonest, times[i])
    return soonest
