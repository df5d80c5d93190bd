"""Many formulas evaluated together, again and again, with each shared part computed once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epiloom.arrays import Floats
from epiloom.models.evaluate import OPERATIONS
from epiloom.models.syntax import ZERO, Apply, Expression, Name, Number, walk

Operations = Mapping[str, Callable[..., Any]]


class Tape:
    def __init__(self, trees: Sequence[Expression]) -> None:
        nodes = list(walk(*trees))
        slot = {node: position for position, node in enumerate(nodes)}
        self._numbers = [node.value if isinstance(node, Number) else None for node in nodes]
        self._names = [(slot[node], node.name) for node in nodes if isinstance(node, Name)]
        self._steps = [
            (slot[node], node.operation, [slot[argument] for argument in node.arguments])
            for node in nodes
            if isinstance(node, Apply)
        ]
        self._rows = len(trees)
        self._results = [(row, slot[tree]) for row, tree in enumerate(trees) if tree != ZERO]

    def __call__(
        self, values: Mapping[str, Any], shape: tuple[int, ...], couplings: Operations | None = None
    ) -> Floats:
        """(trees, *shape). `couplings` replaces what `mix` and `inflow` mean in one population."""
        operations = {**OPERATIONS, **couplings} if couplings else OPERATIONS
        slots: list[Any] = self._numbers.copy()
        for position, name in self._names:
            slots[position] = values[name]
        with np.errstate(all="ignore"):
            for position, operation, arguments in self._steps:
                slots[position] = operations[operation](*[slots[at] for at in arguments])
        results = np.zeros((self._rows, *shape))
        for row, position in self._results:
            results[row] = slots[position]
        return results
