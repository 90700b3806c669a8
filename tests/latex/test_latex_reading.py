import pytest
import sympy as sp

from robustcred.latex.reading import UnreadableError, read
from robustcred.latex.symbols import tokens

x, y = sp.symbols("x y", positive=True)
GLOSSARY = {("x",): lambda: x, ("y",): lambda: y, tokens("f(#)"): lambda v: v**2}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"x/(2y) + 1", x / (2 * y) + 1),
        (r"\frac{1}{x} \ln \frac{y}{2} - x", sp.log(y / 2) / x - x),
        (r"e^{-xy}y^2 \ln^2 x", sp.exp(-x * y) * y**2 * sp.log(x) ** 2),
        (r"x(y + 1) - f(y + 1)", x * (y + 1) - (y + 1) ** 2),
        (r"25\% \sqrt{x} \cdot \left[x - y\right]^{2}", sp.sqrt(x) * (x - y) ** 2 / 4),
        (r"-x^2 + \left|x - y\right|", abs(x - y) - x**2),
    ],
)
def test_latex_is_read_as_a_mathematician_would(text, value):
    [statement] = read(f"x = {text}", GLOSSARY)
    assert sp.simplify(statement.right - value) == 0


@pytest.mark.parametrize("text", ["x = z", "x = (y", "x = y)", "x + y", "x = y_1", r"x = \frac{y}"])
def test_what_is_not_understood_is_refused(text):
    with pytest.raises(UnreadableError):
        read(text, GLOSSARY)
