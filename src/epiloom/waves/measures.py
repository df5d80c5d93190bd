"""What is read off one wave, on the scales on which its errors are nearest to normal."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epiloom.waves.logistic_map import capacity_of
from epiloom.waves.wave_sum import Stretch, totals_of

ENDED = 0.99  # of its size


class Measures(NamedTuple):
    start: float  # the day of its first case; NaN for a wave of less than two
    peak: float
    end: float
    log_growth: float  # ln(ln(alpha)), of the last alpha
    log_capacity: float
    log_peak_daily: float
    log_size: float


def measures_of(parts: Sequence[Stretch]) -> Measures:
    last = parts[-1]
    peak, peak_daily = _peak(parts)
    return Measures(
        start=_day_of_total(parts, 1.0) if last.size >= 2 else np.nan,
        peak=peak,
        end=_day_of_total(parts, ENDED * last.size),
        log_growth=np.log(last.growth),
        log_capacity=np.log(capacity_of(last.alpha, last.size)),
        log_peak_daily=np.log(max(peak_daily, 1e-300)),
        log_size=np.log(last.size),
    )


def _day_of_total(parts: Sequence[Stretch], total: float) -> float:
    for part, following in pairwise(parts):
        if totals_of(parts, np.array(following.since)) >= total:
            return part.day_of_total(min(total, part.size * (1 - 1e-12)))
    return parts[-1].day_of_total(total)


def _peak(parts: Sequence[Stretch]) -> tuple[float, float]:
    """The middle of the day with the most cases, and their number.

    The largest step begins at half the size and takes 12 hours, so its middle is 6 hours later.
    """
    ends = [*(part.since for part in parts[1:]), np.inf]
    days = np.array(
        [
            min(max(part.middle + 0.25, part.since + 0.5), end - 0.5)
            for part, end in zip(parts, ends, strict=True)
        ]
    )
    daily = totals_of(parts, days + 0.5) - totals_of(parts, days - 0.5)
    return float(days[daily.argmax()]), float(daily.max())
