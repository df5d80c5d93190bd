"""Derivatives of a formula's syntax tree, as syntax trees."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from epiloom.models.evaluate import evaluate
from epiloom.models.syntax import (
    COUPLINGS,
    ONE,
    ZERO,
    Apply,
    Expression,
    Name,
    Number,
    apply,
    rewrite,
    walk,
)

#: Along a solution that grows as exp(s * t), a delay of tau is a factor of exp(-s * tau).
#: The space keeps it apart from every name of a model.
EXPONENT = Name("growth exponent")

Lags = dict[str, tuple[str, Expression]]  # a delayed state's name -> the state and the delay


def tidy(operation: str, *arguments: Expression) -> Expression:
    """`apply`, without sums of 0, products of 0 or 1, and arithmetic on plain numbers."""
    match operation, arguments:
        case ("*" | "/", (Number(0), _)) | ("*", (_, Number(0))):
            return ZERO
        case ("inflow" | "mix", (Number(0),)) | ("delay", (Number(0), _)):
            return ZERO
        case ("+" | "-", (kept, Number(0))) | ("*" | "/" | "^", (kept, Number(1))):
            return kept
        case ("+", (Number(0), kept)) | ("*", (Number(1), kept)):
            return kept
        case "-", (Number(0), negated):
            return tidy("neg", negated)
        case "if", (Number(condition), then, otherwise):
            return then if condition else otherwise
        case "if", (_, then, otherwise) if then == otherwise:
            return then
    node = Apply(operation, arguments)
    if operation not in COUPLINGS and all(isinstance(a, Number) for a in arguments):
        return Number(float(evaluate(node, {})))
    return node


def with_numbers(trees: Sequence[Expression], numbers: Mapping[str, float]) -> list[Expression]:
    """The trees with some names replaced by their values, and what that makes needless gone."""

    def rule(node: Expression) -> Expression:
        if isinstance(node, Name) and node.name in numbers:
            return Number(float(numbers[node.name]))
        return tidy(node.operation, *node.arguments) if isinstance(node, Apply) else node

    return rewrite(trees, rule)


def in_one_population(trees: Sequence[Expression], *, delays: bool = False) -> list[Expression]:
    """The trees without `mix` and `inflow`, and without delays unless they are asked for."""

    def rule(node: Expression) -> Expression:
        match node:
            case Apply("inflow"):
                return ZERO
            case Apply("mix", (inner,)):
                return inner
            case Apply("delay", (inner, lag)) if not delays or lag == ZERO:
                return inner
            case Apply(operation, arguments):
                return tidy(operation, *arguments)
        return node

    return rewrite(trees, rule)


def lagged(trees: Sequence[Expression], states: Collection[str]) -> tuple[list[Expression], Lags]:
    """The trees with each delay moved onto the states in it, which get names of their own."""
    lags: Lags = {}

    def earlier(node: Expression, delay: Expression) -> Expression:
        if not isinstance(node, Name) or not (node.name in states or node.name in lags):
            return node
        state, before = lags.get(node.name, (node.name, ZERO))
        meaning = state, tidy("+", before, delay)
        name = next((n for n in lags if lags[n] == meaning), f"{state} before {len(lags)}")
        lags[name] = meaning
        return Name(name)

    def rule(node: Expression) -> Expression:
        match node:
            case Apply("delay", (inner, delay)):
                return rewrite([inner], lambda part: earlier(part, delay))[0]
        return node

    return rewrite(in_one_population(trees, delays=True), rule), lags


def slopes(
    trees: Sequence[Expression], name: str, seed: Expression = ONE, cases: Collection[str] = ()
) -> list[Expression]:
    """How fast each tree changes while `name` changes at the rate `seed`.

    With `cases`, they are rates per case: the factors of a term that vanishes without cases are
    held still. That is the derivative while there are none, and beta * S / (S + I + R) afterwards.
    """
    users, vanishing = _structure(tuple(trees), tuple(cases))
    done: dict[Expression, Expression] = {Name(name): seed}
    for node in users.get(name, ()):
        inner = [done.get(argument, ZERO) for argument in node.arguments]
        if cases and node.operation in ("*", "/", "^") and _vanishes(node, vanishing):
            inner = _per_case(node, inner, vanishing)
        done[node] = ZERO if all(slope == ZERO for slope in inner) else _chain_rule(node, inner)
    return [done.get(tree, ZERO) for tree in trees]


@lru_cache(maxsize=8)
def _structure(
    trees: tuple[Expression, ...], cases: tuple[str, ...]
) -> tuple[dict[str, list[Apply]], set[Expression]]:
    """The nodes that use each name, from the leaves up; and those that vanish without `cases`.

    All the columns of a Jacobian share them, and in a large model each touches only a few nodes.
    """
    nodes = list(walk(*trees))
    users: dict[str, list[Apply]] = {}
    names: dict[Expression, set[str]] = {}
    for node in nodes:
        names[node] = {node.name} if isinstance(node, Name) else set()
        if isinstance(node, Apply):
            names[node].update(*(names[argument] for argument in node.arguments))
            for name in names[node]:
                users.setdefault(name, []).append(node)
    without = with_numbers(nodes, dict.fromkeys(cases, 0.0)) if cases else nodes
    return users, {node for node, rest in zip(nodes, without, strict=True) if rest == ZERO}


def _vanishes(node: Apply, vanishing: Collection[Expression]) -> bool:
    return node.arguments[0] in vanishing or (node.operation == "*" and node in vanishing)


def _per_case(
    node: Apply, inner: list[Expression], vanishing: Collection[Expression]
) -> list[Expression]:
    """Slopes of the arguments that make the chain rule count each case once: I for I^2."""
    if node.operation == "^":
        return [tidy("/", inner[0], node.arguments[1]), ZERO]
    moving = [part in vanishing for part in node.arguments]
    if node.operation == "/":
        return inner if all(moving) else [inner[0], ZERO]
    share = Number(1 / max(sum(moving), 1))
    return [
        tidy("*", share, slope) if on else ZERO for slope, on in zip(inner, moving, strict=True)
    ]


def _chain_rule(node: Apply, inner: list[Expression]) -> Expression:
    a, b, da, db = node.arguments[0], node.arguments[-1], inner[0], inner[-1]
    match node.operation:
        case "+" | "-" | "neg" | "mix":
            return tidy(node.operation, *inner)
        case "inflow":
            return apply("delayed inflow", da)  # as `inflow`, with each link's factor for its delay
        case "delay":
            return tidy("*", apply("exp", apply("neg", apply("*", EXPONENT, b))), da)
        case "*":
            return tidy("+", tidy("*", da, b), tidy("*", a, db))
        case "/":
            return tidy("/", tidy("-", da, tidy("*", node, db)), b)
        case "^":
            by_base = tidy("*", tidy("*", b, tidy("^", a, tidy("-", b, ONE))), da)
            return tidy("+", by_base, tidy("*", apply("*", node, apply("log", a)), db))
        case "min" | "max":
            return tidy("if", apply("<=" if node.operation == "min" else ">=", a, b), da, db)
        case "if":
            return tidy("if", a, *inner[1:])
        case "mod":
            return tidy("-", da, tidy("*", apply("floor", apply("/", a, b)), db))
    return tidy("*", _outer_slope(node), da)


def _outer_slope(node: Apply) -> Expression:
    """The derivative of a function of one argument. Steps and comparisons have none."""
    inner = node.arguments[0]
    return {
        "exp": node,
        "log": apply("/", ONE, inner),
        "sqrt": apply("/", Number(0.5), node),
        "abs": apply("if", apply("<", inner, ZERO), Number(-1.0), ONE),
        "sin": apply("cos", inner),
        "cos": apply("neg", apply("sin", inner)),
        "tanh": apply("-", ONE, apply("*", node, node)),
    }.get(node.operation, ZERO)
