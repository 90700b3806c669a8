"""LaTeX as tokens, to compare two forms of a formula and to mark where they differ."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import cache

_ACCENTS = "hat|tilde|widetilde|bar|underline|overline|vec|mathbb|mathbf|mathrm|operatorname"
_TOKEN = re.compile(
    "|".join(
        [
            r"\\(?:text|begin|end)\{[^{}]*\}",  # words, or an end of an environment
            r"\\\\(?:\[\d+pt\])?",  # a line break
            r"\\(?:left|right)(?:\\[{}]|[][()|.])",  # a bracket with its size
            rf"\\(?:{_ACCENTS})\s*(?:\{{[^{{}}]*\}}|\\[A-Za-z]+|\w)",  # a symbol with its accent
            r"\\[A-Za-z]+",  # a command
            r"\\.",  # an escaped character
            r"\d+(?:\.\d+)?",  # a number
            r"\S",
        ]
    )
)
_SPACING = {r"\,", r"\;", r"\quad", r"\qquad", r"\displaystyle"}
_SPELLINGS = {
    **dict.fromkeys([r"\leq", r"\leqslant"], r"\le"),
    **dict.fromkeys([r"\geq", r"\geqslant"], r"\ge"),
    r"\Leftrightarrow": r"\iff",
    r"\neq": r"\ne",
    r"\left|": r"\lvert",
    r"\right|": r"\rvert",
}
# Tokens that give a formula its shape. A box around one would break the LaTeX.
_STRUCTURE = re.compile(r"[{}^_&]|\\\\.*|\\(?:t?frac|sqrt|displaystyle|left|right|begin|end).*")


@cache
def tokens(text: str) -> tuple[str, ...]:
    """The symbols of a formula, without what only changes its look: spacing, sizes, spellings."""
    found: list[str] = []
    for token in _TOKEN.findall(text):
        token = _SPELLINGS.get(token, token)
        token = re.sub(r"^\\(?:left|right)\b", "", token)
        if len(token) > 2:  # so that a brace, bare or escaped, stays
            token = re.sub(r"[{}\s]", "", token)
        if token not in _SPACING:
            found.append(token)
        match found[-4:]:
            case ["_" | "^", "{", index, "}"]:  # x_{1} is x_1
                found[-3:] = [index]
    return tuple(found)


def count(fragment: str, text: str) -> int:
    """How often a fragment stands in a formula."""
    part, whole = tokens(fragment), tokens(text)
    return sum(whole[i : i + len(part)] == part for i in range(len(whole)))


def changes(first: str, second: str) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Each run of tokens that differs, as it stands in the two forms."""
    old, new = tokens(first), tokens(second)
    return [(old[in_old], new[in_new]) for in_old, in_new in _differences(old, new)]


def _differences(first: Sequence[str], second: Sequence[str]) -> list[tuple[slice, slice]]:
    """Each run that differs, as its place in the two sequences."""
    runs = SequenceMatcher(None, first, second, autojunk=False).get_opcodes()
    return [
        (slice(first_start, first_stop), slice(second_start, second_stop))
        for kind, first_start, first_stop, second_start, second_stop in runs
        if kind != "equal"
    ]


def marked(text: str, other: str) -> str:
    r"""`text` with a box around each symbol that `other` does not have in that place.

    >>> print(marked(r"z^{a + b}", r"z^{a - b}"))
    z^{a {\boxed{+}} b}
    """
    found = list(_TOKEN.finditer(text))
    ours = [match[0] for match in found]
    boxes: list[tuple[int, int]] = []  # where each starts and stops in the text
    for run, _theirs in _differences(ours, _TOKEN.findall(other)):
        box_is_open = False
        for i in range(run.start, run.stop):
            if _STRUCTURE.fullmatch(ours[i]):
                box_is_open = False
                continue
            start, stop = found[i].span()
            if box_is_open:
                start, _ = boxes.pop()
            boxes.append((start, stop))
            box_is_open = ours[i - 1] not in ("^", "_")  # a bare index is one token long
    for start, stop in reversed(boxes):
        text = rf"{text[:start]}{{\boxed{{{text[start:stop]}}}}}{text[stop:]}"
    return text


def stacked(text: str) -> str:
    """Several lines as one display."""
    lines = text.strip().splitlines()
    if len(lines) == 1:
        return lines[0]
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"
