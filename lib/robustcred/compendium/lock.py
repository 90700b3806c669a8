"""One run at a time in a results folder."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

_PATIENCE = 60  # seconds, on Windows; a run holds the lock only while it publishes


def locked(folder: Path) -> AbstractContextManager[None]:
    """Keep other runs out of a folder. The lock ends with its process, and leaves no file."""
    folder.mkdir(parents=True, exist_ok=True)
    return _lock(folder)


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _lock(folder: Path) -> Iterator[None]:
        """Windows cannot lock a folder, so this locks the first byte of a file in it."""
        path = folder / ".robustcred.lock"
        deadline = time.monotonic() + _PATIENCE
        handle = _try_to_lock(path)
        while handle is None:
            if time.monotonic() > deadline:
                raise TimeoutError(f"another run keeps {folder} locked")
            time.sleep(0.05)
            handle = _try_to_lock(path)
        try:
            yield
        finally:
            with suppress(OSError):
                msvcrt.locking(handle, msvcrt.LK_UNLCK, 1)
            os.close(handle)
            with suppress(OSError):  # Windows refuses if the next run has it open already
                path.unlink()

    def _try_to_lock(path: Path) -> int | None:
        """The open and locked file, or None while another run holds it or is removing it."""
        try:
            handle = os.open(path, os.O_CREAT | os.O_RDWR)
        except PermissionError:
            return None
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            os.close(handle)
            return None
        except OSError:  # some network drives have no locks
            pass
        return handle

else:
    import fcntl

    @contextmanager
    def _lock(folder: Path) -> Iterator[None]:
        """The lock is on the folder itself."""
        handle = os.open(folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network drives have no locks
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield
        finally:
            os.close(handle)
