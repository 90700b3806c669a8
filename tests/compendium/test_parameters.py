"""A notebook's parameters, from its cell and from the command line."""

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from robustcred.compendium import parameters


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("1e-3", 0.1, 0.001),
        ("1/9", 0.1, 1 / 9),
        ("2", 0.1, 2.0),
        ("1e3", 5, 1000),
        ("[1, 2e-1]", [0.5], [1.0, 0.2]),
        ("1,-2", [3], [1, -2]),
        ("0.5", [0.1, 0.2], [0.5]),
        ("false", True, False),
        ("007", "risk", "007"),
    ],
)
def test_parameters_parse_by_their_defaults_type(text, default, value):
    assert repr(parameters.parse("name", text, default)) == repr(value)


@pytest.mark.parametrize(
    ("text", "default"),
    [
        ("[1]", 0.1),
        ("1.5", 5),
        ("true", 0.1),
        ("nan", 0.1),
        ("1e999", 0.1),
        ("1/0", 0.1),
        ("[]", [1]),
        ("", 1),
    ],
)
def test_a_wrong_type_is_refused(text, default):
    with pytest.raises(ValueError, match="name must be"):
        parameters.parse("name", text, default)


@pytest.mark.parametrize("line", ["b = 2 * a", "b, c = 1, 2", "import math"])
def test_a_parameters_cell_holds_only_plain_values(line):
    cell = new_code_cell("a = 1 / 4", metadata={"tags": ["parameters"]})
    assert parameters.defaults(new_notebook(cells=[cell])) == {"a": 0.25}
    cell.source += f"\n{line}"
    with pytest.raises(ValueError, match="only assign plain values"):
        parameters.defaults(new_notebook(cells=[cell]))
