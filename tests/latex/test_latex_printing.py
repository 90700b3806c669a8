import sympy as sp

from robustcred.derive.steps import Form, latex


def test_latex_reads_like_a_textbook():
    x, y, w = sp.symbols("x y w", positive=True)
    assert latex(y - x, "f") == "f = y - x"
    assert latex(sp.log(y / x) / w) == r"\frac{1}{w}\,\ln{\left(\frac{y}{x} \right)}"
    assert latex(w * (x + y) ** (-w - 1)) == r"\frac{w}{\left(x + y\right)^{w + 1}}"
    assert "where" not in latex(Form(x, {w: y}))
