"""The value of an expanded formula, on numbers or on arrays that broadcast together."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from epiloom.arrays import Floats
from epiloom.models.syntax import ZERO, Apply, Expression, Name, Number, walk

Operations = Mapping[str, Callable[..., Any]]
OPERATIONS: Operations = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": lambda a, b: np.less(a, b) * 1.0,
    "<=": lambda a, b: np.less_equal(a, b) * 1.0,
    ">": lambda a, b: np.greater(a, b) * 1.0,
    ">=": lambda a, b: np.greater_equal(a, b) * 1.0,
    "==": lambda a, b: np.equal(a, b) * 1.0,
    "!=": lambda a, b: np.not_equal(a, b) * 1.0,
    "if": lambda condition, then, otherwise: np.where(condition != 0, then, otherwise),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    # One place and one group, at rest.
    "delay": lambda value, delay: value,
    "inflow": np.zeros_like,
    "mix": lambda value: value,
}


class Tape:
    """Formulas to evaluate again and again, with each shared part computed once."""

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
        slots = self.run(values, {**OPERATIONS, **couplings} if couplings else OPERATIONS)
        results = np.zeros((self._rows, *shape))
        for row, position in self._results:
            results[row] = slots[position]
        return results

    def run(self, values: Mapping[str, Any], operations: Operations) -> list[Any]:
        """The value of every node, each after its arguments."""
        slots: list[Any] = self._numbers.copy()
        for position, name in self._names:
            slots[position] = values[name]
        if self._steps:
            with np.errstate(all="ignore"):
                for position, operation, arguments in self._steps:
                    slots[position] = operations[operation](*[slots[at] for at in arguments])
        return slots


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """`values` holds floats for every name in the formula. What is undefined comes out as NaN."""
    return _tape_of(expression).run(values, OPERATIONS)[-1]


@lru_cache(maxsize=256)
def _tape_of(expression: Expression) -> Tape:
    return Tape([expression])
