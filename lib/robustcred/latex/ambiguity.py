"""Runs of tokens that have two readings, and can be told by their look alone."""

import re
from collections.abc import Collection

from .cursor import OPERATIONS, RELATIONS, Cursor, is_number
from .glossary import Known, Name

BIG_OPERATORS = (r"\sum", r"\prod", r"\int", r"\lim", r"\sup", r"\inf", r"\max", r"\min")
_MOST_BARS = 16


def refuse_bare_scripts(cursor: Cursor) -> None:
    """x^23, which TeX sets as x²3."""
    for place, word in enumerate(cursor.words):
        if len(word) > 1 and cursor.is_script(place) and is_number(word):
            if "{" in cursor.gap(place):
                continue
            ways = [cursor.bracketed(place, place + 1, "{", "}")]
            if "." not in word:
                ways.append(cursor.replaced(place, place + 1, rf"{word[0]} \cdot {word[1:]}"))
            raise cursor.ambiguous(
                max(place - 2, 0), place + 1, *ways, other="keep to one digit without braces"
            )


def refuse_odd_number(cursor: Cursor) -> None:
    """At a number: 1e-3, 2 3, and the mixed number 2½."""
    place = cursor.at
    number, following = cursor.next, cursor.word(place + 1)
    if re.match(r"0\d", number):
        raise cursor.error(r"write thousands as 10\,000 or 10{,}000")
    if following in ("e", "E"):
        scientific = re.match(r"[eE]([-+]?)([0-9]+)", cursor.text[cursor.spans[place].stop :])
        if scientific:
            sign, digits = scientific.groups()
            stop = place + 4 if sign else place + 3
            by_ten = rf"({number} \cdot 10^{{{sign}{int(digits)}}})"
            by_e = f"{number} {following} {sign} {cursor.word(stop - 1)}"
            ways = cursor.replaced(place, stop, by_ten), cursor.replaced(place, stop, by_e)
            raise cursor.ambiguous(place, stop, *ways)
    if is_number(following):
        joined = cursor.replaced(place, place + 2, number + following)
        raise cursor.ambiguous(place, place + 2, joined, cursor.inserted(place + 1, r"\cdot "))
    if following == r"\frac" and number.isdigit():
        stop = cursor.after(cursor.after(place + 2))
        parts = [word for word in cursor.words[place + 2 : stop] if word not in ("{", "}")]
        if len(parts) == 2 and all(part.isdigit() for part in parts):
            mixed = cursor.bracketed(place, stop) + cursor.inserted(place + 1, " + ")
            raise cursor.ambiguous(place, stop, mixed, cursor.inserted(place + 1, r" \cdot "))


def refuse_spelt_function(cursor: Cursor) -> None:
    """exp without its backslash, which would be the product of e, x and p."""
    name = re.match(r"exp|ln|log|max|min|sqrt", cursor.text[cursor.spans[cursor.at].start :])
    if name:
        start, stop = cursor.at, cursor.at + len(name[0])
        function = cursor.replaced(start, stop, rf"\{name[0]} ")
        raise cursor.ambiguous(start, stop, function, other="put spaces between the factors")


def refuse_wide_gap(cursor: Cursor) -> None:
    r"""y = x \quad x > 0, in which the two x are no product."""
    gap = cursor.gap(cursor.at)
    is_wide = "quad" in gap or "&" in gap or len(re.findall(r"\\[ ;]|~", gap)) > 1
    if is_wide and r"\\" not in gap and "\n" not in gap:
        raise cursor.error(r"a wide space ends a formula; put \text{ if } before a condition")


def refuse_call(cursor: Cursor, start: int, known: Known, functions: Collection[str]) -> None:
    """After the symbol from `start`: a bracket that may hold its argument, as in μ(θ)."""
    opening, stop = cursor.at, cursor.after(cursor.at)
    if cursor.next not in ("(", "[") or cursor.word(opening - 1) in (")", "]", "!"):
        return
    head = cursor.words[start:opening]
    inside = cursor.inside(opening)
    closing = ")" if cursor.next == "(" else "]"
    call = cursor.written(start, opening) + cursor.next
    if any(word in (",", ";") or word in RELATIONS for word in inside) or inside.count("|") == 1:
        advice = f"no product has such a bracket, so declare the function {call}…{closing}"
        raise cursor.ambiguous(start, stop, other=f"{advice}, with # for each argument")
    if known.is_function(head, cursor.next) or _is_needless(cursor, known, functions):
        advice = f"declare {call}#{closing} as a symbol if it is a function"
        raise cursor.ambiguous(start, stop, cursor.inserted(opening, r" \cdot "), other=advice)


def _is_needless(cursor: Cursor, known: Known, functions: Collection[str]) -> bool:
    """Whether a product would hardly have been written with the next bracket."""
    stop = cursor.after(cursor.at)
    content = cursor.words[cursor.at + 1 : stop - 1]
    inside = cursor.inside(cursor.at)
    if inside[:1] == ["-"]:
        content, inside = content[1:], inside[1:]
    if len(content) == 1 or content in known:
        return True
    if cursor.word(stop) in ("^", "_", "!"):
        return False
    return not any(word in OPERATIONS or word in functions or word == "(" for word in inside)


def refuse_power_of_part(cursor: Cursor, start: int, name: Name, known: Known) -> None:
    """After a declared symbol: a power that may belong to its last part alone, as in Σ x_i²."""
    if cursor.next not in ("^", "!"):
        return
    is_product = any(name[:cut] in known and name[cut:] in known for cut in range(1, len(name)))
    if is_product or (name[0] in BIG_OPERATORS and name[1:2] == ("_",)):
        stop = cursor.after(cursor.at + 1) if cursor.next == "^" else cursor.at + 1
        advice = f"declare {cursor.written(start, stop)} as a symbol"
        raise cursor.ambiguous(start, stop, cursor.bracketed(start, cursor.at), other=advice)


def refuse_longer_body(cursor: Cursor, start: int, name: Name) -> None:
    """After a declared sum or product: a factor that may still belong to its body."""
    if name[:3] not in ((r"\sum", "_", "{"), (r"\prod", "_", "{")):
        return
    stop = cursor.at
    for place in cursor.stretch():
        if cursor.words[place] in (*OPERATIONS, *BIG_OPERATORS, "|"):
            break
        stop = cursor.after(place)
    has_index = name[3] in cursor.words[cursor.at : stop]
    if has_index or (name[0] == r"\prod" and stop > cursor.at):
        advice = f"declare {cursor.written(start, stop)} as a symbol"
        raise cursor.ambiguous(start, stop, cursor.bracketed(start, cursor.at), other=advice)


def refuse_thousands_comma(cursor: Cursor, comma: int) -> None:
    """In a list: 1,500."""
    written = cursor.word(comma - 1) + "," + cursor.gap(comma + 1) + cursor.word(comma + 1)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", written):
        ways = cursor.replaced(comma, comma + 1, ""), cursor.replaced(comma, comma + 1, ", ")
        raise cursor.ambiguous(comma - 1, comma + 2, *ways)


def paired_bars(cursor: Cursor) -> dict[int, int]:
    """Where each opening bar from here on is closed. Empty if the bars do not pair."""
    bars = [place for place in cursor.stretch() if cursor.words[place] == "|"]
    if len(bars) > _MOST_BARS:
        raise cursor.error(r"write so many bars as \left| and \right|")
    pairings = _pairings(cursor, bars, opened=[], pairs={})
    if len(pairings) > 1:
        ways = []
        for pairs in pairings[:2]:
            edits = []
            for opening, closing in pairs.items():
                edits += cursor.replaced(opening, opening + 1, r"\left|")
                edits += cursor.replaced(closing, closing + 1, r"\right|")
            ways.append(edits)
        raise cursor.ambiguous(bars[0], bars[-1] + 1, *ways)
    return pairings[0] if pairings else {}


def _pairings(
    cursor: Cursor, bars: list[int], opened: list[int], pairs: dict[int, int]
) -> list[dict[int, int]]:
    """Every way to pair the remaining bars, given those that are open and those that are paired."""
    if not bars:
        return [] if opened else [pairs]
    bar, rest = bars[0], bars[1:]
    before, after = cursor.word(bar - 1), cursor.word(bar + 1)
    is_after_operation = before in OPERATIONS and not cursor.is_script(bar - 1)
    could_close = bool(opened) and opened[-1] != bar - 1 and not is_after_operation
    found = []
    if could_close:
        found += _pairings(cursor, rest, opened[:-1], {**pairs, opened[-1]: bar})
    if not (could_close and (after in OPERATIONS or after in ("^", "_", "!"))):
        found += _pairings(cursor, rest, [*opened, bar], pairs)
    return found
