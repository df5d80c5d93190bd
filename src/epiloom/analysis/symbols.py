"""Syntax trees as SymPy expressions and back as text, and a time limit for work on them."""

import operator
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from inspect import CO_GENERATOR
from types import FrameType
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from epiloom.analysis.calculus import tidy
from epiloom.analysis.reproduction import SWITCHES
from epiloom.models.evaluate import evaluate
from epiloom.models.syntax import Apply, Expression, Name, Number, names_in, rewrite, walk


class OutOfTime(BaseException):
    """Not an Exception, so that no handler inside SymPy can swallow it."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises `OutOfTime` in the block once this thread has computed for so long.

    A signal would work only in the main thread, and not on Windows.
    """
    deadline, calls, earlier = time.thread_time() + seconds, 0, sys.getprofile()

    def watch(frame: FrameType, event: str, _: Any) -> None:
        nonlocal calls
        # An exception in a generator that is being thrown away would be lost.
        if event == "call" and not frame.f_code.co_flags & CO_GENERATOR:
            calls += 1
            if not calls % 200 and time.thread_time() > deadline:
                raise OutOfTime

    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(earlier if callable(earlier) else None)


def symbol(name: str, positive: bool = True) -> Any:
    return sympy.Symbol(name, positive=True) if positive else sympy.Symbol(name, real=True)


def decided(
    trees: Sequence[Expression], point: Mapping[str, float], parameters: Mapping[str, float]
) -> list[Expression]:
    """Each switch as the branch that it takes at `point`; `min` and `max` of parameters stay."""

    def rule(node: Expression) -> Expression:
        if not isinstance(node, Apply):
            return node
        operation, first, last = node.operation, node.arguments[0], node.arguments[-1]
        if operation in SWITCHES - {"if"}:
            value = float(evaluate(node, point))
            if operation not in ("min", "max", "abs"):
                return Number(value)
            if not names_in(node) <= parameters.keys():
                other = tidy("neg", first) if operation == "abs" else last
                return first if evaluate(first, point) == value else other
        if operation == "if":
            first = Number(float(evaluate(first, point)))
        return tidy(operation, first, *node.arguments[1:])

    return rewrite(trees, rule)


def _power(base: Any, exponent: Any) -> Any:
    """A large whole exponent would be multiplied out, in one step that no limit can stop."""
    large = exponent.is_Rational and max(abs(exponent.p), exponent.q) > 20
    return base ** (sympy.Float(exponent) if large else exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "neg": operator.neg, "^": _power, "exp": sympy.exp, "log": sympy.log, "sqrt": sympy.sqrt,
    "abs": sympy.Abs, "sin": sympy.sin, "cos": sympy.cos, "tanh": sympy.tanh, "min": sympy.Min,
    "max": sympy.Max,
}  # fmt: skip


def symbolic(trees: Sequence[Expression], meanings: Mapping[str, Any]) -> list[Any]:
    """For trees of one population, without delays, whose switches are `decided`."""
    done: dict[Expression, Any] = {}
    for node in walk(*trees):
        if isinstance(node, Number):
            done[node] = _exact(node.value)
        elif isinstance(node, Name):
            done[node] = meanings[node.name]
        else:
            done[node] = _OPERATIONS[node.operation](*(done[part] for part in node.arguments))
    return [done[tree] for tree in trees]


def _exact(value: float) -> Any:
    """The fraction that was meant: 1/7 was folded to a float, and 0.1 is not quite a tenth."""
    if not abs(value) < float("inf"):
        return sympy.nan
    simple = sympy.Rational(value).limit_denominator(100_000)
    return (
        simple if abs(float(simple) - value) <= 1e-15 * abs(value) else sympy.Rational(repr(value))
    )


class _ModelLanguage(StrPrinter):
    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Abs(self, expression: Any) -> str:
        return f"abs({self._print(expression.args[0])})"

    def _print_LatticeOp(self, expression: Any) -> str:
        parts = sorted(map(self._print, expression.args))
        return f"{expression.func.__name__.lower()}({', '.join(parts)})"


def text_of(expression: Any) -> str:
    """As it would be written in a model file."""
    return str(_ModelLanguage().doprint(expression))
