"""A checked model. It is data, and does nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from epiloom.models.syntax import Expression


@dataclass(frozen=True)
class Prior:
    law: str  # one of priors.LAWS
    arguments: tuple[float, ...]


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    range: tuple[float, float] | None = None
    about: str = ""
    prior: Prior | None = None


@dataclass(frozen=True)
class Compartment:
    name: str
    start: Expression
    range: tuple[float, float] | None = None  # of the starting value
    about: str = ""
    prior: Prior | None = None


@dataclass(frozen=True)
class Flow:
    name: str
    source: str | None  # None is the world outside
    target: str | None
    rate: Expression


@dataclass(frozen=True)
class Formula:
    name: str
    expression: Expression


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Everything is in the order of the file. Two models are equal only if they are one object."""

    name: str
    compartments: tuple[Compartment, ...]
    parameters: tuple[Parameter, ...]
    flows: tuple[Flow, ...]
    formulas: tuple[Formula, ...] = ()
    outputs: tuple[Formula, ...] = ()
    infected: tuple[str, ...] = ()
    about: str = ""
    cases: tuple[str, ...] = ()  # the infected compartments to count, if the file says which
    text: str = field(default="")  # the file that it was read from

    @cached_property
    def compartment_names(self) -> tuple[str, ...]:
        return tuple(compartment.name for compartment in self.compartments)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """What a solution holds by default: compartments, then flows, then outputs."""
        others = (*(flow.name for flow in self.flows), *(output.name for output in self.outputs))
        return self.compartment_names + others

    @cached_property
    def defaults(self) -> Mapping[str, float]:
        return {parameter.name: parameter.value for parameter in self.parameters}

    @cached_property
    def settable(self) -> Mapping[str, Parameter | Compartment]:
        """What can be set or fitted: parameters, and compartments for their starting values."""
        items: list[Parameter | Compartment] = [*self.parameters, *self.compartments]
        return {item.name: item for item in items}

    @cached_property
    def definitions(self) -> Mapping[str, Expression]:
        """What each name of a formula, flow or output stands for inside a formula."""
        named = {item.name: item.expression for item in (*self.formulas, *self.outputs)}
        return named | {flow.name: flow.rate for flow in self.flows}

    @cached_property
    def infections(self) -> tuple[Flow, ...]:
        """The flows of new infections: into the infected compartments from the others."""
        spreading = [flow for flow in self.flows if flow.target in self.infected]
        return tuple(f for f in spreading if f.source is not None and f.source not in self.infected)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.compartment_names)}>"
