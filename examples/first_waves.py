"""The first COVID-19 wave of four countries, at constant and at changing rates.

    python examples/first_waves.py [DATA [FOLDER]]

Kostetska and Kizilova (2020) compared these waves, and advised parameters that vary in time. DATA
is by default "jhu", which downloads the JHU CSSE COVID-19 Data (CC BY 4.0). Each country's report
goes to FOLDER; by default out/first-waves.
"""

import sys
from pathlib import Path

import epiloom

POPULATIONS = {"Ukraine": 43.7e6, "Spain": 46.8e6, "Norway": 5.4e6, "Indonesia": 273.5e6}
#: Three days until a case infects others and four days of doing so, taken as known.
RATES = {"sigma": 1 / 3, "gamma": 1 / 4}


def main(source: str = "jhu", folder: str = "out/first-waves") -> None:
    data = epiloom.read_data(source, series="cases", date_from="2020-03-20", date_to="2020-06-30")
    print("Country    Rates     Fit       BIC behind  Held-out error  R with nobody immune")
    for country, population in POPULATIONS.items():
        fit = epiloom.fit(
            "seir",
            data,
            place=country,
            parameters={"N": population, **RATES},
            phases="auto",
            compare="constant",
            holdout=14,
        )
        summary = fit.summary()
        course = ", ".join(f"{one['R']:.2f} from {one['start'][5:]}" for one in summary["phases"])
        labels = ("changing", course), ("constant", "")
        for (rates, numbers), row in zip(labels, summary["comparison"], strict=True):
            print(
                f"{country:<10} {rates:<9} {'poor' if row['poor'] else 'adequate':<9} "
                f"{row['bic_behind']:>10.0f} {row['holdout_error']:>15.0%}  {numbers}"
            )
        fit.save(Path(folder) / country)
    print(f"The reports are in {folder}")


if __name__ == "__main__":
    main(*sys.argv[1:3])
