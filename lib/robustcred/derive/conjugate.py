"""Bayes' rule under squared loss, for the Poisson-gamma and normal-normal pairs."""

from functools import cache

import sympy as sp

from .steps import Derivation, Expr, Form, derivation, identical, is_positive, latex, solve_one

theta, alpha, beta, n, T = sp.symbols("theta alpha beta n T", positive=True)
mu, sigma_1, sigma_2, r, z, Z = sp.symbols("mu sigma_1 sigma_2 r z Z", positive=True)
P, lambda_1, lambda_2 = sp.symbols("P lambda_1 lambda_2", positive=True)
mean = sp.Symbol(r"E(\theta|x)", real=True)
_a, _b = sp.symbols("a b", positive=True)


@cache
def _gamma_integral() -> Expr:
    return sp.simplify(sp.integrate(theta ** (_a - 1) * sp.exp(-_b * theta), (theta, 0, sp.oo)))


def gamma_integral(shape: Expr, rate: Expr) -> Expr:
    """∫ θ^(shape − 1) exp(−rate θ) dθ over θ > 0, integrated once and then reused.

    >>> gamma_integral(alpha, beta)
    gamma(alpha)/beta**alpha
    """
    return _gamma_integral().xreplace({_a: shape, _b: rate})


def gamma_parameters(kernel: Expr, x: Expr) -> tuple[Expr, Expr]:
    """Read shape and rate off a density's logarithmic derivative, (shape − 1) / x − rate.

    >>> gamma_parameters(theta**2 * sp.exp(-5 * theta), theta)
    (3, 5)
    """
    slope, constant = sp.Poly(sp.expand(x * sp.expand_log(sp.log(kernel)).diff(x)), x).all_coeffs()
    return constant + 1, -slope


@derivation
def squared_loss() -> Derivation:
    """Bayes' rule, and the posterior mean as the best estimate.

    f(θ|x) = f(θ) L(θ) / ∫ f(θ) L(θ) dθ, and E[(θ̂ − θ)² | x] is least at θ̂ = E(θ|x).

    Steps: "bayes", "risk", "convex", "estimate".

    >>> squared_loss()["bayes"]
    L(theta)*f(theta)/Integral(L(theta)*f(theta), theta)
    """
    out = Derivation()
    scale, estimate, second = sp.symbols(r"K \hat\theta E(\theta^2|x)", real=True)
    kernel = sp.Function("f")(theta) * sp.Function("L")(theta)
    evidence = sp.Integral(kernel, theta)
    total = sp.factor_terms(sp.Integral(scale * kernel, theta))
    # z stands for the integral while the constant is solved for.
    constant = solve_one(total.subs(evidence, z) - 1, scale).subs(z, evidence)
    out.step(
        "bayes",
        r"With the data held fixed, the posterior is proportional to the joint density: the prior "
        r"$f(\theta)$ times the likelihood $L(\theta) = f(x|\theta)$. It must integrate to 1.",
        r"f(\theta|x)",
        constant * kernel,
    )
    risk = out.step(
        "risk",
        r"Expand the squared loss of an estimate $\hat\theta$, and average it over the posterior.",
        r"E[(\hat\theta - \theta)^2|x]",
        sp.expand((estimate - theta) ** 2).xreplace({theta**2: second, theta: mean}),
    )
    bend = risk.diff(estimate, 2)
    out.fact("convex", "It curves upwards,", f"R'' = {latex(bend)} > 0", is_positive(bend))
    best = solve_one(risk.diff(estimate), estimate)
    out.step("estimate", "so its one stationary point is the minimum.", r"\hat\theta", best)
    return out


def _credibility_form(out: Derivation, posterior_mean: Expr, prior_mean: Expr) -> None:
    weight = sp.factor(n * posterior_mean.diff(T))
    words = "It is linear in the observed mean $T/n$. The slope is the credibility factor,"
    out.step("credibility", words, "Z", weight)
    blend = Z * T / n + (1 - Z) * prior_mean
    statement = rf"E(\theta|x) = Z\,\frac{{T}}{{n}} + (1 - Z)\,{latex(prior_mean)}"
    verified = identical(posterior_mean, Form(blend, {Z: weight}))
    out.fact("blend", "and the rest of the weight falls on the prior mean.", statement, verified)


@derivation
def poisson_gamma() -> Derivation:
    """The posterior of a Poisson frequency after T claims from n policies.

    The prior Gamma(α, β) becomes Gamma(α + T, β + n), whose mean is
    Z T/n + (1 − Z) α/β, with Z = n / (β + n).

    Steps: "kernel", "shape", "rate", "density", "mean", "credibility", "blend".

    >>> poisson_gamma()["mean"]
    (T + alpha)/(beta + n)
    """
    out = Derivation()
    kernel = out.step(
        "kernel",
        r"Each policy contributes $\theta^{x_i} e^{-\theta}/x_i!$ to the likelihood. Multiply all "
        r"$n$ by the gamma prior, and drop what does not involve $\theta$.",
        r"\text{kernel}",
        sp.powsimp(theta**T * sp.exp(-theta) ** n * theta ** (alpha - 1) * sp.exp(-beta * theta)),
    )
    shape, rate = gamma_parameters(kernel, theta)
    out.step("shape", "This is a gamma kernel again, with", r"\text{shape}", shape)
    out.step("rate", "and", r"\text{rate}", rate)
    total = gamma_integral(shape, rate)
    out.step("density", "Divide by its integral.", r"f(\theta|x)", kernel / total)
    average = sp.gammasimp(sp.powsimp(gamma_integral(shape + 1, rate) / total))
    out.step("mean", "One more integral gives the posterior mean.", r"E(\theta|x)", average)
    _credibility_form(out, average, alpha / beta)
    return out


@derivation
def normal_normal() -> Derivation:
    """The posterior of a mean claim size after n claims that total T.

    Claims have the variance σ₁² about θ, and the prior has mean μ and variance σ₂². Then
    E(θ|x) = Z T/n + (1 − Z) μ, with Z = n σ₂² / (n σ₂² + σ₁²).

    Steps: "exponent", "variance", "mean", "density", "credibility", "blend".

    >>> normal_normal()["credibility"]
    n*sigma_2**2/(n*sigma_2**2 + sigma_1**2)
    """
    out = Derivation()
    exponent = out.step(
        "exponent",
        r"Add the exponents of the prior and of $n$ normal claims. In $\sum (x_i - \theta)^2$ only "
        r"$n\theta^2 - 2T\theta$ involves $\theta$.",
        r"\ln \text{kernel}",
        -(n * theta**2 - 2 * T * theta) / (2 * sigma_1**2) - (theta - mu) ** 2 / (2 * sigma_2**2),
    )
    words = "A quadratic exponent means a normal posterior. Its curvature gives the variance,"
    variance = sp.factor(-1 / exponent.diff(theta, 2))
    out.step("variance", words, r"\operatorname{Var}(\theta|x)", variance)
    average = sp.factor(solve_one(exponent.diff(theta), theta))
    out.step("mean", "and its peak the mean.", r"E(\theta|x)", average)
    centre, v = sp.symbols(r"\hat{m} v", positive=True)
    scale = sp.integrate(sp.exp(-(theta**2) / (2 * v)), (theta, -sp.oo, sp.oo))
    density = sp.exp(-((theta - centre) ** 2) / (2 * v)) / scale
    form = Form(density, {centre: average, v: variance})
    out.step("density", "Normalise.", r"f(\theta|x)", form)
    _credibility_form(out, average, mu)
    return out


@derivation
def sequential() -> Derivation:
    r"""Two yearly updates equal one update with the pooled data.

    Updating by (n₁, T₁) and then by (n₂, T₂) is updating by (n₁ + n₂, T₁ + T₂).

    Steps: "gamma", "normal".

    >>> print(sequential()["gamma"].latex)
    T_{1} + T_{2} + \alpha,\qquad \beta + n_{1} + n_{2}
    """
    out = Derivation()
    gamma = poisson_gamma()
    normal = normal_normal()
    n1, n2, t1, t2 = sp.symbols("n_1 n_2 T_1 T_2", positive=True)

    def verify(name: str, words: str, update: dict[Expr, Expr]) -> None:
        """`update` leads from each parameter of the prior to that of the posterior."""
        first = {old: new.xreplace({n: n1, T: t1}) for old, new in update.items()}
        twice = [sp.factor(new.xreplace({**first, n: n2, T: t2})) for new in update.values()]
        pooled = [new.xreplace({n: n1 + n2, T: t1 + t2}) for new in update.values()]
        shown = r",\qquad ".join(map(latex, pooled))
        out.fact(name, words, shown, all(map(identical, twice, pooled)))

    words = (
        "Use the first year's posterior as the second year's prior. Shape and rate come out as "
        "if both years had arrived at once,"
    )
    verify("gamma", words, {alpha: gamma["shape"], beta: gamma["rate"]})
    words = "and so do the normal mean and variance."
    verify("normal", words, {mu: normal["mean"], sigma_2**2: normal["variance"]})
    return out


@derivation
def belief() -> Derivation:
    """The gamma shape that puts a relative error r at z standard deviations.

    r α/β = z √α / β, so α = (z / r)².

    Steps: "variance", "width", "score", "quantile", "shape".

    >>> belief()["shape"]
    z**2/r**2
    """
    out = Derivation()

    def moment(order: int) -> Expr:
        ratio = gamma_integral(alpha + order, beta) / gamma_integral(alpha, beta)
        return sp.gammasimp(sp.powsimp(ratio))

    first = moment(1)
    second = moment(2)
    words = f"The prior has mean ${latex(first)}$ and"
    variance = out.step(
        "variance", words, r"\operatorname{Var}(\theta)", sp.factor(second - first**2)
    )
    width = out.step("width", "A relative error of $r$ is the distance", r"\text{width}", r * first)
    words = "Treat the prior as normal, and standardise the frequency."
    score = out.step("score", words, "U", (theta - first) / sp.sqrt(variance))
    words = "The opinion says that the end of the interval lies at $z$,"
    quantile = out.step("quantile", words, "z", score.subs(theta, first + width))
    out.step("shape", "which fixes the shape.", r"\alpha", solve_one(quantile - z, alpha))
    return out


@derivation
def loadings() -> Derivation:
    """The gross premium.

    gross = (1 + λ₁ + λ₂) P, for the net premium P and the two loadings.

    Steps: "gross".

    >>> loadings()["gross"]
    P*(lambda_1 + lambda_2 + 1)
    """
    out = Derivation()
    words = (
        r"Add a safety loading and an expense loading, the shares $\lambda_1$ and $\lambda_2$ "
        r"of $P$."
    )
    out.step("gross", words, r"\text{gross}", sp.factor(P + lambda_1 * P + lambda_2 * P))
    return out
