"""A table as aligned text, for the terminal."""

from collections.abc import Iterable, Sequence


def aligned(rows: Iterable[Sequence[object]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    cells = [[_text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) + 2 for column in zip(*cells, strict=True)]
    lines = []
    for first, *others in cells:
        padded = [cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True)]
        lines.append(first.ljust(widths[0]) + "".join(padded))
    return lines


def _text(cell: object) -> str:
    """A line break or another control character would upset the columns, and is escaped."""
    plain = "" if cell is None else str(cell)
    return plain if plain.isprintable() else repr(plain)
