"""What a source's symbols stand for: variables, results derived here, and brute-force judges."""

import inspect
import math
import random
from collections.abc import Callable, Mapping
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from sympy.utilities.lambdify import implemented_function

from ..derive.steps import Expr, full, latex
from ..latex.reading import Statement, read
from ..latex.symbols import tokens
from . import direct
from .claims import AuditError

_spelt = cache(latex)


class Point(dict[str, float]):
    """Case number `index` of a domain. A variable is drawn when it is first asked for.

    In a domain, `[low, high]` is a range, `{among = [...]}` a choice, and anything else a fixed
    value. Each may be a Python expression in the other variables.
    """

    def __init__(self, domain: Mapping[str, Any], index: int, given: Mapping[str, float]) -> None:
        super().__init__(given)
        self.domain, self.index = domain, index

    def __missing__(self, name: str) -> float:
        rule, share = self.domain[name], random.Random(f"{name} {self.index}").random()
        if isinstance(rule, dict):
            value = self._value(rule["among"][int(share * len(rule["among"]))])
        elif isinstance(rule, list):
            low, high = map(self._value, rule)
            value = low * (high / low) ** share if low > 0 else low + share * (high - low)
            value = min(max(float(f"{value:.2g}"), low), high)  # short enough to check by hand
        else:
            value = self._value(rule)
        return self.setdefault(name, value)

    def _value(self, rule: Any) -> float:
        return eval(rule, dict(vars(math)), self) if isinstance(rule, str) else rule


class Meanings:
    """Reads formulas in the symbols and results of derivation modules, and with these judges.

    A meaning is a Python expression. In it `moments('mean')` is a step of a derivation, `_1` and
    `_2` are the symbol's arguments, and `judge(x=…)` is a judge, whose other arguments are the
    variables of the same names. A pair of meanings is a derived form and its judge.
    """

    def __init__(self, *routes: ModuleType | Callable[..., Any]) -> None:
        self.used: list[str] = []  # the meanings of the last reading that we derive or judge
        self.methods: dict[str, str] = {}  # how each judge works, in words
        self.derived: dict[str, Expr] = {}  # its derived symbols, by their LaTeX
        self._calls = 0
        self._names: dict[str, Any] = {
            k: getattr(sp, k) for k in sp.__all__ if k.islower() or k in ("Max", "Min")
        }
        self._variables: dict[str, Expr] = {}
        for module in (route for route in routes if isinstance(route, ModuleType)):
            for name, value in vars(module).items():
                if isinstance(value, sp.Symbol):
                    self._variables[name] = value
                elif hasattr(value, "cache_info"):
                    self._names[name] = partial(self._step, value)
                elif isinstance(value, sp.Basic) or inspect.isfunction(value):
                    self._names[name] = value
        self._names |= {"infimum": partial(_extreme, 1), "supremum": partial(_extreme, -1)}
        for judge in (route for route in routes if not isinstance(route, ModuleType)):
            name = judge.__name__
            if not judge.__doc__:
                raise AuditError(f"the judge {name} needs a docstring that names its method")
            method = judge.__doc__.splitlines()[0].rstrip(".")
            self.methods[name] = method[0].lower() + method[1:]
            remembered = cache(lambda *x, judge=judge: float(judge(*map(float, x))))
            self._names[name] = partial(self._judge, judge, implemented_function(name, remembered))

    def variable(self, name: str) -> Expr:
        """The modules' symbol of this name, or else a new real one."""
        return self._variables.setdefault(name, sp.Symbol(name, real=True))

    def name_of(self, symbol: Expr) -> str:
        return next(name for name, known in self._variables.items() if known == symbol)

    def read(self, text: str, entry: Mapping[str, Any], route: str) -> list[Statement]:
        """The statements by one route: "derived", "judged", or "blind", which only names results.

        `entry` holds the `symbols`, the `domain`, and what to `put` for some variables.
        """
        self.used, self.derived = [], {}
        symbols = {_spelt(self.variable(name)): name for name in entry["domain"]} | entry["symbols"]
        put = {self.variable(name): self._evaluate(str(v)) for name, v in entry["put"].items()}

        def meaning(symbol: str, rule: str | list[str], *arguments: Expr) -> Expr:
            routes, before = [rule] if isinstance(rule, str) else rule, self._calls
            value = self._evaluate(routes[-(route == "judged")], *arguments).xreplace(put)
            if self._calls == before:
                return value
            self.used.append(routes[0])
            self.derived[symbol.replace("#", r"\cdot ")] = value
            if route != "blind":
                return value
            return sp.Function(routes[0])(*arguments, *sorted(value.free_symbols, key=str))

        return read(text, {tokens(key): partial(meaning, key, v) for key, v in symbols.items()})

    def _evaluate(self, rule: str, *arguments: Expr) -> Expr:
        given = {f"_{i}": argument for i, argument in enumerate(arguments, 1)}
        try:
            return sp.sympify(eval(rule, self._names | self._variables | given))
        except (NameError, KeyError, SyntaxError) as error:
            raise AuditError(f"the meaning {rule!r} fails: {error!r}") from None

    def _step(self, derivation: Callable[[], Any], name: str) -> Expr:
        self._calls += 1
        return _written_out(derivation, name)

    def _judge(self, judge: Callable[..., Any], function: Expr, **given: Expr) -> Expr:
        self._calls += 1
        names = inspect.signature(judge).parameters
        return function(*(given.get(name, self.variable(name)) for name in names))


@cache
def _written_out(derivation: Callable[[], Any], name: str) -> Expr:
    return full(derivation()[name])


@cache
def _extreme(sign: int, expr: Expr, x: Expr, low: Expr, high: Expr) -> Expr:
    """The least (sign 1) or greatest (−1) value of an expression over positive x, by search."""
    others = sorted(sp.Tuple(expr, low, high).free_symbols - {x}, key=str)
    function = sp.lambdify([x, *others], [sign * expr, low, high], "scipy", docstring_limit=0)

    def search(*values: Any) -> float:
        fixed = np.array(values, dtype=float)
        _, start, stop = function(1.0, *fixed)
        return sign * direct.least(lambda at: function(at, *fixed)[0], start, stop)

    return implemented_function(f"extreme{abs(hash((sign, expr)))}", search)(*others)
