"""Read a statement from its LaTeX, so that the formula on the page is the one that is tested.

sympy's own LaTeX parsers cannot tell f(x) from a product, and know no implications. Here a glossary
says what each symbol means, and whatever it lacks is an error and never a guess.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from .symbols import tokens

Expr: TypeAlias = Any  # sympy has no usable types
# From a symbol's tokens to its meaning. "#" in a symbol stands for an argument.
Glossary: TypeAlias = Mapping[tuple[str, ...], Callable[..., Expr]]

_RELATIONS = {
    "=": "=",
    r"\ne": "≠",
    "<": "<",
    r"\le": "≤",
    ">": ">",
    r"\ge": "≥",
    r"\rightarrow": "=",  # the left side is then a limit
    r"\longrightarrow": "=",
}
_BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\lvert": r"\rvert"}
_FUNCTIONS = {r"\ln": sp.log, r"\exp": sp.exp, r"\Gamma": sp.gamma}
_EXTREMES = {r"\max": sp.Max, r"\min": sp.Min}
_OPERATORS = {"+", "-", "/", r"\cdot", r"\times"}
_CONNECTIVES = {r"\in", r"\iff", r"\implies", r"\textand"}
_SEPARATORS = {",", "&", "|", r"\\", r"\endcases", ""}  # "" is the end of the line
# What ends a product that is written without a sign.
_ENDS = {*_RELATIONS, *_BRACKETS.values(), *_OPERATORS, *_CONNECTIVES, *_SEPARATORS}


class UnreadableError(ValueError):
    """The text has no meaning: a symbol is unknown, or a bracket is not closed."""


class Relation(NamedTuple):
    """Two sides, and one of = ≠ < ≤ > ≥ between them."""

    sign: str
    left: Expr
    right: Expr


class Logic(NamedTuple):
    """Statements joined by "and", "implies", "iff" or "none", which says that all are false."""

    word: str
    parts: tuple["Statement", ...]


Statement: TypeAlias = Relation | Logic


def relations(statement: Statement, asserted: bool = False) -> Iterator[Relation]:
    """The relations in reading order; if `asserted`, without those that are only conditions."""
    if isinstance(statement, Relation):
        yield statement
        return
    parts = statement.parts
    if asserted and statement.word == "implies":
        parts = parts[1:]  # the first is the condition
    for part in parts:
        yield from relations(part, asserted)


def read(text: str, glossary: Glossary) -> list[Statement]:
    r"""One statement a line. A line `\text{where } z = …` defines z for the others."""
    known, lines = dict(glossary), [tokens(line) for line in text.strip().splitlines()]
    for line in lines:
        if line[0] == r"\textwhere":
            at = line.index("=")
            known[line[1:at]] = lambda rest=line[at + 1 :]: _Reader(rest, known).whole(_Reader.sum)
    return [
        _Reader(line, known).whole(_Reader.statement) for line in lines if line[0] != r"\textwhere"
    ]


class _Reader:
    """Recursive descent: each method reads one level of the grammar."""

    def __init__(self, words: tuple[str, ...], glossary: Glossary) -> None:
        self.words, self.glossary, self.at = words, glossary, 0

    @property
    def next(self) -> str:
        return self.words[self.at] if self.at < len(self.words) else ""

    def take(self, *wanted: str) -> str:
        """Step over the next word and return it, if it is wanted; or else return ""."""
        word = self.next
        if not word or word not in wanted:
            return ""
        self.at += 1
        return word

    def expect(self, *wanted: str) -> str:
        word = self.take(*wanted)
        if not word:
            raise self.error()
        return word

    def error(self) -> UnreadableError:
        rest = " ".join(self.words[max(self.at - 2, 0) : self.at + 6])
        return UnreadableError(f"cannot read {self.next or 'the end'} in: {rest}")

    def whole(self, level: Callable[["_Reader"], Expr]) -> Expr:
        value = level(self)
        if self.next:
            raise self.error()
        return value

    def statement(self) -> Statement:
        first = self.conjunction()
        word = self.take(r"\iff", r"\implies")
        return Logic(word[1:], (first, self.conjunction())) if word else first

    def conjunction(self) -> Statement:
        parts = self.chain()
        while self.take(r"\textand"):
            parts += self.chain()
        return parts[0] if len(parts) == 1 else Logic("and", tuple(parts))

    def chain(self) -> list[Statement]:
        left, links = self.sum(), list[Statement]()
        if self.take(r"\in"):
            return self.interval(left)
        while not links or self.next in _RELATIONS:
            sign = _RELATIONS[self.expect(*_RELATIONS)]
            if self.take(r"\begincases"):
                return links + self.cases(left)
            right = self.sum()
            links.append(Relation(sign, left, right))
            left = right
        return links

    def interval(self, member: Expr) -> list[Statement]:
        """Membership of an interval, as two inequalities."""
        lower_sign = "<" if self.expect("(", "[") == "(" else "≤"
        low = self.sum()
        self.expect(",")
        high = self.sum()
        upper_sign = "<" if self.expect(")", "]") == ")" else "≤"
        return [Relation(lower_sign, low, member), Relation(upper_sign, member, high)]

    def cases(self, left: Expr) -> list[Statement]:
        """Each case claims its value wherever its condition holds, whatever the others say."""
        conditions, claims = list[Statement](), list[Statement]()
        while not claims or self.expect(r"\\", r"\endcases") == r"\\":
            value = self.sum()
            self.expect("&")
            if self.expect(r"\textif", r"\textotherwise") == r"\textif":
                conditions.append(self.conjunction())
            else:
                conditions.append(Logic("none", tuple(conditions)))
            claims.append(Logic("implies", (conditions[-1], Relation("=", left, value))))
        return claims

    def sum(self) -> Expr:
        total = -self.quotient() if self.take("-") else self.quotient()
        while sign := self.take("+", "-"):
            total += self.quotient() if sign == "+" else -self.quotient()
        return total

    def quotient(self) -> Expr:
        value = self.product()
        while sign := self.take("/", r"\cdot", r"\times"):
            value = value / self.product() if sign == "/" else value * self.product()
        return value

    def product(self) -> Expr:
        value = self.power()
        while self.next not in _ENDS:
            value *= self.power()
        return value

    def power(self) -> Expr:
        value = self.atom()
        if self.take(r"\%"):
            return value / 100
        return value ** self.exponent() if self.take("^") else value

    def exponent(self) -> Expr:
        if self.next == "{":
            return self.atom()
        self.at += 1
        return _Reader(self.words[self.at - 1 : self.at], self.glossary).whole(_Reader.atom)

    def atom(self) -> Expr:
        for symbol in sorted((s for s in self.glossary if s[0] == self.next), key=len)[::-1]:
            if (arguments := self.match(symbol)) is not None:
                return self.glossary[symbol](*arguments)
        if word := self.take(*_BRACKETS):
            value = self.sum()
            self.expect(_BRACKETS[word])
            return abs(value) if word == r"\lvert" else value
        if word := self.take(*_FUNCTIONS):
            times = self.exponent() if self.take("^") else 1
            return _FUNCTIONS[word](self.atom()) ** times
        if word := self.take(*_EXTREMES):
            closing, values = _BRACKETS[self.expect("(", r"\{")], [self.sum()]
            while self.expect(",", closing) == ",":
                values.append(self.sum())
            return _EXTREMES[word](*values, evaluate=False)
        if self.take(r"\frac"):
            return self.atom() / self.atom()
        if self.take(r"\sqrt"):
            return sp.sqrt(self.atom())
        if self.next[:1].isdigit():
            return sp.Rational(self.take(self.next))
        self.expect("e", r"\pi")
        return sp.E if self.words[self.at - 1] == "e" else sp.pi

    def match(self, symbol: tuple[str, ...]) -> list[Expr] | None:
        """The arguments, if this symbol stands here. One with no mark after it is a single atom."""
        start, arguments = self.at, []
        try:
            for word, after in zip(symbol, (*symbol[1:], ""), strict=True):
                if word == "#":
                    arguments.append(self.atom() if after in ("#", "") else self.sum())
                else:
                    self.expect(word)
        except UnreadableError:
            self.at = start
            return None
        return arguments
