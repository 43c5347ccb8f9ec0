"""Lets one process at a time change a saved file. A lock never outlives its process."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SECONDS_BETWEEN_TRIES = 0.1

if sys.platform == "win32":

    def _try_to_lock(path: Path) -> int | None:
        """Return a descriptor that holds the lock, or None if another process holds it.

        Windows cannot replace a file that is open, so the lock is a file beside it.
        """
        flags = os.O_CREAT | os.O_EXCL | os.O_RDWR | os.O_TEMPORARY
        with suppress(FileExistsError):
            return os.open(path.with_name(f".{path.name}.lock"), flags)
        return None

else:
    import fcntl

    def _try_to_lock(path: Path) -> int | None:
        """Return a descriptor that holds the lock, or None if another process holds it.

        The lock is on the file itself, and counts only if that has not since been replaced.
        """
        descriptor = os.open(path, os.O_RDONLY)
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
        return None


@contextmanager
def locked(path: str | os.PathLike[str], on_wait: Callable[[], object]) -> Iterator[None]:
    """Wait until no other process holds a file, and hold it. `on_wait` is called if one does."""
    target = Path(path).resolve()
    if (descriptor := _try_to_lock(target)) is None:
        on_wait()
    while descriptor is None:
        time.sleep(_SECONDS_BETWEEN_TRIES)
        descriptor = _try_to_lock(target)
    try:
        yield
    finally:
        os.close(descriptor)
