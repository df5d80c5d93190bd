"""The five figures of Golovinski (2020), and its point about re-infection.

    python examples/delay_network.py [FOLDER]

Writes figure-1.svg to figure-5.svg and reinfection.svg to FOLDER, which by default is
out/delay-network, and prints the peaks.
"""

import sys
from itertools import permutations
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

import epiloom

FREE = {"beta": 1.4, "g": 0.3}
ISOLATION = {"beta": 1.4, "g": 0.9}
DISTANCING = {"beta": 1.1, "g": 0.9}
SIZES = np.array([1e4, 1e5, 1e6, 1e7])
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00"]
DAYS = 100


def cities(large: int, small: int) -> dict[str, Any]:
    """Cities of a million and of 200,000, each linked to every other. The first has the case."""
    places = {f"Large {k + 1}": 1e6 for k in range(large)}
    places |= {f"Small {k + 1}": 2e5 for k in range(small)}
    roads = [{"from": a, "to": b, "rate": 0.001} for a, b in permutations(places, 2)]
    return {"places": places, "links": {"roads": roads}}


def panel(title: str, curves: dict[str, dict[str, np.ndarray]]) -> alt.Chart:
    """`curves[city][compartment]` is a share of the city's population on each day."""
    frame = pd.concat(
        pd.DataFrame({"day": range(len(shares)), "share": shares, "city": city, "who": who})
        for city, compartments in curves.items()
        for who, shares in compartments.items()
    )
    return (
        alt.Chart(frame, title=title, width=360, height=240)
        .mark_line()
        .encode(
            alt.X("day", title="Day"),
            alt.Y("share", title="Share of the city", axis=alt.Axis(format="%")),
            alt.Color("city", title=None, scale=alt.Scale(domain=list(curves), range=COLOURS)),
            alt.StrokeDash("who", title=None, sort=["Susceptible", "Infected"]),
        )
    )


def one_city(rates: dict[str, float]) -> alt.HConcatChart:
    """Figures 1 to 3: four sizes of city, without the delays and with them."""
    panels = []
    for title, delays in (("(a) Without delays", {"tau": 0, "T": 0}), ("(b) With delays", {})):
        runs = epiloom.simulate("delay-sir", DAYS, parameters={**rates, **delays, "N": SIZES})
        curves = {
            f"{size:,.0f} people": {"Susceptible": s / size, "Infected": i / size}
            for size, s, i in zip(SIZES, runs["S"], runs["I"], strict=True)
        }
        print(f"  {title}: peaks on days {runs['I'].argmax(axis=1).tolist()}")
        panels.append(panel(title, curves))
    return alt.hconcat(*panels, title=f"beta {rates['beta']}, g {rates['g']}")


def network(large: int, small: int) -> alt.HConcatChart:
    """Figures 4 and 5: linked cities, without restrictions and with them."""
    layout, panels = cities(large, small), []
    for title, rates in (("(a) Without restrictions", FREE), ("(b) With restrictions", DISTANCING)):
        runs = epiloom.simulate("delay-sir", DAYS, parameters=rates, **layout)
        curves = {}
        for name in [name for name in ("Large 1", "Large 2", "Small 1") if name in runs.places]:
            at, size = runs.places.index(name), layout["places"][name]
            s, i = runs["S"][:, at], runs["I"][:, at]
            curves[name] = {"Susceptible": s / size, "Infected": i / size}
        peaks = {name: int(curve["Infected"].argmax()) for name, curve in curves.items()}
        print(f"  {title}: peaks on days {peaks}")
        panels.append(panel(title, curves))
    return alt.hconcat(*panels, title=f"{large} large and {small} small cities")


def reinfection() -> alt.Chart:
    """The first city clears its outbreak, and gets it back unless it restricts entry."""
    closure = {"links": "roads", "places": ["Large 1"], "cut": 1, "from": 65, "until": 95}
    frames = []
    for policy, changes in (("Open", None), ("Closed from day 65 to 95", [closure])):
        runs = epiloom.simulate(
            "delay-sir", DAYS, parameters=DISTANCING, changes=changes, **cities(5, 50)
        )
        day = runs.summary()["places"]["Large 1"]["reinfection_day"]
        print(f"  {policy}: {'no re-infection' if day is None else f're-infected on day {day}'}")
        infected = runs["I"][:, 0]
        frames.append(pd.DataFrame({"day": range(DAYS + 1), "I": infected, "entry": policy}))
    title = "The other cities re-infect the first, unless entry to it is restricted"
    ticks = alt.Axis(values=[0, *(10**power for power in range(6))])
    return (
        alt.Chart(pd.concat(frames), title=title, width=560, height=280)
        .mark_line()
        .encode(
            alt.X("day", title="Day"),
            alt.Y("I", title="Infected in Large 1", scale=alt.Scale(type="symlog"), axis=ticks),
            alt.Color("entry", title="Entry", scale=alt.Scale(range=COLOURS)),
        )
    )


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figures = {
        "figure-1": lambda: one_city(FREE),
        "figure-2": lambda: one_city(ISOLATION),
        "figure-3": lambda: one_city(DISTANCING),
        "figure-4": lambda: network(1, 5),
        "figure-5": lambda: network(5, 50),
        "reinfection": reinfection,
    }
    for name, draw in figures.items():
        print(folder / f"{name}.svg")
        draw().save(folder / f"{name}.svg")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/delay-network"))
