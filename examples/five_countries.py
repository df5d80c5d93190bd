"""The five countries of Kostetska and Kizilova (2020): where the disease takes hold in each.

    python examples/five_countries.py [FOLDER]

Prints the critical beta beside the paper's, which does not follow from its equations. Writes each
country's report, with hospitals that saturate early, to FOLDER; by default out/five-countries.
"""

import sys
from pathlib import Path

import epiloom

# Births, deaths, and the critical beta as printed. Norway's mu is misprinted there as 0.081.
COUNTRIES = {
    "Indonesia": (0.0164, 0.0064, 0.4285),
    "France": (0.0123, 0.0093, 0.3005),
    "Norway": (0.0122, 0.0081, 0.2035),
    "Spain": (0.0094, 0.0091, 0.2348),
    "Ukraine": (0.0105, 0.0144, 0.2255),
}
SATURATION = 200  # b; the paper's own 1e-4 gives a forward bifurcation everywhere


def main(folder: Path) -> None:
    print("Country    R0 at beta 0.3  critical beta  paper's  with b = 200, endemic down to")
    for country, (births, deaths, printed) in COUNTRIES.items():
        result = epiloom.analyze(
            "seirs-saturated",
            parameters={"lambda": births, "mu": deaths, "b": SATURATION},
            sweep={"beta": (0.1, 1)},
            samples=0,
        )
        at = {point.kind: point.value for point in result.bifurcations}
        print(
            f"{country:<10} {result.R0:>14.4f} {at['transcritical']:>14.6f} {printed:>8.4f} "
            f"{at['fold']:>30.6f}"
        )
        result.save(folder / country)
    print(f"The reports are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/five-countries"))
