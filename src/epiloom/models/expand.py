"""Formulas written out in compartments, parameters and `t` alone."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from graphlib import TopologicalSorter

from epiloom.models.model import Flow, Model
from epiloom.models.syntax import Expression, Name, apply, names_in, operations_in, rewrite, total


def in_order_of_use(definitions: Mapping[str, Expression]) -> list[str]:
    """The names, each after those that it uses. Raises `graphlib.CycleError`."""
    uses = {name: sorted(names_in(tree) & definitions.keys()) for name, tree in definitions.items()}
    return list(TopologicalSorter(uses).static_order())


def substitute(
    expressions: Sequence[Expression], meanings: Mapping[str, Expression]
) -> list[Expression]:
    return rewrite(
        expressions, lambda node: meanings.get(node.name, node) if isinstance(node, Name) else node
    )


@lru_cache(maxsize=64)
def expanded(model: Model) -> Mapping[str, Expression]:
    """Every formula, flow rate and output by name, with the names of the others replaced."""
    done: dict[str, Expression] = {}
    for name in in_order_of_use(model.definitions):
        [done[name]] = substitute([model.definitions[name]], done)
    return done


@lru_cache(maxsize=64)
def starting_formulas(model: Model) -> Mapping[str, Expression]:
    """Each compartment's expanded starting formula, after those of the compartments in it."""
    trees = substitute([compartment.start for compartment in model.compartments], expanded(model))
    starts = dict(zip(model.compartment_names, trees, strict=True))
    return {name: starts[name] for name in in_order_of_use(starts)}


def balance(compartment: str, flows: Iterable[Flow], rates: Mapping[str, Expression]) -> Expression:
    """What enters a compartment less what leaves it."""
    touching = [flow for flow in flows if compartment in (flow.source, flow.target)]
    entering = [rates[flow.name] for flow in touching if flow.target == compartment]
    leaving = [rates[flow.name] for flow in touching if flow.source == compartment]
    if not leaving:
        return total(entering)
    return apply("-", total(entering), total(leaving)) if entering else apply("neg", total(leaving))


def derivatives(model: Model) -> dict[str, Expression]:
    """The differential equations as written, without the rule for empty compartments."""
    return {name: balance(name, model.flows, expanded(model)) for name in model.compartment_names}


def uses(model: Model, operation: str) -> bool:
    """Whether any flow or output has a "delay", "inflow" or "mix" in it."""
    trees = (expanded(model)[name] for name in model.columns[len(model.compartments) :])
    return operation in operations_in(*trees)
