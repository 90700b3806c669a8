"""A place among a formula's tokens, and the errors that point to it."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from .symbols import Span

Value = TypeVar("Value")

BRACKETS = {
    "(": ")",
    "[": "]",
    "{": "}",
    r"\{": r"\}",
    r"\lvert": r"\rvert",
    r"\lfloor": r"\rfloor",
    r"\lceil": r"\rceil",
    r"\begincases": r"\endcases",
}
CLOSERS = set(BRACKETS.values())
RELATIONS = {
    "=": "=",
    r"\ne": "≠",
    "<": "<",
    r"\le": "≤",
    ">": ">",
    r"\ge": "≥",
    r"\rightarrow": "=",  # the left side is then a limit
    r"\longrightarrow": "=",
}
CONDITIONS = (r"\textif", r"\textfor", r"\textwhen")
OTHERWISE = (r"\textotherwise", r"\textelse", r"\textelsewhere")
CONNECTIVES = (r"\iff", r"\implies", r"\impliedby", r"\textand", r"\textor")
SLASHES = ("/", r"\div")
TIMES = (r"\cdot", r"\times")
WEDGES = (r"\wedge", r"\vee")
OPERATIONS = {"+", "-", *SLASHES, *TIMES, *WEDGES}
# What no expression runs across. "" is the end of the line.
STOPS = {
    *CLOSERS,
    *RELATIONS,
    *CONDITIONS,
    *OTHERWISE,
    *CONNECTIVES,
    *(r"\in", r"\choose", r"\over", ",", ";", ".", "&", r"\\", ""),
}

_REASONS = {
    r"\approx": "it does not say how near the sides are; state a bound or a limit",
    r"\sim": "state the density, or the limit of the ratio",
    r"\propto": "it leaves the constant open; write the constant, or a ratio of two values",
    r"\pm": "it makes two statements; write each on its own line",
    r"\mp": "it makes two statements; write each on its own line",
    r"\dots": r"write the terms with \sum or \prod, or declare the whole as a symbol",
    r"\partial": r"write a derivative with \frac, or declare it as a symbol",
    r"\begincases": "cases must be the whole right side of a relation",
    ",": r"give each statement a line, and join conditions by \text{ and } or \text{ if }",
    "|": r"bars must pair; declare a conditional, such as E(#|x), as a symbol",
    "_": "the symbol with this subscript is not declared",
}


class UnreadableError(ValueError):
    """The text has no meaning: a symbol is unknown, or a bracket is not closed."""


class AmbiguousError(UnreadableError):
    """The text has two meanings.

    `readings` holds the whole text, rewritten in each way that can be read. `is_slash` says that
    the doubt is where a denominator ends; the first reading of a/bc is a/(bc).
    """

    def __init__(
        self, message: str, readings: tuple[str, ...] = (), is_slash: bool = False
    ) -> None:
        super().__init__(message)
        self.readings = readings
        self.is_slash = is_slash


class Edit(NamedTuple):
    """Put `new` in place of `text[start:stop]`."""

    start: int
    stop: int
    new: str


def is_number(word: str) -> bool:
    return re.fullmatch(r"[0-9]+(\.[0-9]+)?", word) is not None


def after_group(words: Sequence[str], place: int) -> int:
    """The place after one token, or after the bracket that closes it if it opens one."""
    depth = 0
    for each in range(place, len(words)):
        if words[each] in BRACKETS:
            depth += 1
        elif words[each] in CLOSERS:
            depth -= 1
        if depth <= 0:
            return each + 1
    return len(words)


def outermost(words: Sequence[str], start: int, stop: int) -> list[int]:
    """The places that are inside no bracket. An opening bracket stands for its whole group."""
    places = []
    while start < stop:
        places.append(start)
        start = after_group(words, start)
    return places


class Cursor:
    """Stands `at` a token, and sees nothing from `stop` on. A place is a token's number."""

    def __init__(self, text: str, spans: Sequence[Span]) -> None:
        self.text = text
        self.spans = spans
        self.words = tuple(span.token for span in spans)
        self.at = 0
        self.stop = len(spans)

    def word(self, place: int) -> str:
        return self.words[place] if 0 <= place < self.stop else ""

    @property
    def next(self) -> str:
        return self.word(self.at)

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

    def within(self, start: int, stop: int, level: Callable[[], Value]) -> Value:
        """Read exactly these tokens, and stand after them."""
        outer_stop = self.stop
        self.at, self.stop = start, stop
        try:
            value = level()
            if self.next:
                raise self.error()
        finally:
            self.stop = outer_stop
        return value

    def after(self, place: int) -> int:
        """The place after this token, or after the group that it opens."""
        return min(after_group(self.words, place), self.stop)

    def inside(self, place: int) -> list[str]:
        """The outermost words between the bracket at this place and its partner."""
        return [self.words[i] for i in outermost(self.words, place + 1, self.after(place) - 1)]

    def stretch(self) -> list[int]:
        """The outermost places from here to the end of the expression."""
        places = []
        for place in outermost(self.words, self.at, self.stop):
            if self.words[place] in STOPS:
                break
            places.append(place)
        return places

    def gap(self, place: int) -> str:
        """What is written between this token and the one before it."""
        return self.text[self.spans[place - 1].stop : self.spans[place].start]

    def is_script(self, place: int) -> bool:
        return self.word(place - 1) in ("^", "_")

    def extent(self, start: int, stop: int) -> tuple[int, int]:
        """Where these tokens start and stop in the text, with the last brace of x^{2}."""
        last = max(range(start, stop), key=lambda place: self.spans[place].stop)
        end = self.spans[last].stop
        if self.is_script(last) and "{" in self.gap(last):
            end = self.text.index("}", end) + 1
        return self.spans[start].start, end

    def written(self, start: int, stop: int) -> str:
        begin, end = self.extent(start, stop)
        return self.text[begin:end]

    def replaced(self, start: int, stop: int, new: str) -> list[Edit]:
        return [Edit(*self.extent(start, stop), new)]

    def inserted(self, place: int, new: str) -> list[Edit]:
        begin = self.spans[place].start
        return [Edit(begin, begin, new)]

    def bracketed(self, start: int, stop: int, left: str = "(", right: str = ")") -> list[Edit]:
        begin, end = self.extent(start, stop)
        return [Edit(begin, begin, left), Edit(end, end, right)]

    def error(self, reason: str = "") -> UnreadableError:
        """The next word cannot be read."""
        reason = reason or _REASONS.get(self.next, "")
        around = " ".join(self.words[max(self.at - 2, 0) : min(self.at + 6, self.stop)])
        message = f"cannot read {self.next or 'the end'} in: {around}"
        return UnreadableError(f"{message} ({reason})" if reason else message)

    def refusal(self, start: int, stop: int, reason: str) -> UnreadableError:
        """These tokens cannot be read."""
        return UnreadableError(f"cannot read {self.written(start, stop)}: {reason}")

    def ambiguous(
        self, start: int, stop: int, *ways: list[Edit], other: str = "", is_slash: bool = False
    ) -> AmbiguousError:
        """These tokens can be rewritten in several ways. `other` is advice on a further one."""
        begin, end = self.extent(start, stop)
        readings = tuple(_edited(self.text, edits) for edits in ways)
        tail = len(self.text) - end
        choices = ["write " + reading[begin : len(reading) - tail].strip() for reading in readings]
        if other:
            choices.append(other)
        message = f"{self.text[begin:end]} has two readings: " + ", or ".join(choices)
        return AmbiguousError(message, readings, is_slash)


def _edited(text: str, edits: list[Edit]) -> str:
    for edit in sorted(edits, reverse=True):
        text = text[: edit.start] + edit.new + text[edit.stop :]
    return text
