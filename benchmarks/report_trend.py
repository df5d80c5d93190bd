"""How far the report's opening verdict can be trusted.

Synthetic counts with known growth test the interval. Real series test the verdict: it is made on
each eighth week of every JHU country, and compared with the change over the centred five weeks.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import epiloom
from epiloom.data.series import Series
from epiloom.errors import InputError
from epiloom.forecasting.recent_trend import recent_trend

JHU = Path(__file__).parents[2] / "shared/data/jhu/time_series_covid19_confirmed_global.csv"
WEEKDAYS = np.array([0.6, 1.1, 1.2, 1.2, 1.2, 1.0, 0.7])
TRIALS = 300


def synthetic() -> None:
    rng = np.random.default_rng(0)
    days = np.arange(19_000, 19_000 + 14 * 7)
    print("Synthetic: cases a day, daily noise, weekly change -> interval holds, called clear")
    for daily, noise in ((5, 0.1), (100, 0.1), (100, 0.4), (5000, 0.25)):
        for change in (0.0, 0.25):
            rate = np.log1p(change)
            mean = daily * np.exp(rate * (days - days[-1]) / 7) * WEEKDAYS[days % 7]
            trends = []
            for _ in range(TRIALS):
                counts = rng.poisson(mean * rng.gamma(noise**-2, noise**2, len(days)))
                trends.append(recent_trend(Series("cases", "", "new", "cases", days, counts * 1.0)))
            held = np.mean([one.rate.lower <= rate <= one.rate.upper for one in trends if one.rate])
            clear = np.mean([one.sign != 0 for one in trends])
            print(f"  {daily:>5} {noise:>4.0%} {change:>+5.0%} -> {held:>4.0%} {clear:>4.0%}")


def real() -> None:
    calls: Counter[str] = Counter()
    rose: Counter[str] = Counter()
    for place in epiloom.read_data(JHU).places:
        if place.within is not None:
            continue
        series = place.default()
        totals = series.values
        for last in range(56, len(totals) - 14, 56):
            earlier, later = (totals[end] - totals[end - 7] for end in (last - 21, last + 7))
            known = replace(series, days=series.days[: last + 1], values=totals[: last + 1])
            try:
                trend = recent_trend(known)
            except InputError:
                continue
            if trend.last_day == series.days[last]:
                calls[trend.direction] += 1
                rose[trend.direction] += bool(later > earlier)
    print(
        "JHU: verdict, times given, share in which the next week was above that four weeks before"
    )
    for direction, count in calls.most_common():
        print(f"  {direction:<8} {count:>5,} {rose[direction] / count:>4.0%}")


if __name__ == "__main__":
    synthetic()
    if JHU.exists():
        real()
