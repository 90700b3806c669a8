"""All that the bounds under a contaminated prior need to know of each policy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.checks import Array


class Histories(NamedTuple):
    """One entry a policy. Its likelihood is f(u) = u^claims exp(−expected · u)."""

    claims: Array  # k
    expected: Array  # λ
    base_factor: Array  # r₀, the factor under the base prior
    log_weight: Array  # log w, where w = ε / ((1 − ε) E_base f)

    def take(self, rows: NDArray[np.intp]) -> Histories:
        """Some of the policies."""
        return Histories(*[column[rows] for column in self])


class Extreme(NamedTuple):
    """One bound for each policy."""

    factor: Array  # r
    shift: Array  # r − r₀, kept apart since the difference would cancel
    point: Array  # the risk level u at which the worst contamination has its mass

    def put(self, rows: NDArray[np.intp], other: Extreme) -> None:
        """Overwrite the entries of some policies."""
        self.factor[rows] = other.factor
        self.shift[rows] = other.shift
        self.point[rows] = other.point
