import math

import numpy as np
import pytest

from epiloom import load_model
from epiloom.engine.layout import Layout, Links
from epiloom.engine.solver import Solver


def delayed_growth(t, rate, delay):
    """X' = rate * X(t - delay), from 1 with no history, by the method of steps."""
    if delay == 0:
        return math.exp(rate * t)
    steps = [k for k in range(1, min(int(t / delay), 200) + 1) if t > k * delay]
    terms = (k * math.log(rate * (t - k * delay)) - math.lgamma(k + 1) for k in steps)
    return 1 + sum(map(math.exp, terms))


@pytest.fixture
def growth(model_of):
    return model_of({"X": 1}, ["-> X : 0.4 * X(t - tau)"], parameters={"tau": 1})


def test_delays_long_short_and_zero_match_the_method_of_steps(growth):
    delays = np.array([7, 2.3, 1, 0.2, 0.01, 1e-6, 0])
    run = Solver(growth, 30).solve({"tau": delays})
    for found, delay in zip(run["X"], delays, strict=True):
        assert found == pytest.approx([delayed_growth(t, 0.4, delay) for t in range(31)], rel=1e-6)


def test_runge_kutta_keeps_its_order_with_a_delay(growth):
    exact = delayed_growth(30, 0.4, 2)
    runs = [Solver(growth, 30, step=step).solve({"tau": 2.0}) for step in (0.5, 0.25)]
    coarse, fine = (abs(run["X"][0, 30] - exact) for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


def test_a_negative_delay_fails_its_set(growth):
    run = Solver(growth, 5).solve({"tau": np.array([1, -1.0])})
    assert run.ok.tolist() == [True, False]
    assert "delay is negative" in run.failure(1)


def test_a_delayed_flow_gives_a_stay_of_fixed_length(model_of):
    model = model_of({"A": 100, "B": 0}, ["A -> B : 0.3 * A", "B -> : f0(t - 300.5)"])
    days = np.arange(401)
    expected = 100 * (np.exp(-0.3 * np.maximum(days - 300.5, 0)) - np.exp(-0.3 * days))
    assert Solver(model, 400).solve()["B"][0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("beta", "g", "day_20", "day_40", "last_day"),
    [(1.4, 0.3, 151.33956, 51270.985, 59), (1.1, 0.9, 48.539613, 3365.40998, 67)],
)
def test_golovinskis_city_matches_its_reference(beta, g, day_20, day_40, last_day):
    infected = Solver(load_model("delay-sir"), 90).solve({"beta": beta, "g": g})["I"][0]
    assert infected[[20, 40]] == pytest.approx([day_20, day_40], rel=1e-6)
    assert infected[last_day] > 0 == infected[last_day + 1]


def test_each_link_has_its_own_rate_and_delay(model_of):
    model = model_of({"X": 0, "Y": 0}, ["X -> : 0.1 * X", "-> Y : inflow(X)"])
    links = Links(
        origin=np.array([0, 0, 0]),
        destination=np.array([2, 1, 2]),
        rate=np.array([0.5, 2.0, 0.25]),
        delay=np.array([3.5, 0.0, 0.05]),
        layer=np.zeros(3, dtype=int),
    )
    solver = Solver(model, 20, layout=Layout(("a", "b", "c"), links=links))
    run = solver.solve({"X@a": np.array([1.0, 3.0])})

    def arrived(rate, delay):
        return 10 * rate * (1 - np.exp(-0.1 * np.maximum(np.arange(21) - delay, 0)))

    assert run["Y"][0, :, 1] == pytest.approx(arrived(2, 0), rel=1e-6)
    assert run["Y"][1, :, 2] == pytest.approx(
        3 * (arrived(0.5, 3.5) + arrived(0.25, 0.05)), rel=1e-6
    )


@pytest.mark.parametrize(("places", "allowed"), [(30, 1e-6), (320, 2e-4)])
def test_a_network_whose_places_run_empty_keeps_its_stated_accuracy(places, allowed):
    rng, count = np.random.default_rng(0), 10 * places
    origin = rng.integers(0, places, count)
    ends = origin, (origin + rng.integers(1, places, count)) % places
    links = Links(*ends, rng.uniform(0, 0.002, count), np.zeros(count), np.zeros(count, dtype=int))
    sizes = {"N": rng.uniform(1e4, 1e6, (places, 1))}
    layout = Layout(tuple(map(str, range(places))), values=sizes, links=links)
    found, finer = (
        Solver(load_model("delay-sir"), 150, layout=layout, **options).solve().outputs[..., 0]
        for options in ({}, {"tolerance": 1e-11})
    )
    assert (np.abs(found - finer).max(axis=(1, 2)) < allowed * finer.max(axis=(1, 2))).all()
