"""The full-credibility standards and the square-root rule, from cumulant generating functions."""

import sympy as sp

from .steps import Derivation, Expr, derivation, identical, is_positive, latex, solve_one

lam, xi, sigma_f, sigma_X = sp.symbols("lambda xi sigma_f sigma_X", positive=True)
m, N, r, z, p, Z = sp.symbols("m N r z p Z", positive=True)
m_full = sp.Symbol("m^F", positive=True)
_s = sp.Symbol("s", real=True)


def _cumulants(mean: Expr, variance: Expr, s: Expr) -> Expr:
    """A cumulant generating function, as far as it bears on the first two moments."""
    return mean * s + variance * s**2 / 2


def _moment(generating: Expr, order: int) -> Expr:
    return sp.factor(generating.diff(_s, order).subs(_s, 0))


@derivation
def moments() -> Derivation:
    """Mean and variance of the observed frequency, severity and pure premium.

    Each of m units has a count of mean λ and variance σ_f². A claim's size has mean ξ and
    variance σ_X². The pure premium P has E(P) = λξ and Var(P) = (λ σ_X² + ξ² σ_f²) / m.

    Steps: "frequency cumulants", "frequency mean", "frequency variance", "severity variance",
    "premium mean", "premium variance".

    >>> moments()["frequency variance"]
    sigma_f**2/m
    """
    out = Derivation()
    frequency = out.step(
        "frequency cumulants",
        "Cumulant generating functions $K(s) = \\ln E e^{sX}$ add over independent units, and "
        "dividing by $m$ replaces $s$ by $s/m$. Terms beyond $s^2$ touch neither mean nor "
        "variance.",
        "K_{N/m}(s)",
        m * _cumulants(lam, sigma_f**2, _s / m),
    )
    out.step("frequency mean", "The slope at 0 is the mean.", "E(N/m)", _moment(frequency, 1))
    words = "The second derivative is the variance."
    out.step("frequency variance", words, r"\operatorname{Var}(N/m)", _moment(frequency, 2))
    severity = N * _cumulants(xi, sigma_X**2, _s / N)
    words = "The mean of $N$ claim sizes works the same way."
    out.step("severity variance", words, r"\operatorname{Var}(\bar X)", _moment(severity, 2))
    premium = m * _cumulants(lam, sigma_f**2, _cumulants(xi, sigma_X**2, _s / m))
    words = (
        "For a random sum the two functions nest, with one unit's count outside: "
        "$K_P(s) = m K_1(K_X(s/m))$. That gives"
    )
    out.step("premium mean", words, "E(P)", _moment(premium, 1))
    words = "and the compound variance, with one term for the sizes and one for the count."
    out.step("premium variance", words, r"\operatorname{Var}(P)", _moment(premium, 2))
    return out


@derivation
def standards() -> Derivation:
    """The expected claims that keep each of the three within r of its mean.

    For the pure premium, mλ = (z / r)² (σ_f²/λ + σ_X²/ξ²). The first term is the standard for
    the frequency, and the second that for the severity.

    Steps: "coverage", "quantile", "exposure", "frequency", "severity", "premium", "sum",
    "dispersion".

    >>> standards()["severity"]
    sigma_X**2*z**2/(r**2*xi**2)
    """
    out = Derivation()
    known = moments()
    coverage = out.step(
        "coverage",
        "A normal variable lies within $z$ standard deviations of its mean with probability",
        "p",
        sp.integrate(sp.exp(-(_s**2) / 2), (_s, -z, z)) / sp.sqrt(2 * sp.pi),
    )
    out.step("quantile", "so the probability fixes $z$.", "z", solve_one(coverage - p, z))

    def volume(mean: Expr, variance: Expr, unknown: Expr) -> Expr:
        return solve_one((r * mean) ** 2 - z**2 * variance, unknown)

    units = out.step(
        "exposure",
        "Experience is fully credible once $z$ standard deviations fit inside $r$ times the mean. "
        "For the frequency, solve that for the exposure.",
        "m",
        volume(known["frequency mean"], known["frequency variance"], m),
    )
    first = out.step("frequency", "In expected claims this is", r"m\lambda", lam * units)
    words = "For the severity, solve the same condition for the number of claims."
    second = out.step("severity", words, "N", volume(xi, known["severity variance"], N))
    both = sp.expand(lam * volume(known["premium mean"], known["premium variance"], m))
    out.step("premium", "For the pure premium, use the compound variance.", r"m\lambda", both)
    statement = r"\text{pure premium} = \text{frequency} + \text{severity}"
    out.fact("sum", "The standards add up.", statement, identical(both, first + second))
    slope = first.diff(sigma_f)
    out.fact(
        "dispersion",
        "More variable counts need more claims.",
        rf"\frac{{\partial (m\lambda)}}{{\partial \sigma_f}} = {latex(slope)} > 0",
        is_positive(slope),
    )
    return out


@derivation
def square_root_rule() -> Derivation:
    """The weight that gives a small risk's share of the estimate a fully credible variance.

    Z = √(m / m^F), for the exposure m and the exposure m^F that just meets the standard.

    Steps: "excess", "credibility".

    >>> square_root_rule()["credibility"]
    sqrt(m)/sqrt(m^F)
    """
    out = Derivation()
    variance = moments()["frequency variance"]
    excess = out.step(
        "excess",
        "The complement is a constant, so the estimate varies only through $Z N/m$. Compare its "
        "variance with that of a risk whose exposure $m^F$ just meets the standard.",
        r"\operatorname{Var}(Z N/m) - \operatorname{Var}(N^F/m^F)",
        Z**2 * variance - variance.subs(m, m_full),
    )
    out.step("credibility", "One positive weight makes them equal.", "Z", solve_one(excess, Z))
    return out
