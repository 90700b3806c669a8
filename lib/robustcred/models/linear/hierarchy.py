"""Jewell's hierarchical credibility: risks within groups, to any depth."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.checks import Array, one_of
from ..._core.groups import Groups, group
from ..._core.numerics import weighted_mean
from ..._core.record import Record
from .buhlmann import ESTIMATORS, checked_observations, warn_of_no_variance, within_variance


@dataclass(frozen=True, eq=False, repr=False)
class Level(Record):
    """The nodes of one level of a hierarchy, in order of first appearance.

    A node's premium is Z · experience + (1 − Z) · its parent's premium. A node without exposure has
    its parent's premium as both its experience and its premium.

    Attributes
    ----------
    path : tuple of ndarray
        The nodes' labels at each level, from the top down to this one.
    parent : ndarray
        Their parents' positions in the level above.
    between : float
        The variance of the nodes' true means around their parents'.
    exposure : ndarray
        The total weight.
    experience : ndarray
        A risk's weighted mean ratio. A group's is its members', weighted by their credibility.
    credibility : ndarray
        Z.
    premiums : ndarray
        For one unit of exposure.

    Examples
    --------
    >>> import robustcred as rc
    >>> groups, risks = list("nnnnssss"), list("aabbaabb")
    >>> fit = rc.hierarchical_credibility([groups, risks], [1, 3, 5, 7, 11, 13, 15, 17])
    >>> fit.levels[0].experience, fit.levels[1].parent
    (array([ 4., 14.]), array([0, 0, 1, 1]))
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
    """The result of `hierarchical_credibility`.

    The same label under two groups is two risks; `levels[-1].path` tells them apart.

    Attributes
    ----------
    collective : float
        The portfolio's mean, which is the parent's premium for the top level.
    within : float
        The expected process variance of one unit of exposure.
    between : tuple of float
        Each level's variance around the level above, from the top down.
    levels : tuple of Level
        From the top down.
    risks : ndarray
        The labels of the lowest level.
    exposure, experience, credibility, premiums : ndarray
        Those of the lowest level: premiums = Z · experience + (1 − Z) · the group's premium.

    Examples
    --------
    >>> import robustcred as rc
    >>> groups, risks = list("nnnnssss"), list("aabbaabb")
    >>> fit = rc.hierarchical_credibility([groups, risks], [1, 3, 5, 7, 11, 13, 15, 17])
    >>> fit.collective, fit.within, fit.levels[0].premiums.round(2)
    (9.0, 2.0, array([ 4.4, 13.6]))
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


class _Nodes(NamedTuple):
    """Where the nodes of one level stand in the tree, as in `Level`."""

    path: tuple[NDArray[Any], ...]
    parent: NDArray[np.intp]


class _Estimates(NamedTuple):
    """What the data below say of the nodes of one level, as in `Level`."""

    between: float
    exposure: Array
    experience: Array
    credibility: Array


def hierarchical_credibility(
    levels: Sequence[ArrayLike],
    ratio: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    within: Literal["pooled", "poisson"] | float = "pooled",
    between: Literal["unbiased", "iterative"] = "unbiased",
) -> HierarchicalFit:
    """Premiums Z · experience + (1 − Z) · the parent's premium, at every level.

    At each level Z = m / (m + noise / between). For a risk, m is its exposure and the noise is the
    within variance. For a group, m is the sum of its members' Z, and the noise is their between
    variance. A level without variance collapses into the one above, with a warning.

    Parameters
    ----------
    levels : list of array_like
        The columns of labels, from the widest group to the risk, with one entry a risk and period.
    ratio : array_like
        The loss per unit of exposure.
    weight : array_like, optional
        The exposure; 1 by default.
    within : "pooled", "poisson" or float
        As in `buhlmann_straub`.
    between : "unbiased" or "iterative"
        "unbiased" is Bühlmann and Gisler's estimator: the mean over the parents of each one's own
        estimate, cut off at 0. A parent with only one exposed member is left out.

    Returns
    -------
    HierarchicalFit
        The variances, and the credibility and premium of every node.

    Examples
    --------
    >>> import robustcred as rc
    >>> groups, risks = list("nnnnssss"), list("aabbaabb")
    >>> fit = rc.hierarchical_credibility([groups, risks], [1, 3, 5, 7, 11, 13, 15, 17])
    >>> fit.between, fit.premiums.round(2)
    ((46.0, 7.0), array([ 2.3,  5.8, 12.2, 15.7]))
    """
    one_of("between", between, *ESTIMATORS["between"])
    if not isinstance(levels, list | tuple) or not levels:
        raise ValueError("levels must be a list of columns of labels, such as [group, risk]")
    risks, tree = _tree(levels)
    x, w, observations = checked_observations(risks.size, ratio, weight)
    exposure, total = risks.sum(w), risks.sum(x, w)
    within, _ = within_variance(within, risks, x, w, observations, exposure, total)

    means = weighted_mean(total, exposure)
    collective, estimates = _estimate_upwards(tree, exposure, means, within, between, x=x, w=w)
    fitted = _price_downwards(tree, estimates, collective)
    lowest = fitted[-1]
    return HierarchicalFit(
        collective=collective,
        within=within,
        levels=tuple(fitted),
        risks=lowest.path[-1],
        exposure=lowest.exposure,
        experience=lowest.experience,
        credibility=lowest.credibility,
        premiums=lowest.premiums,
    )


def _tree(levels: Sequence[ArrayLike]) -> tuple[Groups, list[_Nodes]]:
    """The rows of each risk, and the nodes of each level from the top down."""
    names, rows = group("levels[0]", levels[0])
    tree = [_Nodes(path=(names,), parent=np.zeros_like(rows.first))]
    for depth in range(1, len(levels)):
        names, by_label = group(f"levels[{depth}]", levels[depth])
        if by_label.size != rows.size:
            raise ValueError("levels must be columns of the same length")
        rows_above = rows
        rows = rows_above.split(by_label)
        parent = rows_above.codes[rows.first]
        ancestors = [labels[parent] for labels in tree[-1].path]
        own_label = names[by_label.codes[rows.first]]
        tree.append(_Nodes(path=(*ancestors, own_label), parent=parent))
    return rows, tree


def _estimate_upwards(
    tree: list[_Nodes],
    exposure: Array,
    means: Array,
    within: float,
    estimator: str,
    *,
    x: Array,
    w: Array,
) -> tuple[float, list[_Estimates]]:
    """The collective mean, and each level's estimates from the top down.

    At every level a node's mean misses its true value with the variance noise / volume. For a risk
    those are the within variance and its exposure. For a group they are the between variance of
    its members, and the sum of their credibility. The ratios x and weights w serve a warning.
    """
    volume, noise = exposure, within
    estimates: list[_Estimates] = []
    for depth in range(len(tree), 0, -1):
        parent = tree[depth - 1].parent
        between = _between_siblings(estimator, parent, volume, means, noise)
        if between > 0:
            credibility = volume / np.where(volume > 0, volume + noise / between, 1)
            volume, noise = credibility, between
        else:  # the level collapses: its volume and noise pass to the one above
            credibility = np.zeros_like(volume)
            if depth == len(tree) and np.bincount(parent[volume > 0]).max() > 1:
                found = "the risks have no variance within their groups"
                warn_of_no_variance(found, "group's premium", x, w)
            else:
                warnings.warn(
                    f"level {depth} of the hierarchy has no variance that the data show, "
                    "and collapses into the one above",
                    stacklevel=3,
                )
        estimates.insert(0, _Estimates(between, exposure, means, credibility))

        means = _parents_means(parent, volume, means)
        volume = _parents_sums(parent, volume)
        exposure = _parents_sums(parent, exposure)
    return float(means[0]), estimates


def _price_downwards(
    tree: list[_Nodes], estimates: list[_Estimates], collective: float
) -> list[Level]:
    """Each node's premium is Z · experience + (1 − Z) · its parent's premium."""
    levels = []
    premiums = np.array([collective])
    for nodes, estimate in zip(tree, estimates, strict=True):
        complement = premiums[nodes.parent]
        experience = np.where(estimate.exposure > 0, estimate.experience, complement)
        premiums = complement + estimate.credibility * (experience - complement)
        level = Level(
            path=nodes.path,
            parent=nodes.parent,
            between=estimate.between,
            exposure=estimate.exposure,
            experience=experience,
            credibility=estimate.credibility,
            premiums=premiums,
        )
        levels.append(level)
    return levels


def _between_siblings(
    estimator: str, parent: NDArray[np.intp], volume: Array, means: Array, noise: float
) -> float:
    """The variance between the children of a parent. An only child says nothing of it."""
    exposed = np.where(volume > 0, 1.0, 0.0)
    freedom = _parents_sums(parent, exposed) - 1
    informative = freedom > 0
    if not informative.any():
        return 0.0

    if estimator == "unbiased":
        # Bühlmann and Straub's estimator within each parent, cut off at 0; and then their mean.
        excess = _parents_squares(parent, volume, means) - freedom * noise
        total = _parents_sums(parent, volume)
        pairs = _parents_sums(parent, volume * (total[parent] - volume))
        each = excess[informative] / (pairs[informative] / total[informative])
        return float(np.maximum(each, 0).mean())

    from scipy.optimize import brentq  # slow to import, and seldom needed

    # The iteration a ← Σ Z (mean − parent's mean)² / freedom ends where this is 0.
    def imbalance(between: float) -> float:
        precision = volume / (volume * between + noise)
        return float(_parents_squares(parent, precision, means).sum() - total_freedom)

    total_freedom = freedom[informative].sum()
    without_noise = float(_parents_squares(parent, exposed, means).sum() / total_freedom)
    if noise == 0:
        return without_noise
    if imbalance(0) <= 0:
        return 0.0
    return brentq(imbalance, 0, 2 * without_noise, xtol=1e-300, rtol=1e-14)


def _parents_sums(parent: NDArray[np.intp], values: Array) -> Array:
    """For each parent, the sum over its children."""
    return np.asarray(np.bincount(parent, values), dtype=np.float64)


def _parents_means(parent: NDArray[np.intp], weights: Array, means: Array) -> Array:
    """For each parent, the weighted mean of its children's means."""
    return weighted_mean(_parents_sums(parent, weights * means), _parents_sums(parent, weights))


def _parents_squares(parent: NDArray[np.intp], weights: Array, means: Array) -> Array:
    """For each parent, Σ weight · (child's mean − parent's mean)²."""
    deviations = means - _parents_means(parent, weights, means)[parent]
    return _parents_sums(parent, weights * deviations**2)
