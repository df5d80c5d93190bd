"""How far a plan's intervals can be trusted, and the examples on published data."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from measure import DATA

import epiloom

EXAMPLES = Path(__file__).parent.parent / "examples" / "plans"
EPIDEMICS, SEEN, AHEAD, STAY = 100, 35, 28, 8


def coverage() -> None:
    """Synthetic SIR epidemics, with noisy reports and patients who each have their own stay."""
    rng, days, found = np.random.default_rng(0), np.arange(SEEN + AHEAD + 1), []
    for _ in range(EPIDEMICS):
        values = {"beta": rng.uniform(0.17, 0.25), "I": rng.uniform(200, 1000)}
        infections = epiloom.simulate("sir", days[-1], parameters=values)["infection"]
        came = np.repeat(days, rng.poisson(rng.uniform(0.01, 0.03) * infections))
        came = came - rng.random(len(came))
        left = came + rng.exponential(STAY, len(came))
        beds = np.array([np.sum((came <= day) & (day < left)) for day in days])
        cases = rng.negative_binomial(30, 30 / (30 + infections))
        reports = pd.DataFrame({"day": days, "cases": cases, "icu": beds})[1 : SEEN + 1]
        plan = {
            "model": "sir",
            "days": AHEAD,
            "data": {"source": reports, "kind": {"cases": "new", "icu": "level"}},
            "fit": {"match": {"infection": "cases"}, "free": ["beta", "I"]},
            "care": {"icu": {"match": "icu", "stay": STAY}},
        }
        result = epiloom.plan(plan).summary()["scenarios"]["no-action"]
        pairs = (
            (
                result["total_infections_lower"],
                result["total_infections_upper"],
                infections[SEEN + 1 :].sum(),
            ),
            (result["icu"]["peak_lower"], result["icu"]["peak_upper"], beds[SEEN:].max()),
        )
        found.append([(low <= real <= high, high / low) for low, high, real in pairs])
    for name, rows in zip(("infections", "most beds"), np.swapaxes(found, 0, 1), strict=True):
        held, width = rows[:, 0].mean(), np.median(rows[:, 1])
        print(f"95% intervals of {name}: {held:.0%} hold the truth; upper / lower is {width:.2f}")


def lombardy() -> None:
    source = DATA / "italy" / "dpc-covid19-ita-regioni_subset.csv"
    result = epiloom.plan(EXAMPLES / "lombardy.toml", data=source)
    print("Lombardy:", result.summary()["care"]["icu"])
    weekly = result.to_frame().query("day % 14 == 0").set_index(["scenario", "date"])
    print(weekly[["icu", "icu_lower", "icu_upper"]].round().to_string())
    reported = epiloom.read_data(source, place="Lombardia", date_from="2020-10-20")
    print("Reported:", reported.place().get("terapia_intensiva").values[:43:14])


def almaty() -> None:
    folder = DATA / "mobility" / "kazakhstan"
    plan = tomllib.loads((EXAMPLES / "almaty.toml").read_text())
    files = {"air": "air_tr.csv", "rail": "rail_tr.csv", "road": "high_tr.csv"}
    plan["places"] = folder / "regions.csv"
    plan["links"] = {layer: folder / name for layer, name in files.items()}
    arrivals = {
        name: {
            place: f"day {one['arrival_day']}, {one['arrival_chance']:.0%}"
            for place, one in scenario["places"].items()
        }
        for name, scenario in epiloom.plan(plan).summary()["scenarios"].items()
    }
    print(pd.DataFrame(arrivals).to_string())


if __name__ == "__main__":
    lombardy()
    almaty()
    coverage()
