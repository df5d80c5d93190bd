import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate, stats

from epiloom.planning.stays import delayed, occupancy, still_in_bed


def one(values):
    return np.asarray(values, dtype=float)[:, None, None, None]


def beds(admissions, mean, sd):
    return occupancy(one(admissions), np.array([mean]), np.array([sd]))[:, 0, 0, 0]


@pytest.mark.parametrize("sd", [8.0, 3.0, 14.0])
def test_beds_are_the_integral_of_admissions_times_the_chance_of_still_being_there(sd):
    wave = stats.norm(60, 12)
    stay = stats.gamma((8 / sd) ** 2, scale=sd**2 / 8)
    days = np.arange(20, 130, 10)
    exact = [
        integrate.quad(lambda t, day: 1e4 * wave.pdf(t) * stay.sf(day - t), 0, day, (day,))[0]
        for day in days
    ]
    found = beds(1e4 * np.diff(wave.cdf(np.arange(-1, 130))), 8.0, sd)
    assert found[days] == pytest.approx(exact, abs=1e-4 * max(exact))


@pytest.mark.parametrize("sd", [0.0, 2.5, 7.5, 12.0])
def test_steady_admissions_fill_beds_by_littles_law(sd):
    assert beds(np.full(600, 20), 7.5, sd)[-1] == pytest.approx(20 * 7.5, rel=1e-9)


@given(
    arrays(float, 30, elements=st.floats(0, 1e6)),
    st.floats(0.1, 10),
    st.sampled_from([0, 0.3, 1, 1.5]),
)
def test_any_admissions_give_beds_between_none_and_everybody_admitted(admissions, mean, spread):
    found = beds(admissions, mean, spread * mean)
    assert np.all(found >= 0)
    assert np.all(found <= np.cumsum(admissions) + 1e-9 * admissions.sum())


def test_part_of_a_days_delay_is_shared_between_two_days():
    later = delayed(one([0, 8, 0, 0, 0]), np.array([1.25]))
    assert later.ravel().tolist() == [0, 0, 6, 2, 0]


def test_a_ward_with_fixed_stays_empties_at_an_even_pace():
    left = still_in_bed(5, np.array([4.0]), np.array([0.0]))
    assert left.ravel() == pytest.approx([1, 0.75, 0.5, 0.25, 0, 0])
