"""Rows grouped by label, in order of first appearance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import Array


@dataclass(frozen=True)
class Groups:
    """`first` holds each group's first row. `scattered` is None if groups are unbroken runs."""

    size: int
    first: NDArray[np.intp]
    scattered: NDArray[np.intp] | None = None

    @classmethod
    def of(cls, labels: Any) -> "Groups":
        """Group a numpy array, a pandas column or a polars column without missing values."""
        if hasattr(labels, "factorize"):
            return cls._from_codes(labels.factorize()[0])
        if hasattr(labels, "rle_id"):
            return cls._from_polars(labels)
        if labels.dtype.kind in "iuf":
            return cls._from_numbers(labels)
        seen: dict[object, int] = {}
        codes = [seen.setdefault(label, len(seen)) for label in labels.tolist()]
        return cls._from_codes(np.array(codes, dtype=np.intp))

    @classmethod
    def _from_polars(cls, labels: Any) -> "Groups":
        if labels.dtype.is_numeric() and not labels.dtype.is_decimal():
            return cls._from_numbers(labels.to_numpy())
        import polars as pl  # loaded already, since the caller holds one of its columns

        sample = labels.head(2000)
        if 2 * sample.rle_id().max() < len(sample):  # looks sorted
            starts = labels.ne_missing(labels.shift()).arg_true()
            if labels.gather(starts).hash().n_unique() == len(starts):
                return cls(len(labels), starts.to_numpy().astype(np.intp))
        rows = labels.to_frame("label").with_row_index("row")
        leader = rows.select(pl.col("row").first().over("label")).to_series().to_numpy()
        return cls._from_leaders(leader)

    @classmethod
    def _from_numbers(cls, labels: NDArray[Any]) -> "Groups":
        change = np.ones(labels.size, dtype=bool)
        np.not_equal(labels[1:], labels[:-1], out=change[1:])
        starts = np.flatnonzero(change)
        heads = labels[starts]
        if np.all(heads[1:] > heads[:-1]):
            return cls(labels.size, starts)
        if labels.dtype.kind != "f" and int(heads.max()) - int(heads.min()) < 4 * labels.size:
            slots = np.subtract(labels, heads.min(), dtype=np.intp, casting="unsafe")
        else:
            slots = np.unique(labels, return_inverse=True)[1]
        leader = np.full(slots.max() + 1, labels.size)
        np.minimum.at(leader, slots, np.arange(labels.size))
        return cls._from_leaders(leader[slots])

    @classmethod
    def _from_leaders(cls, leader: NDArray[Any]) -> "Groups":
        """From the first row of each row's group."""
        leads = leader == np.arange(leader.size)
        return cls(leader.size, np.flatnonzero(leads), (np.cumsum(leads) - 1)[leader])

    @classmethod
    def _from_codes(cls, codes: NDArray[np.intp]) -> "Groups":
        """From codes that count up in order of first appearance."""
        first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        return cls(codes.size, first, codes)

    @cached_property
    def codes(self) -> NDArray[np.intp]:
        """The group of each row."""
        if self.scattered is not None:
            return self.scattered
        return np.repeat(np.arange(self.first.size), np.diff(self.first, append=self.size))

    def sum(self, values: Array) -> Array:
        """The total of each group."""
        if self.scattered is None:
            return np.add.reduceat(values, self.first)
        return np.asarray(np.bincount(self.scattered, values, self.first.size), dtype=np.float64)


def group(name: str, labels: Any) -> tuple[NDArray[Any], Groups]:
    """The distinct labels, exactly as given, and the grouping of the rows."""
    column = hasattr(labels, "factorize") or hasattr(labels, "rle_id")
    if not column and not isinstance(labels, np.ndarray):
        given, labels = labels, np.array(labels, dtype=object)
        # numpy would turn [7, "7"] into two equal strings, so only whole numbers are converted.
        if labels.ndim == 1 and set(map(type, given)) == {int}:
            whole = np.array(given)
            labels = whole if whole.dtype.kind == "i" else labels
    if len(labels.shape) != 1 or not len(labels):
        raise ValueError(f"{name} must be a non-empty column of labels; got shape {labels.shape}")
    if hasattr(labels, "factorize") and labels.dtype.kind in "iuf" and not labels.hasnans:
        labels, column = labels.to_numpy(), False
    missing = f"{name} must have a label in every row; got a missing value"
    if hasattr(labels, "null_count") and labels.null_count():
        raise ValueError(missing)
    groups = Groups.of(labels)
    if groups.scattered is not None and groups.scattered.min() < 0:
        raise ValueError(missing)
    if hasattr(labels, "rle_id"):
        distinct = labels.gather(groups.first).to_numpy()
    else:
        distinct = np.asarray(labels.take(groups.first))
    if np.any(distinct != distinct) or (distinct.dtype == object and None in distinct):
        raise ValueError(missing)
    return distinct, groups
