"""What a lesson uses: results in a textbook's form, folded proofs, and exercises that check."""

import inspect
import random
import tomllib
from cmath import isclose
from collections.abc import Callable
from pathlib import Path
from textwrap import dedent
from typing import Any

import numpy as np
import sympy as sp
from IPython.display import display
from scipy import stats

import robustcred as rc

from ..derive.steps import Derivation, Expr, latex, textbook
from .text import say

__all__ = ["Exercises", "percent", "proof", "say", "show"]


def show(left: str, value: Expr, tidy: str = "") -> None:
    """Display `left` = `value`. With `tidy`, display that LaTeX instead, if it is the same thing.

    If it is not, sympy's own form is displayed, and then an error says so.
    """
    shown = ""
    try:
        shown = textbook(left, value, tidy) if tidy else ""
    finally:
        say(f"$$\n{shown or latex(value, left)}\n$$")


def percent(share: float) -> str:
    """A given share with all its digits.

    >>> percent(0.125), percent(0.07)
    ('12.5\\xa0%', '7\\xa0%')
    """
    return f"{100 * share:.10g}\N{NO-BREAK SPACE}%"


def proof(derivation: Callable[[], Derivation], title: str = "", then: str = "") -> None:
    """Display a derivation's steps, the Markdown `then`, and its source. A `title` folds it all."""
    source = dedent(inspect.getsource(derivation))
    name = f"{derivation.__module__}.{derivation.__name__}"
    parts = [derivation()._repr_markdown_(), then.strip()]
    parts += [f"<details><summary>The sympy behind these steps: <code>{name}</code></summary>"]
    parts += [f"```python\n{source}```", "</details>"]
    if title:
        parts = [f'<details class="proof"><summary>{title}</summary>', *parts, "</details>"]
    say("\n\n".join(filter(None, parts)))


class _Symbols(dict[str, Any]):
    """Any other name in an answer is a symbol."""

    def __missing__(self, name: str) -> Expr:
        return sp.Symbol({"lam": "lambda"}.get(name, name), positive=True)


class Exercises:
    """`check(1, answer)` for the `[[exercises]]` of a paper's data file.

    Each has an `answer` in Python, a `hint`, and perhaps `mistakes`: from wrong answers to hints of
    their own. A number is right `within` a relative error, by default 0.005.
    """

    def __init__(self, name: str) -> None:
        self._exercises = tomllib.loads(Path(f"{name}.toml").read_text("utf-8"))["exercises"]

    def __call__(self, number: int, answer: Any) -> None:
        """Say whether an answer is right, without giving it away."""
        about = {"robustcred": {"unanswered": True}} if answer is None else {}
        display({"text/markdown": self.verdict(number, answer)}, raw=True, metadata=about)

    def verdict(self, number: int, answer: Any) -> str:
        """The reply to an answer, as Markdown."""
        if number not in range(1, len(self._exercises) + 1):
            raise ValueError(f"number must be from 1 to {len(self._exercises)}; got {number!r}")
        if answer is None:
            return "Put your answer in place of `None`, and run this cell."
        exercise = self._exercises[number - 1]
        right = _evaluated(exercise["answer"])
        wanted = sorted(map(str, right.free_symbols))
        try:
            given = sp.sympify(np.asarray(answer).item(), strict=True)
        except (sp.SympifyError, ValueError):
            given = None
        if not isinstance(given, sp.Expr) or set(map(str, given.free_symbols)) - set(wanted):
            kind = f"a sympy expression in `{'`, `'.join(wanted)}`" if wanted else "one number"
            return f"**Not yet.** The answer is {kind}."
        tolerance = 1e-9 if wanted else exercise.get("within", 0.005)
        if _same(given, right, tolerance):
            return "**Right.**"
        mistakes = exercise.get("mistakes", {}).items()
        hints = (hint for wrong, hint in mistakes if _same(given, _evaluated(wrong), tolerance))
        return f"**Not yet.** {next(hints, exercise['hint'])}"


def _evaluated(code: str) -> Expr:
    return sp.sympify(eval(code, {}, _Symbols(rc=rc, np=np, sp=sp, stats=stats)))


def _same(first: Expr, second: Expr, tolerance: float) -> bool:
    """Symbols are matched by name, whatever the student assumed of them, and tried on numbers."""

    def value(expr: Expr, case: int) -> complex:
        at = {s: random.Random(f"{s} {case}").uniform(0.2, 0.8) for s in expr.free_symbols}
        number = expr.subs(at).evalf()
        return complex(number) if number.is_number and number.is_finite else complex("nan")

    pairs = ((value(first, case), value(second, case)) for case in range(4))
    return all(isclose(a, b, rel_tol=tolerance) for a, b in pairs)
