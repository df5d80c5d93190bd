"""The state at any moment within the step just taken."""

from epiloom.engine.kernels.pointers import Job, at, compiled


@compiled
def fit_polynomial(job: Job, h: float) -> None:
    """Hermite's cubic through the ends and their slopes. The step left its quartic term."""
    size = job.rows * job.lanes
    y, new, k1, k7 = job.y, job.y_new, job.slopes, at(job.slopes, 6 * size)
    rise, left, right = job.polynomial, at(job.polynomial, size), at(job.polynomial, 2 * size)
    first, last = job.first_dense * job.lanes, job.last_dense * job.lanes
    for i in range(first, last):
        rise[i] = new[i] - y[i]
    for i in range(first, last):
        left[i] = h * k1[i] - rise[i]
    for i in range(first, last):
        right[i] = rise[i] - h * k7[i] - left[i]


@compiled
def interpolate(job: Job, x: float, first_row: int, end_row: int) -> None:
    """Put these rows of the state at the fraction `x` of the step into `job.sample`."""
    size, y, sample, rest = job.rows * job.lanes, job.y, job.sample, 1 - x
    rise, left = job.polynomial, at(job.polynomial, size)
    right, bulge = at(job.polynomial, 2 * size), at(job.polynomial, 3 * size)
    for i in range(first_row * job.lanes, end_row * job.lanes):
        sample[i] = y[i] + x * (rise[i] + rest * (left[i] + x * (right[i] + rest * bulge[i])))
