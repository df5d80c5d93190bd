"""Long work says how far it has come; whoever is watching decides how to show that."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[], None]
Watcher = Callable[[str, int | None], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def working(label: str, steps: int | None = None) -> AbstractContextManager[Advance]:
    """Announce a piece of work. The block calls the value it is given once per step done."""
    watcher = _watcher.get()
    return nullcontext(lambda: None) if watcher is None else watcher(label, steps)


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
