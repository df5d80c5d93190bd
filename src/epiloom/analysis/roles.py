"""What part each compartment and flow plays in an epidemic, read from the model's structure."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from epiloom.models.evaluate import evaluate
from epiloom.models.expand import expanded, starting_formulas
from epiloom.models.model import Flow, Model
from epiloom.models.syntax import ZERO, names_in, operations_in


@dataclass(frozen=True)
class Roles:
    infections: tuple[Flow, ...]  # the flows of new infections
    #: Flows that pass on those infected a fixed time ago, such as `infection(t - duration)`.
    cohorts: tuple[Flow, ...]
    #: The infected compartments that a peak or an endemic level adds up: not those of vectors.
    cases: tuple[str, ...]
    vectored: bool  # some population is infected only by another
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
    ends = [(flow.source, flow.target) for flow in model.flows]
    populations = connected(model.compartment_names, [(a, b) for a, b in ends if a and b])
    infections = (*model.infections, *_from_outside(model, populations))
    susceptible = _most_susceptible(model, populations)
    touched = _filled_by_infection(model, susceptible)
    silent = [flow for flow in infections if _rate(model, flow, touched) == 0]
    struck = [p for p in populations if any(flow.target in p for flow in infections)]
    direct = [p for p in struck if _infects_itself(model, infections, p)]
    recovering = {f.target for f in model.flows if f.source in model.infected} - set(model.infected)
    likeliest = sorted(struck, key=recovering.isdisjoint)[:1]  # a vector is infected for life
    hosts = {name for population in direct or likeliest for name in population}
    return Roles(
        infections=infections,
        cohorts=_cohorts(model),
        cases=tuple(name for name in model.infected if name in hosts) or model.infected,
        vectored=len(struck) > max(len(direct), 1),
        populations=populations,
        homes={name: _home(model, name, touched, susceptible) for name in touched},
        unlisted=tuple(
            name
            for name in touched
            if name not in model.infected
            and any(abs(_rate(model, flow, set(touched) - {name})) > 0 for flow in silent)
        ),
        active=tuple(name for name in model.compartment_names if name in used),
        forced="t" in used,
    )


def connected(
    names: Collection[str], pairs: Iterable[tuple[str, str]]
) -> tuple[tuple[str, ...], ...]:
    """The groups that `pairs` join the names into, each in the names' order."""
    group = {name: {name} for name in names}
    for first, second in pairs:
        if group[first] is not group[second]:
            joined = group[first] | group[second]
            group |= dict.fromkeys(joined, joined)
    return tuple(dict.fromkeys(tuple(n for n in names if n in group[name]) for name in names))


def _from_outside(model: Model, populations: Iterable[tuple[str, ...]]) -> Iterator[Flow]:
    """New infections without a source: of the newborn, or of susceptibles who have no compartment.

    What cases shed into water or onto surfaces is not one: it only passes their infection on.
    """
    sources = {flow.source for flow in model.infections}
    born = {name for population in populations if sources & set(population) for name in population}
    for flow in model.flows:
        drivers = names_in(expanded(model)[flow.name]).intersection(model.infected)
        saturates = flow.target in drivers and len(drivers) > 1
        enters = flow.source is None and flow.target in model.infected and drivers
        if enters and (not sources or flow.target in born or saturates):
            yield flow


def _is_driven(model: Model, flow: Flow, by: Collection[str]) -> bool:
    return not names_in(expanded(model)[flow.name]).isdisjoint(by)


def _rate(model: Model, flow: Flow, empty: Collection[str] = ()) -> float:
    """A flow's rate on no special day, with a little in every compartment that is not `empty`."""
    state = {name: 0.0 if name in empty else 0.0137 for name in model.compartment_names}
    return float(evaluate(expanded(model)[flow.name], {**model.defaults, **state, "t": 0.37}))


def _infects_itself(model: Model, infections: Iterable[Flow], population: Collection[str]) -> bool:
    others = set(model.infected).difference(population)
    return any(
        _rate(model, flow, others) > _rate(model, flow, model.infected)
        for flow in infections
        if flow.target in population
    )


def _cohorts(model: Model) -> tuple[Flow, ...]:
    susceptible = {str(flow.source) for flow in model.infections}
    return tuple(
        flow
        for flow in model.flows
        if flow.source in model.infected
        and "delay" in operations_in(expanded(model)[flow.name])
        and _rate(model, flow, susceptible) == 0 != _rate(model, flow)
    )


def _most_susceptible(model: Model, populations: Iterable[tuple[str, ...]]) -> set[str]:
    """In each population, the compartment whose people the infected infect fastest.

    One that starts empty comes last: the recovered may be at greater risk of a second infection.
    """
    sources, starts = {flow.source for flow in model.infections}, starting_formulas(model)
    risk: dict[str, float] = {}
    for flow in model.flows:
        if flow.source and flow.target and flow.source not in model.infected:
            added = _rate(model, flow) - _rate(model, flow, model.infected)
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

    def fed(name: str) -> bool:
        return any(f.source in found or _is_driven(model, f, found) for f in entering(name))

    found = set(model.infected)
    while more := set(filter(fed, set(model.compartment_names) - found - set(susceptible))):
        found |= more
    while fewer := {
        name
        for name in found.difference(model.infected)
        if not fed(name) or any(abs(_rate(model, flow, found)) > 0 for flow in entering(name))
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
