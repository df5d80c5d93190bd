"""The value of an expanded formula, on numbers or on arrays that broadcast together."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epiloom.models.syntax import Expression, Name, Number, walk

OPERATIONS: dict[str, Callable[..., Any]] = {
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


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """`values` holds floats for every name in the formula. What is undefined comes out as NaN."""
    done: dict[Expression, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(expression):
            if isinstance(node, Number):
                done[node] = node.value
            elif isinstance(node, Name):
                done[node] = values[node.name]
            else:
                done[node] = OPERATIONS[node.operation](*(done[a] for a in node.arguments))
    return done[expression]
