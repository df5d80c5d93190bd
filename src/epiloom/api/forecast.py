"""Forecast the coming weeks."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Unpack

import numpy as np

from epiloom.api.forecast_data import DEFAULT_WEEKS, checked_weeks, read_all_and_chosen, with_places
from epiloom.api.forecast_past import Source, misreading_warning, misreadings
from epiloom.api.read_data import Data, Reading, check_reading, read_data
from epiloom.api.whole_numbers import checked_seed
from epiloom.arrays import Ints
from epiloom.data.days import Day, day_of, day_text, parse_day
from epiloom.data.observations import Observations
from epiloom.errors import InputError, listing
from epiloom.files import PathLike
from epiloom.forecasting.cautions import warnings_of
from epiloom.forecasting.forecast import Forecast
from epiloom.forecasting.hub_config import HubTask, hub_tasks
from epiloom.forecasting.hub_file import checked_model_id, hub_round, hub_weeks, submission
from epiloom.forecasting.hub_locations import matched, national_code
from epiloom.forecasting.pool import outlooks
from epiloom.forecasting.schedule import (
    Key,
    as_known,
    chosen_series,
    next_day,
    schedule,
    week_ends,
)
from epiloom.tasks import run_all


def forecast(
    data: Data,
    *,
    weeks: int | None = None,
    as_of: Day | None = None,
    reference_date: Day | None = None,
    hub: PathLike | None = None,
    target: str | None = None,
    model_id: str | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    **reading: Unpack[Reading],
) -> Forecast:
    """Forecast each chosen place and series, as 23 quantiles a week and a day.

    The weeks end on the first `weeks` Saturdays (4 by default) on or after `reference_date`. Only
    data known on `as_of` are used; each of the two dates defaults to the other, and both to the
    day of the newest data. With `hub`, a hub's tasks.json decides the weeks and the file's form.
    All places in the data help to train the forecast, whichever are chosen.
    """
    check_reading(reading, forecast)
    weeks = None if weeks is None else checked_weeks(weeks)
    seed = checked_seed(seed)
    if hub is None and (target is not None or model_id is not None):
        raise InputError(
            "--target and --model-id describe a hub's file. Add --hub tasks.json, or choose what "
            "to forecast with --series."
        )
    model = checked_model_id(model_id)
    source = Source.read(data, reading)
    everything, chosen = read_all_and_chosen(source.whole, source.choice)
    keys = chosen_series(chosen)
    known_on, reference = _dates(chosen, keys, as_of, reference_date)
    if as_of is not None or reference_date is not None:
        everything, chosen = _read_on(source, source.on(known_on), chosen, known_on)
        keys = chosen_series(chosen)
    if hub is None:
        ends = week_ends(reference, weeks or DEFAULT_WEEKS, chosen.dated)
        horizons = np.arange(1, len(ends) + 1)
        return _run(everything, chosen, keys, known_on, reference, horizons, ends, seed, executor)
    if not chosen.dated:
        raise InputError("--hub needs data with dates, and these have only day numbers.")
    tasks = hub_tasks(hub, target, [name for _, name in keys])
    task, reference = hub_round(tasks, reference, exact=reference_date is not None)
    horizons, ends = hub_weeks(task, reference, weeks)
    chosen, codes, notes = _hub_places(_hub_series(chosen, keys, task), task, reading.get("place"))
    if as_of is None and reference_date is None:
        notes += _past_round(reference, chosen.last_day)
    everything, keys = with_places(everything, chosen), chosen_series(chosen)
    result = _run(everything, chosen, keys, known_on, reference, horizons, ends, seed, executor)
    file = submission(task, reference, horizons, result._outlooks, codes, model)
    return replace(result, _submission=file, warnings=(*result.warnings, *notes))


def _dates(
    chosen: Observations, keys: list[Key], as_of: Day | None, reference_date: Day | None
) -> tuple[int, int]:
    """The day whose knowledge is used, and the reference day."""
    known_on, reference = (
        None if given is None else parse_day(option, given, chosen.dated)
        for option, given in (("--as-of", as_of), ("--reference-date", reference_date))
    )
    if known_on is None:
        known_on = next_day(chosen, keys) if reference is None else reference
    if reference is not None and reference < known_on:
        raise InputError(
            "--reference-date is before --as-of, so the forecast would see its own future. "
            "Give a later --reference-date, or leave out --as-of."
        )
    return known_on, known_on if reference is None else reference


def _read_on(
    source: Source, known: Observations, now: Observations, day: int
) -> tuple[Observations, Observations]:
    """Everything and the chosen part on a past day. `now` is that part of the whole file."""
    try:
        everything, chosen = read_all_and_chosen(known, source.choice)
    except InputError as error:
        raise InputError(f"With only the data of {day_text(day, now.dated)}: {error}") from None
    misread = misreadings(chosen, now, chosen_series(chosen))
    cautions = (misreading_warning(one, [day], now.dated) for one in misread)
    return everything, replace(chosen, cautions=(*chosen.cautions, *cautions))


def _run(
    everything: Observations,
    chosen: Observations,
    keys: Sequence[Key],
    known_on: int,
    reference: int,
    horizons: Ints,
    ends: Ints,
    seed: int,
    executor: Executor | None,
) -> Forecast:
    plan = schedule(everything, keys, known_on, ends, seed)
    found = {
        (outlook.series.place, outlook.series.name): outlook
        for part in run_all(outlooks, plan.pools, executor, "Forecasting")
        for outlook in part
    }
    ordered = tuple(found[key] for key in keys if key in found)
    places = (place.changed(lambda one: as_known(one, known_on)) for place in chosen.places)
    known = replace(chosen, places=tuple(place for place in places if place.series))
    warnings = (*chosen.warnings, *warnings_of(ordered, plan, reference))
    return Forecast(known, reference, horizons, ordered, None, warnings)


def _hub_series(chosen: Observations, keys: list[Key], task: HubTask) -> Observations:
    names = list(dict.fromkeys(name for _, name in keys))
    if task.target in chosen.names:
        names = [task.target]
    if len(names) > 1:
        raise InputError(
            f'A hub file holds one series. Say with --series which is "{task.target}": '
            f"{listing(names)}."
        )
    name = names[0]
    places = [
        replace(one, series={name: one.series[name]}) for one in chosen.places if name in one.series
    ]
    return replace(chosen, places=tuple(places), series_chosen=True)


def _hub_places(
    chosen: Observations, task: HubTask, asked: str | Sequence[str] | None
) -> tuple[Observations, dict[str, str], list[str]]:
    """The places that the hub knows, with their national sum; their codes; and warnings."""
    allowed = [str(code) for code in task.locations.allowed]
    if not allowed:
        return replace(chosen, places=(chosen.place(),)), {}, []
    codes = matched(chosen.places, allowed)
    unknown = [place.name for place in chosen.places if place.name not in codes]
    if not codes:
        raise InputError(
            f"None of the places ({listing(filter(None, unknown), 4) or 'the file names none'}) is "
            f"a location of the hub ({listing(allowed, 4)}). Use the hub's codes, or add its "
            "locations.csv as a second file."
        )
    notes = [f"The hub has no location for {listing(unknown, 6)}: left out."] if unknown else []
    known = replace(chosen, places=tuple(place for place in chosen.places if place.name in codes))
    national = national_code(allowed)
    every_place = not asked or list(np.atleast_1d(asked)) == ["all"]
    if national is None or national in codes.values() or not every_place:
        return known, codes, notes
    if absent := [code for code in allowed if code not in (national, *codes.values())]:
        notes.append(
            f'There is no forecast for "{national}": it is the sum of all locations, and the data '
            f"lack {listing(absent, 6)}."
        )
        return known, codes, notes
    total = read_data(known, place="total")
    return with_places(known, total), codes | {total.places[0].name: national}, notes


def _past_round(reference: int, last_day: int) -> list[str]:
    today = day_of(dt.date.today())
    if reference >= today - 7:
        return []
    return [
        f"The data are stale: they end on {day_text(last_day)}, {today - last_day:,} days ago, so "
        f"this file is for the past round of {day_text(reference)}. The next needs newer data."
    ]
