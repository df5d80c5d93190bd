import numpy as np
import pytest

import epiloom
from epiloom.analysis.formula import reproduction_formula
from epiloom.analysis.reproduction import reproduction_numbers
from epiloom.models.evaluate import evaluate
from epiloom.models.parse import parse

PUBLISHED = {
    "seirs-saturated": "alpha*beta*lambda / (mu * (mu + gamma + phi + epsilon) * (alpha + mu))",
    "sirs": "beta * lambda / (mu * (gamma + mu + phi))",
    "seird": "alpha_E / (kappa + rho) + alpha_I * kappa / ((kappa + rho) * (beta + mu))",
    "vector-borne": "sqrt(bites^2*to_host*to_vector*(M/H) * sigma/(sigma + g) / (g * (r + mu)))",
    "vaccination": "beta / (mu + gamma) * (mu + theta + leak * phi) / (mu + theta + phi)",
    "two-stage": "beta1 / (nu1 + mu) + beta2 * nu1 / ((nu1 + mu) * (nu2 + mu))",
    "two-strains": "max(beta1 / (gamma1 + mu), beta2 / (gamma2 + mu))",
    "waterborne": "(beta_I + beta_W * shedding / decay) / (gamma + mu)",
    "limited-beds": "beta * births / (mu * (mu + gamma + treated))",
}
SIR = {"S": "N - I - R", "I": 10, "R": 0}
RATES = {"N": 1e6, "beta": 0.5, "gamma": 0.1}
SPREAD = "S -> I : beta * S * I / N", "I -> R : gamma * I"


def value_of(formula, values):
    return evaluate(parse(formula, values), values)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_number_and_the_formula_agree_with_the_published_formula(name, example):
    model = epiloom.load_model(name) if name.startswith("s") else example(name)
    rng = np.random.default_rng(1)
    sets = {key: value * rng.uniform(0.5, 2, 50) for key, value in model.defaults.items()}
    published = value_of(PUBLISHED[name], sets)
    assert reproduction_numbers(model, sets) == pytest.approx(published, rel=1e-9)
    assert value_of(reproduction_formula(model, {}), sets) == pytest.approx(published, rel=1e-9)


def test_vaccination_at_birth_gives_a_formula_with_positive_factors(written):
    births = " -> S : (1 - p) * mu * N", " -> R : p * mu * N"
    model = written("I", SIR, RATES | {"mu": 1e-4, "p": 0.4}, *SPREAD, *births, mortal="S I R")
    assert reproduction_formula(model, {}) == "beta*(1 - p)/(gamma + mu)"


def test_infected_births_count_as_new_infections(written):
    births = " -> S : mu * (N - q * I)", " -> I : q * mu * I"
    model = written("I", SIR, RATES | {"mu": 0.01, "q": 0.3}, *SPREAD, *births, mortal="S I R")
    assert reproduction_numbers(model) == pytest.approx((0.5 + 0.3 * 0.01) / 0.11)


def test_those_immune_at_the_start_lower_the_effective_number_but_not_r0():
    result = epiloom.analyze("sir", parameters={"R": 400_000, "I": 0}, samples=0)
    assert (result.R0, result.R_effective) == pytest.approx((3, 1.8))


def test_the_effective_number_is_per_case_when_the_population_is_a_sum(written):
    model = written("I", SIR, RATES, "S -> I : beta * S * I / (S + I + R)", SPREAD[1])
    assert reproduction_numbers(model, state={"S": 50, "I": 30, "R": 20}) == pytest.approx(2.5)


@pytest.mark.parametrize(
    "back", ["R -> S : gamma * I(t - 20)", "R -> I : 2 * beta * R * I / N"], ids=["timed", "worse"]
)
def test_the_recovered_are_never_taken_for_the_susceptible(written, back):
    model = written("I", SIR, RATES, *SPREAD, back, "R -> S : 0.01 * R")
    assert reproduction_numbers(model) == pytest.approx(5)


def test_a_stay_of_fixed_length_gives_beta_times_that_length(written):
    model = written("I", SIR, RATES | {"T": 7}, SPREAD[0], "I -> R : flow0(t - T)")
    assert reproduction_numbers(model) == pytest.approx(3.5)
    assert reproduction_formula(model, {}) == "T*beta"


@pytest.mark.parametrize("rates", [(0.3, 0.1, 0.05, 0.2), (0, 0.4, 0.1, 0), (0.1, 0, 0.5, 0.3)])
def test_two_groups_give_the_spectral_radius_of_their_matrix(written, rates):
    model = written(
        "I J",
        {"S": 100, "I": 0, "U": 100, "J": 0},
        {"a": 0.3, "b": 0.1, "c": 0.05, "d": 0.2},
        "S -> I : S * (a * I + b * J) / 100",
        "U -> J : U * (c * I + d * J) / 100",
        "I -> : I / 5",
        "J -> : J / 5",
    )
    radius = np.abs(np.linalg.eigvals(5 * np.reshape(rates, (2, 2)))).max()
    values = dict(zip("abcd", rates, strict=True))
    assert reproduction_numbers(model, values) == pytest.approx(radius)
    assert value_of(reproduction_formula(model, values), values) == pytest.approx(radius)


def test_symbolic_work_gives_up_at_its_time_limit(example):
    assert reproduction_formula(example("vector-borne"), {}, seconds=0) == ""
