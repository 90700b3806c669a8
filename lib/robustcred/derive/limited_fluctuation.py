"""The full-credibility standards and the square-root rule, from cumulant generating functions."""

from functools import cache

import sympy as sp

from .steps import Derivation, Expr, identical, is_positive, latex, solve_one

lam, xi, sigma_f, sigma_X = sp.symbols("lambda xi sigma_f sigma_X", positive=True)
m, N, r, z, p, Z = sp.symbols("m N r z p Z", positive=True)
m_full = sp.Symbol("m^F", positive=True)
_s = sp.Symbol("s", real=True)


def _cumulants(mean: Expr, variance: Expr, s: Expr) -> Expr:
    """A cumulant generating function, as far as it bears on the first two moments."""
    return mean * s + variance * s**2 / 2


def _moment(generating: Expr, order: int) -> Expr:
    return sp.factor(generating.diff(_s, order).subs(_s, 0))


@cache
def moments() -> Derivation:
    """Mean and variance of the observed frequency, severity and pure premium."""
    d = Derivation()
    frequency = d.step(
        "frequency cumulants",
        "Cumulant generating functions $K(s) = \\ln E e^{sX}$ add over independent units, and "
        "dividing by $m$ replaces $s$ by $s/m$. Terms beyond $s^2$ touch neither mean nor "
        "variance.",
        "K_{N/m}(s)",
        m * _cumulants(lam, sigma_f**2, _s / m),
    )
    d.step("frequency mean", "The slope at 0 is the mean.", "E(N/m)", _moment(frequency, 1))
    words = "The second derivative is the variance."
    d.step("frequency variance", words, r"\operatorname{Var}(N/m)", _moment(frequency, 2))
    severity = N * _cumulants(xi, sigma_X**2, _s / N)
    words = "The mean of $N$ claim sizes works the same way."
    d.step("severity variance", words, r"\operatorname{Var}(\bar X)", _moment(severity, 2))
    premium = m * _cumulants(lam, sigma_f**2, _cumulants(xi, sigma_X**2, _s / m))
    words = (
        "For a random sum the two functions nest, with one unit's count outside: "
        "$K_P(s) = m K_1(K_X(s/m))$. That gives"
    )
    d.step("premium mean", words, "E(P)", _moment(premium, 1))
    words = "and the compound variance, with one term for the sizes and one for the count."
    d.step("premium variance", words, r"\operatorname{Var}(P)", _moment(premium, 2))
    return d


@cache
def standards() -> Derivation:
    """The expected claims that keep each of the three within r of its mean."""
    d, known = Derivation(), moments()
    coverage = d.step(
        "coverage",
        "A normal variable lies within $z$ standard deviations of its mean with probability",
        "p",
        sp.integrate(sp.exp(-(_s**2) / 2), (_s, -z, z)) / sp.sqrt(2 * sp.pi),
    )
    d.step("quantile", "so the probability fixes $z$.", "z", solve_one(coverage - p, z))

    def volume(mean: Expr, variance: Expr, unknown: Expr) -> Expr:
        return solve_one((r * mean) ** 2 - z**2 * variance, unknown)

    units = d.step(
        "exposure",
        "Experience is fully credible once $z$ standard deviations fit inside $r$ times the mean. "
        "For the frequency, solve that for the exposure.",
        "m",
        volume(known["frequency mean"], known["frequency variance"], m),
    )
    first = d.step("frequency", "In expected claims this is", r"m\lambda", lam * units)
    words = "For the severity, solve the same condition for the number of claims."
    second = d.step("severity", words, "N", volume(xi, known["severity variance"], N))
    both = sp.expand(lam * volume(known["premium mean"], known["premium variance"], m))
    d.step("premium", "For the pure premium, use the compound variance.", r"m\lambda", both)
    statement = r"\text{pure premium} = \text{frequency} + \text{severity}"
    d.fact("sum", "The standards add up.", statement, identical(both, first + second))
    slope = first.diff(sigma_f)
    d.fact(
        "dispersion",
        "More variable counts need more claims.",
        rf"\frac{{\partial (m\lambda)}}{{\partial \sigma_f}} = {latex(slope)} > 0",
        is_positive(slope),
    )
    return d


@cache
def square_root_rule() -> Derivation:
    """The weight that gives a small risk's share of the estimate a fully credible variance."""
    d, variance = Derivation(), moments()["frequency variance"]
    excess = d.step(
        "excess",
        "The complement is a constant, so the estimate varies only through $Z N/m$. Compare its "
        "variance with that of a risk whose exposure $m^F$ just meets the standard.",
        r"\operatorname{Var}(Z N/m) - \operatorname{Var}(N^F/m^F)",
        Z**2 * variance - variance.subs(m, m_full),
    )
    d.step("credibility", "One positive weight makes them equal.", "Z", solve_one(excess, Z))
    return d
