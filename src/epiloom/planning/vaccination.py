"""Vaccination, written into any model.

Doses go at random to people who have had none, whether or not they are susceptible. A dose
protects fully and for good, with a chance of `efficacy`. The protected stay in their compartments
and are taken out of the infections, so a model's own sums of people still hold. They are followed
through every compartment from which they can become susceptible, as when immunity wanes.
Added names have a space in them, which no name in a model file can.
"""

from dataclasses import replace
from functools import lru_cache

from epiloom.models.model import Compartment, Flow, Model, Parameter
from epiloom.models.syntax import ONE, ZERO, Expression, Name, Number, apply, total
from epiloom.planning.hosts import hosts_of

DOSED = "people dosed"
_UNDOSED, _UNREACHED = "people undosed", "people unreached"
_NOBODY = Number(1e-12)


def rate_name(campaign: int) -> str:
    """The parameter for a campaign's doses a day, per person."""
    return f"dose rate {campaign}"


@lru_cache(maxsize=32)
def with_vaccination(model: Model, efficacies: tuple[float, ...]) -> Model:
    """`model` with a campaign for each efficacy. Each gives no doses until its rate is changed."""
    people = hosts_of(model).compartments
    infections = [flow for flow in model.infections if flow.source in people]
    everybody = total(map(Name, people))
    population = apply("+", Name(_UNDOSED), Name(DOSED))
    dosings = [
        Flow(f"dosing {k}", _UNDOSED, DOSED, apply("*", Name(rate_name(k)), population))
        for k in range(len(efficacies))
    ]
    taking = total(
        apply("*", Name(f"efficacy {k}"), Name(flow.name)) for k, flow in enumerate(dosings)
    )
    followed = _ever_susceptible(model, infections)
    flows = [*dosings, Flow("doses taking", _UNREACHED, None, taking)]
    for name in followed:
        # Of the people in whom no dose has taken, this share is here.
        exposed = apply("max", apply("-", Name(name), Name(_protected(name))), ZERO)
        rate = apply("*", taking, _share(exposed, Name(_UNREACHED)))
        flows.append(Flow(f"protecting {name}", None, _protected(name), rate))
    own = []
    for flow in model.flows:
        protected = _share(Name(_protected(str(flow.source))), Name(str(flow.source)))
        if flow in infections:
            flow = replace(flow, rate=apply("*", flow.rate, apply("-", ONE, protected)))
        elif flow.source in followed:  # the protected die and move like the others
            target = _protected(flow.target) if flow.target in followed else None
            rate = apply("*", flow.rate, protected)
            flows.append(Flow(f"protected in {flow.name}", _protected(flow.source), target, rate))
        own.append(flow)
    starts = {_UNDOSED: everybody, _UNREACHED: everybody, DOSED: ZERO}
    starts |= {_protected(name): ZERO for name in followed}
    parameters = [Parameter(rate_name(k), 0.0) for k in range(len(efficacies))]
    parameters += [Parameter(f"efficacy {k}", value) for k, value in enumerate(efficacies)]
    return replace(
        model,
        compartments=(*model.compartments, *(Compartment(*item) for item in starts.items())),
        parameters=(*model.parameters, *parameters),
        flows=(*own, *flows),
    )


def _ever_susceptible(model: Model, infections: list[Flow]) -> list[str]:
    """The susceptible compartments, and those that lead to them without a new infection."""
    found = list(dict.fromkeys(str(flow.source) for flow in infections))
    for name in found:  # which grows meanwhile
        for flow in model.flows:
            if flow.target == name and flow not in infections and flow.source not in (None, *found):
                found.append(str(flow.source))
    return found


def _protected(compartment: str) -> str:
    return f"{compartment} protected"


def _share(part: Expression, whole: Expression) -> Expression:
    return apply("min", apply("/", part, apply("max", whole, _NOBODY)), ONE)
