"""The past of whatever is delayed: a quartic for each step, in a ring of `capacity` segments."""

from epiloom.engine.kernels.pointers import Job, Pointer, at, compiled

NODES = 5  # a segment is sampled at 0, 1/4, 1/2, 3/4 and 1 of its length


@compiled
def locate(job: Job, moment: float, guess: int) -> int:
    """The number of the segment that holds `moment`, searching from the segment `guess`."""
    ring = job.capacity - 1
    oldest, newest = max(job.segments - job.capacity, 0), job.segments - 1
    segment = min(max(guess, oldest), newest)
    for _ in range(3):
        if segment < newest and job.segment_start[(segment + 1) & ring] <= moment:
            segment += 1
        elif job.segment_start[segment & ring] <= moment:
            return segment
        elif segment > oldest:
            segment -= 1
    if moment < job.segment_start[oldest & ring]:
        job.forgot = 1
    while oldest < newest:
        middle = (oldest + newest + 1) >> 1
        if job.segment_start[middle & ring] <= moment:
            oldest = middle
        else:
            newest = middle - 1
    return oldest


@compiled
def coefficients(job: Job, segment: int, row: int) -> Pointer:
    """(NODES, lanes), from the constant term up."""
    slot = segment & (job.capacity - 1)
    return at(job.history, (slot * job.history_rows + row) * NODES * job.lanes)


@compiled
def fraction(job: Job, segment: int, moment: float) -> float:
    """How far through a segment `moment` is. A delay shorter than the step looks past its end."""
    slot = segment & (job.capacity - 1)
    return min((moment - job.segment_start[slot]) / job.segment_length[slot], 3.0)


@compiled
def quartic(c: Pointer, stride: int, i: int, x: float) -> float:
    high = c[2 * stride + i] + x * (c[3 * stride + i] + x * c[4 * stride + i])
    return c[i] + x * (c[stride + i] + x * high)


@compiled
def keep_segment(job: Job, segment: int, start: float, length: float) -> None:
    """Store the quartic through `job.nodes`, which is (history rows, NODES, lanes)."""
    lanes, slot = job.lanes, segment & (job.capacity - 1)
    job.segment_start[slot], job.segment_length[slot] = start, length
    job.segments = segment + 1
    for row in range(job.history_rows):
        f, c = at(job.nodes, row * NODES * lanes), coefficients(job, segment, row)
        for i in range(lanes):
            a, b = f[lanes + i] - f[i], f[2 * lanes + i] - f[i]
            d, e = f[3 * lanes + i] - f[i], f[4 * lanes + i] - f[i]
            c[i] = f[i]
            c[lanes + i] = 16 * a - 12 * b + 16 / 3 * d - e
            c[2 * lanes + i] = -208 / 3 * a + 76 * b - 112 / 3 * d + 22 / 3 * e
            c[3 * lanes + i] = 96 * a - 128 * b + 224 / 3 * d - 16 * e
            c[4 * lanes + i] = -128 / 3 * a + 64 * b - 128 / 3 * d + 32 / 3 * e
