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
        leaders = map(seen.setdefault, labels.tolist(), range(labels.size))
        return cls._from_leaders(np.fromiter(leaders, np.intp, labels.size))

    @classmethod
    def _from_polars(cls, labels: Any) -> "Groups":
        if labels.dtype.is_numeric() and not labels.dtype.is_decimal():
            return cls._from_numbers(labels.to_numpy())
        labels, sample = labels.rechunk(), labels.head(2000)
        if 2 * sample.rle_id().max() < len(sample):  # looks sorted
            starts = np.append(0, np.flatnonzero((labels[1:] != labels[:-1]).to_numpy()) + 1)
            hashes = labels.gather(starts).hash().sort()
            if (hashes[1:] != hashes[:-1]).all():
                return cls(len(labels), starts)
        # Sorting hashes, with the row number in the low bits, is twice as quick as a hash table.
        low_bits = np.uint64(2 ** len(labels).bit_length() - 1)
        keys = labels.hash().to_numpy() & ~low_bits
        keys |= np.arange(keys.size, dtype=np.uint32)
        keys = type(labels)(keys).sort().to_numpy()
        order = np.bitwise_and(keys, low_bits, dtype=np.uint32, casting="unsafe")
        keys = keys | low_bits
        starts = np.append(0, np.flatnonzero(keys[1:] != keys[:-1]) + 1)
        by_appearance = type(labels)(order[starts]).arg_sort().to_numpy()
        rank, codes = np.empty_like(by_appearance), np.empty_like(order)
        rank[by_appearance] = np.arange(rank.size)
        codes[order] = np.repeat(rank, np.diff(starts, append=keys.size))
        first = order[starts][by_appearance].astype(np.intp)
        rows = (labels != labels.gather(first).gather(codes)).arg_true().to_list()
        if not rows:
            return cls(codes.size, first, codes.astype(np.intp))
        # The few labels whose hash collides with an earlier label's are grouped by their text.
        seen: dict[object, int] = {}
        leader = first[codes]
        leader[rows] = list(map(seen.setdefault, labels.gather(rows), rows))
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
        first = np.flatnonzero(leader == np.arange(leader.size, dtype=leader.dtype))
        code = np.empty(leader.size, dtype=np.uint32)
        code[first] = np.arange(first.size)
        return cls(leader.size, first, code.take(leader).astype(np.intp))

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
        labels = labels.to_numpy()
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
