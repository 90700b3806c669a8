"""`robustcred.files.quick`, only for callers of the released version."""

from collections.abc import Mapping

import polars as pl

from ..files.header import Column
from ..files.regular import Shape, read_regular
from ..files.words import NOTE


def read(
    data: bytes, delimiter: str, above: int, width: int, at: Mapping[str, int], decimal: str | None
) -> pl.DataFrame | None:
    """The cells under a header that ends in line `above`, or None."""
    columns = [Column(key, None, position, key) for key, position in at.items()]
    cells = read_regular(data, Shape(delimiter, above, width), columns, decimal)
    return None if cells is None else cells.drop(NOTE, strict=False)
