"""What is analysed, and each figure of it as a function of parameter sets."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiloom.analysis.calculus import with_numbers
from epiloom.analysis.course import Outbreak, first_span
from epiloom.analysis.dynamics import MOST_COMPARTMENTS, Dynamics
from epiloom.analysis.equilibria import endemic_levels
from epiloom.analysis.faces import faces_of
from epiloom.analysis.growth import growth_rates
from epiloom.analysis.reproduction import Measure, in_parts, offspring
from epiloom.analysis.roles import roles_of
from epiloom.analysis.variants import held_on, rates_of, shared_parameters, written_out
from epiloom.arrays import Floats
from epiloom.engine.changes import BySet
from epiloom.engine.layout import ONE_POPULATION, Layout
from epiloom.models.expand import expanded, starting_formulas, uses
from epiloom.models.model import Model
from epiloom.models.syntax import ZERO, Expression, names_in

Sets = Mapping[str, BySet]

_TRIES = 10  # for each face and set


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """Where a fit ended."""

    day: int
    date: str | None
    state: Mapping[str, float]
    draws: Mapping[str, Floats]  # of the values
    drawn_state: Mapping[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Subject:
    model: Model
    layout: Layout = ONE_POPULATION
    values: Mapping[str, float] = field(default_factory=dict)
    day: float | None = None  # on which the user holds the rates that depend on the day
    fit: Fitted | None = None
    threads: int | None = None

    @property
    def first_day(self) -> float:
        return float(self.fit.day) if self.fit else 0.0

    @property
    def held_day(self) -> float:
        return self.first_day if self.day is None else self.day

    @property
    def held(self) -> Model:
        return held_on(self.model, self.held_day)

    @property
    def present(self) -> dict[str, float]:
        """The values, with the state that a run starts from."""
        return {**self.values, **(self.fit.state if self.fit else {})}

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Those that have one value everywhere, and that the course of the model depends on."""
        rates = (expanded(self.model)[flow.name] for flow in self.model.flows)
        used = names_in(*rates, *starting_formulas(self.model).values())
        shared = shared_parameters(self.model, self.layout, self.values)
        fixed = {"N"} if self.fit or self.layout.units > 1 else set()  # the state has its people
        return {name: value for name, value in shared.items() if name in used - fixed}

    @cached_property
    def single(self) -> tuple[Model, Mapping[str, float]]:
        """The held model and its values, with any places and groups as compartments."""
        if self.layout.units == 1:
            plain = {key.partition("@")[0]: value for key, value in self.values.items()}
            own = {n: v.item() for n, v in self.layout.values.items() if np.isfinite(v).all()}
            return self.held, own | plain
        return written_out(self.held, self.layout, self.values), {}

    def _rates(self, free: Collection[str] = ()) -> dict[str, Expression]:
        local = self.model.defaults.keys() - shared_parameters(self.model, self.layout, self.values)
        rates = rates_of(self.model, self.values, {*free, *local})
        return {flow.name: rate for flow, rate in zip(self.model.flows, rates, strict=True)}

    def is_forced(self, free: Collection[str] = ()) -> bool:
        return "t" in names_in(*self._rates(free).values())

    def is_replenished(self, free: Collection[str] = ()) -> bool:
        """Whether births or lost immunity bring new susceptible hosts."""
        roles, rates = roles_of(self.model), self._rates(free)
        flows = [flow for flow in self.model.flows if rates[flow.name] != ZERO]
        reached = {None, *self.model.infected}
        while more := {flow.target for flow in flows if flow.source in reached} - reached:
            reached |= more
        reached.discard(None)
        if any(flow.source in roles.cases for flow in flows) and not self.model.infections:
            return True  # whoever leaves the infected joins the susceptibles that are not listed
        return any(f.source in reached for f in roles.infections if f.target in roles.cases)

    @cached_property
    def imports(self) -> list[str]:
        """The flows that bring cases although there are none."""
        infected, rates = self.model.infected, self._rates()
        entering = [
            f.name for f in self.model.flows if f.target in infected and f.source not in infected
        ]
        left = with_numbers([rates[name] for name in entering], dict.fromkeys(infected, 0.0))
        state = dict.fromkeys(names_in(*left), 1.37) | {"t": self.held_day}
        return [
            name
            for name, rate in zip(entering, with_numbers(left, state), strict=True)
            if rate != ZERO and not roles_of(self.model).unlisted
        ]

    def why_no_equilibria(self, free: Collection[str] = ()) -> str | None:
        size = len(self.model.compartments) * self.layout.units
        if size > MOST_COMPARTMENTS:
            return (
                f"Equilibria are sought for at most {MOST_COMPARTMENTS} compartments, counting "
                f"each place and group, and this has {size:,}. Analyse fewer at a time."
            )
        if self.day is None and self.is_forced(free):
            return (
                "The rates depend on the day, so the model has no equilibria. Add --day DAY to "
                "hold them as they are on that day."
            )
        return None

    def why_no_course(self) -> str | None:
        links = self.layout.links
        if self.fit and (uses(self.model, "delay") or (links is not None and links.delay.any())):
            return "With delays, a fit's last day is not enough to go on from. Use simulate."
        return None

    def before_infection(self, measure: Measure, sets: Sets | None = None) -> Floats:
        return in_parts(measure, self.held, {**self.values, **(sets or {})}, self.layout)

    def at_start(self, measure: Measure, sets: Sets | None = None) -> Floats:
        return in_parts(measure, self.held, {**self.present, **(sets or {})}, self.layout, {})

    @cached_property
    def _span(self) -> float:
        return first_span(self.before_infection(growth_rates).item())

    def outbreak(self, free: Collection[str] = ()) -> Outbreak:
        fades = not free and not self.is_forced() and self.before_infection(offspring).item() < 1
        recurs = self.is_replenished(free) and not fades
        return Outbreak(self.model, self.layout, self._span, recurs, self.first_day, self.threads)

    def endemic_levels(self, sets: Mapping[str, Floats]) -> Floats:
        model, values = self.single
        varied = {name: column for name, column in sets.items() if name in model.defaults}
        dynamics = Dynamics(model, values, list(varied))
        count = max(map(len, sets.values()))
        faces, width = faces_of(dynamics)[0], max(1, 200_000 // len(dynamics.names) ** 2)
        return np.concatenate(
            [
                endemic_levels(
                    faces,
                    {n: v[at : at + width] for n, v in varied.items()},
                    min(width, count - at),
                    _TRIES,
                )
                for at in range(0, count, width)
            ]
        )
