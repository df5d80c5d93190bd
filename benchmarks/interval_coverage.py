"""How often a fit's 95% intervals hold the truth, on synthetic outbreaks with noisy counts.

Run: python benchmarks/interval_coverage.py [OUTBREAKS BAYESIAN_OUTBREAKS]
"""

import sys
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from measure import row

import epiloom

DAYS = 91
MATCHED = ("sir", "infection"), ("sir", "I"), ("sir", "infection"), ("seir", "onset")


def outbreak(number: int) -> tuple[str, pd.DataFrame, dict[str, float], dict[str, Any]]:
    """A model, its noisy reports, the true values, and the options of the fit, in turn of four."""
    rng = np.random.default_rng(number)
    gamma, r0 = rng.uniform(0.12, 0.35), rng.uniform(1.6, 3.2)
    truth = {"beta": r0 * gamma, "gamma": gamma}
    fixed = {"N": round(10 ** rng.uniform(4, 6)), "I": 20}
    design = number % 4  # daily cases, a level, weekly cases, a share of daily onsets
    model, quantity = MATCHED[design]
    if model == "seir":
        fixed["sigma"] = 0.4
    mean = epiloom.simulate(model, DAYS, parameters=truth | fixed)[quantity][1:]
    dates = pd.date_range("2024-01-02", periods=DAYS)
    if design == 2:
        mean, dates = mean.reshape(-1, 7).sum(axis=1), dates[6::7]
    if design == 3:
        truth["reported.share"] = rng.uniform(0.2, 0.7)
        mean = mean * truth["reported.share"]
    size = rng.uniform(5, 50)
    counts = rng.negative_binomial(size, size / (size + mean))
    options = {
        "match": {quantity: "reported"},
        "free": list(truth),
        "parameters": fixed,
        "kind": "level" if design == 1 else "new",
        "start": "2024-01-01",
        "threads": 1,
    }
    return model, pd.DataFrame({"date": dates, "reported": counts}), truth, options


def coverage(outbreaks: int, bayes: bool) -> None:
    held: dict[str, list[bool]] = defaultdict(list)
    poor = unconverged = 0
    for number in range(outbreaks):
        model, reports, truth, options = outbreak(number)
        found = epiloom.fit(model, reports, bayes=bayes, seed=number, **options).summary()
        for name, value in truth.items():
            estimate = found["parameters"][name]
            held[name].append(estimate["lower"] <= value <= estimate["upper"])
        held["R0"].append(found["R0_lower"] <= truth["beta"] / truth["gamma"] <= found["R0_upper"])
        poor += found["poor"]
        unconverged += bayes and not found["bayes"]["converged"]
    shares = ", ".join(f"{name} {np.mean(hits):.1%}" for name, hits in held.items())
    overall = np.mean([hit for hits in held.values() for hit in hits])
    faults = f"{poor} called poor" + f", {unconverged} unconverged" * bayes
    work = f"{'Bayesian' if bayes else 'Default'} 95% intervals, {outbreaks} synthetic outbreaks"
    row(work, "the true values", f"{overall:.1%} hold them ({shares}); {faults}", "90% to 99%")


if __name__ == "__main__":
    default, bayesian = map(int, sys.argv[1:] or (200, 50))
    for count, sampled in ((default, False), (bayesian, True)):
        if count:
            coverage(count, sampled)
