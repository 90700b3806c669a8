"""The evidence that a source computed its numbers from other inputs than those that it states."""

from collections.abc import Mapping
from math import isclose

from .claims import AuditError
from .numbers import PrintedNumber


def check_misprinted_inputs(
    numbers: Mapping[str, PrintedNumber],
    as_stated: Mapping[str, float],
    as_meant: Mapping[str, float],
) -> None:
    """Raise AuditError, unless the source's own numbers show that its inputs are misprinted.

    `as_stated` and `as_meant` come from one calculation, on the two sets of inputs. No number may
    follow from the stated ones. At least one must follow from the meant ones and nothing else: the
    calculation is then the audit's own, and the number is off by more than rounding.
    """
    witnesses = []
    for claim, number in numbers.items():
        if number.verdict == "reproduced" or number.matches(as_stated[claim]):
            raise AuditError(f"{claim!r} follows from the stated inputs, so they are no misprint")
        is_our_calculation = number.value is not None and isclose(as_stated[claim], number.value)
        if is_our_calculation and number.impact == "result" and number.matches(as_meant[claim]):
            witnesses.append(claim)
    if not witnesses:
        raise AuditError(
            f"none of {list(numbers)} follows from the meant inputs alone, so no misprint is shown"
        )
