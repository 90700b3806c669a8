"""The `robustcred` command. Bad input exits with 2, and a fault of the project's with 1."""

import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .console import tell, tell_error, tell_warning
from .options import parse


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack a label's letters, or our ü
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if argv is None else argv)
    try:
        with _stops_as_interrupts(), warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = tell_warning
            return _run(options)
    except BrokenPipeError:  # the reader of `--out -` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        tell_error(error)
        return 2
    except MemoryError as error:
        tell_error(str(error) or "there is not enough memory")
        return 2
    except KeyboardInterrupt:
        tell("robustcred: interrupted; nothing was half-written")
        return 130


def _run(options: Namespace) -> int:
    """Each command loads only its own libraries."""
    if options.command in ("reproduce", "challenge"):
        from .notebooks import run_notebooks

        return run_notebooks(options)
    from .rate import rate_file

    return rate_file(options)


@contextmanager
def _stops_as_interrupts() -> Iterator[None]:
    """Termination and a hang-up unwind like Ctrl-C, so that kernels stop and drafts are removed.

    Under nohup a hang-up is ignored, and stays so.
    """
    previous = {}
    for stop in signal.Signals:
        if stop.name in ("SIGTERM", "SIGHUP") and signal.getsignal(stop) != signal.SIG_IGN:
            previous[stop] = signal.signal(stop, signal.default_int_handler)
    try:
        yield
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)
