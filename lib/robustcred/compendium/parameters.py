"""A notebook's parameters, and their new values from the command line."""

import ast
from math import isfinite
from typing import Any


def defaults(notebook: Any) -> dict[str, Any]:
    """The literal assignments in the cell tagged "parameters"."""
    found = {}
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            for line in ast.parse(cell.source).body:
                try:
                    assert isinstance(line, ast.Assign) and isinstance(line.targets[0], ast.Name)
                    found[line.targets[0].id] = _literal(line.value)
                except (AssertionError, ValueError):
                    raise ValueError(
                        "a parameters cell may only assign plain values, since a derived one would "
                        f"keep its default in a rerun; got {ast.unparse(line)!r}"
                    ) from None
    return found


def parse(name: str, text: str, default: Any) -> Any:
    """`text` as a value of the default's type. Lists, 1e-3 and fractions such as 1/9 parse."""
    if isinstance(default, str):
        return text
    try:
        return _like(default, _literal(ast.parse(text.strip(), mode="eval").body))
    except (ValueError, SyntaxError, TypeError, ArithmeticError):
        raise ValueError(
            f"{name} must be {_kind(default)}, like {default!r}; got {text!r}"
        ) from None


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.List(items) | ast.Tuple(items):
            return [_literal(item) for item in items]
        case ast.BinOp(left, ast.Div(), right):
            return _literal(left) / _literal(right)
        case ast.Name("true" | "false" as word):
            return word == "true"
    return ast.literal_eval(node)


def _like(default: Any, value: Any) -> Any:
    if isinstance(default, list):
        items = value if isinstance(value, list) else [value]
        if not items:
            raise ValueError
        return [_like(_example(default), item) for item in items]
    if isinstance(default, bool | str) and type(value) is type(default):
        return value
    numbers = {type(default), type(value)} <= {int, float} and isfinite(value)
    if numbers and (isinstance(default, float) or value == int(value)):
        return type(default)(value)
    raise ValueError


def _example(items: list[Any]) -> Any:
    """The element that sets a list's type: one float makes it a list of floats."""
    return next((item for item in items if isinstance(item, float)), items[0] if items else 0.0)


def _kind(default: Any) -> str:
    if isinstance(default, list):
        return f"a list whose entries are each {_kind(_example(default))}"
    return {bool: "true or false", int: "a whole number", str: "text"}.get(
        type(default), "a number"
    )
