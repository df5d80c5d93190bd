"""Decompose a recent history and carry its waves forward, cheaply enough for a backtest."""

from dataclasses import replace

import numpy as np

from epiloom.arrays import Floats
from epiloom.fitting.reports import Reports, treated
from epiloom.waves.counts import REACH, binned
from epiloom.waves.search import rough_waves
from epiloom.waves.wave_sum import WaveSum


def projected_totals(
    history: Reports, days: Floats, *, most: int = 3, reach: float = REACH
) -> Floats:
    """The running total of at most `most` waves fitted to `history`, on each of `days`.

    Only its differences mean anything. A wave that has not peaked is made to peak within `reach`
    e-foldings of its growth after the last report: 0 is "it peaks now".
    """
    return recent_waves(history, most, reach).totals(np.asarray(days, dtype=np.float64)).sum(axis=0)


def recent_waves(history: Reports, most: int, reach: float) -> WaveSum:
    if len(history) and history.values.sum() > 0:
        counts = binned(treated(history).reports)
        if counts.total > 0:
            return rough_waves(replace(counts, reach=reach), most).waves
    return WaveSum(np.empty(0))
