"""What part each compartment and flow plays in an epidemic, read from the model's structure."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from epiloom.models.cases import cases_of, new_infections, usual_rate
from epiloom.models.expand import expanded, starting_formulas
from epiloom.models.model import Flow, Model
from epiloom.models.populations import populations_of
from epiloom.models.syntax import ZERO, names_in, operations_in


@dataclass(frozen=True)
class Roles:
    infections: tuple[Flow, ...]  # the flows of new infections
    #: Flows that pass on those infected a fixed time ago, such as `infection(t - duration)`.
    cohorts: tuple[Flow, ...]
    #: The infected compartments that a peak or an endemic level adds up: not those of vectors.
    cases: tuple[str, ...]
    hosts: tuple[str, ...]  # those, and any other infected stage of the same people
    vectored: bool  # a population other than the hosts is infected too
    #: The compartments that people move between: hosts and vectors are two populations.
    populations: tuple[tuple[str, ...], ...]
    #: For each compartment that only infection fills, where its people were before it.
    homes: Mapping[str, str | None]
    #: Compartments that cause infections although `infected` leaves them out.
    unlisted: tuple[str, ...]
    #: Compartments that some rate depends on. The others only collect people or count events.
    active: tuple[str, ...]
    forced: bool  # some rate depends on the day


@lru_cache(maxsize=64)
def roles_of(model: Model) -> Roles:
    used = names_in(*(expanded(model)[flow.name] for flow in model.flows))
    populations, infections, cases = populations_of(model), new_infections(model), cases_of(model)
    susceptible = _most_susceptible(model, populations)
    touched = _filled_by_infection(model, susceptible)
    silent = [flow for flow in infections if usual_rate(model, flow, touched) == 0]
    return Roles(
        infections=infections,
        cohorts=_cohorts(model),
        cases=cases.counted,
        hosts=cases.hosts,
        vectored=cases.vectored,
        populations=populations,
        homes={name: _home(model, name, touched, susceptible) for name in touched},
        unlisted=tuple(
            name
            for name in touched
            if name not in model.infected
            and any(abs(usual_rate(model, flow, set(touched) - {name})) > 0 for flow in silent)
        ),
        active=tuple(name for name in model.compartment_names if name in used),
        forced="t" in used,
    )


def _is_driven(model: Model, flow: Flow, by: Collection[str]) -> bool:
    return not names_in(expanded(model)[flow.name]).isdisjoint(by)


def _cohorts(model: Model) -> tuple[Flow, ...]:
    susceptible = {str(flow.source) for flow in model.infections}
    return tuple(
        flow
        for flow in model.flows
        if flow.source in model.infected
        and "delay" in operations_in(expanded(model)[flow.name])
        and usual_rate(model, flow, susceptible) == 0 != usual_rate(model, flow)
    )


def _most_susceptible(model: Model, populations: Iterable[tuple[str, ...]]) -> set[str]:
    """In each population, the compartment whose people the infected infect fastest.

    One that starts empty comes last: the recovered may be at greater risk of a second infection.
    """
    sources, starts = {flow.source for flow in model.infections}, starting_formulas(model)
    risk: dict[str, float] = {}
    for flow in model.flows:
        if flow.source and flow.target and flow.source not in model.infected:
            added = usual_rate(model, flow) - usual_rate(model, flow, model.infected)
            if flow in model.infections or added > 0:
                risk[flow.source] = risk.get(flow.source, 0.0) + added

    def claim(name: str) -> tuple[bool, bool, bool, float]:
        return risk[name] > 0, name in sources, starts[name] != ZERO, risk[name]

    at_risk = ([name for name in population if name in risk] for population in populations)
    return {max(names, key=claim) for names in at_risk if names}


def _filled_by_infection(model: Model, susceptible: Collection[str]) -> list[str]:
    """The infected, and the compartments that nobody would enter if nobody were infected."""

    def entering(name: str) -> list[Flow]:
        return [flow for flow in model.flows if flow.target == name]

    def drains(flow: Flow) -> bool:
        return flow.source is None and usual_rate(model, flow) < 0

    def fed(name: str) -> bool:
        return any(
            flow.source in found or (_is_driven(model, flow, found) and not drains(flow))
            for flow in entering(name)
        )

    found = set(model.infected)
    while more := set(filter(fed, set(model.compartment_names) - found - set(susceptible))):
        found |= more
    while fewer := {
        name
        for name in found.difference(model.infected)
        if not fed(name) or any(abs(usual_rate(model, flow, found)) > 0 for flow in entering(name))
    }:
        found -= fewer
    return [name for name in model.compartment_names if name in found]


def _home(
    model: Model, name: str, touched: Collection[str], susceptible: Collection[str]
) -> str | None:
    """Upstream of `name`: the compartment that starts as "the rest", or the most susceptible."""
    upstream = {name}
    while more := (
        {f.source for f in model.flows if f.source and f.target in upstream and f.target in touched}
        - upstream
    ):
        upstream |= more
    return max(
        (home for home in model.compartment_names if home in upstream and home not in touched),
        key=lambda home: (name in names_in(starting_formulas(model)[home]), home in susceptible),
        default=None,
    )
