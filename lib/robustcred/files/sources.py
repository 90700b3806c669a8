"""From a file of any format and layout to its cells, one row a risk and period."""

import errno
import gzip
import io
import os
import pickle
import re
import subprocess
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

from .encoding import to_utf8
from .layout import to_long
from .parquet import read_parquet
from .table import HEAD, MOST_BYTES, Request, Source
from .text import read_text
from .workbook import read_workbook

# How files of each kind begin.
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx or ods; xls
_PARQUET = b"PAR1"
_GZIP = b"\x1f\x8b"
_OTHER_COMPRESSION = (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")  # bzip2, xz, zstd

_BLOCK = 2**24  # bytes read at a time

# The program that `_isolated` runs.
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
    if raw.startswith(_WORKBOOK):
        source = read_workbook(raw, request, _isolated)
    elif request.sheet is not None:
        raise ValueError("a sheet was named, but this is not a workbook")
    elif raw.startswith(_PARQUET):
        source = _isolated(read_parquet, raw, request)
    else:
        data = to_utf8(raw, request.encoding, request.columns.values())
        if _is_from_an_old_mac(data):
            data = data.replace(b"\r", b"\n")
        source = read_text(data, request)
    return to_long(source)


def standard_input() -> bytes:
    """All of standard input, up to the limit of a file."""
    if sys.stdin is None:
        raise OSError(errno.EBADF, "standard input is closed")
    return _read_stream(sys.stdin.buffer)


def _is_from_an_old_mac(data: bytes) -> bool:
    """There a line ends in a carriage return alone."""
    if b"\n" in data[:HEAD]:
        return False
    first_line_end = re.search(rb"\r\n?|\n", data)
    return first_line_end is not None and first_line_end[0] == b"\r"


def _content(path: Path) -> bytes:
    """The bytes of a file or of standard input, unpacked if they are gzip."""
    try:
        raw = standard_input() if str(path) == "-" else _read_file(path)
        if raw.startswith(_OTHER_COMPRESSION):
            raise ValueError("this file is compressed, and not by gzip; unpack it first")
        if raw.startswith(_GZIP):
            return _read_stream(gzip.GzipFile(fileobj=io.BytesIO(raw)))
        return raw
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the file: {cause}") from None


def _read_file(path: Path) -> bytes:
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        return file.read() if path.is_file() else _read_stream(file)


def _read_stream(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """All of a stream, whose size shows only as it is read."""
    kept = io.BytesIO()
    while True:
        block = stream.read(_BLOCK)
        if not block:
            return kept.getvalue()
        kept.write(block)
        _check_size(kept.tell())


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"the file is larger than the limit of {MOST_BYTES / 2**30:g} GiB")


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
