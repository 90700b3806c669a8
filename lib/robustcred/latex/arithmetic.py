"""Operations that are not real everywhere. Each notes what it needs before sympy can cancel it."""

from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from .cursor import UnreadableError

Expr: TypeAlias = Any  # sympy has no usable types

_MOST_BITS = 10**7  # in a power of two numbers, which sympy works out exactly
_LARGEST_FACTORIAL = 10**5


class Need(NamedTuple):
    """An expression that must be "positive", "nonnegative" or "nonzero".

    One that must be "differentiable" is a Tuple of what is differentiated, and the variable.
    """

    kind: str
    expr: Expr


def note(needs: list[Need], kind: str, expr: Expr) -> None:
    """Add a need, unless it is a number that meets it."""
    if not (expr.is_number and getattr(expr, f"is_extended_{kind}")):
        needs.append(Need(kind, expr))


def quotient(top: Expr, bottom: Expr, needs: list[Need]) -> Expr:
    note(needs, "nonzero", bottom)
    return top / bottom


def power(base: Expr, exponent: Expr, needs: list[Need]) -> Expr:
    if exponent.is_Integer:
        if exponent < 0:
            note(needs, "nonzero", base)
    elif exponent.is_number and exponent.is_positive:
        note(needs, "nonnegative", base)
    else:
        note(needs, "positive", base)
    coefficient, _ = base.as_coeff_Mul()
    if coefficient.is_Rational and exponent.is_Rational:
        bits = max(abs(coefficient.p), coefficient.q).bit_length() - 1
        if bits * abs(exponent) > _MOST_BITS:
            raise UnreadableError("a power is too large to work out")
    return base**exponent


def root(radicand: Expr, index: Expr, needs: list[Need]) -> Expr:
    """An odd root is the real one."""
    if index.is_Integer and index.is_odd and index > 0:
        return sp.sign(radicand) * abs(radicand) ** (1 / index)
    return power(radicand, quotient(sp.S.One, index, needs), needs)


def logarithm(x: Expr, needs: list[Need]) -> Expr:
    note(needs, "positive", x)
    return sp.log(x)


def moderate(x: Expr) -> Expr:
    """The argument of a factorial or its kin, if sympy can work that out."""
    if x.is_Rational and abs(x) > _LARGEST_FACTORIAL:
        raise UnreadableError("a factorial is too large to work out")
    return x


def binomial(n: Expr, k: Expr) -> Expr:
    return sp.binomial(n, moderate(k))


def extreme(kind: type, *values: Expr) -> Expr:
    """sp.Max or sp.Min, with every value kept."""
    for value in values:
        if value is sp.nan or value.is_extended_real is False:
            raise UnreadableError(f"only real numbers can be compared, not {value}")
    return kind(*values, evaluate=False)
