"""`robustcred rate` and `robustcred bonus-malus`: read a file, rate it, and write the table."""

from argparse import Namespace
from time import monotonic

import polars as pl

from .._core.columns import aligned
from ..files import write
from ..files.portfolio import Portfolio, read_portfolio
from ..rating.choices import Choices, model_of_losses
from ..rating.tables import rate_claims, rate_losses
from .console import tell

_LONG_FILE = 20_000_000  # bytes; from here on the stages are reported
_ROWS_SHOWN = 20


def rate_file(options: Namespace) -> int:
    """Run either command, and return its exit status."""
    choices = _choices(options)
    write.check_target(options.out or "-", options.file)
    start = monotonic()
    is_long = options.file.is_file() and options.file.stat().st_size > _LONG_FILE

    def stage(words: str) -> None:
        if is_long:
            tell(f"[{monotonic() - start:4.1f} s] {words}")

    stage(f"reading {options.file}")
    portfolio = _read(options)
    stage(f"rating {portfolio.groups.size:,} rows")
    rate = rate_losses if options.command == "rate" else rate_claims
    table, summary, _ = rate(portfolio, choices)
    if not options.out:
        print(*summary, "", *_first_rows(table), sep="\n")
        return 0
    stage(f"writing {table.height:,} rows")
    write.write_table(table, options.out)
    if options.out == "-":
        tell("\n".join(summary))
    else:
        print(*summary, f"Wrote {table.height:,} rows to {options.out}", sep="\n")
    return 0


def _choices(options: Namespace) -> Choices:
    if options.command == "bonus-malus":
        return Choices(
            model="bonus-malus",
            tariff=options.expected is not None,
            epsilon=options.epsilon,
            max_level=options.max_level,
            linex=options.linex,
        )
    return Choices(
        model=model_of_losses(options.trend, grouped=bool(options.group)),
        tariff=options.expected is not None,
        cap=options.cap,
        omega=options.omega,
        target=options.target,
        collective=options.collective,
        within=options.within,
        between=options.between,
    )


def _read(options: Namespace) -> Portfolio:
    if options.command == "rate":
        amounts = {"loss": options.loss, "ratio": options.ratio, "group": options.group}
    else:
        amounts = {"claims": options.claims, "policies": options.policies}
    return read_portfolio(
        options.file,
        options.risk,
        options.period,
        **amounts,
        exposure=options.exposure,
        expected=options.expected,
        sheet=options.sheet,
        encoding=options.encoding,
        decimal=options.decimal,
        sum=options.sum,
        drop_invalid=options.drop_invalid,
        period_format=options.period_format,
        blank_is_zero=options.blank_is_zero,
    )


def _first_rows(table: pl.DataFrame) -> list[str]:
    shown = table.head(_ROWS_SHOWN).with_columns(pl.col(pl.Float64).round_sig_figs(6))
    lines = aligned([shown.columns, *shown.rows()])
    if table.height > _ROWS_SHOWN:
        lines.append(f"The first {_ROWS_SHOWN} of {table.height:,} rows; --out FILE writes all.")
    return lines
