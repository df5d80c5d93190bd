"""Errors as messages, which name the workbench's controls for the options that they mention."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from epiloom.app import drawing
from epiloom.app.session import NotYet
from epiloom.errors import InputError

_CORRECTION = 'under "Correct how the file is read" on the Data screen'
_CONTROLS = {
    "--place": '"Place" on the left',
    "--series": '"Series" on the left',
    "--from": '"From" on the left',
    "--to": '"To" on the left',
    "--sheet": f'"Sheet", {_CORRECTION}',
    "--where": f'"Keep only rows with", {_CORRECTION}',
    "--date-column": f'"Column of dates", {_CORRECTION}',
    "--place-column": f'"Column of places", {_CORRECTION}',
    "--dayfirst": f'"03/04/2021 means", {_CORRECTION}',
    "--kind": f'"Read as", {_CORRECTION}',
    "--count": '"Number of waves" on the Waves screen',
    "--set": 'a slider on the Model screen, or "Population" and "Hold" on the Fit screen',
    "--phases": '"Transmission" on the Fit screen',
    "--match": '"The series counts" on the Fit screen',
    "--generation-interval": '"Generation interval" on the Report screen',
}


def controls_for(messages: Iterable[str]) -> str:
    named = dict.fromkeys(re.findall(r"--[a-z][a-z-]+", " ".join(messages)))
    known = [f"{option} is {_CONTROLS[option]}" for option in named if option in _CONTROLS]
    return f"In the workbench, {'; '.join(known)}." if known else ""


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """Streamlit's own signals to stop or rerun are not Exceptions, so they pass."""
    try:
        yield
    except NotYet as step:
        drawing.notice(str(step))
    except InputError as error:
        drawing.error(str(error), controls_for([str(error)]))
    except MemoryError:
        drawing.error("This needs more memory than the machine has. Ask for less at a time.")
    except Exception as error:
        logging.getLogger("epiloom").exception("A screen of the workbench failed.")
        drawing.error(
            f"This failed through a fault of epiloom, not of your input ({type(error).__name__}). "
            "The terminal that runs the workbench has the details. The other screens still work."
        )
