"""Γ-minimax predictors under LINEX loss, for rectangles of gamma priors.

Everything is derived for the total loss. `for_counts` turns a result into that for the claim count.
"""

import sympy as sp

from .corners import two_corners as two_corners
from .linex import (
    COUNTS,
    EZ,
    G,
    H,
    M,
    T,
    alpha,
    bayes_predictor,
    beta,
    c,
    d,
    g,
    g_hat,
    mu,
    n,
    poisson_gamma,
    predictors,
    solve_for_d,
)
from .steps import Derivation, Expr, Form, derivation, is_positive, latex, solve_one

alpha_0, alpha_1, alpha_2 = sp.symbols("alpha_0:3", positive=True)
beta_0, beta_1, beta_2 = sp.symbols("beta_0:3", positive=True)
lower, upper = sp.symbols(r"\underline{d} \overline{d}", real=True)
a, b, w, r, z, nu = sp.symbols("a b w r z nu", positive=True)
_x, _room, _gain = sp.symbols("x room gain", positive=True)

# The lowest and the highest corner of each class.
CORNERS = {
    "Γ1": ((alpha_0, beta_2), (alpha_0, beta_1)),
    "Γ2": ((alpha_1, beta_0), (alpha_2, beta_0)),
    "Γ3": ((alpha_1, beta_2), (alpha_2, beta_1)),
}


def for_counts(form: Form | Expr) -> Form | Expr:
    """The same result with claims of size 1: M = exp(c), μ_Z = 1, and g in place of G.

    >>> for_counts(M - c * EZ)
    -c + exp(c)
    """
    if not isinstance(form, Form):
        return form.xreplace(COUNTS)
    where = {k: v.xreplace(COUNTS) for k, v in form.where.items() if k not in (g, G)}
    left = form.left.replace("G", "g")
    return Form(form.expr.xreplace(COUNTS).replace(G, g), where | predictors(), left)


def _at(name: str, corner: tuple[Expr, Expr]) -> Expr:
    """A step of `poisson_gamma`, under the prior at one corner."""
    shape, rate = corner
    return poisson_gamma()[name].xreplace({alpha: shape, beta: rate})


def _ratio(name: str) -> Expr:
    """w = exp(c × oscillation), the ratio of H at the two corners."""
    low, high = CORNERS[name]
    return sp.powsimp(_at("mgf", high) / _at("mgf", low), combine="exp")


def _mean_gap(name: str) -> Expr:
    """r = c × the difference of the two corners' means."""
    low, high = CORNERS[name]
    if name == "Γ3":
        return sp.collect(c * _at("mean", high) - c * _at("mean", low), c * EZ)
    # Factor in the intervals' widths, which keeps them in the order upper − lower.
    widths = {alpha_2: alpha_1 + _x, beta_2: beta_1 + _room}
    gap = sp.factor((c * _at("mean", high) - c * _at("mean", low)).xreplace(widths))
    return gap.xreplace({_x: alpha_2 - alpha_1, _room: beta_2 - beta_1})


def _root_in_d(difference: Expr) -> Expr:
    """The root of a function linear in exp(−c d), measured from the lower end."""
    linear = sp.expand(sp.expand(difference.subs(d, lower + sp.log(_x) / c)) * _x)
    return lower + sp.log(sp.factor(solve_one(linear, _x))) / c


@derivation
def equal_regret() -> Derivation:
    r"""The posterior-regret predictor of any class, from the ends of its range.

    d = lower + ln((w − 1) / ln w) / c, with w = exp(c (upper − lower)).

    Steps: "convex", "predictor", "inside".

    >>> equal_regret()["predictor"].expr
    \underline{d} + log((w - 1)/log(w))/c
    """
    out = Derivation()
    regret = bayes_predictor()["regret by predictor"]
    bend = regret.diff(g_hat, 2)
    words = "Regret is convex in the Bayes predictor, so it is worst at an end of the range."
    statement = rf"\partial^2 U/\partial\hat g^2 = {latex(bend)} > 0"
    out.fact("convex", words, statement, is_positive(bend))
    best = _root_in_d(
        (regret.subs(g_hat, upper) - regret.subs(g_hat, lower)).subs(upper, lower + sp.log(w) / c)
    )
    out.step(
        "predictor",
        "Between the ends, regret at the upper one falls with $d$ and regret at the lower one "
        "rises. The larger of the two is least where they meet.",
        "d_{PR}",
        Form(best, {w: sp.exp(c * (upper - lower))}),
    )
    gain = sp.exp(c * (best - lower)).subs(w, sp.exp(_x))
    out.fact(
        "inside",
        "Since $w > 1$, the inequalities $\\ln w < w - 1 < w \\ln w$ put it strictly inside.",
        r"\underline{d} < d_{PR} < \overline{d}",
        all(is_positive(sp.expand(_x * gap), _x) for gap in (gain - 1, sp.exp(_x) - gain)),
    )
    return out


@derivation
def regret_predictors() -> Derivation:
    """The general rule at the corners of Γ1, Γ2 and Γ3.

    G_PR = G(lowest corner) + ln((w − 1) / ln w) / c, where w is the ratio of H at the highest
    corner to H at the lowest.

    Steps: "Γ1", "Γ2", "Γ3".

    >>> regret_predictors()["Γ3"].expr
    G(alpha_1, beta_2) + log((w - 1)/log(w))/c
    """
    out = Derivation()
    rule = equal_regret()["predictor"].expr
    for name, words in [
        ("Γ1", r"In $\Gamma_1$ the lowest predictor has the largest rate."),
        ("Γ2", r"In $\Gamma_2$ it has the smallest shape."),
        ("Γ3", r"In $\Gamma_3$ it has both."),
    ]:
        low, _ = CORNERS[name]
        form = Form(rule.subs(lower, G(*low)), {w: _ratio(name)} | predictors())
        out.step(name, words, "G_{PR}", form)
    return out


def _risk() -> Expr:
    """The risk in the posterior's own shape a and rate b."""
    return poisson_gamma()["risk"].xreplace({alpha: a - T, beta: b - n})


@derivation
def worst_shape() -> Derivation:
    """The risk is convex in the shape.

    ∂²R/∂a² = exp(−cd) z^a ln² z > 0, for the posterior shape a and z = b / (b + 1 − M).

    Steps: "risk", "slope", "bend", "convex", "stationary", "turning".

    >>> worst_shape()["bend"]
    z**a*exp(-c*d)*log(z)**2
    """
    out = Derivation()
    base = b / (b + 1 - M)
    words = r"Write $a = \alpha + T$, $b = \beta + n$ and $z = b/(b + 1 - M) > 1$. The risk is"
    risk = out.step("risk", words, "R", _risk().xreplace({base: z}))
    slope = out.step("slope", "with slope", r"\partial R/\partial a", risk.diff(a))
    bend = out.step("bend", "and curvature", r"\partial^2 R/\partial a^2", risk.diff(a, 2))
    words = "So it is convex in the shape, and worst at an end of the interval."
    verified = is_positive(bend.subs(z, sp.exp(_x)))
    out.fact("convex", words, r"\partial^2 R/\partial a^2 > 0", verified)
    power = solve_one(slope.subs(z**a, _x), _x)
    words = "Its one stationary point, a minimum, lies at"
    out.step("stationary", words, "a_0", sp.log(power) / sp.log(z))
    out.step("turning", "which is a given shape $a$ when", "d", solve_for_d(slope))
    return out


@derivation
def worst_rate() -> Derivation:
    r"""The risk falls and then rises in the rate, and is never flat in both directions.

    ∂R/∂b = (a / b²) (c μ_Z − (M − 1) exp(−cd) z^(a+1)), for the posterior rate b.

    Steps: "slope", "one turn", "threshold", "stationary", "turning", "least turning",
    "no stationary point".

    >>> worst_rate()["threshold"]
    (\mu_Z*c*exp(c*d)/(M - 1))**(1/(a + 1))
    """
    out = Derivation()
    risk = _risk()
    base = b / (b + 1 - M)
    bracket = c * EZ - (M - 1) * sp.exp(-c * d) * z ** (a + 1)
    slope = Form(a / b**2 * bracket, {z: base})
    out.rewrite("slope", "In the rate, the slope is", r"\partial R/\partial b", risk.diff(b), slope)
    inside = {M: 1 + _gain, b: _gain + _room}
    out.fact(
        "one turn",
        "As $b$ grows $z$ falls and the bracket rises. The slope can change sign only from minus "
        "to plus, so the worst rate is at an end too.",
        r"\frac{\partial}{\partial b}\Big(b^2\,\frac{\partial R}{\partial b}\Big) > 0",
        is_positive(-bracket.diff(z).xreplace(inside))
        and is_positive(-base.diff(b).xreplace(inside)),
    )
    power = sp.factor(solve_one(bracket.subs(z ** (a + 1), _x), _x))
    out.step("threshold", "The sign changes where $z$ equals", r"\nu", power ** (1 / (a + 1)))
    out.step("stationary", "that is, at the rate", "b_0", sp.factor(solve_one(base - nu, b)))
    turn = solve_for_d(bracket)
    out.step("turning", "A given rate $b$ is that turning point when", "d", Form(turn, {z: base}))
    words = r"There is a turning point, $\nu > 1$, only for $d$ above"
    out.step("least turning", words, "d", turn.subs(z, 1))

    # Where the slope in a is 0, substitute z^a in the bracket, and M − 1 = b (z − 1) / z.
    flat = solve_one(worst_shape()["slope"].subs(z**a, _x), _x)
    left = sp.factor(bracket.subs(z ** (a + 1), z * flat).subs(M, solve_one(base - z, M)))
    out.fact(
        "no stationary point",
        r"Where the slope in $a$ vanishes, the bracket is negative, since $\ln z < z - 1$. So the "
        r"risk has no stationary point inside $\Gamma_3$.",
        rf"\frac{{\partial R}}{{\partial a}} = 0 \implies \frac{{b^2}}{{a}}"
        rf"\frac{{\partial R}}{{\partial b}} = {latex(left)} < 0",
        is_positive(sp.expand(-left.subs(z, sp.exp(_x)) * _x / (c * EZ)), _x),
    )
    return out


@derivation
def crossing() -> Derivation:
    r"""The minimax point of two priors' risks.

    The risks cross at d* = lower + ln((w − 1) / r) / c, where w is the ratio of the priors' H
    and r is c times the difference of their means. The predictor is d*, clipped to the range.

    Steps: "gap", "falling", "crossing", "most", "least", "predictor".

    >>> crossing()["crossing"]
    \underline{d} + log((w - 1)/r)/c
    """
    out = Derivation()
    risk = bayes_predictor()["risk"]
    low = risk.subs(H, sp.exp(c * lower))
    high = risk.xreplace({H: w * sp.exp(c * lower), mu: mu + r / c})
    gap = out.step(
        "gap",
        r"Take two priors, the lower with predictor $\underline d$. Let $w > 1$ be the ratio of "
        "their values of $H$, and $r$ be $c$ times the difference of their means.",
        r"R_{\text{high}}(d) - R_{\text{low}}(d)",
        sp.collect(sp.expand(high - low), sp.exp(-c * d), sp.factor),
    )
    statement = r"\frac{\partial}{\partial d}(R_{\text{high}} - R_{\text{low}}) < 0"
    verified = is_positive(-gap.diff(d).subs(w, 1 + _x))
    out.fact("falling", "The difference falls with $d$,", statement, verified)
    meet = out.step("crossing", "so the two risks cross once, at", "d^*", _root_in_d(gap))
    gain = sp.exp(c * (meet - lower))
    words = r"The crossing lies above $\underline d$ as long as $r$ is at most"
    most = out.step("most", words, r"r_{\max}", solve_one(gain - 1, r))
    words = r"and below the higher predictor $\overline d$ as long as $r$ is at least"
    least = out.step("least", words, r"r_{\min}", sp.expand(solve_one(gain - w, r)))
    out.step(
        "predictor",
        "Left of the crossing the higher prior is the worse one, and right of it the lower. Each "
        "risk is convex with its minimum at its own predictor, so the optimum is the crossing, "
        "clipped to the range.",
        r"\tilde d",
        sp.Piecewise((upper, r < least), (lower, r > most), (meet, True)),
    )
    return out


@derivation
def crossings() -> Derivation:
    """Where the risks of the two extreme priors of Γ1 and of Γ2 are equal.

    d* = G(lowest corner) + ln((w − 1) / r) / c, with w and r as in `crossing`.

    Steps: "Γ1", "Γ2".

    >>> crossings()["Γ2"].expr
    G(alpha_1, beta_0) + log((w - 1)/r)/c
    """
    out = Derivation()
    for name in ("Γ1", "Γ2"):
        low, _ = CORNERS[name]
        meet = crossing()["crossing"].subs(lower, G(*low))
        where = {w: _ratio(name), r: _mean_gap(name)} | predictors()
        out.step(name, f"In {name} they cross at", "d^*", Form(meet, where))
    return out


def _two_branches(name: str) -> Form:
    (low, high) = CORNERS[name]
    rule = crossing()
    branches = sp.Piecewise((upper, r < rule["least"]), (rule["crossing"], True))
    where = {w: _ratio(name), r: _mean_gap(name)} | predictors()
    return Form(branches.xreplace({lower: G(*low), upper: G(*high)}), where)


@derivation
def conditional_predictors() -> Derivation:
    """The two-prior rule at the ends of Γ1 and Γ2.

    The predictor is G(highest corner) if r < 1 − 1/w, and otherwise the d* of `crossing`.

    Steps: "never lower", "above lower", "Γ2", "Γ1".

    >>> conditional_predictors()["Γ2"].expr.args[0]
    (G(alpha_2, beta_0), r < 1 - 1/w)
    """
    out = Derivation()
    rule = crossing()
    log_z = sp.log(b / (b + 1 - M))
    excess = (log_z - (M - 1) / b).subs(M, 1 + b * (1 - sp.exp(-_x)))
    loading = sp.factor((log_z - c * EZ / b).diff(b).subs(EZ, (M - 1 - _x) / c))
    out.fact(
        "never lower",
        r"The lower end is never chosen. Since $\ln z > (M - 1)/b$ and $M - 1 > c\mu_Z$, the "
        r"loading $G - \mu$ is positive. It is proportional to $a$ and falls with $b$, so the "
        "higher prior has the larger loading, which says that",
        r"r < \ln w < w - 1",
        is_positive(sp.expand(sp.expand_log(sp.simplify(excess))), _x)
        and is_positive(sp.exp(_x) - 1 - _x, _x)
        and is_positive(-loading.xreplace({M: 1 + _gain, b: _gain + _room})),
    )
    gain = sp.exp(c * (rule["crossing"] - lower)).subs(w, 1 + r + _x)
    out.fact("above lower", "and so", r"d^* > \underline d", is_positive(gain - 1))
    for name, words in [
        ("Γ2", r"Two branches remain. For $\Gamma_2$:"),
        ("Γ1", r"And for $\Gamma_1$:"),
    ]:
        out.step(name, words, r"\tilde G", _two_branches(name))
    return out


@derivation
def rectangle_predictor() -> Derivation:
    """The two-prior rule at the lowest and highest corner of Γ3.

    The predictor is G(α₂, β₁) if r < 1 − 1/w, and otherwise G(α₁, β₂) + ln((w − 1) / r) / c.

    Steps: "Γ3".

    >>> rectangle_predictor()["Γ3"].expr.args[0]
    (G(alpha_2, beta_1), r < 1 - 1/w)
    """
    out = Derivation()
    out.step(
        "Γ3",
        "Written out, with the condition as it reads for $c > 0$:",
        r"\tilde G",
        _two_branches("Γ3"),
    )
    return out


@derivation
def limits() -> Derivation:
    """Γ1 as its rates come to fill (0, ∞), for the claim count.

    The range tends to [0, ln w / c], with w = (n / (n + 1 − exp(c)))^(α₀ + T), and the
    posterior-regret predictor to ln((w − 1) / ln w) / c.

    Steps: "lowest", "regret", "highest", "crossing", "conditional".

    >>> limits()["regret"].expr
    log((w - 1)/log(w))/c
    """
    out = Derivation()

    def limit(expr: Expr) -> Expr:
        # In x = 1 / β₂ every fraction is continuous at 0 once it is cancelled.
        far = expr.xreplace(COUNTS).xreplace({beta_1: sp.S.Zero, beta_2: 1 / _x})
        return sp.together(far, deep=True).subs(_x, 0)

    low, high = CORNERS["Γ1"]
    ends = {G(*corner): limit(_at("predictor", corner)) for corner in (low, high)}
    where = {w: limit(_at("mgf", high)) / limit(_at("mgf", low)), r: limit(_mean_gap("Γ1"))}
    words = r"As $\beta_2 \to \infty$ the lowest predictor tends to"
    out.step("lowest", words, r"\underline d", ends[G(*low)])
    words = r"and with $\beta_1 \to 0$ as well, the posterior-regret predictor tends to"
    regret = regret_predictors()["Γ1"].expr.xreplace(ends)
    out.step("regret", words, "g_{PR}", Form(regret, {w: where[w]}))
    words = "The highest predictor tends to"
    top = Form(sp.log(w) / c, {w: where[w]})
    out.rewrite("highest", words, r"\overline d", ends[G(*high)], top)
    meet = Form(crossing()["crossing"].subs(lower, ends[G(*low)]), where)
    out.step("crossing", "the crossing to", "d^*", meet)
    conditional = conditional_predictors()["Γ1"].expr.xreplace(ends | {G(*high): top.expr})
    out.step(
        "conditional", "and the conditional predictor to", r"\tilde g", Form(conditional, where)
    )
    return out
