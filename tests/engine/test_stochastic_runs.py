import numpy as np
import pytest
from scipy import stats

from epiloom import InputError, load_model
from epiloom.engine.changes import Change
from epiloom.engine.layout import Layout
from epiloom.engine.stochastic import simulate_runs


@pytest.mark.parametrize("mean", [0.5, 7, 30, 900, 1e9])
def test_arrivals_at_a_steady_rate_are_poisson(model_of, mean):
    model = model_of({"X": 0}, ["-> X : k"], parameters={"k": mean})
    counts = simulate_runs(model, 20, runs=2000)["f0"][:, 1:].ravel()
    law, rng = stats.poisson(mean), np.random.default_rng(0)
    below, upto = law.cdf(counts - 1), law.cdf(counts)
    assert stats.kstest(rng.uniform(below, upto), "uniform").pvalue > 1e-3


def test_a_few_survivors_are_binomial(model_of):
    left = simulate_runs(model_of({"X": 12}, ["X -> : 0.3 * X"]), 3, runs=20_000)["X"][:, 3]
    expected = stats.binom(12, np.exp(-0.9)).cdf(np.arange(13))
    assert [(left <= n).mean() for n in range(13)] == pytest.approx(expected, abs=0.012)


def test_runs_depend_on_the_seed_and_not_on_threads():
    def runs(seed, threads):
        return simulate_runs(load_model("seir"), 60, runs=50, seed=seed, threads=threads).outputs

    assert np.array_equal(runs(1, 1), runs(1, 3))
    assert not np.array_equal(runs(1, 1), runs(2, 1))


def test_people_are_whole_and_conserved_with_groups_and_delays():
    sizes = np.array([[300.0, 500.0, 200.0]])
    layout = Layout(groups=("a", "b", "c"), values={"N": sizes}, contacts=np.full((3, 3), 1 / 3))
    run = simulate_runs(load_model("delay-sir"), 80, layout=layout, runs=400)
    assert np.array_equal(run.outputs, np.round(run.outputs)) and run.outputs.min() == 0
    assert (run["S"] + run["I"] + run["R"] == sizes + run["I"][:, :1]).all()
    assert run["I"][:, 0].mean(axis=0) == pytest.approx([0.3, 0.5, 0.2], abs=0.08)


def test_a_change_applies_from_its_day(model_of):
    model = model_of({"X": 0}, ["-> X : k"], parameters={"k": 100})
    run = simulate_runs(model, 4, changes=[Change("k", 0.0, start=2.5)], runs=2000)
    assert run["f0"].mean(axis=0) == pytest.approx([0, 100, 100, 50, 0], rel=0.02)


def test_a_model_in_shares_is_refused(model_of):
    with pytest.raises(InputError, match="whole people"):
        simulate_runs(model_of({"X": 0.01}, ["-> X : X"]), 5, runs=2)


def test_a_negative_rate_fails_the_run(model_of):
    assert not simulate_runs(model_of({"X": 5}, ["-> X : -1"]), 5, runs=2).ok.any()
