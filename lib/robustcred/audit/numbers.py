"""Verdicts on printed numbers."""

from dataclasses import dataclass, field
from decimal import Decimal
from math import isfinite

from .claims import AuditError, Row


@dataclass
class PrintedNumber:
    """A number as printed, its recomputation, and the causes tried if the two differ.

    `printed` is text, so that its trailing zeros count, or None for a case that the paper lacks.
    `changed` names the inputs of this number that differ from the paper's.
    """

    claim: str
    printed: str | None
    value: float | None
    changed: tuple[str, ...] = ()
    step: str = ""
    cause: tuple[str, float, float] | None = None  # its words, its value, the tolerance
    tried: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.value is not None and not isfinite(self.value):
            raise AuditError(f"{self.claim}: the recomputed value is {self.value}")

    @property
    def decimals(self) -> int:
        """The number of printed decimals."""
        return -int(Decimal(self.printed or "0.00").as_tuple().exponent)

    @property
    def half_unit(self) -> float:
        """Half a unit of the last printed digit."""
        return 0.5 * 10.0**-self.decimals

    def matches(self, value: float, tolerance: float | None = None) -> bool:
        """Whether `value` gives the printed number. A tie may have been rounded either way."""
        limit = self.half_unit if tolerance is None else tolerance
        return self.printed is not None and abs(value - float(self.printed)) <= limit * (1 + 1e-9)

    @property
    def verdict(self) -> str:
        """Empty where there is nothing to judge: nothing printed, or other inputs."""
        if self.changed or self.printed is None or self.value is None:
            return ""
        if self.matches(self.value):
            return "reproduced"
        return "explained" if self.cause else "unexplained"

    @property
    def impact(self) -> str:
        """Empty, "rounding" within one and a half units of the last digit, or else "result"."""
        if self.value is None or self.verdict in ("", "reproduced"):
            return ""
        return "rounding" if self.matches(self.value, 3 * self.half_unit) else "result"

    def try_cause(self, words: str, value: float, tolerance: float | None = None) -> bool:
        """Test a cause on a number that is still unexplained."""
        if self.verdict != "unexplained":
            return False
        if not self.matches(value, tolerance):
            attempt = f"{words} ({self.format(value)})"
            if attempt not in self.tried:
                self.tried.append(attempt)
            return False
        self.cause = (words, value, self.half_unit if tolerance is None else tolerance)
        return True

    def format(self, value: float) -> str:
        """With one decimal more than was printed."""
        return f"{value:.{max(self.decimals + 1, 2)}f}"

    def row(self) -> Row:
        """The line of audit.csv."""
        value = "" if self.value is None else f"{self.value:.10g}"
        under_cause, tolerance = "", self.half_unit
        if not self.verdict:
            explanation = f"No verdict: this run changed {', '.join(self.changed)}."
        elif self.cause:
            words, found, tolerance = self.cause
            under_cause = f"{found:.10g}"
            how = "to the last digit" if self.matches(found) else f"within {tolerance:.3g}"
            explanation = f"Cause: {words}. That gives {self.format(found)}, which agrees {how}."
        elif self.verdict == "unexplained":
            explanation = "No cause found."
            if self.tried:
                explanation += f" Tried: {'; '.join(self.tried)}."
        else:
            explanation = "Agrees to the last printed digit."
        return Row(
            claim=self.claim,
            printed=self.printed or "",
            recomputed=value if self.verdict else "",
            verdict=self.verdict,
            explanation=explanation,
            kind="number",
            value_under_cause=under_cause,
            tolerance=f"{tolerance:g}",
            rerun_value="" if self.verdict else value,
            step=self.step,
            impact=self.impact,
        )
