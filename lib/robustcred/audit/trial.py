"""Try one statement: on seeded cases, at its boundary, and then by sympy."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from math import isclose, isnan, nan
from typing import Any, NamedTuple

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from ..derive.steps import Expr, identical, is_positive
from ..latex.reading import Logic, Relation, Statement, relations
from . import direct
from .claims import AuditError
from .formulas import AGREEMENT
from .meanings import Meanings, Point

CASES, SEARCHED_CASES, CONFIRMED_CASES = 40, 12, 3
_ZERO = 1e-11  # below this, a difference is rounding in a root or a search


class Failure(NamedTuple):
    """A case in which a statement is false, and the relation that fails, if there is one."""

    point: Mapping[Expr, float]
    relation: Relation | None
    sides: tuple[float, float]


class Trial:
    """A statement, its twin with judges in place of derived results, and the cases to try."""

    def __init__(
        self, statement: Statement, twin: Statement, meanings: Meanings, entry: Mapping[str, Any]
    ) -> None:
        self.statement, self.entry, self.meanings = statement, entry, meanings
        self.sides = _sides(statement)
        self.twins = _sides(twin)
        self.symbols = sorted(sp.Tuple(*self.sides, *self.twins).free_symbols, key=str)
        self.names = [meanings.name_of(symbol) for symbol in self.symbols]
        missing = set(self.names) - entry["domain"].keys()
        if missing:
            raise AuditError(f"the domain has no values for {sorted(missing)}")
        self.searched = sp.Tuple(*self.sides).has(AppliedUndef)
        judges = {call.name for call in sp.Tuple(*self.twins).atoms(AppliedUndef)}
        self.methods = sorted({meanings.methods[name] for name in judges & meanings.methods.keys()})
        self._values = self._compiled(self.sides)
        self._judges = self._compiled(self.twins) if self.twins != self.sides else None
        self.cases = 0  # distinct ones, tried so far
        self.outcomes: dict[Logic, set[bool]] = {}  # what each condition has been seen to be

    def _compiled(self, sides: Sequence[Expr]) -> Any:
        function = sp.lambdify(self.symbols, list(sides), "mpmath", docstring_limit=0)

        def values(point: Mapping[str, float]) -> list[float]:
            with mpmath.workdps(30):
                try:
                    found = function(*(mpmath.mpf(point[name]) for name in self.names))
                except ZeroDivisionError:
                    return [nan] * len(sides)
                return [nan if mpmath.im(x) else float(mpmath.re(x)) for x in found]

        return values

    def values(self, point: Mapping[str, float]) -> dict[Expr, float]:
        """The value of each side; NaN where it is not a real number."""
        return dict(zip(self.sides, self._values(point), strict=True))

    def failure(self) -> Failure | None:
        """The first case that refutes the statement. A judge that refutes us raises AuditError."""
        seen = set()
        for point in self._points():
            seen.add(tuple(point[name] for name in self.names))
            self.cases = len(seen)
            values = self.values(point)
            false = self._false(self.statement, values)
            if false or self.cases <= CONFIRMED_CASES:
                self._confirm(point, values)
            if false:
                where = {s: point[name] for s, name in zip(self.symbols, self.names, strict=True)}
                if isinstance(false, Logic):
                    return Failure(where, None, (nan, nan))
                return Failure(where, false, (values[false.left], values[false.right]))
        return None

    def _confirm(self, point: Point, values: Mapping[Expr, float]) -> None:
        """Our derived values must be the judges', where there are judges."""
        if self._judges is None:
            return
        for side, answer in zip(self.sides, self._judges(point), strict=True):
            ours = values[side]
            neither_is_real = isnan(ours) and isnan(answer)
            if not (neither_is_real or _near(ours, answer)):
                raise AuditError(f"at {dict(point)} we derive {ours}, but the judge {answer}")

    def _points(self) -> Iterator[Point]:
        """The entry's own cases, seeded ones, and for `along` those at and beside the boundary."""
        domain, along = self.entry["domain"], self.entry.get("along")
        seeded = SEARCHED_CASES if self.searched or along in self.names else CASES
        own = self.entry.get("at", [])
        for index, given in enumerate(own + [{}] * seeded):
            yield Point(domain, index, given)
            if along in self.names:
                yield from self._boundary_points(index, along)

    def _boundary_points(self, index: int, along: str) -> list[Point]:
        """A case moved to where the first relation's sides cross, and to just either side."""
        domain = self.entry["domain"]
        low, high = domain[along]

        def moved(x: float) -> Point:
            return Point(domain, index, {along: x})

        def gap(x: float) -> float:
            left, right = self._values(moved(x))[:2]
            return left - right

        if gap(low) * gap(high) < 0:
            root = direct.root(gap, low, high)
            step = 1e-3 if self.searched else 1e-6
            return [moved(root * (1 - step)), moved(root), moved(root * (1 + step))]
        return []

    def _false(self, statement: Statement, values: Mapping[Expr, float]) -> Statement | None:
        """The part that makes a statement false here, or None if it is true."""
        if isinstance(statement, Relation):
            left, right = values[statement.left], values[statement.right]
            tolerance = AGREEMENT if self.searched else 1e-10
            return None if statement.sign in _true_signs(left, right, tolerance) else statement
        if statement.word in ("and", "none"):
            faults = [self._false(part, values) for part in statement.parts]
            if statement.word == "none":
                return None if all(faults) else statement
            return next(filter(None, faults), None)
        condition, claim = (self._false(part, values) for part in statement.parts)
        self.outcomes.setdefault(statement, set()).add(not condition)
        if statement.word == "implies":
            return None if condition else claim
        return statement if bool(condition) != bool(claim) else None

    def unreached(self) -> int:
        """How many conditions no case has met. An equivalence must be seen true and false."""
        return sum(
            seen != {True, False} if logic.word == "iff" else True not in seen
            for logic, seen in self.outcomes.items()
        )

    def proved(self) -> bool:
        """Whether sympy closes it. Of an equivalence it proves that the boundaries are the same."""
        if self.searched:
            return False
        if isinstance(self.statement, Logic) and self.statement.word == "iff":
            first, second = (list(relations(part)) for part in self.statement.parts)
            along = self.meanings.variable(self.entry.get("along") or "_")
            return len(first) == len(second) and all(
                _same_boundary(*pair, along) for pair in zip(first, second, strict=True)
            )
        return not self.outcomes and all(map(_proved, relations(self.statement)))


def _sides(statement: Statement) -> list[Expr]:
    sides = []
    for relation in relations(statement):
        sides += [relation.left, relation.right]
    return sides


def _true_signs(left: float, right: float, tolerance: float) -> tuple[str, ...]:
    """The signs that may stand between two values. None may if either is NaN."""
    if _near(left, right, tolerance):
        return ("=", "≤", "≥")
    if left < right:
        return ("<", "≤", "≠")
    if left > right:
        return (">", "≥", "≠")
    return ()


def _near(first: float, second: float, tolerance: float = AGREEMENT) -> bool:
    return isclose(first, second, rel_tol=tolerance, abs_tol=_ZERO)


def _proved(relation: Relation) -> bool:
    sign, left, right = relation
    if sign == "=":
        return not sp.Tuple(left, right).has(sp.Piecewise, sp.Max) and identical(left, right)
    gap = left - right if sign in ">≥" else right - left
    return sp.count_ops(gap) < 20 and is_positive(gap)  # factoring a long one takes seconds


def _same_boundary(first: Relation, second: Relation, x: Expr) -> bool:
    """Solve whichever is linear in x, and put the root into the other."""
    for linear, other in ((second, first), (first, second)):
        gap = linear.left - linear.right
        with suppress(sp.PolynomialError):
            if gap.has(x) and gap.is_polynomial(x) and sp.degree(gap, x) == 1:
                root = -gap.subs(x, 0) / gap.diff(x)
                left = sp.powdenest(other.left.subs(x, root), force=True)
                right = sp.powdenest(other.right.subs(x, root), force=True)
                return identical(left, right)
    return False
