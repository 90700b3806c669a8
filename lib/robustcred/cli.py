"""The `robustcred` command. Bad input exits with 2, and a fault of the project's with 1."""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from time import monotonic

from . import __version__
from ._columns import aligned

_LONG_FILE = 20_000_000  # bytes; from here on the stages are reported


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(argv)
    # Termination unwinds like Ctrl-C, so that kernels stop and drafts are removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            return options.run(options)
    except BrokenPipeError:  # the reader of `--out -` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        _tell(f"robustcred: error: {error}")
        return 2
    except KeyboardInterrupt:
        _tell("robustcred: interrupted; nothing was half-written")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _reproduce(options: argparse.Namespace) -> int:
    from .compendium import build, summary
    from .compendium.execute import NotebookError

    try:
        manifests = build.reproduce(options.notebook, options.out, options.p, options.notebooks)
    except NotebookError as error:
        _tell(f"robustcred: error: {error}")
        return 2 if error.bad_input else 1
    print(f"{summary.terminal(manifests)}Report: {options.out / 'index.html'}")
    return 0


def _rate_file(options: argparse.Namespace) -> int:
    import polars as pl

    from .files import portfolio, rating, write

    start, file, out = monotonic(), options.file, options.out
    if out:
        write.check_target(out, file)

    def stage(words: str) -> None:
        if file.is_file() and file.stat().st_size > _LONG_FILE:
            _tell(f"[{monotonic() - start:4.1f} s] {words}")

    stage(f"reading {file}")
    reading = ("risk", "period", "loss", "ratio", "exposure", "claims", "expected")
    given = {key: vars(options).get(key) for key in (*reading, "sheet", "encoding", "decimal")}
    rows = portfolio.read_portfolio(file, **given)  # type: ignore[arg-type]
    stage(f"rating {rows.groups.size:,} rows")
    if options.command == "rate":
        estimators = options.collective, options.within, options.between
        table, summary, _ = rating.rate_risks(rows, options.omega, options.target, *estimators)
    else:
        table, summary, _ = rating.rate_policies(rows, options.epsilon, options.linex)
    if out:
        stage(f"writing {table.height:,} rows")
        write.write_table(table, out)
        summary += [f"Wrote {table.height:,} rows to {out}"] * (out != "-")
    else:
        shown = table.head(20).with_columns(pl.col(pl.Float64).round_sig_figs(6))
        rest = f"The first 20 of {table.height:,} rows; --out FILE writes all."
        summary += ["", *aligned([shown.columns, *shown.rows()]), *[rest] * (table.height > 20)]
    stream = sys.stderr if out == "-" else sys.stdout
    codec = stream.encoding or "utf-8"
    print("\n".join(summary).encode(codec, "backslashreplace").decode(codec), file=stream)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="robustcred", description="Bayesian and robust-Bayesian experience rating."
    )
    parser.add_argument("--version", action="version", version=f"robustcred {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, words: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=words, description=f"{words[0].upper()}{words[1:]}.")
        # argparse would take a value such as -1e-3 for an option.
        made._negative_number_matcher = re.compile(r"-\.?\d")
        return made

    reproduce = command("reproduce", "run the notebooks, and write their results and the report")
    reproduce.set_defaults(run=_reproduce)
    add = reproduce.add_argument
    add("notebook", nargs="*", metavar="NOTEBOOK", help="default: all")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    add(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    add("--notebooks", type=Path, metavar="DIR", help="run this folder's notebooks instead")

    rate = command("rate", "Bühlmann-Straub premiums from a file of losses")
    counts = command(
        "bonus-malus", "bonus-malus factors and their bounds from a file of claim counts"
    )
    for add in (rate.add_argument, counts.add_argument):
        add("file", type=Path, metavar="FILE", help="CSV, TSV, xlsx or Parquet")
        add("--risk", required=True, metavar="COL", help="the label of the risk or policy")
        add("--period", metavar="COL", help="with it, a repeated risk and period is refused")

    add = rate.add_mutually_exclusive_group(required=True).add_argument
    add("--loss", metavar="COL", help="the period's total loss")
    add("--ratio", metavar="COL", help="the loss per unit of exposure")
    add = rate.add_argument
    add("--exposure", metavar="COL", help="default: 1 a row")
    add("--omega", type=float, default=0.0, metavar="W", help="balanced loss: the target's weight")
    for name, choices, words in [
        ("target", ["experience", "collective"], "the target of balanced loss"),
        ("collective", ["credibility", "exposure"], "the weights of the collective mean"),
        ("within", ["pooled", "poisson"], "poisson suits one period of claim counts"),
        ("between", ["unbiased", "iterative"], "the estimator of the between variance"),
    ]:
        add(
            f"--{name}",
            choices=choices,
            default=choices[0],
            help=f"{words} (default: {choices[0]})",
        )

    counts.add_argument("--claims", required=True, metavar="COL", help="the number of claims")
    add = counts.add_mutually_exclusive_group().add_argument
    add("--exposure", metavar="COL", help="default: 1 a row")
    add("--expected", metavar="COL", help="expected claims under your own tariff")
    add = counts.add_argument
    add("--epsilon", type=float, default=0.1, metavar="E", help="contamination (default: 0.1)")
    add("--linex", type=float, metavar="C", help="add the LINEX premium with this c")

    for each in (rate, counts):
        each.set_defaults(run=_rate_file)
        add = each.add_argument
        add(
            "--out",
            metavar="FILE",
            help=".csv, .tsv, .xlsx or .parquet; - for CSV on standard output",
        )
        add("--sheet", help="a workbook's sheet, by name or by number from 1")
        add("--encoding", help="such as cp1250, where it cannot be told")
        add("--decimal", choices=[".", ","], metavar="MARK", help=". or , where it cannot be told")
    return parser
