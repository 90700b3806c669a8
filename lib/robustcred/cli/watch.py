"""Work in a process of its own, so that a lack of memory ends in a message and not in a crash.

When polars cannot allocate, it aborts the whole process, and no `except` can catch that.
"""

import ctypes
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from .._core.writable import draft_of
from .console import INTERRUPTED, NO_MEMORY, tell, tell_error

_PR_SET_PDEATHSIG = 1  # asks Linux for a signal when the parent process ends


def watched(work: Callable[[], int], out: str | None) -> int:
    """The exit status of the work, done in a fork. `out` is the file that it writes. For Linux."""
    with os.fdopen(os.memfd_create("remarks"), "w+b") as remarks:
        worker = os.fork()
        if worker == 0:
            _work_and_exit(work, remarks)
        try:
            status = _wait_for(worker)
        finally:
            if out:  # the worker may have had no time to tidy up
                with suppress(OSError):
                    draft_of(Path(out), worker).unlink()
        remarks.seek(0)
        said = remarks.read().decode(errors="replace").strip()

    if status == INTERRUPTED:
        raise KeyboardInterrupt
    if status == -signal.SIGKILL:  # as Linux ends the largest process when memory runs out
        tell_error(f"the system stopped the work, most likely because {NO_MEMORY}")
        return 2
    if status not in (0, 2) and "alloc" in said:
        tell_error(NO_MEMORY)
        return 2
    if said and status != 2:
        tell(said)
    if status < 0:
        tell_error(f"the work ended with {signal.strsignal(-status)!r}")
        return 1
    return status


def _work_and_exit(work: Callable[[], int], remarks: IO[bytes]) -> NoReturn:
    """Our own messages reach standard error. What compiled libraries print goes to `remarks`."""
    status = 1
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        sys.stderr = os.fdopen(
            os.dup(2), "w", buffering=1, encoding=sys.stderr.encoding, errors="backslashreplace"
        )
        os.dup2(remarks.fileno(), 2)
        status = work()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BaseException:  # a panic of polars is no Exception
        os.write(2, traceback.format_exc().encode(errors="replace"))
    finally:
        os._exit(status)


def _wait_for(worker: int) -> int:
    """Its exit status, or minus the signal that ended it. An interrupt is passed on to it."""
    try:
        _, ending = os.waitpid(worker, 0)
    except KeyboardInterrupt:
        with suppress(ProcessLookupError, ChildProcessError):  # it may just have ended
            os.kill(worker, signal.SIGTERM)
            os.waitpid(worker, 0)
        raise
    return os.waitstatus_to_exitcode(ending)
