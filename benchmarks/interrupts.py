"""How soon each command ends after Ctrl-C, and that it leaves no result behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import DATA, HERE, duration, row

JHU = DATA / "jhu" / "time_series_covid19_confirmed_global.csv"
REGIONS = HERE.parent / "examples" / "data" / "synthetic_regions.csv"
COMMANDS = (
    ("simulate", "sis", "--stochastic", "--runs=2000", "--days=3000", "--set=N=1e8,I=1e6,beta=90"),
    ("simulate", "seird", "--stochastic", "--runs=20000"),
    ("fit", "seir", REGIONS, "--place=North", "--phases=auto", "--bayes"),
    ("waves", JHU, "--place=all"),
    ("analyze", "seirs-saturated", "--sweep=beta=0.1:0.4,b=1:200"),
    ("plan", HERE.parent / "examples" / "plans" / "ukraine.toml"),
    ("forecast", JHU, "--place=all"),
    ("backtest", DATA / "hubs" / "europe-covid-2021" / "reported.csv", "--place=all"),
    ("report", JHU, "--place=Italy"),
)


def delay(words: tuple[object, ...], after: float, *, cold: bool = False) -> float | None:
    """Seconds from Ctrl-C to the end; None if the command was over before it."""
    with TemporaryDirectory() as folder:
        settings = os.environ | ({"EPILOOM_CACHE": f"{folder}/cache"} if cold else {})
        process = subprocess.Popen(
            [sys.executable, "-m", "epiloom", *map(str, words), f"--out={folder}/out"],
            env=settings,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        time.sleep(after)
        sent = time.perf_counter()
        process.send_signal(signal.SIGINT)
        complaint = process.communicate()[1].decode()
        if Path(folder, "out", "result.json").exists():
            return None
        # Python ends by the signal itself if it struck in an `exec`. A shell shows 130 for both.
        if process.returncode not in (130, -signal.SIGINT) or Path(folder, "out").exists():
            raise SystemExit(f"{words[0]} ended with {process.returncode}: {complaint}")
        return time.perf_counter() - sent


if __name__ == "__main__":
    delays = [(delay(words, after), words[0]) for words in COMMANDS for after in (0.7, 2, 5)]
    delays.append((delay(("simulate", "sir"), 3, cold=True), "the first compile"))
    interrupted = [(taken, name) for taken, name in delays if taken is not None]
    taken, name = max(interrupted)
    work = f"Ctrl-C to exit, the slowest of {len(interrupted)} over all commands"
    row(work, "", f"{duration(taken)} ({name})", "2 s")
