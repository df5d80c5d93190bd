"""The paper's decompositions, and every JHU country against SciPy's curve_fit from 20 starts."""

import sys
import time
import warnings
from contextlib import suppress

import numpy as np
from measure import DATA, row, speed_row
from scipy.optimize import curve_fit
from scipy.special import expit

import epiloom
from epiloom.arrays import Floats

CASES = DATA / "jhu" / "time_series_covid19_confirmed_global.csv"
PAPER = [
    ("Israel", "2020-02-22", "2021-01-22", 4, "16,800; 84,200; 216,600", 0.02),
    ("Japan", "2020-02-15", "2021-01-22", 5, "first 16,500", 0.02),
    ("Belarus", "2020-02-28", "2021-03-13", 2, "340,000 in all", 0.025),
]
STARTS = 20
# The peer is slow, so it gets a sample and some seconds for each. --all lifts both limits.
PEER_EVERY, PATIENCE = 10, 4.0


def papers_fits() -> None:
    for place, first, last, count, sizes, limit in PAPER:
        data = epiloom.read_data(CASES, place=place, date_from=first, date_to=last)
        fixed, free = (epiloom.find_waves(data, count=n).series["cases"] for n in (count, None))
        ours = "; ".join("open" if w.size is None else f"{w.size:,.0f}" for w in fixed.waves)
        row(
            f"{place} as {count} waves",
            f"the paper: {sizes}",
            f"{ours}; error {fixed.max_error:.4f}. Unaided: {len(free.waves)} waves, "
            f"error {free.max_error:.4f}",
            f"error at most {limit}",
        )


def logistic_sum(days: Floats, *parameters: float) -> Floats:
    size, rate, middle = np.reshape(parameters, (3, -1, 1))
    return (size * expit(rate * (days - middle))).sum(axis=0)


def peers_time(totals: Floats, count: int, patience: float) -> float:
    """The peer fits continuous logistic curves, which cost less than the map, on scaled totals."""
    rng = np.random.default_rng(0)
    days, shares = np.arange(len(totals), dtype=float), totals / totals[-1]
    began = time.process_time()
    for _ in range(STARTS):
        middles = np.interp(np.sort(rng.uniform(size=count)), np.maximum.accumulate(shares), days)
        start = [*np.full(count, 1 / count), *rng.uniform(0.03, 0.15, count), *middles]
        with warnings.catch_warnings(action="ignore"), suppress(RuntimeError):
            curve_fit(logistic_sum, days, shares, start)
        if time.process_time() - began > patience:
            break
    return time.process_time() - began


def every_country(peer_every: int, patience: float) -> None:
    data = epiloom.read_data(CASES)
    countries = [place for place in data.places if not (place.within or place.is_total)]
    found, ours, refused = {}, {}, []
    for place in countries:
        start = time.process_time()
        try:
            found[place] = epiloom.find_waves(data, place=place.name).series["cases"]
        except epiloom.InputError:
            refused.append(place.name)
        ours[place] = time.process_time() - start
    errors = [one.max_error for one in found.values()]
    row(
        f"Waves of all {len(countries)} JHU countries",
        "",
        f"{len(found)} decomposed in a median of {np.median([ours[p] for p in found]):.2f} s, into "
        f"a median of {np.median([len(one.waves) for one in found.values()]):g} waves; error "
        f"{np.median(errors):.3f} at the median and {np.quantile(errors, 0.9):.3f} at the 90th "
        f"percentile; told that they have no wave: {'; '.join(refused)}",
        "no failure",
    )
    sample = list(found)[::peer_every]
    theirs = [peers_time(p.get("cases").values, len(found[p].waves), patience) for p in sample]
    stopped = sum(taken > patience for taken in theirs)
    speed_row(
        f"Waves, intervals and early warnings of a country (median of {len(sample)})",
        f"curve_fit from {STARTS} starts, told the number of waves"
        + f" (stopped after {patience:g} s in {stopped}, so this understates it)" * bool(stopped),
        float(np.median([ours[place] for place in sample])),
        float(np.median(theirs)),
        "faster",
    )


def main() -> None:
    papers_fits()
    every_country(*((1, np.inf) if "--all" in sys.argv else (PEER_EVERY, PATIENCE)))


if __name__ == "__main__":
    main()
