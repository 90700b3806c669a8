"""The released reader, in which a/bc is a/(bc) and `cases` are a plain conjunction."""

from ..latex import reading
from ..latex.reading import (
    AmbiguousError,
    Expr,
    Glossary,
    Logic,
    Relation,
    Statement,
    UnreadableError,
    relations,
)

__all__ = [
    "Expr",
    "Glossary",
    "Logic",
    "Relation",
    "Statement",
    "UnreadableError",
    "read",
    "relations",
]


def read(text: str, glossary: Glossary) -> list[Statement]:
    r"""One statement a line. A line `\text{where } z = …` defines z for the others."""
    while True:
        try:
            return [_without_cases(statement) for statement in reading.read(text, glossary)]
        except AmbiguousError as error:
            if not error.is_slash:
                raise
            text = error.readings[0]


def _without_cases(statement: Statement) -> Statement:
    if isinstance(statement, Relation):
        return statement
    if statement.word not in ("and", "cases"):
        return Logic(statement.word, tuple(_without_cases(part) for part in statement.parts))
    parts: list[Statement] = []
    for part in statement.parts:
        if isinstance(part, Logic) and part.word == "cases":
            parts.extend(part.parts)
        else:
            parts.append(part)
    return parts[0] if len(parts) == 1 else Logic("and", tuple(parts))
