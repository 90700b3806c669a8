"""Slow answers in high precision, by search from the definitions. Nothing here uses the package."""

import mpmath as mp

mp.mp.dps = 80  # risks at c = 1e-12 cancel 24 digits; over 50 are left


def bisect(is_below, low, high, steps=150):
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return (low + high) / 2


def minimax(shape, rate, c, mgf=mp.exp, mean=1, exposure=1):
    """Lower, upper, posterior-regret and conditional premium, over a 3 × 3 grid of priors."""
    c, laws = mp.mpf(c), []
    tilt = exposure * (mgf(c) - 1)
    for a in mp.linspace(*map(mp.mpf, shape), 3):
        for b in mp.linspace(*map(mp.mpf, rate), 3):
            laws.append((-a * mp.log(1 - tilt / b) / c, a * mean * exposure / b))
    lower, upper = min(g for g, _ in laws), max(g for g, _ in laws)

    def risk(law, d):
        return mp.exp(c * (law[0] - d)) + c * (d - law[1]) - 1

    def regret(law, d):
        return risk(law, d) - risk(law, law[0])

    def best(loss):
        # The worst loss falls as long as the worst prior's own optimum lies ahead.
        return bisect(lambda d: max(laws, key=lambda law: loss(law, d))[0] > d, lower, upper, 90)

    return [float(value) for value in (lower, upper, best(regret), best(risk))]


def moment(prior, k, expected):
    """E[u^k exp(−expected u)] for ("gamma", a, b), ("ig", mean, variance) or ("mix", p, q, ε)."""
    kind, *values = prior
    if kind == "mix":
        share = mp.mpf(values[2])
        return (1 - share) * moment(values[0], k, expected) + share * moment(values[1], k, expected)
    first, second, expected = *map(mp.mpf, values), mp.mpf(expected)
    if kind == "gamma":
        return mp.rf(first, k) * second**first / (second + expected) ** (first + k)
    chi = first**3 / second
    psi = chi / first**2 + 2 * expected
    w, order = mp.sqrt(chi * psi), k - mp.mpf(0.5)
    # K of half-integer order is a finite sum (DLMF 10.49.12).
    n, term, total = int(abs(order) - 0.5), mp.mpf(1), mp.mpf(1)
    for j in range(1, n + 1):
        term *= (n + j) * (n - j + 1) / (2 * j * w)
        total += term
    return mp.sqrt(chi / w) * mp.exp(chi / first - w) * (chi / psi) ** (order / 2) * total


def bounds(prior, k, expected, epsilon):
    """The extremes of the factor over mass min(1, 1/u) at u, by bisection on its slope in log u."""
    lam, eps = mp.mpf(expected), mp.mpf(epsilon)
    top, bottom = ((1 - eps) * moment(prior, j, expected) for j in (k + 1, k))

    def factor(u):
        mass = min(1, 1 / u)
        like = eps * mass * u**k * mp.exp(-lam * u)
        return (top + like * u) / (bottom + like + (eps * (1 - mass) if k == 0 else 0))

    def slope(t):
        """Has the sign of the factor's derivative; a difference quotient would drown."""
        u = mp.exp(t)
        return u + (u - factor(u)) * (k - (u > 1) - lam * u)

    if k == 0:
        peak = bisect(lambda t: slope(t) > 0, mp.mpf(-60), mp.mpf(0))
        return float(top / (bottom + eps)), float(factor(mp.exp(peak)))
    centre = mp.log(top / bottom)
    low = bisect(lambda t: slope(t) < 0, mp.mpf(-20000), centre)
    high = bisect(lambda t: slope(t) > 0, centre, mp.mpf(60))
    return float(factor(mp.exp(low))), float(factor(mp.exp(high)))
