"""The model that a report fits unasked: the simplest that follows the recent months."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from epiloom.api.fit import fit
from epiloom.data.counts import increments, usable
from epiloom.data.series import Series
from epiloom.data.text import quoted
from epiloom.errors import InputError
from epiloom.fitting.generation import GenerationInterval
from epiloom.fitting.result import Fit
from epiloom.reporting.report_result import Subject

_DAYS, _REPORTS = 84, 16  # the fit takes the last so many of each, whichever reach further back
_WHOLE_OUTBREAK = 120  # days; a shorter series is fitted from its start
_FEWEST_COUNTED, _FEWEST_REPORTS = 100, 8


def fitted_model(subject: Subject, interval: GenerationInterval, seed: int) -> Fit:
    """A short outbreak gets constant rates, if those follow it; otherwise transmission drifts.

    The series stands for the model's cases whatever it counts: one series alone cannot tell what
    share of them it is, or how far behind.
    """
    whole = usable(subject.lead)[0]
    series = _recent(whole)
    place = replace(subject.place, series={series.name: replace(series, role=None)})
    data = replace(subject.data, places=(place,), series_chosen=True, cautions=())
    level = series.kind == "level"
    # The stages add up to the generation interval, so that R is on the scale of the data's own.
    model, stages = ("sir", ["gamma"]) if level else ("seir", ["sigma", "gamma"])
    rates = dict.fromkeys(stages, len(stages) / interval.mean)
    if series is whole:
        with suppress(InputError):  # a level's fall shows for itself how long a case lasts
            constant = fit(model, data, parameters={} if level else rates, seed=seed)
            if not constant.summary()["poor"]:
                return constant
    return fit(model, data, parameters=rates, phases="smooth", seed=seed)


def _recent(series: Series) -> Series:
    if series.derived:
        raise InputError(
            f"{quoted(series.name)} is a rate or an average, and the model is fitted to counts."
        )
    days = series.days
    if len(days) and days[-1] - days[0] > _WHOLE_OUTBREAK:
        series = series.between(int(min(days[-1] - _DAYS, days[-_REPORTS:][0])), None)
    values = series.values if series.kind == "level" else increments(series).values
    if values.clip(0).sum() < _FEWEST_COUNTED or np.count_nonzero(values) < _FEWEST_REPORTS:
        raise InputError(
            f"A model needs at least {_FEWEST_COUNTED} counted in {_FEWEST_REPORTS} reports, and "
            f"the last months of {quoted(series.name)} have fewer. For an earlier time, add --to."
        )
    return series
