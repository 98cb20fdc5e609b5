"""The words and the arithmetic of OpenQASM 2. No text is handed to Python to evaluate."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn, TypeVar

from cirq_diagonal_hardware._inputs.expression import quoted

# A postfix program of numbers, names of parameters, and functions with their number of arguments.
Formula = list[float | str | tuple[Callable[..., float], int]]

_Item = TypeVar("_Item")

_TOKEN = re.compile(
    r"""(?P<skipped> \s+ | //[^\n]* | /\*(?s:.*?)(?:\*/|\Z) )
    | (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? | \w+ | "[^"\n]*" | -> | == | \*\* | .""",
    re.VERBOSE,
)
_LOOK_ALIKES = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{LEFT DOUBLE QUOTATION MARK}": '"',
        "\N{RIGHT DOUBLE QUOTATION MARK}": '"',
        "\N{ZERO WIDTH SPACE}": None,
    }
)
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "ln": math.log,
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "exp": math.exp,
    "sqrt": math.sqrt,
}
# With how tightly each binds.
_OPERATORS: dict[str, tuple[Callable[[float, float], float], int]] = {
    "+": (operator.add, 1),
    "-": (operator.sub, 1),
    "*": (operator.mul, 2),
    "/": (operator.truediv, 2),
    "^": (math.pow, 3),
    "**": (math.pow, 3),
}
_MAX_NESTING = 100


class Tokens:
    """A cursor in a file. Past the end, the next token is empty."""

    def __init__(self, text: str) -> None:
        self._matches = _TOKEN.finditer(text.translate(_LOOK_ALIKES))
        self.next, self._next_line = "", 1
        self.take()

    def take(self) -> str:
        token, self.line, self.next = self.next, self._next_line, ""
        for match in self._matches:
            if not match["skipped"]:
                self.next = match[0]
                break
            self._next_line += match[0].count("\n")
        return token

    def fail(self, message: str) -> NoReturn:
        raise ValueError(f"line {self.line}: {message}")

    def fail_for_lack_of(self, wanted: str) -> NoReturn:
        self.fail(f"Expected {wanted}, and found {quoted(self.next) if self.next else 'the end'}.")

    def skip(self, token: str) -> bool:
        return self.next == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.skip(token):
            self.fail_for_lack_of(repr(token))

    def name(self) -> str:
        if not self.next.isidentifier():
            self.fail_for_lack_of("a name")
        return self.take()

    def whole_number(self) -> int:
        if not re.fullmatch("[0-9]{1,18}", self.next):
            self.fail_for_lack_of("a whole number")
        return int(self.take())

    def listed(self, read: Callable[[], _Item]) -> list[_Item]:
        items = [read()]
        while self.skip(","):
            items.append(read())
        return items

    def in_brackets(self, read: Callable[[], _Item]) -> list[_Item]:
        """A list in round brackets, which may be empty or left out."""
        if not self.skip("(") or self.skip(")"):
            return []
        items = self.listed(read)
        self.expect(")")
        return items

    def formula(self, parameters: Sequence[str], binding: int = 1, depth: int = 0) -> Formula:
        if depth > _MAX_NESTING:
            self.fail("An angle is nested too deeply.")
        formula = self._operand(parameters, depth + 1)
        while self.next in _OPERATORS and _OPERATORS[self.next][1] >= binding:
            function, own = _OPERATORS[self.take()]
            formula += [*self.formula(parameters, min(own + 1, 3), depth + 1), (function, 2)]
        return formula

    def _operand(self, parameters: Sequence[str], depth: int) -> Formula:
        if self.next in ("+", "-"):
            sign = operator.neg if self.take() == "-" else operator.pos
            return [*self.formula(parameters, 3, depth), (sign, 1)]
        if self.next in parameters:
            return [self.take()]
        if self.skip("pi") or self.skip("π"):
            return [math.pi]
        if re.match(r"\.?[0-9]", self.next):
            return [float(self.take())]
        if self.next != "(" and self.next not in _FUNCTIONS:
            self.fail_for_lack_of("an angle")
        function = operator.pos if self.next == "(" else _FUNCTIONS[self.take()]
        self.expect("(")
        formula = self.formula(parameters, 1, depth)
        self.expect(")")
        return [*formula, (function, 1)]


def value_of(formula: Formula, parameters: Mapping[str, float]) -> float:
    """NaN where it is not defined."""
    stack: list[float] = []
    for step in formula:
        if isinstance(step, tuple):
            function, count = step
            try:
                stack[-count:] = [function(*stack[-count:])]
            except (ArithmeticError, ValueError):
                return math.nan
        else:
            stack.append(parameters[step] if isinstance(step, str) else step)
    return stack[0]
