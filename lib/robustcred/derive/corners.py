"""Why two corners of a rectangle of priors settle the conditional Γ-minimax predictor.

The proof holds for either sign of c. Identities are verified with c a real symbol, and each sign
once for c > 0 and once for c < 0.
"""

from functools import partial

import sympy as sp

from ..latex.reading import read, relations
from ..latex.symbols import tokens
from .linex import EZ, M, T, alpha, beta, c, d, n, poisson_gamma
from .steps import (
    Derivation,
    Expr,
    Form,
    ProofError,
    derivation,
    is_positive,
    latex,
    numerator,
    solve_one,
)

a, b, z, width, level = sp.symbols("a b z Delta G", positive=True)
_c, _log_z = sp.symbols("c log_z", real=True, nonzero=True)
_size, _y, _x = sp.symbols("size y x", positive=True)
_BASE = b / (b + 1 - M)
_M_BY_Z = {M: 1 + b - b / z}
# The page writes h for the width, since the lesson's Δ is the oscillation.
_SPELLINGS = {latex(s): s for s in (a, b, z, level, _c, d, M, EZ)} | {"h": width}
_SIGN_SHOWN = {1: " > 0", -1: " < 0", 0: ""}
_GLOSSARY = {tokens(text): partial(sp.sympify, s) for text, s in _SPELLINGS.items()}


def _always_positive(expr: Expr) -> bool:
    """For both signs of c, which ln z shares."""
    expr = expr.subs(_M_BY_Z)
    for sign in (1, -1):
        signed = expr.subs({_c: sign * _size, z: sp.exp(sign * _y)})
        if not _factors_positive(sp.factor(signed)):
            return False
    return True


def _factors_positive(product: Expr) -> bool:
    """Whether each factor has a known sign, and an even number of them are negative."""
    sign = 1
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if factor.is_positive or power.is_even or is_positive(base, _y):
            continue
        if not is_positive(-base, _y):
            return False
        sign = -sign
    return sign > 0


@derivation
def two_corners() -> Derivation:
    """The facts that reduce Γ3 to its lowest and highest corner.

    For the posterior shape a and rate b, with z = b / (b + 1 − M), the risk is
    R = exp(−cd) z^a + cd − c μ_Z a/b − 1. The steps are its derivatives and differences.

    Steps: "risk", "convex", "one turn", "rises", "falls", "bayes risk", "bayes risk slope",
    "level curve", "falling", "at the top", "side corner".

    >>> two_corners()["convex"].expr
    z**a*exp(-c*d)*log(z)**2
    """
    out = Derivation()
    # `level` is the symbol G and `width` is h. _BASE writes z by b and M, and _M_BY_Z inverts it.
    risk = poisson_gamma()["risk"].xreplace({alpha: a - T, beta: b - n}).xreplace({_BASE: z, c: _c})
    z_slope = sp.factor(_BASE.diff(b).subs(_M_BY_Z))

    def by_rate(expr: Expr) -> Expr:
        """The derivative in b, which z depends on."""
        return expr.diff(b) + expr.diff(z) * z_slope

    def step(name: str, words: str, left: str, value: Expr, tidy: str, sign: int = 0) -> None:
        """Verify that the value is the `tidy` LaTeX, and that it has this sign."""
        [statement] = read(f"0 = {tidy}", _GLOSSARY)
        [relation] = relations(statement)
        form = relation.right
        gap = (value - form).subs(_M_BY_Z).subs(z, sp.exp(_log_z))
        if numerator(sp.expand(gap)) != 0:
            raise ProofError(f"{name}: {value} is not {form}")
        if sign and not _always_positive(sign * form):
            raise ProofError(f"{name}: the sign of {form} is not settled")
        shown = f"{left} = {tidy}" + _SIGN_SHOWN[sign]
        out.record(name, words, left, Form(form.xreplace({_c: c}), {z: _BASE}), shown)

    words = r"Write $z = b/(b + 1 - M)$, whose logarithm has the sign of $c$. The risk is"
    step("risk", words, "R", risk, r"e^{-cd} z^a + cd - \frac{c\mu_Z a}{b} - 1")
    words = "**1.** It is convex in the shape. A subscript marks a derivative."
    step("convex", words, "R_{aa}", risk.diff(a, 2), r"e^{-cd} z^a \ln^2 z", sign=1)
    words = "**2.** Its slope in the rate can change sign only from minus to plus."
    turn = by_rate(sp.expand(by_rate(risk) * b**2 / a))
    left = r"(b^2 R_b / a)_b"
    step("one turn", words, left, turn, r"\frac{(a + 1)(M - 1)^2}{b^2} e^{-cd} z^{a + 2}", sign=1)

    predictor = a * sp.log(z) / _c
    words = r"**3.** The predictor $G = (a/c) \ln z$ rises with $a$"
    step("rises", words, "G_a", predictor.diff(a), r"\frac{\ln z}{c}", sign=1)
    step(
        "falls", "and falls with $b$.", "G_b", by_rate(predictor), r"-\frac{a(z - 1)}{cb}", sign=-1
    )
    least = risk.subs(d, predictor)
    words = (
        r"**4.** So does the Bayes risk, the least value of $R$. It is $a$ times a positive "
        r"number, since $\ln z \ge 1 - 1/z = (M - 1)/b$, and $M - 1 > c\mu_Z$ by Jensen's "
        "inequality."
    )
    step("bayes risk", words, "B", least, r"a \left(\ln z - \frac{c\mu_Z}{b}\right)")
    words = r"Its slope in $b$ is negative, by $M - 1 > c\mu_Z$ again."
    tidy = r"-\frac{a}{b^2} \left[(M - 1 - c\mu_Z) + \frac{z(M - 1)^2}{b}\right]"
    step("bayes risk slope", words, "B_b", by_rate(least), tidy)
    words = (
        "**5.** Keep the predictor at $G$, by letting the shape follow the rate as "
        r"$a = cG/\ln z$. The Bayes risk still falls with $b$, since $\ln z < z - 1$."
    )
    along = by_rate(least.subs(a, _c * level / sp.log(z)))
    tidy = r"-c^2 G \mu_Z \frac{z - 1 - \ln z}{(b \ln z)^2}"
    step("level curve", words, r"\frac{dB}{db}", along, tidy, sign=-1)

    gap = risk.subs(a, a + width) - risk
    tilt = sp.exp(-_c * d)
    words = (
        r"**6.** At one rate, let $F$ be the risk of the shape $a + h$ less that of the shape "
        "$a$. It falls with $d$."
    )
    step("falling", words, "F_d", gap.diff(d), r"-c e^{-cd} z^a (z^h - 1)", sign=-1)
    words = "**7.** At the larger shape's own predictor it is"
    top = gap.subs(d, predictor.subs(a, a + width))
    step("at the top", words, "F", top, r"1 - z^{-h} - \frac{h c\mu_Z}{b}")
    slope = by_rate(risk).subs(tilt, solve_one(gap.subs(tilt, _x), _x))
    tidy = r"\frac{c\mu_Z a}{b^2} \left(1 - \frac{h(z - 1)}{z^h - 1}\right)"
    step(
        "side corner",
        "**8.** Solve $F = 0$ for $e^{-cd}$, and put that into $R_b$. There the smaller shape has",
        "R_b",
        slope,
        tidy,
    )
    # M stands in it only through z, so callers get a plain expression in z.
    out.results["side corner"] = out["side corner"].expr
    return out
