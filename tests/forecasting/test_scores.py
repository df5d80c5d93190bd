import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epiloom.forecasting.quantiles import LEVELS, chance_above
from epiloom.forecasting.scores import covered, interval_score

counts = st.floats(0, 1e6)


@given(st.lists(counts, min_size=23, max_size=23), counts)
def test_the_score_is_twice_the_mean_pinball_loss(values, observed):
    quantiles = np.sort(values)
    miss = observed - quantiles
    pinball = np.where(miss > 0, LEVELS * miss, (LEVELS - 1) * miss)
    assert interval_score(quantiles, np.array(observed))["wis"] == pytest.approx(2 * pinball.mean())


def test_a_point_forecast_scores_its_absolute_error_on_the_side_that_it_missed():
    scores = interval_score(np.full((2, 23), 10.0), np.array([4.0, 13.0]))
    assert scores["overprediction"] == pytest.approx([6, 0])
    assert scores["underprediction"] == pytest.approx([0, 3])
    assert scores["dispersion"] == pytest.approx([0, 0])


def test_an_interval_covers_its_own_ends_and_nothing_beyond():
    quantiles = np.tile(1000 * LEVELS, (3, 1))
    assert covered(quantiles, np.array([250, 750, 751]), 0.5).tolist() == [True, True, False]
    assert covered(quantiles, np.array([24, 25, 975]), 0.95).tolist() == [False, True, True]


@pytest.mark.parametrize("threshold", [85, 100, 112])
def test_the_chance_of_more_matches_the_normal_distribution(threshold):
    normal = stats.norm(100, 10)
    assert chance_above(normal.ppf(LEVELS), threshold) == pytest.approx(
        normal.sf(threshold), abs=0.005
    )
