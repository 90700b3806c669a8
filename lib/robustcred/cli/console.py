"""Messages for the person at the terminal, with a library's arguments spelt as flags."""

import io
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from .._core.messages import Argument, worded

INTERRUPTED = 130  # the exit status
NO_MEMORY = "there is not enough memory for this input"


def prepare_streams() -> None:
    """Allow for a console that lacks some letters, and for standard streams that are closed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The next file to be opened would take a closed stream's number, and get what is meant for it.
    spare = os.open(os.devnull, os.O_RDWR)
    while spare <= 2:
        os.set_inheritable(spare, True)
        spare = os.open(os.devnull, os.O_RDWR)
    os.close(spare)
    if sys.stderr is None:  # `print` would turn to standard output, and write into the table
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", errors="ignore")


def flush_or_discard(stream: TextIO | None) -> None:
    """Send a stream that has failed nowhere, or it would fail again as Python exits."""
    if stream is None:
        return
    try:
        stream.flush()
    except OSError:
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def as_flag(argument: Argument) -> str:
    """An argument as it is typed here, such as `--drop-invalid` or `--decimal ,`."""
    flag = "--" + argument.name.replace("_", "-")
    return f"{flag} {argument.value}" if isinstance(argument.value, str) else flag


def tell(message: str) -> None:
    """Write a line to standard error."""
    with suppress(OSError):  # after a hang-up there is no terminal
        print(message, file=sys.stderr)
    flush_or_discard(sys.stderr)


def tell_error(error: Exception | str) -> None:
    """Say why the command stops."""
    tell(f"robustcred: error: {worded(error, as_flag)}")


def tell_warning(message: Warning | str, *_where: object, **_how: object) -> None:
    """Stands in for `warnings.showwarning`, whose usual form names lines of our source."""
    tell(f"warning: {worded(message, as_flag)}")
