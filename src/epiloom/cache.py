"""A disk cache that verifies what it reads. Losing it, or its contents, costs only time."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from epiloom.files import write_atomically

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    if chosen := os.environ.get("EPILOOM_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("epiloom", appauthor=False)


def cached(shelf: str, key: Iterable[str | bytes], make: Callable[[], bytes]) -> bytes:
    """The bytes stored under `key`, made anew if they are absent or damaged.

    The key must hold everything that the bytes depend on.
    """
    digest = hashlib.sha256()
    for part in key:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    path = cache_folder() / shelf / digest.hexdigest()[:40]

    def checksum(content: bytes) -> bytes:
        # Covers the key too, so that one entry copied over another is noticed.
        return hashlib.sha256(digest.digest() + content).digest()

    with suppress(OSError):
        stored = path.read_bytes()
        content = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] == checksum(content):
            return content
    content = make()
    with suppress(OSError):  # a read-only or full cache must not stop the work
        write_atomically(path, checksum(content) + content)
    return content
