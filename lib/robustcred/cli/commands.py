"""The `robustcred` command. Bad input exits with 2, and a fault of the project's with 1."""

import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic

from .._core.columns import aligned
from .._core.messages import worded
from ..models.linear.buhlmann import ESTIMATORS
from .options import as_flag, parse

_LONG_FILE = 20_000_000  # bytes; from here on the stages are reported
_READING = {"risk", "period", "loss", "ratio", "exposure", "claims", "expected", "policies"}
_READING |= {"sheet", "encoding", "decimal", "group", "sum", "drop_invalid"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack a label's letters, or our ü
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if argv is None else argv)
    # Termination and a hang-up unwind like Ctrl-C, so that kernels stop and drafts are removed.
    # Under nohup a hang-up is ignored, and stays so.
    previous = {
        stop: signal.signal(stop, signal.default_int_handler)
        for stop in signal.Signals
        if stop.name in ("SIGTERM", "SIGHUP") and signal.getsignal(stop) != signal.SIG_IGN
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell(
                f"warning: {worded(message, as_flag)}"
            )
            return (_reproduce if options.command == "reproduce" else _rate_file)(options)
    except BrokenPipeError:  # the reader of `--out -` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError, MemoryError) as error:
        _tell(f"robustcred: error: {worded(error, as_flag) or 'there is not enough memory'}")
        return 2
    except KeyboardInterrupt:
        _tell("robustcred: interrupted; nothing was half-written")
        return 130
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)


def _tell(message: str) -> None:
    with suppress(OSError):  # after a hang-up there is no terminal
        print(message, file=sys.stderr, flush=True)


def _reproduce(options: Namespace) -> int:
    from ..compendium import build, summary
    from ..compendium.execute import NotebookError

    try:
        manifests = build.reproduce(options.notebook, options.out, options.p, options.notebooks)
    except NotebookError as error:
        _tell(f"robustcred: error: {error}")
        return 2 if error.bad_input else 1
    print(f"{summary.terminal(manifests)}Report: {options.out / 'index.html'}")
    return 0


def _rate_file(options: Namespace) -> int:
    import polars as pl

    from ..files import portfolio, write
    from ..rating import tables as rating

    start, file, out = monotonic(), options.file, options.out
    structure = rating.structure(**{k: v for k, v in vars(options).items() if k in ESTIMATORS})
    if out:
        write.check_target(out, file)

    def stage(words: str) -> None:
        if file.is_file() and file.stat().st_size > _LONG_FILE:
            _tell(f"[{monotonic() - start:4.1f} s] {words}")

    stage(f"reading {file}")
    given = {key: value for key, value in vars(options).items() if key in _READING}
    rows = portfolio.read_portfolio(file, **given)
    stage(f"rating {rows.groups.size:,} rows")
    if options.command == "rate":
        table, summary, _ = rating.rate_risks(
            rows, options.omega, options.target, **structure, trend=options.trend, cap=options.cap
        )
    else:
        table, summary, _ = rating.rate_policies(
            rows, options.epsilon, options.linex, options.max_level
        )
    if out:
        stage(f"writing {table.height:,} rows")
        write.write_table(table, out)
        summary += [f"Wrote {table.height:,} rows to {out}"] * (out != "-")
    else:
        shown = table.head(20).with_columns(pl.col(pl.Float64).round_sig_figs(6))
        rest = f"The first 20 of {table.height:,} rows; --out FILE writes all."
        summary += ["", *aligned([shown.columns, *shown.rows()]), *[rest] * (table.height > 20)]
    print("\n".join(summary), file=sys.stderr if out == "-" else sys.stdout)
    return 0
