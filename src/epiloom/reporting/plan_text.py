"""A plan's answer, in sentences."""

import math
from collections.abc import Iterator

from epiloom.data.text import counted
from epiloom.errors import listing
from epiloom.planning.care import Care
from epiloom.planning.estimates import Estimate
from epiloom.planning.measures import Calendar
from epiloom.planning.outcome import NO_ACTION, Outcome
from epiloom.planning.result import Plan
from epiloom.reporting.numbers import about, number, percent

_MOST_TOLD = 4  # scenarios; the table has the rest


def answer(plan: Plan) -> list[str]:
    baseline, *others = plan._outcomes.values()
    sentences = [*_baseline(plan, baseline), *_lightest(plan)]
    searched = plan._lightest.scenario if plan._lightest else None
    told = [outcome for outcome in others if outcome.name != searched]
    sentences += [_scenario(plan, outcome) for outcome in told[:_MOST_TOLD]]
    if len(told) > _MOST_TOLD:
        sentences.append(f"The table compares {counted(len(told) - _MOST_TOLD, 'more scenario')}.")
    return sentences


def wards(plan: Plan) -> list[Care]:
    return [care for care in plan._care if care.is_ward]


def amount(estimate: Estimate, digits: int | None = None) -> str:
    """ "1,234 (1,000 to 1,500)", rounded to `digits` significant digits if they are given."""

    def shown(value: float) -> str:
        if abs(value) >= 10:
            return f"{value:,.0f}" if digits is None else about(value, digits)
        return number(round(value, 3), 2)

    ends = list(dict.fromkeys(map(shown, estimate.interval or ())))
    return shown(estimate.value) + (f" ({ends[0]} to {ends[1]})" if len(ends) > 1 else "")


def when(estimate: Estimate, calendar: Calendar, never: str = "never") -> str:
    def shown(day: float) -> str:
        return calendar.text(day) if math.isfinite(day) else never

    ends = list(dict.fromkeys(map(shown, estimate.interval or ())))
    return shown(estimate.value) + (f" ({ends[0]} to {ends[1]})" if len(ends) > 1 else "")


def chance(share: float) -> str:
    """Draws cannot show that anything is certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else percent(share)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def runs_out(outcome: Outcome, ward: Care) -> bool:
    return ward.beds is not None and outcome.figures[f"{ward.name}.days_over"].value > 0


def verdict(plan: Plan, outcome: Outcome, ward: Care) -> str:
    """ "ward beds run out on 2020-11-03", without the chance or the size."""
    figures, calendar = outcome.figures, plan._calendar
    if ward.beds is None:
        day = calendar.text(figures[f"{ward.name}.peak_day"].value)
        peak = amount(Estimate(figures[f"{ward.name}.peak"].value), 3)
        return f"demand for {ward.noun} is highest on {day}, at {peak}"
    if not runs_out(outcome, ward):
        return f"{ward.noun} hold until {calendar.text(calendar.days)}"
    first = figures[f"{ward.name}.first_over_day"].value
    state = "run out" if first else "are already short"
    where = " in at least one place" if len(ward.beds) > 1 else ""
    return f"{ward.noun} {state}{where} on {calendar.text(first)}"


def _risk(outcome: Outcome, ward: Care) -> str:
    found = outcome.figures.get(f"{ward.name}.chance_over")
    return f" (chance of running out: {chance(found.value)})" if found else ""


def _baseline(plan: Plan, outcome: Outcome) -> Iterator[str]:
    figures, calendar = outcome.figures, plan._calendar
    opening = "With no action" if plan._basis.modelled else f'On the curve of "{plan._basis.name}"'

    def urgency(ward: Care) -> float:
        return figures.get(f"{ward.name}.first_over_day", Estimate(math.inf)).value

    for ward in sorted(wards(plan), key=urgency):
        peak = figures[f"{ward.name}.peak"]
        rising = figures[f"{ward.name}.peak_day"].value == calendar.days
        text = f"{opening}, {verdict(plan, outcome, ward)}{_risk(outcome, ward)}"
        if ward.beds is None:
            text += amount(peak, 3).removeprefix(amount(Estimate(peak.value), 3))
        else:
            text += f". Demand reaches {amount(peak, 3)} against {ward.beds.sum():,.0f} beds"
        if runs_out(outcome, ward):
            days = int(figures[f"{ward.name}.days_over"].value)
            text += f", is over capacity on {counted(days, 'day')}"
            text += (
                ""
                if rising
                else f", and peaks on {calendar.text(figures[f'{ward.name}.peak_day'].value)}"
            )
        yield text + (", and is still rising when the plan ends." if rising else ".")
    totals = [
        f"{amount(figures[key], 3)} {noun}"
        for key, noun in (("total_infections", "new infections"), ("deaths", "deaths"))
        if key in figures
    ]
    if totals:
        text = f"{opening}, there are {' and '.join(totals)} by {calendar.text(calendar.days)}."
        if "peak_infected" in figures and not wards(plan):
            day, peak = when(figures["peak_day"], calendar), amount(figures["peak_infected"], 3)
            text += f" The infected are most on {day}, at {peak}."
        yield text


def _scenario(plan: Plan, outcome: Outcome) -> str:
    capped = [ward for ward in wards(plan) if ward.beds is not None]
    parts = [verdict(plan, outcome, ward) + _risk(outcome, ward) for ward in capped]
    key, noun = (
        ("deaths",) * 2 if "deaths" in outcome.figures else ("total_infections", "infections")
    )
    parts.append(_change(outcome.difference[key], noun))
    if arrivals := _arrivals(plan._outcomes[NO_ACTION], outcome):
        parts.append(arrivals)
    return f'Under "{outcome.name}", {"; ".join(parts)}.'


def _change(difference: Estimate, noun: str) -> str:
    if abs(difference.value) < 0.5:
        return f"{noun} are the same as with no action"
    if difference.value < 0:
        ends = difference.interval
        difference = Estimate(-difference.value, ends and (-ends[1], -ends[0]))
        return f"there are {amount(difference, 3)} fewer {noun}"
    return f"there are {amount(difference, 3)} more {noun}"


def _arrivals(baseline: Outcome, outcome: Outcome) -> str:
    days = [
        (figures["arrival_day"].value, outcome.places[place]["arrival_day"].value)
        for place, figures in baseline.places.items()
        if 0 < figures["arrival_day"].value < math.inf
    ]
    if not days:
        return ""
    spared = sum(after == math.inf for _, after in days)
    delays = [after - before for before, after in days if before < after < math.inf]
    parts = [f"it does not reach {counted(spared, 'place')}"] if spared else []
    if delays:
        most = counted(int(max(delays)), "day")
        parts.append(
            f"it reaches {len(delays)} of {counted(len(days), 'place')} up to {most} later"
        )
    return " and ".join(parts) or "it reaches no place later"


def _lightest(plan: Plan) -> Iterator[str]:
    if (found := plan._lightest) is None:
        return
    calendar, choice = plan._calendar, found.choice
    measures = listing(measure.describe(calendar) for measure in choice.measures)
    sure = f" in {percent(found.allowance.confidence)} of the draws" if found.drawn else ""
    if not choice.holds:
        text = f"No plan that was found within the allowed measures keeps the beds{sure}."
        yield text + (f" The closest is: {measures}." if measures else " None of them helps.")
    elif not measures:
        yield f"The beds hold{sure} without any of the allowed measures."
    else:
        text = f"The lightest plan that keeps the beds{sure} is: {measures}."
        later = plan._beyond.get(str(found.scenario))
        if later and later.runs_out:
            day, beds = later.runs_out
            text += f" It only buys time: {beds} would then run out on {calendar.text(day)}."
        yield text
