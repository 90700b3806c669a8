"""From a file of any format and layout to its cells, one row a risk and period."""

import gzip
import io
import os
import pickle
import subprocess
import sys
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO

import polars as pl

from .encoding import to_utf8
from .parquet import read_parquet
from .table import HEAD, MOST_BYTES, Request, Source, labels_of
from .text import read_text
from .workbook import read_workbook

_CHILD = """
import pickle, sys
from robustcred._core.messages import InputError, parts_of
reader, *arguments = pickle.load(sys.stdin.buffer)
try:
    result = reader(*arguments)
except ValueError as error:
    result = InputError(*parts_of(error))
pickle.dump(result, sys.stdout.buffer)
"""


def load(path: Path, request: Request) -> Source:
    """Read the columns, by role. The format is told from the content, not the suffix."""
    raw = _content(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        source = read_workbook(raw, request, _isolated)
    elif request.sheet is not None:
        raise ValueError("a sheet was named, but this is not a workbook")
    elif raw.startswith(b"PAR1"):
        source = _isolated(read_parquet, raw, request)
    else:
        data = to_utf8(raw, request.encoding, request.columns.values())
        source = read_text(data if b"\n" in data[:HEAD] else data.replace(b"\r", b"\n"), request)
    return replace(source, cells=_long(_numbered(source.cells), source))


def _content(path: Path) -> bytes:
    """The bytes of a file or of standard input, unpacked if they are gzip."""
    too_large = f"the file is larger than the limit of {MOST_BYTES / 2**30:g} GiB"

    def bounded(stream: IO[bytes] | gzip.GzipFile) -> bytes:
        kept = io.BytesIO()
        while block := stream.read(2**24):
            if kept.write(block) and kept.tell() > MOST_BYTES:
                raise ValueError(too_large)
        return kept.getvalue()

    try:
        if str(path) == "-":
            raw = bounded(sys.stdin.buffer)
        elif path.stat().st_size > MOST_BYTES:
            raise ValueError(too_large)
        else:
            with path.open("rb") as file:
                raw = file.read() if path.is_file() else bounded(file)
        if raw.startswith((b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")):
            raise ValueError("this file is compressed, and not by gzip; unpack it first")
        return bounded(gzip.GzipFile(fileobj=io.BytesIO(raw))) if raw[:2] == b"\x1f\x8b" else raw
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the file: {cause}") from None


def _isolated(reader: Callable[[bytes, Request], Source], raw: bytes, request: Request) -> Source:
    """Read in a process of its own, which a panic or a failed allocation may end."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD],
        input=pickle.dumps((reader, raw, request)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if done.returncode:
        raise ValueError(
            "the file is damaged, or needs more memory than there is; try saving the table as CSV"
        )
    result = pickle.loads(done.stdout)
    if isinstance(result, ValueError):
        raise result
    return result


def _numbered(cells: pl.DataFrame) -> pl.DataFrame:
    """Without a column of labels, each row that is not empty is a risk, labelled by its number."""
    if "risk" in cells.columns:
        return cells
    filled = pl.any_horizontal(pl.exclude("line").cast(pl.String).str.strip_chars() != "")
    return cells.filter(filled).with_columns(risk=pl.int_range(1, pl.len() + 1).cast(pl.String))


def _long(cells: pl.DataFrame, source: Source) -> pl.DataFrame:
    """A wide table's columns, such as "loss*2021", become rows with a period."""
    periods: dict[str, list[str]] = {}
    for role, star, period in (key.partition("*") for key in cells.columns):
        if star and not role.endswith(" value"):
            periods.setdefault(role, []).append(period)
    if not periods:
        return cells
    if labels_of(periods) or "period" in cells.columns:
        raise ValueError("a * reads numbers, one column a period; name no period column with it")
    (first, expected), *others = periods.items()
    for role, found in others:
        if odd := sorted(set(expected) ^ set(found)):
            names = " and ".join(repr(source.headers[each]) for each in (first, role))
            raise ValueError(f"{names} must match the same periods; only one has {odd[0]!r}")
    shared = [key for key in cells.columns if "*" not in key]
    slices = [
        cells.select(
            *shared,
            period=pl.lit(period),
            **{k.partition("*")[0]: k for k in sorted(cells.columns) if k.endswith(f"*{period}")},
        )
        for period in expected
    ]
    return pl.concat(slices, how="vertical_relaxed").sort("line", maintain_order=True)
