"""The engine, a fit and the command line beside their peers, at equal accuracy.

    python benchmarks/engine.py [odeint] [threads] [peers] [fit] [start]

`peers` and `fit` need `.venv-bench`, with benchmarks/peers.txt installed in it.
"""

import os
import subprocess
import sys
import time
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
import seird_problem as problem
from measure import duration, in_turn, one_core, peer, row, seconds, speed_row
from seird_problem import CHECKED, DAYS, RATES, SETS

import epiloom

MODEL = epiloom.load_model("seird")
WORK = f"{SETS:,} SEIRD sets, one thread, per solve"
PARAMETERS = dict(zip(problem.DEFAULTS, RATES.T.copy(), strict=True))
batch = partial(epiloom.simulate, MODEL, DAYS, parameters=PARAMETERS, outputs=["I", "D"])


def check_accuracy() -> None:
    runs = batch(threads=1)
    error = problem.error_of(np.stack([runs["I"], runs["D"]], axis=-1))
    if error > problem.ERROR:
        raise SystemExit(f"The engine's error is {error:.2g} of the peak.")


@one_core()
def odeint() -> None:
    tolerance = problem.loosest_tolerance(problem.by_odeint)
    theirs, one, floor = in_turn(
        partial(problem.by_odeint, RATES[:CHECKED], tolerance),
        partial(batch, threads=1),
        lambda: np.empty((2, DAYS + 1, SETS)).fill(1.0),
        rounds=51,
    )
    speed_row(WORK, "odeint", one / SETS, theirs / CHECKED, "300 times")
    row(WORK, "writing the output", f"{one / floor:.1f} times its time ({duration(floor / SETS)})")
    defaults = np.array([[*problem.DEFAULTS.values()]])
    for outputs, name in ((["I", "D"], "I and D"), (None, "all 11 columns")):
        single = partial(epiloom.simulate, MODEL, DAYS, outputs=outputs)
        ours, theirs = in_turn(single, partial(problem.by_odeint, defaults, tolerance), rounds=501)
        speed_row(f"One SEIRD solve from Python, {name}", "odeint", ours, theirs, "10 times")


def threads() -> None:
    one, two = in_turn(partial(batch, threads=1), partial(batch, threads=2), rounds=201)
    speed_row(f"{SETS:,} SEIRD sets, two threads", "one thread", two, one, "1.7 times")


@one_core()
def peers() -> None:
    names = {
        "numbalsoda": "numbalsoda, LSODA",
        "dop853": "numbalsoda, DOP853",
        "diffrax": "diffrax, Tsit5 under vmap",
        "libroadrunner": "libroadrunner, CVODE",
    }
    colds = []
    for name, label in names.items():
        theirs = peer("engine_peers.py", name)
        ours = seconds(partial(batch, threads=1), 30) / SETS
        speed_row(WORK, label, ours, theirs["each"], "10 times" if "numba" in label else "")
        colds.append(f"{label}: {duration(theirs['cold'])}")
    row("The peers' first solves, in each process", "", "; ".join(colds))


@one_core()
def fit() -> None:
    data = epiloom.read_data(problem.ITALY, date_to=problem.ITALY_UNTIL)  # the peer's is read too

    def loss(seed: int) -> float:
        result = epiloom.fit(
            MODEL,
            data,
            match={"I": "totale_positivi", "D": "deceduti"},
            free=problem.ITALY_FREE,
            parameters=problem.ITALY_FIXED,
            loss="squares",
            seed=seed,
            threads=1,
        )
        return result.summary()["loss"]

    loss(0)
    begun = time.perf_counter()
    successes = sum(loss(seed) <= problem.BEST_J for seed in range(10))
    ours = (time.perf_counter() - begun) / successes
    theirs = peer("engine_peers.py", "evolution")
    work = f"The Italy fit, per success ({successes} of 10 seeds), with its intervals"
    label = f"differential evolution on numbalsoda ({theirs['share']:.0%} succeed)"
    speed_row(work, label, ours, theirs["each"], "10 times")


def start() -> None:
    def timed(*words: str, repeats: int = 7, **settings: str) -> float:
        options = {"check": True, "capture_output": True, "env": os.environ | settings}
        return seconds(partial(subprocess.run, [sys.executable, *words], **options), repeats)

    pandas, simulate = timed("-c", "import pandas"), ("-m", "epiloom", "simulate")
    with TemporaryDirectory() as folder:
        for work, words, target in (
            ("`epiloom --help`", ("-m", "epiloom", "--help"), 0.7),
            ("A cached `simulate`", (*simulate, "seird"), 4),
            ("A cached `simulate --out`", (*simulate, "seird", "--out", f"{folder}/out"), 4),
        ):
            ours = timed(*words)
            measured = f"{ours / pandas:#.2g} times its time ({duration(ours)})"
            row(work, "`import pandas`", measured, f"{target} times its time")
        for work, model in (
            ("The first `simulate` on a machine", "sir"),
            ("A new model's", "seird"),
        ):
            row(work, "", duration(timed(*simulate, model, repeats=1, EPILOOM_CACHE=folder)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (odeint, threads, peers, fit, start)}
    check_accuracy()
    for name in sys.argv[1:] or parts:
        parts[name]()
