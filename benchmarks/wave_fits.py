"""The paper's decompositions, and every JHU country against SciPy's curve_fit from 20 starts."""

import sys
import time
import warnings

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
PEER_EVERY = 20  # the peer takes seconds a country; pass --all to run it on each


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


def peers_error(totals: Floats, count: int) -> float:
    """The peer fits continuous logistic curves, which cost less than the map, on scaled totals."""
    rng = np.random.default_rng(0)
    days, shares, best = np.arange(len(totals), dtype=float), totals / totals[-1], np.inf
    for _ in range(STARTS):
        middles = np.interp(np.sort(rng.uniform(size=count)), np.maximum.accumulate(shares), days)
        start = [*np.full(count, 1 / count), *rng.uniform(0.03, 0.15, count), *middles]
        try:
            with warnings.catch_warnings(action="ignore"):
                found = curve_fit(logistic_sum, days, shares, start)[0]
        except RuntimeError:
            continue
        best = min(best, np.abs(logistic_sum(days, *found) - shares).max())
    return best


def every_country(peer_every: int) -> None:
    data = epiloom.read_data(CASES)
    countries = [place for place in data.places if not (place.within or place.is_total)]
    ours, theirs, errors, refused = [], [], [], []
    for place in countries:
        start = time.process_time()
        try:
            found = epiloom.find_waves(data, place=place.name).series["cases"]
        except epiloom.InputError:
            refused.append(place.name)
            continue
        ours.append(time.process_time() - start)
        errors.append(found.max_error)
        if len(ours) % peer_every == 0:
            start = time.process_time()
            error = peers_error(place.get("cases").values, len(found.waves))
            theirs.append((time.process_time() - start, ours[-1], error, found.max_error))
    row(
        f"Waves of all {len(countries)} JHU countries",
        "",
        f"{len(ours)} decomposed in a median of {np.median(ours):.2f} s, with a median error of "
        f"{np.median(errors):.3f}; told that they have no wave: {'; '.join(refused)}",
        "no failure",
    )
    peer_time, our_time, peer_error, our_error = np.median(theirs, axis=0)
    speed_row(
        f"Waves, intervals and early warnings of a country (median of {len(theirs)}; error "
        f"{our_error:.3f})",
        f"curve_fit from {STARTS} starts, told the number of waves (error {peer_error:.3f})",
        our_time,
        peer_time,
        "faster",
    )


def main() -> None:
    papers_fits()
    every_country(1 if "--all" in sys.argv else PEER_EVERY)


if __name__ == "__main__":
    main()
