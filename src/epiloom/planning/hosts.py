"""The part of a model that is people. Mosquitoes take neither beds nor doses."""

from dataclasses import dataclass

from epiloom.analysis.roles import roles_of
from epiloom.engine.outbreaks import case_flows
from epiloom.models.model import Model


@dataclass(frozen=True)
class Hosts:
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    cases: tuple[str, ...]  # the flows that add to the infected


def hosts_of(model: Model) -> Hosts:
    roles = roles_of(model)
    if not roles.vectored:
        return Hosts(tuple(model.compartment_names), tuple(model.infected), (*case_flows(model),))
    people = tuple(name for one in roles.populations if set(one) & {*roles.cases} for name in one)
    entering = {flow.name for flow in model.flows if flow.target in roles.cases}
    return Hosts(people, roles.cases, tuple(name for name in case_flows(model) if name in entering))
