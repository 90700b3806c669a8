"""Time the package beside baselines and peers, and check that the answers agree.

Usage: python benchmarks/run.py [bounds] [empirical] [minimax] [buhlmann] [models] [files] [rebuild]
"""

import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

import robustcred as rc
from measure import HEADER, Result, allocated, best_of, process

FULL = 1_000_000  # a tenth of this size shows how the work scales
SAMPLE = 1000  # policies that a loop is timed on
LOOP = "minimize_scalar loop"


def bounds(n: int, _: Path) -> Iterator[Result]:
    rng, a, epsilon = np.random.default_rng(1), 0.9, 0.1
    expected = rng.uniform(0.05, 3, n)
    claims = rng.poisson(expected * rng.gamma(a, 1 / a, n))

    def one(k: int, lam: float) -> tuple[float, float]:
        b = math.lgamma(a + k) - math.lgamma(a) + a * math.log(a) - (a + k) * math.log(a + lam)
        b, base = (1 - epsilon) * math.exp(b), (a + k) / (a + lam)

        def factor(u: float) -> float:
            mass = min(1, 1 / u)
            weight = epsilon * mass * u**k * math.exp(-lam * u)
            return (b * base + weight * u) / (b + weight + epsilon * (1 - mass) * (k == 0))

        far = base + 3 * (k + 1) / lam if k else 1
        low = minimize_scalar(factor, bounds=(1e-9, base), options={"xatol": 1e-8})
        high = minimize_scalar(lambda u: -factor(u), bounds=(base, far), options={"xatol": 1e-8})
        return low.fun, -high.fun

    def work() -> rc.SharpBounds:
        return rc.bonus_malus_bounds(rc.Gamma(a, a), claims, expected, epsilon)

    ours, found = best_of(work)
    cases = list(zip(claims[:SAMPLE].tolist(), expected[:SAMPLE].tolist(), strict=True))
    theirs, looped = best_of(lambda: [one(*case) for case in cases], 3)
    np.testing.assert_allclose(np.c_[found.lower, found.upper][:SAMPLE], looped, rtol=1e-6)
    theirs *= n / SAMPLE
    yield Result("Sharp bounds", n, ours, allocated(work), LOOP, theirs)

    def under_a_cap() -> rc.SharpBounds:
        return rc.bonus_malus_bounds(rc.Gamma(a, a), claims, expected, epsilon, max_level=10)

    capped, inside = best_of(under_a_cap)
    assert np.all((found.lower <= inside.lower + 1e-9) & (inside.upper <= found.upper + 1e-9))
    yield Result("Sharp bounds, capped at 10", n, capped, allocated(under_a_cap), "no cap", ours)


def empirical(n: int, _: Path) -> Iterator[Result]:
    rng = np.random.default_rng(5)
    exposure = rng.uniform(0.003, 1, n)
    claims = rng.poisson(0.15 * exposure * rng.lognormal(-0.3, 0.8, n))

    def work() -> rc.EmpiricalBounds:
        fit = rc.fit_counts(claims, exposure)
        return rc.empirical_bounds(fit, range(4), fit.frequency)

    yield Result(
        "Count fit and empirical bounds, all exposures unequal",
        n,
        best_of(work, 2)[0],
        allocated(work),
    )


def minimax(n: int, _: Path) -> Iterator[Result]:
    rng, c = np.random.default_rng(2), 0.5
    exposure = rng.uniform(1, 10, n)
    claims = rng.poisson(0.5 * exposure)

    def one(k: int, years: float) -> list[float]:
        corners = [(a + k, b + years) for a in (1, 12) for b in (0.5, 30)]
        laws = [(-a * math.log1p(-math.expm1(c) / b) / c, a / b) for a, b in corners]
        losses = [
            lambda d: max(math.exp(c * (g - d)) + c * (d - g) - 1 for g, _ in laws),
            lambda d: max(math.exp(c * (g - d)) + c * (d - mean) - 1 for g, mean in laws),
        ]
        span = min(laws)[0], max(laws)[0]
        return [minimize_scalar(loss, bounds=span, options={"xatol": 1e-8}).x for loss in losses]

    def work() -> list[np.ndarray]:
        priors = rc.GammaClass((1, 12), (0.5, 30)).update(claims, exposure)
        return [rc.posterior_regret_premium(priors, c), rc.conditional_minimax_premium(priors, c)]

    ours, found = best_of(work)
    cases = list(zip(claims[:SAMPLE].tolist(), exposure[:SAMPLE].tolist(), strict=True))
    theirs, looped = best_of(lambda: [one(*case) for case in cases], 3)
    np.testing.assert_allclose(np.transpose(found)[:SAMPLE], looped, rtol=1e-6)
    yield Result("Both Γ3 premiums", n, ours, allocated(work), LOOP, theirs * n / SAMPLE)


def panel(n: int) -> pl.DataFrame:
    rng, risk = np.random.default_rng(3), np.repeat(np.arange(n), 5)
    exposure = rng.uniform(1, 50, risk.size).round(1)
    loss = rng.gamma(exposure / 4, 4 * rng.gamma(9, 100 / 9, n)[risk]).round(2)
    year = np.tile(np.arange(2021, 2026), n)
    return pl.DataFrame({"risk": risk, "year": year, "loss": loss, "exposure": exposure})


def as_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(risk="P" + pl.col("risk").cast(pl.String).str.zfill(7))


ACTUAR = """
suppressMessages(library(actuar))
a <- commandArgs(TRUE); n <- as.integer(a[2]); p <- as.integer(a[3])
wide <- matrix(readBin(a[1], "double", 2 * p * n), n, byrow = TRUE)
data <- data.frame(group = (seq_len(n) - 1) %/% 100 + 1, risk = seq_len(n), wide)
x <- 2 + seq_len(p); w <- x + p
run <- switch(a[4],
  classical = function() predict(cm(~risk, data, ratios = x, weights = w)),
  hierarchy = function() predict(cm(~group + group:risk, data, ratios = x, weights = w))$risk,
  trend = function() predict(
    cm(~risk, data, ratios = x, weights = w, regformula = ~time,
       regdata = data.frame(time = seq_len(p)), adj.intercept = TRUE),
    newdata = data.frame(time = p + 1)))
seconds <- min(replicate(2, system.time(premiums <<- run())[["elapsed"]]))
cat(format(c(seconds, head(premiums, 100)), digits = 15))
"""


def actuar(
    model: str, ratio: np.ndarray, weight: np.ndarray, ours: np.ndarray, scratch: Path
) -> float:
    """actuar's time for this model, once its premiums agree with ours; 0 if it is not installed."""
    r = shutil.which("Rscript")
    if not r or subprocess.run([r, "-e", "library(actuar)"], capture_output=True).returncode:
        print("skipped: R's actuar is not installed (Debian: r-cran-actuar)", file=sys.stderr)
        return 0
    n = ours.size
    np.hstack([ratio.reshape(n, -1), weight.reshape(n, -1)]).tofile(scratch / "wide")
    (scratch / "cm.R").write_text(ACTUAR)
    arguments = [scratch / "wide", str(n), str(ratio.size // n), model]
    seconds, *premiums = map(
        float, subprocess.check_output([r, scratch / "cm.R", *arguments]).split()
    )
    np.testing.assert_allclose(ours[:100], premiums, rtol=1e-9)
    return seconds


def models(size: int, scratch: Path) -> Iterator[Result]:
    for n in [20_000, size] if size < FULL else [size]:
        rng, (risk, time) = np.random.default_rng(6), np.divmod(np.arange(6 * n), 6)
        group, weight = risk // 100, rng.uniform(1, 50, risk.size)
        level = rng.normal(100, 10, n // 100)[group] + rng.normal(0, 15, n)[risk]
        ratio = rng.normal(level + rng.normal(3, 2, n)[risk] * time, 40 / np.sqrt(weight))
        for name, work in {
            "hierarchy": partial(rc.hierarchical_credibility, [group, risk], ratio, weight),
            "trend": partial(rc.regression_credibility, risk, time, ratio, weight),
        }.items():
            ours, fit = best_of(work)
            premiums = fit.predict(6) if name == "trend" else fit.premiums
            theirs = actuar(name, ratio, weight, premiums, scratch) if n == 20_000 else 0
            yield Result(
                f"{name.title()}, six periods",
                n,
                ours,
                allocated(work),
                "actuar cm" * bool(theirs),
                theirs,
            )


def buhlmann(n: int, scratch: Path) -> Iterator[Result]:
    ordered = panel(n)
    shuffled = as_text(ordered).sample(fraction=1, shuffle=True, seed=4)
    for name, table in [("sorted integers", ordered), ("shuffled text", shuffled)]:
        risk, weight = table["risk"].to_numpy(), table["exposure"].to_numpy()
        ratio = table["loss"].to_numpy() / weight

        def work(columns: tuple = (risk, ratio, weight)) -> rc.CredibilityFit:
            return rc.buhlmann_straub(*columns)

        ours, fit = best_of(work)
        common = (f"Bühlmann-Straub, {name}", n, ours, allocated(work))
        try:
            import pandas as pd
            from actuarcredibility import BuhlmannStraubModel
        except ImportError:
            print(
                f"skipped: actuarcredibility is not installed; ours took {ours:.3f} s",
                file=sys.stderr,
            )
        else:
            frame = pd.DataFrame({"risk": risk, "ratio": ratio, "weight": weight})
            theirs, premiums = best_of(
                lambda f=frame: (
                    BuhlmannStraubModel().fit(f, "risk", "ratio", "weight").credibility_premium()
                )
            )
            np.testing.assert_allclose(fit.premiums, premiums.loc[fit.risks], rtol=1e-9)
            yield Result(*common, "actuarcredibility", theirs)
        if table is ordered and (
            theirs := actuar("classical", ratio, weight, fit.premiums, scratch)
        ):
            yield Result(*common, "actuar cm", theirs)


POLARS = """
import sys, time, polars as pl
premiums = pl.read_csv(sys.argv[2])
start = time.perf_counter()
pl.read_csv(sys.argv[1])
premiums.write_csv(sys.argv[2] + ".copy")
print(time.perf_counter() - start)
"""


def files(n: int, scratch: Path) -> Iterator[Result]:
    source, out, tiny = scratch / "claims.csv", scratch / "premiums.csv", scratch / "tiny.csv"
    columns = ["--risk", "risk", "--period", "year", "--loss", "loss", "--exposure", "exposure"]
    panel(20).write_csv(tiny)
    table = panel(n)
    fit = rc.buhlmann_straub(table["risk"], table["loss"] / table["exposure"], table["exposure"])
    for name, rows in [
        ("sorted integers", table),
        ("sorted text", as_text(table)),
        ("shuffled text", as_text(table).sample(fraction=1, shuffle=True, seed=4)),
    ]:
        rows.write_csv(source)
        runs = []
        for _ in range(7):  # in turns, so that a busy moment falls on all three alike
            start_up = process("robustcred", "rate", tiny, *columns, "--out", scratch / "t.csv")[0]
            ours, peak = process("robustcred", "rate", source, *columns, "--out", out)
            theirs = float(subprocess.check_output([sys.executable, "-c", POLARS, source, out]))
            runs.append((start_up, ours, peak, theirs))
        start_up, ours, peak, theirs = np.median(runs, axis=0)
        np.testing.assert_allclose(
            pl.read_csv(out).sort("risk")["premium"], fit.premiums, rtol=1e-9
        )
        work = f"CSV to CSV, {name}, less {start_up:.2f} s start-up"
        yield Result(work, 5 * n, ours - start_up, peak, "polars I/O", theirs)


def rebuild(n: int, scratch: Path) -> Iterator[Result]:
    if n < FULL:  # it has one size
        return
    cell = nbformat.v4.new_code_cell(
        "import numpy, scipy.stats, sympy, matplotlib.pyplot, robustcred"
    )
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), scratch / "imports.ipynb")
    command = [
        "papermill",
        "-k",
        "python3",
        "-l",
        "python",
        scratch / "imports.ipynb",
        scratch / "out.ipynb",
    ]
    theirs = sum(process(*command)[0] for _ in range(6))
    ours, peak = process("robustcred", "reproduce", "--out", scratch / "results")
    yield Result("Full rebuild", 6, ours, peak, "import-only notebooks", theirs)


def main() -> None:
    known = {
        work.__name__: work
        for work in (bounds, empirical, minimax, buhlmann, models, files, rebuild)
    }
    if set(sys.argv[1:]) - set(known):
        sys.exit(__doc__)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n",
        HEADER,
        sep="\n",
    )
    for name in sys.argv[1:] or known:
        for n in (FULL // 10, FULL):
            with tempfile.TemporaryDirectory() as scratch:
                for result in known[name](n, Path(scratch)):
                    print(result, flush=True)


if __name__ == "__main__":
    main()
