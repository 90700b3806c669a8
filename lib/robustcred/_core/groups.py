"""Rows grouped by label, in order of first appearance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import Array


@dataclass(frozen=True)
class Groups:
    """`first` holds each group's first row. `scattered` is None if groups are unbroken runs."""

    size: int
    first: NDArray[np.intp]
    scattered: NDArray[np.intp] | None = None

    @classmethod
    def of(cls, labels: Any) -> "Groups":
        """Group a numpy array or a polars column without missing values.

        Equal neighbours form a run, so only the runs' first labels need to be matched.
        """
        size = len(labels)
        starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
        shuffled = starts.size > 0.99 * size  # then packing the runs costs more than it saves
        heads = labels if shuffled else labels[starts]
        if (
            hasattr(heads, "n_unique")
            and 2 * starts.size < size
            and heads.n_unique() == starts.size
        ):
            return cls(size, starts)  # a sorted file: counting labels is quicker than matching them
        leader = _first_equal(heads)
        leads = leader == np.arange(leader.size, dtype=leader.dtype)
        if np.count_nonzero(leads) == starts.size:
            return cls(size, starts)
        codes = (np.cumsum(leads, dtype=np.int32) - 1).take(leader).astype(np.intp)
        if shuffled:
            return cls(size, np.flatnonzero(leads), codes)
        return cls(size, starts[leads], np.repeat(codes, np.diff(starts, append=size)))

    def split(self, other: "Groups") -> "Groups":
        """Rows stay together only if they are together in both groupings."""
        return Groups.of(self.codes * other.first.size + other.codes)

    @cached_property
    def codes(self) -> NDArray[np.intp]:
        """The group of each row."""
        if self.scattered is not None:
            return self.scattered
        return np.repeat(np.arange(self.first.size), np.diff(self.first, append=self.size))

    @cached_property
    def _run_length(self) -> int:
        """The length of every run in a balanced panel, and otherwise 0."""
        length, rest = divmod(self.size, self.first.size)
        balanced = self.scattered is None and not rest and np.all(np.diff(self.first) == length)
        return length if balanced else 0

    def sum(self, values: Array, weights: Array | None = None) -> Array:
        """The total of each group, of values × weights if there are any."""
        if self._run_length:
            rows = [a.reshape(-1, self._run_length) for a in (values, weights) if a is not None]
            return np.einsum(",".join(["ij"] * len(rows)) + "->i", *rows)
        values = values if weights is None else values * weights
        if self.scattered is None:
            return np.add.reduceat(values, self.first)
        return np.asarray(np.bincount(self.scattered, values, self.first.size), dtype=np.float64)


def _first_equal(labels: Any) -> NDArray[Any]:
    """For each label, the position of the first that equals it."""
    size = len(labels)
    if not isinstance(labels, np.ndarray):
        import polars as pl  # the caller has loaded it, to make this column

        rows = labels.to_frame("label").with_row_index("row").lazy()
        return rows.select(pl.col("row").min().over("label")).collect().to_series().to_numpy()
    if labels.dtype.kind not in "iuf":
        seen: dict[object, int] = {}
        return np.fromiter(map(seen.setdefault, labels.tolist(), range(size)), np.intp, size)
    if np.all(labels[1:] > labels[:-1]):
        return np.arange(size)
    slots = np.unique(labels, return_inverse=True)[1]
    first = np.full(slots.max() + 1, size)
    np.minimum.at(first, slots, np.arange(size))
    return first[slots]


def group(name: str, labels: Any) -> tuple[NDArray[Any], Groups]:
    """The distinct labels, exactly as given, and the grouping of the rows."""
    from_pandas, from_polars = hasattr(labels, "factorize"), hasattr(labels, "null_count")
    if not (from_pandas or from_polars or isinstance(labels, np.ndarray)):
        given, labels = labels, np.array(labels, dtype=object)
        # numpy would turn [7, "7"] into two equal strings, so only whole numbers are converted.
        if labels.ndim == 1 and set(map(type, given)) == {int}:
            whole = np.array(given)
            labels = whole if whole.dtype.kind == "i" else labels
    if len(labels.shape) != 1 or not len(labels):
        raise ValueError(f"{name} must be a non-empty column of labels; got shape {labels.shape}")
    missing = f"{name} must have a label in every row; got a missing value"
    if (from_pandas and labels.hasnans) or (from_polars and labels.null_count()):
        raise ValueError(missing)
    groups = Groups.of(labels.factorize()[0] if from_pandas else labels)
    distinct = labels.take(groups.first) if from_pandas else labels[groups.first]
    distinct = distinct.to_numpy() if from_polars else np.asarray(distinct)
    if np.any(distinct != distinct) or (distinct.dtype == object and None in distinct):
        raise ValueError(missing)
    return distinct, groups
