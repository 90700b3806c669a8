"""LaTeX as tokens, to compare two forms of a formula and to mark where they differ."""

import re
from difflib import SequenceMatcher
from functools import cache

_ACCENTS = "hat|tilde|widetilde|bar|underline|overline|vec|mathbb|mathbf|mathrm|operatorname"
_TOKEN = re.compile(
    r"\\(?:text|begin|end)\{[^{}]*\}|\\\\(?:\[\d+pt\])?|\\(?:left|right)(?:\\[{}]|[][()|.])"
    rf"|\\(?:{_ACCENTS})\s*(?:\{{[^{{}}]*\}}|\\[A-Za-z]+|\w)|\\[A-Za-z]+|\\.|\d+(?:\.\d+)?|\S"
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
        token = re.sub(r"^\\(?:left|right)\b", "", _SPELLINGS.get(token, token))
        if token not in _SPACING:
            found.append(re.sub(r"[{}\s]", "", token) if len(token) > 2 else token)
        if found[-1:] == ["}"] and found[-4:-2] in (["_", "{"], ["^", "{"]):
            found[-3:] = [found[-2]]
    return tuple(found)


def count(fragment: str, text: str) -> int:
    """How often a fragment stands in a formula."""
    part, whole = tokens(fragment), tokens(text)
    return sum(whole[i : i + len(part)] == part for i in range(len(whole)))


def changes(first: str, second: str) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Each run of tokens that differs, as it stands in the two forms."""
    a, b = tokens(first), tokens(second)
    steps = SequenceMatcher(None, a, b, autojunk=False).get_opcodes()
    return [(a[i:j], b[k:m]) for kind, i, j, k, m in steps if kind != "equal"]


def marked(text: str, other: str) -> str:
    r"""`text` with a box around each symbol that `other` does not have in that place.

    >>> print(marked(r"z^{a + b}", r"z^{a - b}"))
    z^{a {\boxed{+}} b}
    """
    found, theirs = list(_TOKEN.finditer(text)), _TOKEN.findall(other)
    ours = [match[0] for match in found]
    spans: list[list[int]] = []
    for kind, start, stop, _, _ in SequenceMatcher(None, ours, theirs, False).get_opcodes():
        joins = False
        for i in range(start, stop) if kind != "equal" else ():
            if _STRUCTURE.fullmatch(ours[i]):
                joins = False
                continue
            if joins:
                spans[-1][1] = found[i].end()
            else:
                spans.append(list(found[i].span()))
            joins = ours[i - 1] not in ("^", "_")  # a bare index is one token long
    for start, stop in reversed(spans):
        text = rf"{text[:start]}{{\boxed{{{text[start:stop]}}}}}{text[stop:]}"
    return text


def stacked(text: str) -> str:
    """Several lines as one display."""
    lines = text.strip().splitlines()
    if len(lines) == 1:
        return lines[0]
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"
