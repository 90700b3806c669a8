"""Write simulated_claim_counts.csv. The policies are invented: nothing in it is real data.

400 policies over 5 years, with a frequency of 0.3, risk levels from Gamma(1.5, 1.5), and claim
sizes from a gamma law of mean 2,000 and shape 2. The tariff, a year's expected loss, has two
classes, chosen from a noisy view of the level.
"""

from pathlib import Path

import numpy as np
import polars as pl

rng = np.random.default_rng(2007)
policy, year = np.divmod(np.arange(400 * 5), 5)
exposure = rng.choice([0.5, 1.0, 2.0], policy.size, p=[0.15, 0.7, 0.15])
level = rng.gamma(1.5, 1 / 1.5, 400)
claims = rng.poisson(0.3 * exposure * level[policy])
table = {
    "policy": [f"P{number + 1:03}" for number in policy],
    "year": 2021 + year,
    "exposure": exposure,
    "claims": claims,
    "loss": rng.gamma(2 * claims, 1000).round().astype(int),
}
rate = np.where(level * rng.lognormal(0, 0.8, 400) > 0.8, 800, 400)
table["tariff"] = (rate[policy] * exposure).astype(int)
pl.DataFrame(table).write_csv(Path(__file__).with_name("simulated_claim_counts.csv"))
