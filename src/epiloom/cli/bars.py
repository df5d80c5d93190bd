"""Progress bars on standard error."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from epiloom.progress import Advance

if TYPE_CHECKING:
    from rich.progress import Progress


class ProgressBars:
    """A bar for each piece of work under way; all vanish when the outermost ends."""

    def __init__(self) -> None:
        self._display: Progress | None = None

    @contextmanager
    def __call__(self, label: str, steps: int | None) -> Iterator[Advance]:
        outermost = self._display is None
        display = self._display = self._display or _start_display()
        task = display.add_task(label, total=steps)
        try:
            yield lambda: display.advance(task)
        finally:
            display.remove_task(task)
            if outermost:
                display.stop()
                self._display = None


def _start_display() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    display = Progress(*columns, console=Console(stderr=True), transient=True)
    display.start()
    return display
