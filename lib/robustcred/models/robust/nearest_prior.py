"""Could any prior at all have produced a table of bonus-malus factors?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from ..._core.checks import Array, common_shape, history, number
from ..._core.record import Record


@dataclass(frozen=True, eq=False, repr=False)
class NearestTable(Record):
    """The `factors` of the best prior, and `distance`, their largest miss."""

    distance: float
    factors: Array


def nearest_table(
    claims: ArrayLike, expected: ArrayLike, factors: ArrayLike, grid: ArrayLike | None = None
) -> NearestTable:
    """The table nearest to `factors`, in the largest difference, that some prior gives.

    The prior may put any weights on the risk levels in `grid`, and may have any mean. "Every factor
    is within t" is linear in those weights, so a short sequence of linear programmes (Dinkelbach's
    method for the largest of several ratios) finds the least t.
    """
    from scipy.optimize import linprog  # slow to import, and seldom needed

    k, total = history(claims, expected, "expected", whole=True)
    target = number("factors", factors, least=0)
    shape = common_shape(claims=k, expected=total, factors=target)
    k, total, target = (np.broadcast_to(a, shape).reshape(-1, 1) for a in (k, total, target))
    default = np.append(0, np.geomspace(1e-3, 500, 1000))
    u = number("grid", default if grid is None else grid, least=0).ravel()

    # Scaling a row or a column changes no ratio, and keeps the programme well conditioned.
    log_f = xlogy(k, u) - total * u - xlogy(k, target) + total * target
    usable = np.isfinite(log_f.max(axis=0))
    u, log_f = u[usable], log_f[:, usable]
    f = np.exp(log_f - log_f.max(axis=0))
    miss = f * (u - target)

    weights, distance = np.full(u.size, 1 / u.size), np.inf
    for _ in range(50):
        marginal = f @ weights
        with np.errstate(invalid="ignore"):
            errors = miss @ weights / marginal
        if not np.abs(errors).max() < distance * (1 - 1e-6):
            break
        distance, nearest = float(np.abs(errors).max()), target.ravel() + errors
        rows = np.vstack([miss - distance * f, -miss - distance * f])
        solution = linprog(
            np.append(np.zeros(u.size), 1),
            A_ub=np.column_stack([rows, -np.tile(marginal, 2)]),
            b_ub=np.zeros(len(rows)),
            A_eq=[np.append(np.ones(u.size), 0)],
            b_eq=[1],
            bounds=[(0, None)] * u.size + [(None, None)],
        )
        if not solution.success:
            raise ValueError(f"the linear programme failed on this grid: {solution.message}")
        weights = np.maximum(solution.x[:-1], 0)
    if np.isinf(distance):
        raise ValueError("grid must hold risk levels under which every history can occur")
    return NearestTable(distance, nearest.reshape(shape))
