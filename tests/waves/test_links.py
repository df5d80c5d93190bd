import numpy as np
import pytest

from epiloom.waves.links import active_from, lags_between

CASES = [(1.06, 200_000, 70), (1.05, 600_000, 190)]


def later(share, days):
    return [(alpha, share * size, peak + days) for alpha, size, peak in CASES]


def test_each_wave_of_cases_finds_its_wave_of_deaths(daily, decomposed, noisy):
    unrelated = (1.08, 2000, 320)
    cases = decomposed(noisy(daily(CASES, 400)))
    deaths = decomposed(noisy(daily([*later(0.02, 17), unrelated], 400)))
    lags = lags_between(cases, deaths)
    assert [(lag.cases_wave, lag.deaths_wave) for lag in lags] == [(1, 1), (2, 2)]
    for lag in lags:
        assert 15 < lag.lower < 17 < lag.upper < 19
        assert lag.deaths_per_case == pytest.approx(0.02, rel=0.05)


def test_active_cases_match_the_data_and_tend_to_zero(daily, decomposed, noisy):
    counts = [noisy(daily(waves, 240)) for waves in (CASES, later(0.02, 17), later(0.98, 14))]
    active = active_from(*map(decomposed, counts), None)
    observed = np.cumsum(counts[0] - counts[1] - counts[2])
    assert active.observed == observed[-1]
    assert active.max_error < 0.02
    assert abs(active.final) < 0.02 * observed.max()


def test_active_cases_have_no_end_while_a_wave_is_open(daily, decomposed, noisy):
    counts = [noisy(daily(waves, 180)) for waves in (CASES, later(0.02, 17), later(0.98, 14))]
    assert active_from(*map(decomposed, counts), None).final is None
