"""What a reader must know before trusting a fit."""

from collections.abc import Iterator
from typing import Any

from epiloom.errors import listing
from epiloom.fitting.bayes import GOOD_R_HAT, GOOD_SIZE
from epiloom.fitting.phases import MOST_PHASES
from epiloom.fitting.summary import Findings

_LONG_RUN = 4  # rows


def doubts(found: Findings, mends: str) -> Iterator[str]:
    """The warnings that anything built on the fit must repeat. `mends` may help a poor one."""
    poor = {name: one for name, one in found["series"].items() if one["poor"]}
    for name in list(poor)[:3]:
        yield f'The fit to "{name}" is poor: {poor[name]["fault"]}.'
    if len(poor) > 3:
        yield f"The fit is poor for {listing(list(poor)[3:])} too."
    if poor:
        yield f"Do not rely on the estimates of a poor fit, or on their intervals. {mends}".strip()
    if (sampling := found["bayes"]) and not sampling["converged"]:
        yield (
            f"The sampler has not converged: the worst R-hat is {sampling['r_hat']:.3f} (good is "
            f"at most {GOOD_R_HAT}) and the least effective sample size {sampling['ess']:,.0f} "
            f"(good is at least {GOOD_SIZE}). Do not rely on the intervals. Fix what is not "
            "identifiable with --set, or give it a prior."
        )


def cautions(found: Findings) -> Iterator[str]:
    """The warnings about single estimates."""
    parameters = found["parameters"]
    if bound := [_bound(name, one) for name, one in parameters.items() if one["on_bound"]]:
        yield (
            f"On a bound of its range: {listing(bound)}. The range, and not the data, decides such "
            "a value. Widen it with --free if the model allows."
        )
    if unsettled := [name for name, one in parameters.items() if not one["identifiable"]]:
        yield (
            f"Not identifiable from these data: {listing(unsettled)}. Quote no single value for "
            "such a parameter; fix what is known from elsewhere with --set."
        )
    for tie in found["inseparable"]:
        sentence = f"The data cannot separate {listing(tie['parameters'])}"
        if tie["combination"]:
            sentence += (
                f", but they do determine {tie['combination']}: {tie['estimate']:.3g} "
                f"({tie['lower']:.3g} to {tie['upper']:.3g})"
            )
        yield sentence + "."
    if count := len(found["optima"]):
        others = (
            "One other set of values fits" if count == 1 else f"{count} other sets of values fit"
        )
        yield f'{others} about as well. The summary lists them under "optima".'
    for name, one in found["series"].items():
        if one["run_length"] > _LONG_RUN and not found["poor"]:
            yield (
                f'The errors in "{name}" come in runs of about {one["run_length"]:.0f} rows, so '
                "the model misses something. The intervals were widened to allow for that."
            )
    if len(found["phases"]) == MOST_PHASES == len(found["phases_tried"]):
        yield f"The fit took all {MOST_PHASES} phases that it may. Try --phases smooth."


def _bound(name: str, estimate: dict[str, Any]) -> str:
    return f"{name} = {estimate['estimate']:,.6g}"
