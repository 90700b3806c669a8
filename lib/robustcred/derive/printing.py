"""LaTeX closer to what a textbook would print than sympy's own."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        """α₂ − α₁ rather than −α₁ + α₂."""
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, expr: Any) -> str:
        """A logarithm stands after its coefficient, not on top of a fraction."""
        logs = [f for f in expr.args if isinstance(f, sp.log) and sp.denom(f.args[0]) != 1]
        if len(logs) != 1 or sp.denom(expr) == 1:
            return super()._print_Mul(expr)
        return f"{self._print(expr / logs[0])} {self._print(logs[0])}"

    def _print_Piecewise(self, expr: Any) -> str:
        rows = [
            rf"\displaystyle {self._print(value)} & "
            + (r"\text{otherwise}" if case is sp.true else rf"\text{{if }} {self._print(case)}")
            for value, case in expr.args
        ]
        return r"\begin{cases} " + r" \\[6pt] ".join(rows) + r" \end{cases}"

    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        """A name with brackets, such as E(θ²|x), is LaTeX already."""
        return expr.name if "(" in expr.name else super()._print_Symbol(expr, style)


def to_latex(expr: Any) -> str:
    """One expression, without delimiters."""
    return _Printer({"ln_notation": True}).doprint(expr)
