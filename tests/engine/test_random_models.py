"""Random models against SciPy, which gets each rate as a Python function beside its text."""

import itertools
import math

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from epiloom.engine.solver import Solver

DAYS, SWITCH = 40, 12.5
LAWS = {
    "{k} * {a}": lambda k, a, b, t: k * a,
    "{k} * {a} * {b} / 1000": lambda k, a, b, t: k * a * b / 1000,
    "{k} * {a} / (1 + {b} / 50)": lambda k, a, b, t: k * a / (1 + b / 50),
    "{k} * {a} * exp(-{b} / 500)": lambda k, a, b, t: k * a * math.exp(-b / 500),
    "{k} * min({a}, 100)": lambda k, a, b, t: k * min(a, 100),
    "{k} * {a} * (1 + sin(t))": lambda k, a, b, t: k * a * (1 + math.sin(t)),
    "{k} * {a} * if(t < 12.5, 0.1, 1)": lambda k, a, b, t: k * a * (0.1 if t < SWITCH else 1),
    "{k} * 1e5 * {a}": lambda k, a, b, t: k * 1e5 * a,
}
compartments = st.integers(0, 3)
flows = st.tuples(
    compartments,
    st.integers(1, 3),
    compartments,
    st.sampled_from(list(LAWS)),
    st.integers(1, 150).map(lambda n: n / 100),
)


@settings(max_examples=max(60, settings.default.max_examples // 5), phases=[Phase.generate])
@given(
    st.lists(st.sampled_from([0, 1, 30, 1000]), min_size=4, max_size=4).filter(any),
    st.lists(flows, min_size=2, max_size=6),
)
def test_random_models_agree_with_scipy(model_of, starts, flows):
    flows = [(source, (source + shift) % 4, *rest) for source, shift, *rest in flows]
    model = model_of(
        {f"X{n}": start for n, start in enumerate(starts)},
        [
            f"X{source} -> X{target} : " + law.format(k=k, a=f"X{source}", b=f"X{other}")
            for source, target, other, law, k in flows
        ],
    )

    def slope(t, y, end):
        change = np.zeros(4)
        for source, target, other, law, k in flows:
            rate = LAWS[law](k, y[source], y[other], min(t, end - 1e-11))
            change[source] -= rate
            change[target] += rate
        return change

    state, exact = starts, [np.array(starts, dtype=float)]
    for begin, end in itertools.pairwise([0, SWITCH, DAYS]):
        piece = solve_ivp(
            slope, (begin, end), state, "LSODA", None, True, args=(end,), rtol=1e-12, atol=1e-18
        )
        exact += [piece.sol(day) for day in range(int(begin) + 1, int(end) + 1)]
        state = piece.y[:, -1]
    exact = np.array(exact)

    run = Solver(model, DAYS).solve()
    found = run.outputs[:4, :, 0, 0].T
    assert run.ok.all()
    assert (np.abs(found - exact).max(axis=0) <= 1e-6 * exact.max(axis=0) + 1e-12).all()
    assert found.min() >= 0
