"""The syntax tree of a formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Apply:
    """An operator (`+ - * / ^ < <= > >= == !=`, `neg`) or one of `FUNCTIONS`, with its arguments.

    `X(t - tau)` is `Apply("delay", (X, tau))`. A comparison is 1 where it holds and else 0.
    """

    operation: str
    arguments: tuple[Expression, ...]

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type[Apply], tuple[str, tuple[Expression, ...]]]:
        return Apply, (self.operation, self.arguments)  # another process hashes text differently

    @cached_property
    def _hash(self) -> int:
        # Expanded formulas share subtrees, which would otherwise be hashed once per use.
        return hash((self.operation, self.arguments))


Expression = Number | Name | Apply

TIME = Name("t")
ZERO, ONE = Number(0.0), Number(1.0)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
#: Operations whose value comes from another time, place or group.
COUPLINGS = ("delay", "inflow", "mix")
#: The number of arguments of each function. `min` and `max` are written with two or more.
FUNCTIONS = {
    "exp": 1, "log": 1, "sqrt": 1, "abs": 1, "sin": 1, "cos": 1, "tanh": 1, "floor": 1,
    "min": 2, "max": 2, "mod": 2, "if": 3, "inflow": 1, "mix": 1,
}  # fmt: skip


def apply(operation: str, *arguments: Expression) -> Apply:
    return Apply(operation, arguments)


def combine(operation: str, terms: Sequence[Expression]) -> Expression:
    """Join terms by an associative operation, in a tree that stays shallow however many."""
    if len(terms) == 1:
        return terms[0]
    split = len(terms) - 1 if len(terms) <= 8 else len(terms) // 2
    return apply(operation, combine(operation, terms[:split]), combine(operation, terms[split:]))


def total(terms: Iterable[Expression]) -> Expression:
    return combine("+", list(terms) or [ZERO])


def walk(*expressions: Expression) -> Iterator[Expression]:
    """Every distinct node, each after its arguments."""
    seen: set[Expression] = set()
    stack = [(node, False) for node in reversed(expressions)]
    while stack:
        node, opened = stack.pop()
        if node in seen:
            continue
        if opened or not isinstance(node, Apply):
            seen.add(node)
            yield node
        else:
            stack.append((node, True))
            stack.extend((argument, False) for argument in reversed(node.arguments))


def names_in(*expressions: Expression) -> set[str]:
    return {node.name for node in walk(*expressions) if isinstance(node, Name)}


def operations_in(*expressions: Expression) -> set[str]:
    return {node.operation for node in walk(*expressions) if isinstance(node, Apply)}


def delays_in(*expressions: Expression) -> list[Expression]:
    """The `tau` of each `X(t - tau)`."""
    applied = (node for node in walk(*expressions) if isinstance(node, Apply))
    return [node.arguments[1] for node in applied if node.operation == "delay"]


def rewrite(
    expressions: Sequence[Expression], rule: Callable[[Expression], Expression]
) -> list[Expression]:
    """Apply `rule` once to every node, from the leaves up."""
    done: dict[Expression, Expression] = {}
    for node in walk(*expressions):
        if isinstance(node, Apply):
            done[node] = rule(Apply(node.operation, tuple(done[a] for a in node.arguments)))
        else:
            done[node] = rule(node)
    return [done[expression] for expression in expressions]
