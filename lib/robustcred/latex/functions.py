"""Brackets, roots and named functions. Each reader starts at the word that FUNCTIONS gives it."""

from collections.abc import Callable

import sympy as sp

from . import ambiguity, arithmetic
from .arithmetic import Expr
from .cursor import BRACKETS, OPERATIONS, RELATIONS, SLASHES, TIMES, WEDGES
from .expressions import LOGARITHMS, Reader


def _normal(x: Expr) -> Expr:
    return (1 + sp.erf(x / sp.sqrt(2))) / 2


def _normal_quantile(p: Expr) -> Expr:
    return sp.sqrt(2) * sp.erfinv(2 * p - 1)


def _gamma(x: Expr) -> Expr:
    return sp.gamma(arithmetic.moderate(x))


_ERF = (r"\operatornameerf", r"\mathrmerf", r"\texterf", r"\erf")
_NAMED = {r"\exp": sp.exp, r"\Gamma": _gamma, r"\Phi": _normal, **dict.fromkeys(_ERF, sp.erf)}
_INVERSES = {r"\Phi": _normal_quantile, **dict.fromkeys(_ERF, sp.erfinv)}
_ENCLOSING = {r"\lvert": sp.Abs, r"\lfloor": sp.floor, r"\lceil": sp.ceiling}


def _inverse(name: str, x: Expr, needs: list[arithmetic.Need]) -> Expr:
    """Φ takes the values between 0 and 1, and erf those between −1 and 1."""
    arithmetic.note(needs, "positive", x if name == r"\Phi" else x + 1)
    arithmetic.note(needs, "positive", 1 - x)
    return _INVERSES[name](x)


def _bracket(reader: Reader) -> Expr:
    opening = reader.expect(*BRACKETS)
    value = reader.expression()
    reader.expect(BRACKETS[opening])
    return _ENCLOSING[opening](value) if opening in _ENCLOSING else value


def _bars(reader: Reader) -> Expr:
    if not reader.at_opening_bar():
        raise reader.error()
    value = reader.within(reader.at + 1, reader.bars[reader.at], reader.expression)
    reader.expect("|")
    return sp.Abs(value)


def _braces(reader: Reader) -> Expr:
    """Braces do not show on the page, so they may not do the work of brackets."""
    start = reader.at
    value = reader.argument()
    stop = reader.at
    if _braces_matter(reader, start, stop):
        content = reader.written(start + 1, stop - 1)
        shown = reader.replaced(start, stop, f"({content})")
        dropped = reader.replaced(start, stop, f" {content} ")
        end = reader.after(stop + 1) if reader.next == "^" else stop
        raise reader.ambiguous(start, end, shown, dropped)
    return value


def _braces_matter(reader: Reader, start: int, stop: int) -> bool:
    """Whether the formula might be read otherwise without the braces that were just read."""
    inside = reader.inside(start)
    if r"\choose" in inside or r"\over" in inside:
        return False
    before, after = reader.word(start - 1), reader.next
    is_raised = after in ("^", "_", "!", r"\%")
    is_followed = is_raised or after in SLASHES or after in TIMES or reader.at_factor()
    if any(word in ("+", "-") or word in WEDGES for word in inside):
        is_first = before in (*BRACKETS, *RELATIONS, "+", ",", "&", "") or start - 1 in reader.bars
        return is_followed or not is_first
    if stop - 1 in reader.loose_stops or any(word in SLASHES for word in inside):
        return is_followed or start in reader.tight_starts
    if not is_raised and start not in reader.tight_starts:
        return False
    reader.at = start + 1
    is_one_factor = reader.factor().stop == stop - 1
    reader.at = stop
    return not is_one_factor


def _root(reader: Reader) -> Expr:
    reader.expect(r"\sqrt")
    index = _bracket(reader) if reader.next == "[" else sp.Integer(2)
    return arithmetic.root(reader.argument(), index, reader.needs)


def _binomial(reader: Reader) -> Expr:
    reader.expect(r"\binom")
    return arithmetic.binomial(reader.argument(), reader.argument())


def _extreme(reader: Reader) -> Expr:
    start = reader.at
    kind = sp.Max if reader.expect(r"\max", r"\min") == r"\max" else sp.Min
    if reader.next not in ("(", "[", r"\{"):
        raise reader.error("list the values in brackets, or declare the whole as a symbol")
    closing = BRACKETS[reader.expect("(", "[", r"\{")]
    values, commas = [reader.expression()], []
    while reader.expect(",", closing) == ",":
        commas.append(reader.at - 1)
        values.append(reader.expression())
    if not commas:
        raise reader.refusal(start, reader.at, "it needs two values or more")
    if len(values) > 2:
        for comma in commas:
            ambiguity.refuse_thousands_comma(reader, comma)
    return arithmetic.extreme(kind, *values)


def _function(reader: Reader) -> Expr:
    """A named function, with a logarithm's base and a power on the name, as in ln² x."""
    start = reader.at
    name = reader.expect(*LOGARITHMS, *_NAMED)
    base = reader.argument() if name == r"\log" and reader.take("_") else None
    caret = reader.at
    exponent = reader.argument() if reader.take("^") else sp.S.One
    first = reader.at
    needs_bracket = name in _INVERSES and reader.next not in BRACKETS
    if needs_bracket or reader.next in OPERATIONS:
        raise reader.error("put the argument in brackets")
    x = reader.operand(start, binds_power=name not in (*LOGARITHMS, r"\exp"))

    if exponent == -1:
        if name in _INVERSES:
            return _inverse(name, x, reader.needs)
        call = reader.written(start, caret) + " " + reader.written(first, reader.at)
        reciprocal = reader.replaced(start, reader.at, rf"\frac{{1}}{{{call}}}")
        raise reader.ambiguous(start, reader.at, reciprocal, other="write the inverse function out")
    value = _NAMED[name](x) if name in _NAMED else arithmetic.logarithm(x, reader.needs)
    if base is not None:
        value = arithmetic.quotient(value, arithmetic.logarithm(base, reader.needs), reader.needs)
    return arithmetic.power(value, exponent, reader.needs)


FUNCTIONS: dict[str, Callable[[Reader], Expr]] = {
    **dict.fromkeys(["(", "[", r"\{", *_ENCLOSING], _bracket),
    **dict.fromkeys([*LOGARITHMS, *_NAMED], _function),
    "|": _bars,
    "{": _braces,
    r"\sqrt": _root,
    r"\binom": _binomial,
    r"\max": _extreme,
    r"\min": _extreme,
}
