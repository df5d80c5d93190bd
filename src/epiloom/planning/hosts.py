"""The part of a model that is people. Mosquitoes take neither beds nor doses."""

from dataclasses import dataclass

from epiloom.errors import InputError
from epiloom.models.cases import cases_of
from epiloom.models.model import Model
from epiloom.models.transfers import why_infections_are_unclear, with_transfers


@dataclass(frozen=True)
class Hosts:
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    cases: tuple[str, ...]  # the flows that add to the infected
    susceptible: tuple[str, ...]  # the compartments that new infections come from


def hosts_of(model: Model) -> Hosts:
    if unclear := why_infections_are_unclear(model):
        raise InputError(f"A plan needs the new infections of {model.name}. {unclear}")
    cases = cases_of(model)
    susceptible = tuple(str(flow.source) for flow in with_transfers(model).infections)
    return Hosts(cases.people, cases.hosts, cases.flows, susceptible)
