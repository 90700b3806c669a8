"""Why two corners of a rectangle of priors settle the conditional Γ-minimax predictor.

The proof holds for either sign of c. Identities are verified with c a real symbol, and each sign
once for c > 0 and once for c < 0.
"""

from functools import cache

import sympy as sp

from .linex import EZ, M, T, alpha, beta, c, d, n, poisson_gamma
from .steps import Derivation, Expr, Form, ProofError, is_positive, latex, solve_one

a, b, z, width, level = sp.symbols("a b z Delta G", positive=True)
_c, _log_z = sp.symbols("c log_z", real=True, nonzero=True)
_size, _y, _x = sp.symbols("size y x", positive=True)
_BASE = b / (b + 1 - M)
_M_BY_Z = {M: 1 + b - b / z}


def _always_positive(expr: Expr) -> bool:
    """For both signs of c, which ln z shares."""
    expr = expr.subs(_M_BY_Z)
    signed = (expr.subs({_c: s * _size, z: sp.exp(s * _y)}) for s in (1, -1))
    return all(_factors_positive(sp.factor(each)) for each in signed)


def _factors_positive(product: Expr) -> bool:
    sign = 1
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if factor.is_positive or power.is_even or is_positive(base, _y):
            continue
        if not is_positive(-base, _y):
            return False
        sign = -sign
    return sign > 0


@cache
def two_corners() -> Derivation:
    """The facts that reduce Γ3 to its lowest and highest corner."""
    out = Derivation()
    risk = poisson_gamma()["risk"].xreplace({alpha: a - T, beta: b - n}).xreplace({_BASE: z, c: _c})
    z_slope = sp.factor(_BASE.diff(b).subs(_M_BY_Z))

    def by_rate(expr: Expr) -> Expr:
        """The derivative in b, which z depends on."""
        return expr.diff(b) + expr.diff(z) * z_slope

    def step(name: str, words: str, left: str, value: Expr, tidy: Expr, sign: int = 0) -> None:
        gap = (value - tidy).subs(_M_BY_Z).subs(z, sp.exp(_log_z))
        if sp.expand(sp.numer(sp.together(sp.expand(gap)))) != 0:
            raise ProofError(f"{name}: {value} is not {tidy}")
        if sign and not _always_positive(sign * tidy):
            raise ProofError(f"{name}: the sign of {tidy} is not settled")
        shown = tidy.xreplace({_c: c})
        out.steps.append((words, f"{left} = {latex(shown)}" + ["", " > 0", " < 0"][sign]))
        out.results[name] = Form(shown, {z: _BASE})

    tilt = sp.exp(-_c * d)
    words = (
        r"**1.** Write $z = b/(b + 1 - M)$; its logarithm has the sign of $c$. The risk "
        f"$R = {latex(risk)}$ is convex in the shape."
    )
    step("convex", words, "R_{aa}", risk.diff(a, 2), tilt * z**a * sp.log(z) ** 2, 1)
    words = "**2.** Its slope in the rate can change sign only from minus to plus."
    bracket = sp.expand(by_rate(risk) * b**2 / a)
    tidy = (a + 1) * (M - 1) ** 2 * tilt * z ** (a + 2) / b**2
    step(
        "one turn",
        words,
        r"\frac{\partial}{\partial b}\frac{b^2 R_b}{a}",
        by_rate(bracket),
        tidy,
        1,
    )

    words = "**3.** The predictor $G = a \\ln z / c$ rises with $a$ and falls with $b$."
    predictor = a * sp.log(z) / _c
    step("rises", words, "G_a", predictor.diff(a), sp.log(z) / _c, 1)
    step("falls", "", "G_b", by_rate(predictor), -a * (z - 1) / (_c * b), -1)
    least = risk.subs(d, predictor)
    words = (
        r"**4.** So does the Bayes risk, the least value of $R$. It is $a$ times a positive "
        r"number, "
        r"since $\ln z \ge 1 - 1/z = (M - 1)/b$, and $M - 1 > c\mu_Z$ by Jensen's inequality."
    )
    step("bayes risk", words, "B", least, a * (sp.log(z) - _c * EZ / b))
    words = r"Its slope in $b$ is negative, by $M - 1 > c\mu_Z$ again."
    tidy = -a / b**2 * sp.Add(M - 1 - _c * EZ, z * (M - 1) ** 2 / b, evaluate=False)
    step("bayes risk slope", words, "B_b", by_rate(least), tidy)
    words = (
        "**5.** Keep the predictor at $G$, by letting the shape follow the rate as "
        r"$a = cG/\ln z$. The Bayes risk still falls with $b$, since $\ln z < z - 1$."
    )
    tidy = -(_c**2) * level * EZ * (z - 1 - sp.log(z)) / (b * sp.log(z)) ** 2
    along = by_rate(least.subs(a, _c * level / sp.log(z)))
    step("level curve", words, r"\frac{dB}{db}", along, tidy, -1)

    gap = risk.subs(a, a + width) - risk
    words = (
        r"**6.** At one rate, let $D$ be the risk of the shape $a + \Delta$ less that of the shape "
        "$a$. It falls with $d$."
    )
    step("falling", words, "D_d", gap.diff(d), -_c * tilt * z**a * (z**width - 1), -1)
    words = "**7.** At the larger shape's own predictor it is"
    top = gap.subs(d, (a + width) * sp.log(z) / _c)
    step("at the top", words, "D", top, 1 - z**-width - width * _c * EZ / b)
    words = "**8.** Where $D = 0$, the smaller shape has"
    slope = by_rate(risk).subs(tilt, solve_one(gap.subs(tilt, _x), _x))
    tidy = a * _c * EZ / b**2 * (1 - width * (z - 1) / (z**width - 1))
    step("side corner", words, "R_b", slope, tidy)
    return out
