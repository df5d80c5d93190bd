"""Forecast accuracy: against the hubs' ensembles, and against the baseline on other files.

Prints the tables of docs/forecasting.md. The hub sets are scored by the independent scorer.
"""

import os
import runpy
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import DATA, duration, row

import epiloom

SETS = ("europe-covid-2021", "us-flu-2023-25")
# None of these was scored while the method was chosen: file, first date, last date, options.
HELD_OUT: dict[str, tuple[str, str, str, dict[str, Any]]] = {
    "Japan, COVID-19 cases, daily, 48 places": (
        "japan/newly_confirmed_cases_daily.csv", "2020-07-06", "2023-01-30", {},
    ),
    "France, intensive-care admissions, daily, 19 places": (
        "france/covid-hospit-incid-reg-2023-03-31-18h01.csv", "2020-07-06", "2023-02-27", {},
    ),
    "Ukraine, COVID-19 deaths as a running total, daily, 25 places": (
        "ukraine/rnbo_oblasts_daily_concatenated.csv", "2020-06-01", "2022-01-24",
        {"series": "Deaths"},
    ),
    "US, influenza-like illness, weekly, 1 place": (
        "fluview/ILINet.csv", "2010-10-03", "2020-01-12", {"series": "ILITOTAL"},
    ),
    "Italy, intensive-care beds in use, daily, 1 place": (
        "italy/dpc-covid19-ita-andamento-nazionale.csv", "2020-04-06", "2024-11-25",
        {"series": "terapia_intensiva"},
    ),
}  # fmt: skip


def hub_scores(name: str, scratch: Path) -> pd.DataFrame:
    """The scorer's table for the ensemble and each member, by (member, target)."""
    score = runpy.run_path(str(DATA.parent / "tools" / "score_forecasts.py"))["score"]
    reported, rivals = (DATA / "hubs" / name / file for file in ("reported.csv", "rivals.csv"))
    dates = sorted(pd.read_csv(rivals)["reference_date"].unique())
    start = time.process_time()
    epiloom.forecast(reported, as_of=dates[-1])
    middle = time.process_time()
    result = epiloom.backtest(reported, weeks=4, dates=dates)
    row(f"Forecast of {name}, all places", "", duration(middle - start), "seconds")
    row(
        f"Backtest of its {len(dates)} dates", "", duration(time.process_time() - middle), "minutes"
    )
    tables = {}
    for member in result.scores("member")["member"].unique():
        result.to_frame(member).to_csv(scratch / "forecasts.csv", index=False)
        tables[member] = score(scratch / "forecasts.csv", rivals)
    return pd.concat(tables)


def print_hub_table(scratch: Path) -> None:
    scores = pd.concat([hub_scores(name, scratch) for name in SETS])
    ratios = scores[["vs_ensemble", "vs_ensemble_log"]]
    print(f"\n| Member | {' | '.join(scores.index.unique(1))} | Geometric mean |")
    for member in scores.index.unique(0):
        cells = [f"{raw:.3f} / {log:.3f}" for raw, log in ratios.loc[member].to_numpy()]
        mean = np.exp(np.log(ratios.loc[member].to_numpy()).mean())
        print(f"| {member} | {' | '.join(cells)} | {mean:.3f} |")
    for column in ("cover50", "cover95"):
        print(f"| {column} | {' | '.join(f'{x:.3f}' for x in scores.loc['ensemble'][column])} | |")


def print_held_out_table() -> None:
    print("\n| Data | Dates | Against the baseline, raw / logs | Inside 50% | Inside 95% |")
    for name, (file, first, last, options) in HELD_OUT.items():
        dates = pd.date_range(first, last, freq="49D")
        scores = epiloom.backtest(DATA / file, dates=dates, **options).scores("member").iloc[0]
        print(
            f"| {name} | {len(dates)} | {scores.relative_wis:.2f} / {scores.relative_wis_log:.2f} "
            f"| {scores.cover50:.2f} | {scores.cover95:.2f} |",
            flush=True,
        )


def main() -> None:
    parts = sys.argv[1:] or ["hubs", "held-out"]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["EPILOOM_CACHE"] = scratch  # or an earlier run's answers would be timed
        if "hubs" in parts:
            print_hub_table(Path(scratch))
        if "held-out" in parts:
            print_held_out_table()


if __name__ == "__main__":
    main()
