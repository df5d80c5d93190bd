"""The Dormand-Prince 5(4) pair, its error estimate and its dense output.

Coefficients from Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.5-6.
`job.slopes` holds the seven stages; the last is the derivative at the new state.
"""

from epiloom.engine.kernels.pieces import derivative
from epiloom.engine.kernels.pointers import Job, at, compiled


@compiled
def dormand_prince_step(job: Job, h: float) -> None:
    """From `y` to `y_new`, leaving the estimate of each element's error in `errors`."""
    size, n = job.rows * job.lanes, job.compartments * job.lanes  # counters feed nothing back
    t, y, stage, new, errors = job.t, job.y, job.y_stage, job.y_new, job.errors
    k1, k2, k3 = job.slopes, at(job.slopes, size), at(job.slopes, 2 * size)
    k4, k5 = at(job.slopes, 3 * size), at(job.slopes, 4 * size)
    k6, k7 = at(job.slopes, 5 * size), at(job.slopes, 6 * size)
    for i in range(n):
        stage[i] = y[i] + h / 5 * k1[i]
    derivative(job, t + h / 5, stage, k2)
    for i in range(n):
        stage[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    derivative(job, t + h * 3 / 10, stage, k3)
    for i in range(n):
        stage[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    derivative(job, t + h * 4 / 5, stage, k4)
    for i in range(n):
        early = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i]
        stage[i] = y[i] + h * (early - 212 / 729 * k4[i])
    derivative(job, t + h * 8 / 9, stage, k5)
    for i in range(n):
        early = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i]
        stage[i] = y[i] + h * (early + 49 / 176 * k4[i] - 5103 / 18656 * k5[i])
    derivative(job, t + h, stage, k6)
    for i in range(size):
        early = 35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i]
        new[i] = y[i] + h * (early - 2187 / 6784 * k5[i] + 11 / 84 * k6[i])
    derivative(job, t + h, new, k7)
    for i in range(size):
        early = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i]
        errors[i] = h * (early - 17253 / 339200 * k5[i] + 22 / 525 * k6[i] - 1 / 40 * k7[i])


@compiled
def dormand_prince_bulge(job: Job, h: float) -> None:
    """The quartic term that the dense output adds to the cubic through the step's ends."""
    size = job.rows * job.lanes
    k1, k3, k4 = job.slopes, at(job.slopes, 2 * size), at(job.slopes, 3 * size)
    k5, k6, k7 = at(job.slopes, 4 * size), at(job.slopes, 5 * size), at(job.slopes, 6 * size)
    bulge = at(job.polynomial, 3 * size)
    for i in range(job.first_dense * job.lanes, job.last_dense * job.lanes):
        bulge[i] = h * (
            -12715105075 / 11282082432 * k1[i]
            + 87487479700 / 32700410799 * k3[i]
            - 10690763975 / 1880347072 * k4[i]
            + 701980252875 / 199316789632 * k5[i]
            - 1453857185 / 822651844 * k6[i]
            + 69997945 / 29380423 * k7[i]
        )
