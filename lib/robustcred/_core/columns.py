"""A table as aligned text, for the terminal."""

from collections.abc import Iterable, Sequence


def aligned(rows: Iterable[Sequence[object]]) -> list[str]:
    """The first column to the left, and the others to the right."""

    def text(cell: object) -> str:
        plain = "" if cell is None else str(cell)
        return plain if plain.isprintable() else repr(plain)

    cells = [list(map(text, row)) for row in rows]
    widths = [max(map(len, column)) + 2 for column in zip(*cells, strict=True)]
    return [r[0].ljust(widths[0]) + "".join(map(str.rjust, r[1:], widths[1:])) for r in cells]
