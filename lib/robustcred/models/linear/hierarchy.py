"""Jewell's hierarchical credibility: risks within groups, to any depth."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.checks import Array, one_of
from ..._core.groups import Groups, group
from ..._core.record import Record
from .buhlmann import ESTIMATORS, checked_observations, warn_of_no_variance, within_variance


@dataclass(frozen=True, eq=False, repr=False)
class Level(Record):
    """The nodes of one level, in order of first appearance.

    `path` has their labels at each level from the top down to this one, and `parent` their place
    in the level above. A group's `experience` is its members', weighted by their credibility. A
    node without exposure has its parent's premium for both.
    """

    path: tuple[NDArray[Any], ...]
    parent: NDArray[np.intp]
    between: float
    exposure: Array
    experience: Array
    credibility: Array
    premiums: Array


@dataclass(frozen=True, eq=False, repr=False)
class HierarchicalFit(Record):
    """`levels` runs from the top down. The other arrays are those of the lowest level, the risks.

    The same label under two groups is two risks; `levels[-1].path` tells them apart.
    """

    collective: float
    within: float
    levels: tuple[Level, ...]
    risks: NDArray[Any]
    exposure: Array
    experience: Array
    credibility: Array
    premiums: Array

    @property
    def between(self) -> tuple[float, ...]:
        """Each level's variance around the level above, from the top down."""
        return tuple(level.between for level in self.levels)


def hierarchical_credibility(
    levels: Sequence[ArrayLike],
    ratio: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    within: Literal["pooled", "poisson"] | float = "pooled",
    between: Literal["unbiased", "iterative"] = "unbiased",
) -> HierarchicalFit:
    """Premiums Z · experience + (1 − Z) · the parent's premium, at every level.

    `levels` lists the columns of labels, from the widest group to the risk. "unbiased" is Bühlmann
    and Gisler's estimator: the mean over the parents of each one's own estimate, cut off at 0. A
    level without variance collapses into the one above, with a warning.

    >>> groups, risks = list("nnnnssss"), list("aabbaabb")
    >>> fit = hierarchical_credibility([groups, risks], [1, 3, 5, 7, 11, 13, 15, 17])
    >>> fit.between, fit.premiums.round(2)
    ((46.0, 7.0), array([ 2.3,  5.8, 12.2, 15.7]))
    """
    one_of("between", between, *ESTIMATORS["between"])
    if not isinstance(levels, list | tuple) or not levels:
        raise ValueError("levels must be a list of columns of labels, such as [group, risk]")
    rows, paths, parents = _tree(levels)
    x, w, observations = checked_observations(rows.size, ratio, weight)
    volume, total = rows.sum(w), rows.sum(x, w)
    noise, _ = within_variance(within, rows, x, w, observations, volume, total)
    first_noise, exposure, mean = noise, volume, total / np.where(volume > 0, volume, 1)

    # Upwards: a node's mean misses its true value with the variance noise / volume.
    found = []
    for depth, parent in reversed(list(enumerate(parents, 1))):
        variance = _variance(between, parent, volume, mean, noise)
        z = volume / np.where(volume > 0, volume + noise / variance, 1) if variance else 0 * volume
        found.append((variance, exposure, mean, z))
        if variance:
            volume, noise = z, variance
        elif depth == len(parents) and np.bincount(parent[volume > 0]).max() > 1:
            warn_of_no_variance(
                "the risks have no variance within their groups", "group's premium", x, w
            )
        else:
            message = (
                f"level {depth} of the hierarchy has no variance that the data show, "
                "and collapses into the one above"
            )
            warnings.warn(message, stacklevel=2)
        mean, volume = _pooled(parent, volume, mean)
        exposure = _sums(parent, exposure)

    premiums, fitted = mean, []
    for path, parent, (variance, exposure, own, z) in zip(paths, parents, found[::-1], strict=True):
        own = np.where(exposure > 0, own, premiums[parent])
        premiums = premiums[parent] + z * (own - premiums[parent])
        fitted.append(Level(path, parent, variance, exposure, own, z, premiums))
    return HierarchicalFit(
        float(mean[0]), first_noise, tuple(fitted), path[-1], exposure, own, z, premiums
    )


def _tree(
    levels: Sequence[ArrayLike],
) -> tuple[Groups, list[tuple[NDArray[Any], ...]], list[NDArray[np.intp]]]:
    """The rows of each risk, and for each level its nodes' paths and parents."""
    paths: list[tuple[NDArray[Any], ...]] = [()]
    parents, above = [], None
    for depth, column in enumerate(levels):
        names, labels = group(f"levels[{depth}]", column)
        if above is not None and above.size != labels.size:
            raise ValueError("levels must be columns of the same length")
        nodes = labels if above is None else above.split(labels)
        parents.append(0 * nodes.first if above is None else above.codes[nodes.first])
        paths.append((*(each[parents[-1]] for each in paths[-1]), names[labels.codes[nodes.first]]))
        above = nodes
    return nodes, paths[1:], parents


def _sums(parent: NDArray[np.intp], values: Array) -> Array:
    return np.asarray(np.bincount(parent, values), dtype=np.float64)


def _pooled(parent: NDArray[np.intp], volume: Array, mean: Array) -> tuple[Array, Array]:
    """Each parent's weighted mean and total weight."""
    total = _sums(parent, volume)
    return _sums(parent, volume * mean) / np.where(total > 0, total, 1), total


def _variance(
    estimator: str, parent: NDArray[np.intp], volume: Array, mean: Array, noise: float
) -> float:
    """The variance between the children of a parent. An only child says nothing of it."""
    freedom = _sums(parent, np.sign(volume)) - 1
    if not (told := freedom > 0).any():
        return 0.0

    def squares(weights: Array) -> Array:
        return _sums(parent, weights * (mean - _pooled(parent, weights, mean)[0][parent]) ** 2)

    if estimator == "unbiased":
        total = _sums(parent, volume)
        pairs = _sums(parent, volume * (total[parent] - volume))[told] / total[told]
        return float(np.maximum((squares(volume) - freedom * noise)[told] / pairs, 0).mean())
    from scipy.optimize import brentq  # slow to import, and seldom needed

    # The iteration a ← Σ Z (mean − parent's mean)² / freedom ends where this is 0.
    def excess(variance: float) -> float:
        return float(squares(volume / (volume * variance + noise)).sum() - freedom[told].sum())

    most = float(squares(np.sign(volume)).sum() / freedom[told].sum())
    if not noise:
        return most
    return brentq(excess, 0, 2 * most, xtol=1e-300, rtol=1e-14) if excess(0) > 0 else 0.0
