"""The screens that need only the data: waves, the forecast and the report."""

from typing import Any

import streamlit as st

from epiloom.app.beds_controls import WARDS, capacity
from epiloom.app.calls import given
from epiloom.app.outcome import show_result
from epiloom.app.selection import select
from epiloom.app.session import KEPT, NotYet, Session
from epiloom.forecasting.schedule import MOST_WEEKS


def waves_screen(session: Session) -> None:
    selection = select(session)
    selection.place()
    count = st.number_input(
        "Number of waves",
        min_value=1,
        value=None,
        placeholder="As many as the data show",
        width=300,
        key=f"count {selection.subject}",
        **KEPT,
    )
    call = selection.call("waves", count=count)
    show_result(call, session.result(call))


def forecast_screen(session: Session) -> None:
    selection = select(session)
    selection.place()
    weeks = st.slider("Weeks ahead", 1, MOST_WEEKS, 4, width=300, key="weeks", **KEPT)
    call = selection.call("forecast", weeks=weeks)
    show_result(call, session.result(call))


def report_screen(session: Session) -> None:
    selection = select(session)
    *wards, left, right = st.columns(len(WARDS) + 2, vertical_alignment="bottom")
    beds = {}
    for ward, column in zip(WARDS, wards, strict=True):
        with column:
            beds[ward] = capacity(ward, selection.subject)
    options: dict[str, Any] = KEPT | {"min_value": 0.1, "value": None, "step": 0.1, "format": "%g"}
    mean = left.number_input(
        "Generation interval, days",
        help="The mean time from one infection to those that it causes.",
        placeholder="Assumed",
        key="interval",
        **options,
    )
    spread = right.number_input(
        "Its standard deviation", placeholder="Assumed", key="interval sd", **options
    )
    if mean is None and spread is not None:
        raise NotYet("Give the generation interval too, or clear its standard deviation.")
    interval = mean if spread is None else (mean, spread)
    call = selection.call("report", beds=given(beds), generation_interval=interval)
    show_result(call, session.result(call))
