"""A lock on a folder, so that runs which write there take turns."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from obsrisk.errors import InputError

LOCK = ".obsrisk.lock"
LONGEST_WAIT = 60.0  # seconds; a run holds the lock only while it replaces its files
_PAUSE = 0.02


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, so a killed run blocks nobody."""
    deadline = time.monotonic() + LONGEST_WAIT
    while (descriptor := _take(folder / LOCK)) is None:
        if time.monotonic() > deadline:
            raise InputError(
                f"Another run is writing in {folder}. Wait for it, or choose another folder with "
                "--out."
            )
        time.sleep(_PAUSE)
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / LOCK).unlink()
        os.close(descriptor)


if sys.platform == "win32":

    def _take(path: Path) -> int | None:
        """Windows deletes a temporary file when it is closed, so making it is the lock."""
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_RDWR | os.O_TEMPORARY)
        except (FileExistsError, PermissionError):  # the second, while it is being deleted
            return None

else:
    import fcntl

    def _take(path: Path) -> int | None:
        """The locked file, or None if another process has it."""
        descriptor = os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed this file between our opening and our locking it.
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError:  # a file system with no locks, on which we can only go ahead
            return descriptor
        os.close(descriptor)
        return None
