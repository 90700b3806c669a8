"""The definitions after `where`. Each is read where it is used, so their order does not matter."""

import sympy as sp

from .arithmetic import Expr, Need
from .cursor import OPERATIONS, RELATIONS, is_number, outermost
from .expressions import Reader
from .glossary import Name


class _Definition:
    """`name` = the expression at the places `body`."""

    def __init__(self, reader: Reader, line: range, equals: int) -> None:
        self.reader = reader
        self.line = line
        self.name = reader.words[line.start : equals]
        self.body = range(equals + 1, line.stop)
        self.parameters = _parameters(self.name)
        self.is_being_read = False

    def value(self) -> Expr:
        reader = self.reader
        if self.is_being_read:
            raise reader.refusal(self.line.start, self.line.stop, "it is defined by itself")
        use = reader.at
        self.is_being_read = True
        try:
            return reader.within(self.body.start, self.body.stop, reader.expression)
        finally:
            self.is_being_read = False
            reader.at = use

    def value_at(self, *arguments: Expr) -> Expr:
        """The value of f(x) = … at other arguments."""
        reader = self.reader
        need_count = len(reader.needs)
        variables: list[Expr] = []
        value = self._value_in(self.parameters, variables)
        inner = {limit.args[1] for limit in value.atoms(sp.Limit)}
        for operator in value.atoms(sp.Sum, sp.Product, sp.Integral):
            inner.update(operator.variables)
        if not value.free_symbols.issuperset(variables):
            raise reader.refusal(self.line.start, self.line.stop, "an argument is not free in it")
        if inner & sp.Tuple(*arguments, *variables).free_symbols:
            raise reader.refusal(self.line.start, self.line.stop, "it binds its own argument")
        changes = dict(zip(variables, arguments, strict=True))
        try:
            reader.needs[need_count:] = [
                Need(need.kind, need.expr.subs(changes, simultaneous=True))
                for need in reader.needs[need_count:]
            ]
            return value.subs(changes, simultaneous=True)
        except ValueError as error:  # as from the greater of 0 and √−1
            raise reader.refusal(self.line.start, self.line.stop, str(error)) from None

    def _value_in(self, parameters: list[Name], variables: list[Expr]) -> Expr:
        """The value with these parameters bound. Their variables are added to `variables`."""
        if not parameters:
            return self.value()
        with self.reader.known.binding(parameters[0], real=True) as variable:
            variables.append(variable)
            return self._value_in(parameters[1:], variables)


def define(reader: Reader, lines: list[range]) -> None:
    """Make each definition known to the reader."""
    known = reader.known
    definitions = [_Definition(reader, line, _equals_sign(reader, line)) for line in lines]
    bodies: dict[Name, Name] = {}
    for definition in definitions:
        body = reader.words[definition.body.start : definition.body.stop]
        if bodies.setdefault(definition.name, body) != body:
            raise reader.refusal(definition.line.start, definition.line.stop, "it is defined twice")
        known.meanings[definition.name] = definition.value
        known.defined.add(definition.name)
    for definition in definitions:
        if definition.parameters:
            head = definition.name[: definition.name.index("(") + 1]
            pattern = (*head, *",".join("#" * len(definition.parameters)), ")")
            namesakes = [name for name in bodies if name[: len(head)] == head]
            if len(namesakes) == 1:  # or else they are values of a function, and not its rule
                known.meanings.setdefault(pattern, definition.value_at)


def _equals_sign(reader: Reader, line: range) -> int:
    """The place of the = that follows the symbol to be defined."""
    for place in outermost(reader.words, line.start, line.stop):
        word = reader.words[place]
        if reader.is_script(place) and place > line.start:
            continue
        if word == "=" and place > line.start and "#" not in reader.words[line.start : place]:
            return place
        if word in RELATIONS or word in OPERATIONS or is_number(word):
            break
    reason = r"only definitions, as z = …, may follow where; put \text{ if } before a condition"
    raise reader.refusal(line.start, line.stop, reason)


def _parameters(name: Name) -> list[Name]:
    """x and y, if the name is f(x, y) with a different letter for each argument."""
    if "(" not in name[1:] or name[-1] != ")":
        return []
    inside = name[name.index("(") + 1 : -1]
    letters, commas = inside[::2], inside[1::2]
    are_letters = all(word.lstrip("\\").isalpha() for word in letters)
    if not are_letters or set(commas) - {","} or len(set(letters)) != len(commas) + 1:
        return []
    return [(letter,) for letter in letters]
