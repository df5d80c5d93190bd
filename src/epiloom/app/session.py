"""What one browser tab has chosen and worked out."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from epiloom.app.calls import Call, ChosenModel
from epiloom.app.uploads import Uploads
from epiloom.errors import InputError
from epiloom.progress import Advance, watched_by

#: Streamlit gives each click a thread, and solvers and Altair's settings are shared among them.
ONE_AT_A_TIME = threading.RLock()
#: Keeps a control's value while another screen is shown.
KEPT: dict[str, Any] = {"persist_state": "session"}

_SECONDS_BETWEEN_UPDATES = 0.3


class NotYet(InputError):
    """No fault: an earlier step has still to be taken."""


@dataclass
class Session:
    dropped: tuple[str, ...] = ()  # Streamlit's ids of the files in `uploads`
    uploads: Uploads | None = None
    corrections: dict[str, Any] = field(default_factory=dict)  # of how the files are read
    model: ChosenModel = field(default_factory=lambda: ChosenModel("seir"))
    values: dict[str, float] = field(default_factory=dict)  # those moved from the model's own
    fit: Call | None = None  # as the Fit screen last stood
    fit_basis: tuple[object, ...] = ()  # the data, model and values at that time
    _results: dict[str, tuple[Call, Any]] = field(default_factory=dict)

    def known(self, call: Call, slot: str = "") -> Any:
        """The result of exactly this call, or None. Each command keeps only its last."""
        earlier, result = self._results.get(slot or call.command, (None, None))
        return result if earlier == call else None

    def has_run(self, command: str) -> bool:
        return command in self._results

    def result(self, call: Call, slot: str = "") -> Any:
        place = st.container()  # even if unused, or all below it would be drawn anew
        if self.known(call, slot) is None:
            earlier = self.known(call.after) if call.after else None
            with place, st.spinner("Working…", show_time=True), _progress_bar(), ONE_AT_A_TIME:
                self._results[slot or call.command] = call, call.run(earlier)
        return self.known(call, slot)

    def open(self, dropped: tuple[str, ...], uploads: Uploads | None) -> None:
        self.dropped, self.uploads = dropped, uploads
        self.corrections, self.fit, self._results = {}, None, {}


def current_session() -> Session:
    return st.session_state.setdefault("session", Session())


@contextmanager
def _progress_bar() -> Iterator[None]:
    """Each update also lets Streamlit abandon work that a later click has made needless."""
    place, shown = st.empty(), time.monotonic()

    @contextmanager
    def watcher(label: str, steps: int | None) -> Iterator[Advance]:
        done = 0

        def advance() -> None:
            nonlocal done, shown
            done += 1
            if time.monotonic() - shown > _SECONDS_BETWEEN_UPDATES:
                shown = time.monotonic()
                with place.container():
                    st.text(label)
                    st.progress(min(done / (steps or 2 * done), 1.0))

        if label.startswith("Compiling"):
            place.text(f"{label}. This can take a minute.")
        yield advance

    try:
        with watched_by(watcher):
            yield
    finally:
        place.empty()
