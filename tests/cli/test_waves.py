import json
from pathlib import Path

import pandas as pd
import pytest

REGIONS = Path(__file__).parents[2] / "examples" / "data" / "synthetic_regions.csv"


def test_json_has_the_documented_keys(cli):
    done = cli("waves", REGIONS, "--place", "North", "--count", "cases=3,deaths=2", "--json")
    series = json.loads(done.stdout)["series"]
    assert [len(series[name]["waves"]) for name in ("cases", "deaths")] == [3, 2]
    assert {"alpha", "capacity", "start", "peak_date", "size"} < set(series["cases"]["waves"][0])
    assert 0 < series["cases"]["max_error"] < 0.2


def test_given_capacities_become_the_scenarios(cli, tmp_path):
    growing = pd.DataFrame({"date": pd.date_range("2022-01-01", periods=50)})
    growing.assign(new_cases=(5 * 1.1**growing.index).astype(int)).to_csv(
        tmp_path / "a.csv", index=False
    )
    done = cli("waves", tmp_path / "a.csv", "--capacities", "1e6,5e6", "--out", tmp_path / "out")
    assert "Wave 1 is open" in done.stdout
    assert pd.read_csv(tmp_path / "out" / "scenarios.csv")["capacity"].tolist() == [1e6, 5e6]
    assert pd.read_csv(tmp_path / "out" / "waves.csv")["size"].isna().all()


def test_all_places_get_a_table(cli, tmp_path):
    done = cli("waves", REGIONS, "--place", "all", "--no-early-warning", "--out", tmp_path)
    assert "Waves of cases were found in 4 of 4 places" in done.stdout
    assert pd.read_csv(tmp_path / "places.csv").groupby("place").size().tolist() == [2] * 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--count", "many"], "--count must be a whole number"),
        (["--capacities", "big"], "--capacities: each must be a number"),
        (["--alpha-changes", "2023-02-30"], "no such date"),
        (["--to", "2023-01-04"], "too short"),
    ],
)
def test_bad_input_exits_with_one_message(cli, words, message):
    done = cli("waves", REGIONS, "--place", "North", *words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
