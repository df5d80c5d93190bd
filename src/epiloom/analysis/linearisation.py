"""Jacobians of formulas over every compartment, place and group.

Values are arrays that broadcast to (places, groups, sets). A matrix has a row for each formula in
each unit, and a column for each compartment in each unit, with units varying fastest.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from epiloom.analysis.calculus import EXPONENT, slopes
from epiloom.arrays import Floats
from epiloom.engine.layout import Layout
from epiloom.models.evaluate import Operations, Tape
from epiloom.models.syntax import Expression, Name

_DIRECTION = Name("direction of change")
_CHUNK_ELEMENTS = 1_000_000


class Linearisation:
    def __init__(self, trees: Sequence[Expression], names: Sequence[str], per_case: bool) -> None:
        self._values = Tape(trees)
        cases = names if per_case else ()
        self._columns = [Tape(slopes(trees, name, _DIRECTION, cases)) for name in names]

    def values(self, known: Mapping[str, Any], layout: Layout, sets: int) -> Floats:
        """(sets, rows)."""
        return self._values(known, (*layout.shape, sets), couplings(layout)).reshape(-1, sets).T

    def dense(
        self, known: Mapping[str, Any], layout: Layout, sets: int, exponent: float = 0.0
    ) -> Floats:
        """(sets, rows, columns), with delays felt as by a solution that grows at `exponent`."""
        units = range(layout.units)
        blocks = [_block(tape, known, layout, sets, units, exponent) for tape in self._columns]
        return np.concatenate(blocks, axis=2)

    def sparse(self, known: Mapping[str, Any], layout: Layout, exponent: float = 0.0) -> Any:
        """As `dense`, for one set of a large layout."""
        from scipy import sparse

        units, width = range(layout.units), max(1, _CHUNK_ELEMENTS // layout.units)
        blocks = [
            sparse.csc_array(_block(tape, known, layout, 1, units[at : at + width], exponent)[0])
            for tape in self._columns
            for at in units[::width]
        ]
        return sparse.hstack(blocks, format="csc")


@lru_cache(maxsize=64)
def linearise(
    trees: tuple[Expression, ...], names: tuple[str, ...], per_case: bool = False
) -> Linearisation:
    """`per_case` is for `names` that are the infected: see `slopes`."""
    return Linearisation(trees, names, per_case)


def _block(
    tape: Tape, known: Mapping[str, Any], layout: Layout, sets: int, units: range, exponent: float
) -> Floats:
    """The columns of one compartment in some units."""
    directions = np.eye(len(units), layout.units, units.start).reshape(-1, *layout.shape, 1)
    values = {**known, _DIRECTION.name: directions, EXPONENT.name: exponent}
    block = tape(values, (len(units), *layout.shape, sets), couplings(layout, exponent))
    return block.transpose(4, 0, 2, 3, 1).reshape(sets, -1, len(units))


def couplings(layout: Layout, exponent: float = 0.0) -> Operations:
    """`mix` and `inflow` on arrays whose last axes are place, group and set."""

    def spread(value: Any) -> Floats:
        return np.broadcast_to(value, np.broadcast_shapes(np.shape(value), (*layout.shape, 1)))

    def mix(value: Any) -> Any:
        return value if layout.contacts is None else layout.contacts @ spread(value)

    def inflow(value: Any, exponent: float = 0.0) -> Any:
        if (links := layout.links) is None:
            return 0.0
        from scipy.sparse import csr_array

        places = layout.shape[0]
        rates = links.rate * np.exp(-exponent * links.delay)
        matrix = csr_array((rates, (links.destination, links.origin)), shape=(places, places))
        by_place = np.moveaxis(spread(value), -3, 0)
        return np.moveaxis((matrix @ by_place.reshape(places, -1)).reshape(by_place.shape), 0, -3)

    return {"mix": mix, "inflow": inflow, "delayed inflow": lambda value: inflow(value, exponent)}
