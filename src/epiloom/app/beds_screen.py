"""Compare measures against the beds."""

from typing import Any

import streamlit as st

from epiloom.app import drawing
from epiloom.app.beds_controls import care, scenarios
from epiloom.app.calls import Call
from epiloom.app.fit_screen import current_fit
from epiloom.app.outcome import show_result
from epiloom.app.plan_writing import plan_text
from epiloom.app.selection import Selection, keep_sidebar
from epiloom.app.session import KEPT, Session

_MOST_DAYS = 3650
_DATA_KEYS = {"date_from": "from", "date_to": "to"}


def beds_screen(session: Session) -> None:
    selection, model = keep_sidebar(session), session.model.load()
    fit = current_fit(session, selection)
    fitted = selection if fit else None
    left, right = st.columns([3, 1], vertical_alignment="center")
    with left:
        drawing.notice(_basis(session, model.name, fitted))
    usual = 90 if fit else 365
    days = right.number_input("Days ahead", 1, _MOST_DAYS, usual, 30, key=f"ahead {usual}", **KEPT)
    with st.container(border=True):
        wards = care(selection.subject if selection else "", fitted.place() if fitted else None)
    with st.container(border=True):
        measures = scenarios(model)
    plan = {
        "model": fit.folder if fit else session.model.word,
        "days": days,
        "set": None if fit else session.values,
        "data": fitted and _data(fitted),
        "care": wards,
        "scenarios": {name: {"measures": its} for name, its in measures.items()},
    }
    if fit:
        call = Call("plan", fit.files, plan=plan_text(plan), after=fit)
    else:
        call = Call("plan", model=session.model, plan=plan_text(plan))
    if not wards:
        drawing.notice("Give the number of beds above, to see whether they hold.")
    show_result(call, session.result(call))


def _basis(session: Session, model: str, fitted: Selection | None) -> str:
    if fitted:
        where = fitted.place().name or fitted.data.source
        return f"This goes on from the fit of {model} to {where}. Day 0 is its last day."
    outdated = "Your choices have changed since the fit. " * session.has_run("fit")
    return (
        f"{outdated}This uses no data: it is {model} with the values on the Model screen. To plan "
        "for a real epidemic, fit the model first."
    )


def _data(selection: Selection) -> dict[str, Any]:
    """All the place's series, as the beds in use are seldom the one that was fitted."""
    reading = {_DATA_KEYS.get(key, key): value for key, value in selection.reading.items()}
    reading.pop("series", None)
    return {"source": [file.name for file in selection.files]} | reading
