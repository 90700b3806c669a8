"""Messages for the person at the terminal, with a library's arguments spelt as flags."""

import sys
from contextlib import suppress

from .._core.messages import Argument, worded


def as_flag(argument: Argument) -> str:
    """An argument as it is typed here, such as `--drop-invalid` or `--decimal ,`."""
    flag = "--" + argument.name.replace("_", "-")
    return f"{flag} {argument.value}" if isinstance(argument.value, str) else flag


def tell(message: str) -> None:
    """Write a line to standard error."""
    with suppress(OSError):  # after a hang-up there is no terminal
        print(message, file=sys.stderr, flush=True)


def tell_error(error: Exception | str) -> None:
    """Say why the command stops."""
    tell(f"robustcred: error: {worded(error, as_flag)}")


def tell_warning(message: Warning | str, *_where: object, **_how: object) -> None:
    """Stands in for `warnings.showwarning`, whose usual form names lines of our source."""
    tell(f"warning: {worded(message, as_flag)}")
