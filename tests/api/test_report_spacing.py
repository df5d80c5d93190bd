import numpy as np
import pandas as pd
import pytest

import epiloom
from epiloom.reporting.html import render
from epiloom.reporting.pages import page_of


def monthly(change, months=24):
    """Synthetic counts whose daily rate changes by this share a month, dated on the 1st."""
    firsts = pd.date_range(end="2021-02-01", periods=months, freq="MS")
    daily = 500 * (1 + change) ** np.arange(1 - months, 1)
    return pd.DataFrame({"date": firsts, "new_cases": (daily * firsts.days_in_month).round()})


@pytest.fixture(scope="module")
def by_month():
    return epiloom.report(pd.concat(monthly(0.3).assign(region=name) for name in ("Up", "Down")))


def test_monthly_counts_have_their_trend_stated_by_the_month(by_month):
    opening = by_month.summary()["answer"][0]
    assert "rising by about 30% a month" in opening
    assert "28,000 in the month to 2021-02-28" in opening
    assert "Change a week" not in render(page_of(by_month))


def test_monthly_counts_give_no_reproduction_number_and_say_why(by_month):
    found = by_month.summary()
    assert found["reproduction"] == {"over_time": None, "early_growth": None}
    assert found["fit"] is None
    assert "too far to give a reproduction number" in found["answer"][0]
    assert "take this forecast as rough" in found["answer"][1]


def test_a_fit_of_monthly_counts_says_why_the_data_alone_give_no_reproduction_number():
    found = epiloom.fit("sir", monthly(0.3, 8), parameters={"N": 1e7, "gamma": 0.2}).summary()
    assert found["reproduction"] == {"over_time": None, "early_growth": None}
    assert any("too far to give a reproduction number" in one for one in found["warnings"])
