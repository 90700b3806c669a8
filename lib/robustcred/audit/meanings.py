"""What a source's symbols stand for: variables, results derived here, and brute-force judges."""

import inspect
import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from sympy.utilities.lambdify import implemented_function

from ..derive.steps import Derivation, Expr, full, is_derivation, latex
from ..latex.reading import Statement, read
from ..latex.symbols import tokens
from . import direct
from .claims import AuditError
from .entry import Scope

_spelling = cache(latex)


class Point(dict[str, float]):
    """Case number `index` of a domain. A variable is drawn when it is first asked for.

    In a domain, `[low, high]` is a range, `{among = [...]}` a choice, and anything else a fixed
    value. Each may be a Python expression in the other variables.
    """

    def __init__(self, domain: Mapping[str, Any], index: int, given: Mapping[str, float]) -> None:
        super().__init__(given)
        self.domain = domain
        self.index = index

    def __missing__(self, name: str) -> float:
        rule = self.domain[name]
        share = random.Random(f"{name} {self.index}").random()
        if isinstance(rule, dict):
            choices = rule["among"]
            value = self._value(choices[int(share * len(choices))])
        elif isinstance(rule, list):
            low, high = rule
            value = _between(self._value(low), self._value(high), share)
        else:
            value = self._value(rule)
        self[name] = value
        return value

    def _value(self, rule: Any) -> float:
        if isinstance(rule, str):
            return eval(rule, dict(vars(math)), self)
        return rule


def _between(low: float, high: float, share: float) -> float:
    """A share of the way from low to high, on a log scale if both are positive."""
    value = low * (high / low) ** share if low > 0 else low + share * (high - low)
    two_digits = float(f"{value:.2g}")  # short enough to check by hand
    return min(max(two_digits, low), high)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A formula as statements, and the results in it: the symbols that we derive or judge."""

    statements: list[Statement]
    used: list[str]  # the results' meanings as the data file gives them, in reading order
    derived: dict[str, Expr]  # the results' values, by their LaTeX


class Meanings:
    """Reads formulas in the symbols and results of derivation modules, and with these judges.

    A meaning is a Python expression. In it `moments('mean')` is a step of a derivation, `_1` and
    `_2` are the symbol's arguments, and `judge(x=…)` is a judge, whose other arguments are the
    variables of the same names. A pair of meanings is a derived form and its judge.
    """

    def __init__(self, *routes: ModuleType | Callable[..., Any]) -> None:
        self.methods: dict[str, str] = {}  # how each judge works, in words
        self._variables: dict[str, Expr] = {}
        self._results: dict[str, Callable[..., Expr]] = {}  # derivations and judges
        self._names: dict[str, Any] = {  # whatever else a meaning may use
            name: getattr(sp, name)
            for name in sp.__all__
            if name.islower() or name in ("Max", "Min")
        }
        for route in routes:
            if isinstance(route, ModuleType):
                self._add_module(route)
        self._add_name("infimum", partial(_extreme, 1))
        self._add_name("supremum", partial(_extreme, -1))
        for route in routes:
            if not isinstance(route, ModuleType):
                self._add_judge(route)

        # Only for old callers, which find here what their last call of `read` met.
        self.used: list[str] = []
        self.derived: dict[str, Expr] = {}

    def variable(self, name: str) -> Expr:
        """The modules' symbol of this name, or else a new real one."""
        return self._variables.setdefault(name, sp.Symbol(name, real=True))

    def name_of(self, symbol: Expr) -> str:
        """The name by which meanings and domains know a variable."""
        return next(name for name, known in self._variables.items() if known == symbol)

    def reading(self, text: str, scope: Scope, route: str) -> Reading:
        """Read a formula's LaTeX. The route says what stands for each result in it.

        - "derived": our derived form;
        - "judged": its judge, if it has one;
        - "blind": a bare name, so that the formula's own shape can be seen.
        """
        variables = {_spelling(self.variable(name)): name for name in scope.domain}
        symbols = {**variables, **scope.symbols}
        put = {}
        for name, rule in scope.put.items():
            variable = self.variable(name)
            put[variable], _ = self._evaluate(str(rule))
        used: list[str] = []
        derived: dict[str, Expr] = {}

        def meaning(symbol: str, *arguments: Expr) -> Expr:
            ours, judges = _both_routes(symbols[symbol])
            value, is_result = self._evaluate(judges if route == "judged" else ours, *arguments)
            value = value.xreplace(put)
            if not is_result:
                return value
            used.append(ours)
            derived[symbol.replace("#", r"\cdot ")] = value
            if route == "blind":
                return sp.Function(ours)(*arguments, *sorted(value.free_symbols, key=str))
            return value

        statements = read(text, {tokens(symbol): partial(meaning, symbol) for symbol in symbols})
        return Reading(statements=statements, used=used, derived=derived)

    def read(self, text: str, entry: Mapping[str, Any], route: str) -> list[Statement]:
        """Only for old callers: the statements of `reading`, with the scope as a mapping."""
        scope = Scope(symbols=entry["symbols"], domain=entry["domain"], put=entry["put"])
        reading = self.reading(text, scope, route)
        self.used = reading.used
        self.derived = reading.derived
        return reading.statements

    def _add_module(self, module: ModuleType) -> None:
        for name, value in vars(module).items():
            if isinstance(value, sp.Symbol):
                self._variables[name] = value
            elif is_derivation(value) or _is_unmarked_derivation(value):
                self._results[name] = partial(_step, value)
            elif isinstance(value, sp.Basic) or inspect.isfunction(value):
                self._add_name(name, value)

    def _add_name(self, name: str, value: Any) -> None:
        self._results.pop(name, None)  # of two things with one name, the later counts
        self._names[name] = value

    def _add_judge(self, judge: Callable[..., Any]) -> None:
        name = judge.__name__
        if not judge.__doc__:
            raise AuditError(f"the judge {name} needs a docstring that names its method")
        method = judge.__doc__.splitlines()[0].rstrip(".")
        self.methods[name] = method[0].lower() + method[1:]

        @cache
        def answer(*values: Any) -> float:
            return float(judge(*map(float, values)))

        symbolic = implemented_function(name, answer)

        def call(**given: Expr) -> Expr:
            parameters = inspect.signature(judge).parameters
            return symbolic(*(given.get(each, self.variable(each)) for each in parameters))

        self._results[name] = call

    def _evaluate(self, rule: str, *arguments: Expr) -> tuple[Expr, bool]:
        """A meaning's value, and whether it is a result: whether it called on one."""
        called = []

        def call(result: str, /, *step: str, **given: Expr) -> Expr:
            called.append(result)
            return self._results[result](*step, **given)

        names = {
            **self._names,
            **{result: partial(call, result) for result in self._results},
            **self._variables,
            **{f"_{place}": argument for place, argument in enumerate(arguments, start=1)},
        }
        try:
            value = sp.sympify(eval(rule, names))
        except (NameError, KeyError, SyntaxError) as error:
            raise AuditError(f"the meaning {rule!r} fails: {error!r}") from None
        return value, bool(called)


def _is_unmarked_derivation(value: Any) -> bool:
    """Only for old callers, whose modules have `functools.cache` in place of `@derivation`."""
    return hasattr(value, "cache_info")


def _both_routes(meaning: str | Sequence[str]) -> tuple[str, str]:
    """A symbol's derived form and its judge. A single meaning serves as both."""
    if isinstance(meaning, str):
        return meaning, meaning
    return meaning[0], meaning[-1]


@cache
def _step(derivation: Callable[[], Derivation], name: str) -> Expr:
    """A derivation's result, with its abbreviations written out."""
    return full(derivation()[name])


@cache
def _extreme(sign: int, expr: Expr, x: Expr, low: Expr, high: Expr) -> Expr:
    """The least (sign 1) or greatest (−1) value of an expression over positive x, by search."""
    others = sorted(sp.Tuple(expr, low, high).free_symbols - {x}, key=str)
    function = sp.lambdify([x, *others], [sign * expr, low, high], "scipy", docstring_limit=0)

    def search(*values: Any) -> float:
        fixed = np.array(values, dtype=float)
        _, start, stop = function(1.0, *fixed)  # the ends do not depend on x
        return sign * direct.least(lambda at: function(at, *fixed)[0], start, stop)

    return implemented_function(f"extreme{abs(hash((sign, expr)))}", search)(*others)
