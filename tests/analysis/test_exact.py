import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epiloom


@given(beta=st.floats(0, 5), gamma=st.floats(0, 1), seed=st.floats(-2, 5.9))
def test_the_exact_sir_agrees_with_the_engine_to_a_millionth_of_the_peak(beta, gamma, seed):
    values = {"beta": round(beta, 4), "gamma": round(gamma, 4), "I": 10**seed}
    exact = epiloom.simulate("sir", 300, parameters=values, method="exact")
    engine = epiloom.simulate("sir", 300, parameters=values)
    for name in ("S", "I", "R"):
        assert np.abs(exact[name] - engine[name]).max() <= 1e-6 * exact[name].max()


def test_the_exact_sir_has_the_reference_values_of_the_lasting_cut():
    runs = epiloom.simulate("sir-contacts", 3000, parameters={"contacts": 6.7}, method="exact")
    assert (round(runs["I"].max()), runs["I"].argmax()) == (1_549_126, 162)
    assert round(runs["infection"].max()) == 158_552
    assert round(runs["S"][-1], 1) == 23_457_194.2


@pytest.mark.parametrize("name", ["seir", "sis", "sirs", "delay-sir", "logistic"])
def test_other_structures_are_refused(name):
    with pytest.raises(epiloom.InputError, match="structure of SIR"):
        epiloom.simulate(name, method="exact")


def test_sir_under_other_names_is_solved_and_with_other_rates_refused(written):
    def model(rate):
        flows = f"X -> Y : {rate}", "Y -> Z : Y / 5"
        return written("Y", {"X": 990, "Y": 10, "Z": 0}, {}, *flows)

    plain = model("0.6 * X * Y / (X + Y + Z)")
    exact = epiloom.simulate(plain, method="exact")["Y"]
    assert exact == pytest.approx(epiloom.simulate(plain)["Y"], abs=1e-6 * exact.max())
    with pytest.raises(epiloom.InputError, match=r"not a constant times X \* Y"):
        epiloom.simulate(model("0.001 * X * Y / (1 + 0.01 * Y)"), method="exact")


def test_the_logistic_model_follows_its_closed_form():
    grown = np.exp(0.3 * np.arange(61))
    expected = 0.001 * grown / (1 + 0.001 * (grown - 1))
    assert epiloom.simulate("logistic", 60)["I"] == pytest.approx(expected, abs=1e-6)
