"""Models that are written as their equations, with a loss in one flow and its gain in another."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from math import isclose

from epiloom.models.evaluate import evaluate
from epiloom.models.expand import expanded, starting_formulas, substitute
from epiloom.models.model import Flow, Formula, Model
from epiloom.models.populations import populations_of
from epiloom.models.syntax import (
    COUPLINGS,
    ZERO,
    Apply,
    Expression,
    apply,
    names_in,
    operations_in,
    total,
)

_FEW = 1e-7  # cases, so that only terms of the first order count
_Product = frozenset[tuple[Expression, int]]


@lru_cache(maxsize=64)
def with_transfers(model: Model) -> Model:
    """The same equations, with "A -> : r" and " -> B : r" as the one flow "A -> B : r".

    The transfer has the gain's name. `r` may be one term of the loss's sum. Shedding and decay
    that share a rate, as in " -> W : xi * (I - W)", become two flows.
    """
    return _with_decay_apart(_joined(model))


def _joined(model: Model) -> Model:
    rates, stocks = expanded(model), set(model.compartment_names)
    left = {f.name: list(_terms(rates[f.name])) for f in model.flows if f.target is None}
    losses: dict[_Product, list[tuple[Flow, Expression]]] = {}
    for flow in model.flows:
        for term in left.get(flow.name, ()):
            losses.setdefault(_product(term), []).append((flow, term))
    joined: dict[str, Flow] = {}
    gains = [f for f in model.flows if f.source is None and names_in(rates[f.name]) & stocks]
    # A tally of new cases has their rate too, so the infected have the first claim.
    for gain in sorted(gains, key=lambda flow: flow.target not in model.infected):
        parts = [losses.get(_product(term), []) for term in _terms(rates[gain.name])]
        for loss in (flow for flow, _ in parts[0] if flow.source != gain.target):
            taken = Counter(next((t for f, t in part if f is loss), None) for part in parts)
            if taken <= (there := Counter[Expression | None](left[loss.name])):
                left[loss.name] = [term for term in (there - taken).elements() if term]
                joined[gain.name] = replace(gain, source=loss.source)
                joined[loss.name] = replace(loss, rate=total(left[loss.name]))
                break
    if not joined or not model.infected:
        return model
    flows = (joined.get(flow.name, flow) for flow in model.flows if left.get(flow.name, True))
    return _with_flows(
        model,
        (
            f if f.name in joined and f.name in left else replace(f, rate=rates[f.name])
            for f in flows
        ),
    )


def _with_decay_apart(model: Model) -> Model:
    rates = expanded(model)
    if not (net := [flow for flow in model.flows if _sheds_and_decays(model, flow)]):
        return model
    flows = []
    for flow in model.flows:
        rate = rates[flow.name]
        if flow in net:
            [shed] = substitute([rate], {str(flow.target): ZERO})
            [kept] = substitute([rate], dict.fromkeys(set(model.infected) - {flow.target}, ZERO))
            flows.append(Flow(f"{flow.name} (decay)", flow.target, None, apply("neg", kept)))
            rate = shed
        flows.append(replace(flow, rate=rate))
    return _with_flows(model, flows)


def _sheds_and_decays(model: Model, flow: Flow) -> bool:
    """Whether a net rate is what the infected shed, less a loss that only its target decides."""
    rate, target = expanded(model)[flow.name], str(flow.target)
    if flow.source or target not in model.infected or not model.infections:
        return False
    others = names_in(rate).intersection(model.compartment_names) - {target}
    if not others or not others <= set(model.infected) or operations_in(rate) & set(COUPLINGS):
        return False
    cases, own = dict.fromkeys(others, 0.0137), {target: 0.37}
    shed, kept, both, neither = (rate_at(model, flow, s) for s in (cases, own, cases | own, {}))
    adds_up = neither == 0 and isclose(both - kept, shed, rel_tol=1e-9)
    return (target,) in populations_of(model) and adds_up and _is_net(model, flow)


def _with_flows(model: Model, flows: Iterable[Flow]) -> Model:
    """Every formula is written out, because one may name a flow whose rate is now another."""
    rates, starts = expanded(model), starting_formulas(model)
    return replace(
        model,
        compartments=tuple(replace(c, start=starts[c.name]) for c in model.compartments),
        flows=tuple(flows),
        formulas=(),
        outputs=tuple(Formula(output.name, rates[output.name]) for output in model.outputs),
    )


def infections_in_two_flows(model: Model) -> list[Flow]:
    """The transfers into the infected that the model writes as a loss and a separate gain."""
    gains = {f.name for f in model.flows if f.source is None and f.target in model.infected}
    return [flow for flow in with_transfers(model).flows if flow.name in gains and flow.source]


@lru_cache(maxsize=64)
def why_infections_are_unclear(model: Model) -> str | None:
    """Why the flows do not tell new infections from other movements, with the mend; or None."""
    model = with_transfers(model)
    for flow in model.flows:
        if (flow.source in model.infected) == (flow.target in model.infected):
            continue
        if _is_net(model, flow):
            fault = "holds a gain and a loss in one rate"
        elif flow.source is None and (origin := _origin(model, flow)):
            fault = f"seems to take people from {origin}, but does not say so"
        else:
            continue
        return (
            f"The flow {flow.name} {fault}, so new infections cannot be told from other movements. "
            'Write transfers as "A -> B : rate", with one flow for each.'
        )
    return None


def _terms(node: Expression) -> Iterator[Expression]:
    if isinstance(node, Apply) and node.operation == "+":
        for argument in node.arguments:
            yield from _terms(argument)
    else:
        yield node


def _product(term: Expression) -> _Product:
    """Each factor with its power, so that their order does not matter."""
    powers: Counter[Expression] = Counter()
    stack = [(term, 1)]
    while stack:
        node, power = stack.pop()
        if isinstance(node, Apply) and node.operation in ("*", "/"):
            first, second = node.arguments
            stack += [(first, power), (second, power if node.operation == "*" else -power)]
        else:
            powers[node] += power
    return frozenset(powers.items())


def _value(model: Model, formula: Expression, state: Mapping[str, float]) -> float:
    """On no special day, with the compartments that `state` lacks empty."""
    values = {**model.defaults, **dict.fromkeys(model.compartment_names, 0.0), **state, "t": 0.37}
    return float(evaluate(formula, values))


def rate_at(model: Model, flow: Flow, state: Mapping[str, float]) -> float:
    return _value(model, expanded(model)[flow.name], state)


@lru_cache(maxsize=64)
def _healthy_start(model: Model) -> Mapping[str, float]:
    start: dict[str, float] = {}
    for name, formula in starting_formulas(model).items():
        start[name] = _value(model, formula, start)
    return {name: value for name, value in start.items() if name not in model.infected}


def _is_net(model: Model, flow: Flow) -> bool:
    """Whether a few cases can make the flow run against its arrow."""
    rate = expanded(model)[flow.name]
    used = names_in(rate)
    others = _healthy_start(model)
    stuck = flow.source is None and all(f.source != flow.target for f in model.flows)
    if stuck and isinstance(rate, Apply) and rate.operation == "-":
        loss = _value(model, rate.arguments[1], {str(flow.target): _FEW})
        if loss > 1e-5 * _FEW:
            return True
    return any(
        rate_at(model, flow, {**rest, name: _FEW}) < 0 <= rate_at(model, flow, rest)
        for name in used.intersection(model.infected)
        for rest in ({}, others)
    )


def _origin(model: Model, gain: Flow) -> str | None:
    """A compartment, joined to the gain's by no transfer, that loses what the gain brings."""
    used = names_in(expanded(model)[gain.name])
    own = next(one for one in populations_of(model) if gain.target in one)
    for flow in model.flows:
        name = flow.source or flow.target
        if (flow.source and flow.target) or name is None or name in own or name not in used:
            continue
        if name in model.infected:
            if flow.source and _is_share_of(model, gain, flow, used):
                return name
        elif _is_infection_of(model, gain, flow, name):
            return name
    return None


def _is_share_of(model: Model, gain: Flow, loss: Flow, used: Collection[str]) -> bool:
    """As `p * sigma * E` is of `(sigma + mu) * E`. Shedding has a rate of its own."""
    alone = {str(loss.source): _FEW}
    shared = names_in(expanded(model)[loss.name]).intersection(used, model.defaults)
    return bool(shared) and 0 < rate_at(model, gain, alone) <= rate_at(model, loss, alone) * (
        1 + 1e-9
    )


def _is_infection_of(model: Model, gain: Flow, flow: Flow, susceptible: str) -> bool:
    """Whether cases fill the gain only if there are `susceptible`, whom they drain by `flow`."""
    cases, healthy = dict.fromkeys(model.infected, 0.0137), {susceptible: 0.37}
    added = rate_at(model, flow, cases | healthy) - rate_at(model, flow, healthy)
    drains = added > 0 if flow.source else added < 0
    return drains and rate_at(model, gain, cases | healthy) > max(rate_at(model, gain, cases), 0)
