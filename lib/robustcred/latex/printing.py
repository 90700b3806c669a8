"""LaTeX closer to what a textbook would print than sympy's own."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


def _is_reciprocal(factor: Any) -> bool:
    """A power of a sum, such as (α + λ)^(−α − k)."""
    if not (factor.is_Pow and factor.base.is_Add and factor.exp.is_Add):
        return False
    return all(term.could_extract_minus_sign() for term in factor.exp.args)


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        """α₂ − α₁ rather than −α₁ + α₂."""
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, expr: Any) -> str:
        """Symbolic negative powers go under the line, and a tall logarithm beside it."""
        below = [f for f in expr.args if _is_reciprocal(f)]
        if below and not expr.could_extract_minus_sign():
            top, bottom = sp.fraction(sp.Mul(*(f for f in expr.args if f not in below)))
            bottom = sp.Mul(bottom, *(f.base**-f.exp for f in below))
            return rf"\frac{{{self._print(top)}}}{{{self._print(bottom)}}}"
        logs = [f for f in expr.args if isinstance(f, sp.log) and sp.denom(f.args[0]) != 1]
        if len(logs) != 1 or sp.denom(expr) == 1:
            return super()._print_Mul(expr)
        return rf"{self._print(expr / logs[0])}\,{self._print(logs[0])}"

    def _print_log(self, expr: Any, exp: str | None = None) -> str:
        """ln² z, which cannot be misread as ln z²."""
        plain = super()._print_log(expr)
        if not exp:
            return plain
        return plain.replace(r"\ln", rf"\ln^{{{exp}}}", 1)

    def _print_Piecewise(self, expr: Any) -> str:
        rows = []
        for value, case in expr.args:
            when = r"\text{otherwise}" if case is sp.true else rf"\text{{if }} {self._print(case)}"
            rows.append(rf"\displaystyle {self._print(value)} & {when}")
        return r"\begin{cases} " + r" \\[6pt] ".join(rows) + r" \end{cases}"

    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        """A name with brackets, such as E(θ²|x), is LaTeX already."""
        return expr.name if "(" in expr.name else super()._print_Symbol(expr, style)


def to_latex(expr: Any) -> str:
    """One expression, without delimiters."""
    return _Printer({"ln_notation": True}).doprint(expr)
