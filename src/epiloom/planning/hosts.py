"""The part of a model that is people. Mosquitoes take neither beds nor doses."""

from dataclasses import dataclass

from epiloom.errors import InputError
from epiloom.models.cases import cases_of
from epiloom.models.model import Model
from epiloom.models.transfers import why_infections_are_unclear


@dataclass(frozen=True)
class Hosts:
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    cases: tuple[str, ...]  # the flows that add to the infected


def hosts_of(model: Model) -> Hosts:
    if unclear := why_infections_are_unclear(model):
        raise InputError(f"A plan needs the new infections of {model.name}. {unclear}")
    cases = cases_of(model)
    return Hosts(cases.people, cases.hosts, cases.flows)
