"""Slows growth beyond a place's own record, where the susceptible run short and people react.

Trends and errors are learned on logs, and below the record. Carried on unchecked, a steep rise
would reach counts that no population holds.
"""

import numpy as np

from epiloom.arrays import Floats
from epiloom.forecasting.history import History

SMALLEST_RECORD = 4.0  # on logs: below about 50 a week, a record says nothing of what is possible
# On logs, the distance beyond the record at which growth has slowed to half.
HALF_SPEED = 2.0
YOUNG_WEEKS = 12  # a record of so few weeks is passed twice as easily


def records(history: History) -> Floats:
    """(place, origin): the log of the highest week so far."""
    highest = np.maximum.accumulate(np.log1p(history.views[..., -1]), axis=1)
    return np.maximum(highest, SMALLEST_RECORD)


def headroom(history: History) -> Floats:
    """(place, origin): how far beyond its record a series goes before it has slowed to half."""
    weeks = np.cumsum(history.views[..., -1] > 0, axis=1)
    return HALF_SPEED * (1 + YOUNG_WEEKS / (weeks + 1))


def saturated(logs: Floats, record: Floats, room: Floats) -> Floats:
    """`logs` up to the record, and beyond it a curve that starts level with them and flattens."""
    return np.minimum(logs, record) + room * np.log1p(np.maximum(logs - record, 0) / room)
