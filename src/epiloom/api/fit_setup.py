"""Sets a model up for one place's data, and decides what the user left open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiloom.api.changes import Changes, read_changes
from epiloom.api.fit_matches import Match, matches_in
from epiloom.api.fit_phases import PhaseRequest, phasing_of, usual_varying
from epiloom.api.fit_quantities import comparable, nature_of
from epiloom.api.fit_unknowns import (
    Range,
    counted,
    is_of_reports,
    report_key,
    report_settings,
    report_unknown,
    split_settings,
    unknown_for,
)
from epiloom.api.layouts import LaidOut
from epiloom.api.methods import _step as checked_step
from epiloom.data.counts import usable
from epiloom.data.days import Day, day_text, parse_day
from epiloom.data.findings import findings_of
from epiloom.data.observations import Observations
from epiloom.data.place import Place
from epiloom.engine.inputs import POPULATION
from epiloom.engine.limits import DAYS
from epiloom.errors import InputError, listing
from epiloom.fitting.job import Attempt
from epiloom.fitting.method import Method
from epiloom.fitting.observation import SHARE, STAY, Target
from epiloom.fitting.problem import Loss, Problem
from epiloom.fitting.targets import target_of, with_weekdays
from epiloom.fitting.unknowns import Unknown
from epiloom.models.syntax import Number

_AMPLE = 100  # times those counted: a population that the epidemic does not use up


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked for, checked as far as it can be without the data."""

    laid: LaidOut
    pairs: Sequence[tuple[str, str]]
    ranges: Mapping[str, Range | None] | None
    parameters: Any
    start: Day | None
    loss: Loss
    method: Method
    phases: PhaseRequest | None
    weekdays: bool | None
    step: Any
    changes: Changes | None
    allow_negative: bool
    threads: int | None
    kind_given: bool
    automatic: bool  # neither the match nor the unknowns were given


class Setup:
    """Gathers the sentences that say what was decided, step by step."""

    def __init__(self, request: Request, data: Observations, place: Place | None) -> None:
        self.request, self.data, self.place = request, data, place
        self.model, self.layout = request.laid.model, request.laid.layout
        self.fixed, self.of_reports = split_settings(self.model, self.layout, request.parameters)
        self.notes: list[str] = []
        self.treated: list[str] = []
        self.warnings = [*data.warnings, *request.laid.warnings]
        self.matches = [
            self._usable(match)
            for match in matches_in(data, place, self.model, self.layout, request.pairs)
        ]

    def attempt(self, like: Attempt | None = None) -> Attempt:
        """A model that is compared with another takes that one's day 0."""
        request = self.request
        zero = self._day_zero() if like is None else like.problem.targets[0].day_zero
        targets = tuple(self._target(match, zero) for match in self.matches)
        self.fixed |= report_settings(self.of_reports, targets)
        self._settle_population(targets)
        free, spare, varying = self._unknowns(targets)
        problem = Problem(self.model, targets, free, request.loss, self.fixed, layout=self.layout)
        self._check_size(problem)
        schedule = read_changes(
            request.changes,
            self.model,
            self.layout,
            days=problem.last_day,
            start=zero if self.data.dated else None,
        )
        self.notes += schedule.descriptions
        problem = replace(
            problem,
            changes=schedule.changes,
            step=request.step and checked_step(request.step, max(problem.last_day, 1)),
            allow_negative=request.allow_negative,
            threads=request.threads,
        )
        phasing = request.phases and phasing_of(request.phases, varying, targets)
        if phasing and not phasing.smooth:
            changes = len(phasing.days) or (phasing.count or 1) - 1
            self._check_size(problem, changes * (len(varying) + (not phasing.days)))
        return Attempt(
            problem,
            replace(request.method, phasing=phasing),
            spare if len(problem.observed) > len(free) + len(spare) else (),
            tuple(self.notes),
            tuple(self.treated),
            (*self.warnings, *schedule.warnings),
            self._mends(problem),
        )

    def _usable(self, match: Match) -> Match:
        series, notes = usable(match.series)
        self.treated += notes
        self.warnings += notes
        if not len(series.days) or not series.values.any():
            raise InputError(
                f'"{match.label}" has no value other than 0 in these days, so there is nothing to '
                "fit. Check --from, --to and --place."
            )
        if not self.request.pairs:
            self.notes.append(f'"{match.label}" was matched with {match.quantity}.')
        return replace(match, series=series)

    def _day_zero(self) -> int:
        """The first row. A fit that chooses its own seed starts just before the first count."""
        every = [match.series for match in self.matches]
        first = min(int(series.days[0]) for series in every)
        last = max(int(series.days[-1]) for series in every)
        if self.request.start is not None:
            first = parse_day("--start", self.request.start, self.data.dated)
            if first >= last:
                end = day_text(last, self.data.dated)
                raise InputError(f"--start must come before the last day of the data, {end}.")
        elif self.request.automatic and self.fixed.keys().isdisjoint(self.model.compartment_names):
            first = min(
                int(series.days[np.flatnonzero(series.values)[0]])
                - (series.kind == "new") * max(series.period, 1)
                for series in every
            )
        if last - first > DAYS:
            raise InputError(f"A fit spans at most {DAYS:,} days. Give a later --start or --from.")
        return first

    def _target(self, match: Match, zero: int) -> Target:
        request, series = self.request, match.series
        named = [*self.of_reports, *(request.ranges or ())]
        has_stay = STAY in match.links or any(name.endswith(f".{STAY}") for name in named)
        ranged = [name for name, item in self.model.settable.items() if item.range]
        free = [name for name in request.ranges or ranged if name not in self.fixed]
        nature = nature_of(self.model, match.quantity, self.fixed, free)
        series, nature, warnings = comparable(
            self.model, series, match.quantity, nature, request.kind_given, has_stay
        )
        self.warnings += warnings
        if request.loss == "negbin" and series.values.max() < 10 and (series.values % 1).any():
            raise InputError(
                f'"{match.label}" holds shares or rates, and the default loss is for counts. '
                "Add --loss squares, or fit the counts."
            )
        if request.loss == "negbin" and series.derived:
            self.warnings.append(
                f'"{match.label}" is smoothed or scaled, so its noise is not that of counts and '
                "the intervals are unreliable. Fit the raw counts if there are any."
            )
        target, notes = target_of(
            series, match.quantity, nature, request.loss, zero, match.label, match.units
        )
        self.treated += notes
        wanted = request.weekdays
        if wanted is None and request.loss == "negbin":
            wanted = any(finding.kind == "weekdays" for finding in findings_of(series))
        if wanted and (adjusted := with_weekdays(target)):
            self.treated.append(f'"{match.label}" was given a factor for each day of the week.')
            return adjusted
        if request.weekdays:
            self.warnings.append(
                f'"{match.label}" got no weekday effects: they need three weeks of daily counts.'
            )
        return target

    @property
    def _population_unknown(self) -> bool:
        given = (self.fixed, self.layout.values, self.request.ranges or ())
        return POPULATION in self.model.defaults and not any(POPULATION in one for one in given)

    def _settle_population(self, targets: Sequence[Target]) -> None:
        if not self._population_unknown or self.layout.units > 1:
            return
        phases = self.request.phases
        if self.place is not None and self.place.population:
            self.fixed[POPULATION] = float(self.place.population)
            self.notes.append(f"N is the population in the data, {self.place.population:,.0f}.")
        elif self.request.ranges is None and phases and phases.smooth:
            ample = max(self.model.defaults[POPULATION], float(f"{_AMPLE * counted(targets):.1g}"))
            self.fixed[POPULATION] = ample
            self.warnings.append(
                f"The population is not known, so N was taken as {ample:,.0f}, which leaves nearly "
                "everyone susceptible. Give it with --set N= before looking ahead."
            )

    def _unknowns(
        self, targets: Sequence[Target]
    ) -> tuple[tuple[Unknown, ...], tuple[Unknown, ...], tuple[str, ...]]:
        """Those to fit, those to add if the fit is poor, and the names of those that change."""
        request = self.request

        def unknown(name: str, ends: Range | None = None) -> Unknown:
            return unknown_for(name, ends, self.model, self.layout, targets, self.fixed)

        wanted = request.ranges or dict.fromkeys(self._ranged())
        free = {one.name: one for one in map(unknown, wanted, wanted.values())}
        if both := [name for name in free if name in self.fixed]:
            raise InputError(f"{both[0]} is both set and free. Leave it out of --set or --free.")
        for match, target in zip(self.matches, targets, strict=True):
            for aspect in match.links:
                if target.key(aspect) not in self.fixed:
                    free.setdefault(target.key(aspect), report_unknown(target, aspect))
        varying = self._varying(targets, list(free))
        free |= {name: unknown(name) for name in varying if name not in free}
        spare = [] if request.ranges else [n for n in self._unset(targets) if n not in free]
        if request.automatic or (request.phases and not request.ranges):
            now = [name for name in spare if self._is_surely_unknown(name, targets)]
            free |= {name: unknown(name) for name in now}
            spare = [name for name in spare if name not in now]
        if request.automatic and request.phases:
            free = self._without_confounded(free, varying, targets)
            spare = []
        if not free:
            raise InputError(
                f"There is nothing to fit: no parameter of {self.model.name} that is not set has a "
                "range. Add --free NAME=LOW:HIGH."
            )
        spare = spare if request.loss == "negbin" else []
        return tuple(free.values()), tuple(map(unknown, spare)), varying

    def _ranged(self) -> list[str]:
        given = (*self.fixed, *self.layout.values)
        return [
            name for name, one in self.model.settable.items() if one.range and name not in given
        ]

    def _unset(self, targets: Sequence[Target]) -> list[str]:
        """What a model's file cannot know of this outbreak: its seed, and its scale."""
        given = {name.partition("@")[0] for name in (*self.fixed, *self.layout.values)}
        seeds = [
            one.name
            for one in self.model.compartments
            if one.name in self.model.infected and isinstance(one.start, Number)
        ]
        has_population = POPULATION in self.model.defaults
        names = seeds if has_population and given.isdisjoint(seeds) else []
        if self._population_unknown and self.layout.units == 1:
            return [*names, POPULATION]
        cases = [one for one in targets if one.series.role in (None, "cases", "active")]
        shares = dict.fromkeys(target.key(SHARE) for target in cases[:1])
        return names + [name for name in shares if name not in self.fixed]

    def _is_surely_unknown(self, name: str, targets: Sequence[Target]) -> bool:
        """A level is taken to be fully reported at first. A change of rate mimics any share."""
        if not is_of_reports(name):
            return True
        return not self.request.phases and report_key("", name, targets)[1].spans is not None

    def _without_confounded(
        self, free: dict[str, Unknown], varying: Sequence[str], targets: Sequence[Target]
    ) -> dict[str, Unknown]:
        """Beside a rate that changes, counts of new events say nothing of the constant rates."""
        rates = [name for name in free if name in self.model.defaults and name != POPULATION]
        held = [name for name in rates if name not in varying]
        if not held or any(target.spans is None and target.is_stock for target in targets):
            return free
        values = listing(f"{name} = {self.model.defaults[name]:g}" for name in held)
        self.warnings.append(
            f"While {varying[0]} changes, these data cannot tell the other rates, so the model's "
            f"own were kept: {values}. The reproduction numbers depend on them. Give this "
            "disease's with --set."
        )
        return {name: one for name, one in free.items() if name not in held}

    def _varying(self, targets: Sequence[Target], free: Sequence[str]) -> tuple[str, ...]:
        if (phases := self.request.phases) is None:
            return ()
        if not phases.names:
            return usual_varying(self.model, targets, free)
        varying = []
        for given in phases.names:
            name = report_key("--phases", given, targets)[0] if is_of_reports(given) else given
            own = name.partition("@")[0]
            if name in self.fixed:
                raise InputError(f"--phases: {name} is set, so it cannot change. Do not --set it.")
            if not name.endswith(f".{SHARE}") and (own not in self.model.defaults or own == "N"):
                rates = listing(one for one in self.model.defaults if one != POPULATION)
                raise InputError(
                    f'--phases: "{given}" cannot change over time. Give auto, smooth, a number of '
                    f"phases or dates, perhaps after a series' share or some of: {rates}."
                )
            varying.append(name)
        return tuple(varying)

    def _check_size(self, problem: Problem, more: int = 0) -> None:
        rows, unknowns = len(problem.observed), len(problem.free) + more
        if rows <= unknowns:
            raise InputError(
                f"There are {rows:,} values to fit and {unknowns:,} free parameters "
                f"({listing(problem.unknowns.names)}{', and their changes' * bool(more)}). A fit "
                "needs more data than free parameters. Free fewer, or use more days."
            )

    def _mends(self, problem: Problem) -> str:
        mends = []
        if self._population_unknown and POPULATION not in problem.unknowns.names:
            if self.request.ranges or self.request.loss == "squares":
                mends.append(
                    f"give the population with --set N= (it was {self.model.defaults['N']:,.0f})"
                )
        if self.request.ranges and set(self.model.infected).isdisjoint(problem.unknowns.names):
            mends.append("free the starting values and the share reported")
        if not (phases := self.request.phases):
            mends.append("let rates change with --phases auto or --phases smooth")
        elif not phases.smooth:
            mends.append("try --phases smooth")
        if self.request.loss == "squares" and len(problem.targets) > 1:
            mends.append("use --loss negbin, under which a large series does not drown a small one")
        mends.append("fit fewer days with --from and --to")
        return f"What may help: {'; '.join(mends)}."
