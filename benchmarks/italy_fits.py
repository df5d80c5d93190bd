"""Fits to Italy's COVID-19 data: the paper's problem over ten seeds, and all of 2020 with a drift.

Run: python benchmarks/italy_fits.py
"""

import time

import numpy as np
import pandas as pd
from measure import duration, row
from scipy import stats
from seird_problem import BEST_J, ITALY, ITALY_FIXED, ITALY_FREE, ITALY_UNTIL

import epiloom

DATA = epiloom.read_data(ITALY)


def interval_score(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Of a 95% interval (Gneiting and Raftery 2007): its width, plus 40 times any miss."""
    missed = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return float(np.mean(upper - lower + 40 * missed))


def trailing_score(counts: pd.Series) -> float:
    """The best negative binomial band around the mean of the seven days up to each day."""
    mean = counts.rolling(7).mean().to_numpy()[6:].clip(1e-6)
    sizes = np.geomspace(0.5, 1000, 60)
    bands = (stats.nbinom.interval(0.95, size, size / (size + mean)) for size in sizes)
    return min(interval_score(counts.to_numpy()[6:], *band) for band in bands)


def first_wave() -> None:
    options = {
        "match": {"I": "totale_positivi", "D": "deceduti"},
        "free": ITALY_FREE,
        "parameters": ITALY_FIXED,
        "date_to": ITALY_UNTIL,
        "loss": "squares",
    }
    for selection in ("tournament", "roulette"):
        begun = time.process_time()
        fits = [
            epiloom.fit("seird", DATA, **options, selection=selection, seed=s) for s in range(10)
        ]
        each, losses = (time.process_time() - begun) / 10, np.array([fit.loss for fit in fits])
        reached = f"{(losses <= BEST_J).sum()} of 10 seeds; the worst J is {losses.max():.6g}"
        work = f"SEIRD on Italy's first wave, by {selection}"
        row(work, f"J of {BEST_J:g}", f"{reached}; {duration(each)} of CPU each", "9 of 10")


def whole_year() -> None:
    begun = time.process_time()
    options = {"series": "cases,deaths", "date_to": "2020-12-31", "phases": "smooth"}
    fit = epiloom.fit("seir", DATA, parameters={"N": ITALY_FIXED["N"]}, **options)
    row("Italy's cases and deaths in 2020", "", f"{duration(time.process_time() - begun)} of CPU")
    for name, rows in fit.to_frame().groupby("series", sort=False):
        held = rows["observed"].between(rows["lower"], rows["upper"]).mean()
        ours = interval_score(*(rows[key].to_numpy()[6:] for key in ("observed", "lower", "upper")))
        theirs = trailing_score(rows["observed"])
        measured = f"holds {held:.1%} of days; interval score {ours:,.0f} against {theirs:,.0f}"
        row(f"Its 95% band of {name}", "the trailing seven-day mean", measured, "90% to 99%; lower")


if __name__ == "__main__":
    first_wave()
    whole_year()
