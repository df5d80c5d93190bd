import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epiloom


def vaccinating(measure, **keys):
    plan = {"model": "sir", "days": 150, "set": {"I": 100}} | keys
    return epiloom.plan(plan | {"scenarios": {"doses": {"measures": [measure]}}})


def test_doses_go_at_random_to_those_who_have_had_none():
    def slopes(t, state):
        undosed, unprotected, infected = state  # the first two are susceptible
        force, dosed = 0.3 * infected / 1e6, 5000 / (1e6 - 5000 * t) * undosed
        new = force * (undosed + unprotected)
        return [-force * undosed - dosed, 0.2 * dosed - force * unprotected, new - 0.1 * infected]

    days = np.arange(151)
    expected = solve_ivp(slopes, (0, 150), [1e6 - 100, 0, 100], t_eval=days, rtol=1e-10).y[2]
    found = vaccinating({"doses": 5000, "efficacy": 0.8}).to_frame().query("scenario == 'doses'")
    assert found["infected"].to_numpy() == pytest.approx(expected, abs=1e-5 * expected.max())
    assert found["doses"].to_numpy()[1:] == pytest.approx(5000)


@pytest.mark.parametrize("efficacy", [0.7, 0.95])
def test_a_dose_given_to_the_immune_protects_them_when_their_immunity_wanes(efficacy):
    def slopes(t, state):
        s, i, r, protected_i, _ = state  # the first three are those in whom no dose has taken
        taking = efficacy * 20_000 / (s + i + r) * (t < 50)
        new = 0.5 * s * (i + protected_i) / 1e6
        own = [0.01 * r - new, new - 0.2 * i, 0.2 * i - 0.01 * r] - taking * state[:3]
        return [*own, taking * i - 0.2 * protected_i, new]

    model = """
        infected = ["I"]
        compartments = { S = 399_000, I = 1000, R = 600_000 }
        [flows]
        infection = "S -> I : 0.5 * S * I / 1e6"
        recovery = "I -> R : 0.2 * I"
        waning = "R -> S : 0.01 * R"
    """
    expected = solve_ivp(slopes, (0, 365), [399e3, 1e3, 6e5, 0, 0], rtol=1e-10).y[4, -1]
    result = vaccinating({"doses": 20_000, "efficacy": efficacy}, model=model, days=365, set={})
    found = result.summary()["scenarios"]["doses"]["total_infections"]
    assert found == pytest.approx(expected, rel=1e-4)


def test_doses_stop_when_everybody_has_had_one():
    found = vaccinating({"doses": 50_000, "from": 10}).summary()["scenarios"]["doses"]
    assert found["doses"] == pytest.approx(1e6, rel=1e-6)


def test_doses_without_efficacy_change_nothing():
    found = vaccinating({"doses": 5000, "efficacy": 0}).summary()["scenarios"]["doses"]
    assert found["difference"]["total_infections"] == pytest.approx(0, abs=5)


def test_doses_for_one_place_all_go_there():
    result = vaccinating(
        {"doses": 2000, "until": 20, "places": ["North"]},
        places={"place": ["North", "South"], "population": [1e5, 9e5]},
        set={"I@North": 10, "I@South": 10},
    )
    nothing, found = result.summary()["scenarios"].values()
    assert found["doses"] == pytest.approx(40_000)
    north, south = (
        found["places"][place]["total_infections"] / nothing["places"][place]["total_infections"]
        for place in ("North", "South")
    )
    assert north < 0.55
    assert south == pytest.approx(1, rel=1e-4)


def test_vectors_are_neither_counted_nor_dosed(request):
    model = request.config.rootpath / "examples/models/vector-borne.toml"
    runs = epiloom.simulate(model, days=150)
    nothing, dosed = (
        vaccinating({"doses": 1e6}, model=model, set={}).summary()["scenarios"].values()
    )
    assert nothing["total_infections"] == pytest.approx(runs["infection"].sum(), rel=1e-5)
    assert dosed["doses"] == pytest.approx(100_000, rel=1e-5)


def test_stochastic_runs_of_many_people_vaccinate_as_the_equations_do():
    measure, seeded = {"doses": 5000, "efficacy": 0.8}, {"I": 2000}
    smooth, by_chance = (
        vaccinating(measure, set=seeded, **keys).summary()["scenarios"]["doses"]["total_infections"]
        for keys in ({}, {"stochastic": True, "runs": 20})
    )
    assert by_chance == pytest.approx(smooth, rel=0.02)
