"""`epiloom.simulate`. One solve takes microseconds, so whatever it can do without loads later."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from epiloom.api.layouts import LaidOut, Tabular, lay_out
from epiloom.api.methods import choose_method
from epiloom.api.values import checked_days, checked_seed, checked_threads, checked_values
from epiloom.engine.experiment import Experiment, check_writable_size
from epiloom.engine.runs import Runs
from epiloom.engine.solution import Solution
from epiloom.errors import InputError, suggest
from epiloom.models.load import find_model
from epiloom.models.model import Model
from epiloom.results import Result

if TYPE_CHECKING:
    from epiloom.api.changes import Changes
    from epiloom.api.saved import ModelSource, Start
    from epiloom.data.days import Day

_saving = ContextVar("saving", default=False)


def simulate(
    model: ModelSource,
    days: int = 180,
    *,
    parameters: Mapping[str, Any] | None = None,
    outputs: str | Iterable[str] | None = None,
    start: Day | None = None,
    method: str | None = None,
    step: float | None = None,
    places: Tabular = None,
    links: Tabular = None,
    groups: Tabular = None,
    contacts: Tabular = None,
    changes: Changes | None = None,
    stochastic: bool = False,
    runs: int | None = None,
    seed: int = 0,
    allow_negative: bool = False,
    threads: int | None = None,
) -> Runs:
    """Run a model for `days` days, or carry a fit on from its last day.

    An array in `parameters` means parameter sets. `result[name]` has the axes set (or run), day,
    place and group, each only where it applies. A set that fails is NaN, and `result.ok` is false
    for it; a single solve that fails raises `InputError`.
    """
    fit = None if isinstance(model, Model) else _fit_in(model)
    if fit is None:
        laid = lay_out(find_model(model), places, links, groups, contacts)  # type: ignore[arg-type]
        first_date = None if start is None else _date(start)
    else:
        from epiloom.api.resuming import last_date, refuse_what_a_fit_fixes

        refuse_what_a_fit_fixes(fit, start, places, links, groups, contacts)
        laid, first_date = LaidOut(fit.model, fit.layout, fit.warnings), last_date(fit)
    values = checked_values(laid.model, parameters, laid.layout)
    experiment = Experiment(laid.model, laid.layout, checked_days(days), values)
    names = laid.model.columns if outputs is None else _checked_outputs(laid.model, outputs)
    measures, idle = ((), ()) if changes is None else _add_changes(experiment, changes, first_date)
    notes = laid.warnings + idle
    experiment.seed, experiment.threads = checked_seed(seed), checked_threads(threads)
    axis = choose_method(experiment, method, step, stochastic, runs, allow_negative)
    draws = None
    if fit is not None:
        from epiloom.api.resuming import resumed

        experiment, draws, fit_notes = resumed(fit, experiment, axis)
        notes += fit_notes
    solution = _solved(experiment, names, axis)
    return Runs(names, first_date, experiment, solution, axis, notes, measures, draws)


def _fit_in(model: ModelSource) -> Start | None:
    folder = isinstance(model, str | os.PathLike) and os.path.isdir(model)  # noqa: PTH112
    if not folder and not isinstance(model, Result):
        return None
    from epiloom.api.saved import find_start

    start = find_start(model)
    return start if start.fitted else None


def _date(start: Day) -> dt.date:
    from epiloom.data.days import date_of, parse_day

    date = date_of(parse_day("--start", start))
    assert isinstance(date, dt.date)
    return date


def _checked_outputs(model: Model, given: str | Iterable[str]) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        raise InputError('Give outputs as a list of names, such as ["I", "D"].')
    texts = [given] if isinstance(given, str) else given
    names = tuple(dict.fromkeys(name.strip() for text in texts for name in str(text).split(",")))
    for name in names or ("",):
        if name not in model.columns and name not in model.definitions:
            mend = suggest(name, dict.fromkeys([*model.columns, *model.definitions]))
            raise InputError(f'--outputs: {model.name} has no output "{name}". {mend}')
    return names


def _add_changes(
    experiment: Experiment, changes: Changes, start: dt.date | None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the changes in words, and the warnings about them."""
    from epiloom.api.changes import read_changes
    from epiloom.data.days import day_of

    model, layout, day = experiment.model, experiment.layout, day_of(start) if start else None
    schedule = read_changes(changes, model, layout, days=experiment.days, start=day)
    experiment.changes = schedule.changes
    return schedule.descriptions, schedule.warnings


@contextmanager
def to_be_saved() -> Iterator[None]:
    """Inside this block, a simulation too large to save is refused before it is solved."""
    token = _saving.set(True)
    try:
        yield
    finally:
        _saving.reset(token)


def _solved(experiment: Experiment, outputs: tuple[str, ...], axis: str | None) -> Solution:
    if _saving.get():
        rows = experiment.runs * experiment.layout.units * (experiment.days + 1)
        check_writable_size(rows, len(outputs))
    if experiment.method == "exact":
        from epiloom.analysis.exact import solve_exactly

        model = experiment.model
        every = tuple(dict.fromkeys([*outputs, *model.columns]))
        solution = solve_exactly(model, experiment.days, experiment.values, every)
    else:
        solution = experiment.solve(outputs)
    if solution.status[0] and axis != "set" and not solution.ok.any():
        raise InputError(solution.failure(0))
    return solution
