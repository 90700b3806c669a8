"""Bayes prediction under LINEX loss, in general and for the Poisson-gamma model."""

import sympy as sp

from .conjugate import gamma_integral
from .steps import Derivation, Expr, derivation, is_positive, latex, solve_one

c, H, M, alpha, beta, n, T, theta = sp.symbols("c H M alpha beta n T theta", positive=True)
EZ = sp.Symbol(r"\mu_Z", positive=True)
d, y, mu, g_hat = sp.symbols(r"d y mu \hat{g}", real=True)

# The claim count is the total loss of claims of size 1.
COUNTS = {M: sp.exp(c), EZ: sp.S.One}


def solve_for_d(expr: Expr) -> Expr:
    """The root in d of an expression that is linear in exp(−c d).

    >>> solve_for_d(H * sp.exp(-c * d) - 1)
    log(H)/c
    """
    x = sp.Dummy(positive=True)
    return sp.log(sp.factor(solve_one(expr.subs(d, sp.log(x) / c), x))) / c


@derivation
def bayes_predictor() -> Derivation:
    """Posterior risk, its minimiser, and regret, for any model.

    With H = E(exp(cY)|x) and μ = E(Y|x), the risk of d is R(d) = H exp(−cd) + c (d − μ) − 1.
    It is least at d = ln H / c.

    Steps: "risk", "convex", "predictor", "regret", "regret by predictor".

    >>> bayes_predictor()["predictor"]
    log(H)/c
    """
    out = Derivation()
    loss = sp.exp(c * (y - d)) - c * (y - d) - 1
    risk = out.step(
        "risk",
        r"Expand the loss and average over $Y$. Only $H = E(e^{cY}|x)$ and $\mu = E(Y|x)$ remain.",
        "R(d)",
        sp.expand(loss).subs(sp.exp(c * y), H).subs(y, mu),
    )
    bend = risk.diff(d, 2)
    out.fact(
        "convex", "The risk is convex in $d$,", f"R''(d) = {latex(bend)} > 0", is_positive(bend)
    )
    words = (
        "so the root of its derivative is the Bayes predictor: the exponential premium principle."
    )
    best = out.step("predictor", words, r"\hat g", solve_for_d(risk.diff(d)))
    words = "Regret is the risk that the best predictor would have avoided."
    regret = out.step("regret", words, "U(d)", sp.expand(risk - risk.subs(d, best)))
    out.step(
        "regret by predictor",
        "It depends on the prior only through the Bayes predictor, and is LINEX loss again.",
        "U(d)",
        sp.powsimp(regret.subs(H, sp.exp(c * g_hat))),
    )
    return out


@derivation
def poisson_gamma() -> Derivation:
    """Predictor and risk of a total loss whose count is Poisson, under a gamma prior.

    After T claims in n periods, G(α, β) = (α + T)/c · ln((β + n) / (β + n + 1 − M)). Here
    M = E exp(cZ) for a claim's size Z.

    Steps: "conditional mgf", "mgf", "mean", "predictor", "count predictor", "estimator", "limit",
    "risk", "monotone".

    >>> poisson_gamma()["predictor"]
    (T + alpha)*log((beta + n)/(-M + beta + n + 1))/c
    """
    out = Derivation()
    general = bayes_predictor()
    k = sp.Symbol("k", integer=True, nonnegative=True)
    given = out.step(
        "conditional mgf",
        r"Given $\theta$, each of the $Y$ claims multiplies $E e^{cS}$ by $M$. Sum over the "
        "Poisson probabilities.",
        r"E(e^{cS}|\theta)",
        sp.powsimp(
            sp.exp(-theta) * sp.summation((M * theta) ** k / sp.factorial(k), (k, 0, sp.oo))
        ),
    )
    shape = alpha + T
    rate = beta + n

    def tilted(tilt: Expr) -> Expr:
        """E exp(tilt θ) under the posterior."""
        return gamma_integral(shape, rate - tilt) / gamma_integral(shape, rate)

    tilt = sp.expand(sp.log(given).expand(force=True) / theta)
    moment = out.rewrite(
        "mgf",
        r"Integrate against the posterior, $\mathrm{Gamma}(\alpha + T, \beta + n)$. The "
        r"integral is finite only if $M < \beta + n + 1$.",
        "H",
        tilted(tilt),
        (rate / (rate - tilt)) ** shape,
    )
    words = "The slope of $H$ at $c = 0$, where $M = 1$ and $M' = \\mu_Z$, is the mean."
    average = out.step("mean", words, r"\mu", sp.factor(moment.diff(M).subs(M, 1) * EZ))

    def predictor(tilt: Expr) -> Expr:
        return shape * sp.log(rate / (rate - tilt)) / c

    left = r"G(\alpha, \beta)"
    best = general["predictor"]
    words = "The Bayes predictor of the total loss follows."
    total = out.rewrite("predictor", words, left, best.subs(H, moment), predictor(tilt))
    words = "For the claim count itself, put $M = e^c$ and $\\mu_Z = 1$."
    count = out.step("count predictor", words, r"g(\alpha, \beta)", total.xreplace(COUNTS))
    words = r"To estimate $\theta$ rather than predict $Y$, average $e^{c\theta}$ instead."
    out.rewrite("estimator", words, r"\hat\theta", best.subs(H, tilted(c)), predictor(c))
    words = r"As $c \to 0$ the predictor becomes the posterior mean, the answer under squared loss."
    out.step("limit", words, r"\lim_{c \to 0} g", sp.factor(sp.limit(count, c, 0)))
    risk = general["risk"].xreplace({H: moment, mu: average})
    out.step("risk", "The posterior risk of any $d$ is", r"R(\alpha, \beta, d)", risk)

    # M − 1 and the room left below the edge of existence are both positive.
    gain, room = sp.symbols("gain room", positive=True)
    inside = {M: 1 + gain, beta: gain + room - n}
    by_shape = sp.exp(c * total.diff(alpha)).xreplace(inside)
    out.fact(
        "monotone",
        "The predictor rises with the shape and falls with the rate, so over a rectangle of priors "
        "it is extreme at two opposite corners.",
        r"\partial G/\partial\alpha > 0, \qquad \partial G/\partial\beta < 0",
        is_positive(by_shape - 1) and is_positive(-total.diff(beta).xreplace(inside)),
    )
    return out


g = sp.Function("g")
G = sp.Function("G")


def predictors() -> dict[Expr, Expr]:
    """The meanings of g(α, β) and G(α, β), for the `where` of a Form.

    >>> predictors()[g](1, 2)
    (T + 1)*log((n + 2)/(n - exp(c) + 3))/c
    """
    known = poisson_gamma()
    return {
        g: sp.Lambda((alpha, beta), known["count predictor"]),
        G: sp.Lambda((alpha, beta), known["predictor"]),
    }
