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
    """Display the equation `left` = `value`.

    Parameters
    ----------
    left
        The left side, in LaTeX.
    value
        The right side, from sympy.
    tidy
        LaTeX to display in place of `value`, if it is the same thing. If it is not, sympy's own
        form is displayed, and then an error says so.
    """
    try:
        equation = textbook(left, value, tidy) if tidy else latex(value, left)
    except Exception:
        say(f"$$\n{latex(value, left)}\n$$")
        raise
    say(f"$$\n{equation}\n$$")


def percent(share: float) -> str:
    """A given share with all its digits.

    Parameters
    ----------
    share
        A fraction of 1.

    Examples
    --------
    >>> percent(0.125), percent(0.07)
    ('12.5\\xa0%', '7\\xa0%')
    """
    return f"{100 * share:.10g}\N{NO-BREAK SPACE}%"


def proof(derivation: Callable[[], Derivation], title: str = "", then: str = "") -> None:
    """Display a derivation's steps, and its source folded.

    Parameters
    ----------
    derivation
        A function of a module in `robustcred.derive`.
    title
        If given, everything is folded under it.
    then
        Markdown to follow the steps.
    """
    name = f"{derivation.__module__}.{derivation.__name__}"
    parts = [
        derivation()._repr_markdown_(),
        then.strip(),
        f"<details><summary>The sympy behind these steps: <code>{name}</code></summary>",
        f"```python\n{dedent(inspect.getsource(derivation))}```",
        "</details>",
    ]
    if title:
        parts = [f'<details class="proof"><summary>{title}</summary>', *parts, "</details>"]
    say("\n\n".join(part for part in parts if part))


class _Symbols(dict[str, Any]):
    """Any other name in an answer is a symbol."""

    def __missing__(self, name: str) -> Expr:
        return sp.Symbol("lambda" if name == "lam" else name, positive=True)


class Exercises:
    """`check(1, answer)` for the `[[exercises]]` of a paper's data file.

    Each has an `answer` in Python, a `hint`, and perhaps `mistakes`: from wrong answers to hints of
    their own. A number is right `within` a relative error, by default 0.005.

    Parameters
    ----------
    name
        The notebook's name; its data file is `<name>.toml`.
    """

    def __init__(self, name: str) -> None:
        self._exercises = tomllib.loads(Path(f"{name}.toml").read_text("utf-8"))["exercises"]

    def __call__(self, number: int, answer: Any) -> None:
        """Say whether an answer is right, without giving it away.

        Parameters
        ----------
        number
            The exercise, counted from 1.
        answer
            A number or a sympy expression; None until the student has one.
        """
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
        symbols = _symbol_names(right)
        given = _as_expression(answer)
        if given is None or not _symbol_names(given) <= symbols:
            if not symbols:
                return "**Not yet.** The answer is one number."
            listed = ", ".join(f"`{name}`" for name in sorted(symbols))
            return f"**Not yet.** The answer is a sympy expression in {listed}."
        tolerance = 1e-9 if symbols else exercise.get("within", 0.005)
        if _same(given, right, tolerance):
            return "**Right.**"
        for wrong, hint in exercise.get("mistakes", {}).items():
            if _same(given, _evaluated(wrong), tolerance):
                return f"**Not yet.** {hint}"
        return f"**Not yet.** {exercise['hint']}"


def _as_expression(answer: Any) -> Expr | None:
    """A student's answer for sympy, or None if it is not one number or one expression."""
    try:
        given = sp.sympify(np.asarray(answer).item(), strict=True)
    except (sp.SympifyError, ValueError):
        return None
    return given if isinstance(given, sp.Expr) else None


def _symbol_names(expr: Expr) -> set[str]:
    return {str(symbol) for symbol in expr.free_symbols}


def _evaluated(code: str) -> Expr:
    return sp.sympify(eval(code, {}, _Symbols(rc=rc, np=np, sp=sp, stats=stats)))


def _same(first: Expr, second: Expr, tolerance: float) -> bool:
    """Whether two expressions agree in four numerical cases."""
    return all(
        isclose(_value(first, case), _value(second, case), rel_tol=tolerance) for case in range(4)
    )


def _value(expr: Expr, case: int) -> complex:
    """A symbol's value follows from its name and the case, whatever the student assumed of it."""
    point = {
        symbol: random.Random(f"{symbol} {case}").uniform(0.2, 0.8) for symbol in expr.free_symbols
    }
    number = expr.subs(point).evalf()
    return complex(number) if number.is_number and number.is_finite else complex("nan")
