"""Reading an expression as polynomials between breakpoints, so that it needs no table.

The expression runs on whole pieces in place of numbers. The variable is t = index / 2**n, and all
arithmetic is on fractions, so that each breakpoint is exact at any width.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cirq_diagonal._shared import Domain
from cirq_diagonal_hardware._inputs.expression import Expression, Operation, compare

_MOST_DEGREE, _MOST_PIECES = 8, 256
# Up to this width a table is possible, and it has the last word on a point that rounding decides.
_TABLE_QUBITS = 24
# Coefficients that exceed the values by more than this would cancel most of their digits.
_MOST_CANCELLATION = 1e6

Polynomial = tuple[Fraction, ...]
# The first index of each piece, and its polynomial, lowest power first.
Pieces = list[tuple[int, Polynomial]]


class Stated(NamedTuple):
    """The first two arguments of `from_piecewise`, for the domain (0, 1)."""

    breakpoints: list[Any]
    polynomials: list[list[float]]


class _NotPiecewiseError(Exception):
    pass


def as_piecewise(expression: Expression, num_qubits: int, domain: Domain) -> Stated | None:
    """None if the expression is not real and piecewise polynomial, or has too many pieces."""
    size, (start, stop) = 1 << num_qubits, map(Fraction, domain)
    stack: list[Pieces] = []
    try:
        for step in expression.steps:
            if isinstance(step, Operation):
                stack[-step.arity :] = [_applied(step, stack[-step.arity :], size)]
            else:
                stack.append(
                    [(0, (start, stop - start) if isinstance(step, str) else _exact(step))]
                )
        (pieces,) = stack
        polynomials = [list(map(float, polynomial)) for _, polynomial in pieces]
        is_accurate = _is_accurate(pieces, expression, size, domain)
    except (_NotPiecewiseError, OverflowError):
        return None
    breakpoints = [Fraction(index, size) for index, _ in pieces[1:]]
    return Stated(breakpoints, polynomials) if is_accurate else None


def _is_accurate(pieces: Pieces, expression: Expression, size: int, domain: Domain) -> bool:
    stops = [*(index for index, _ in pieces[1:]), size]
    samples = [
        (Fraction(index, size), polynomial)
        for (first, polynomial), stop in zip(pieces, stops, strict=True)
        for index in (first, (first + stop) // 2, stop - 1)
    ]
    values = np.array([float(_at(polynomial, t)) for t, polynomial in samples])
    scale = max(1.0, np.abs(values).max())
    if max(sum(map(abs, polynomial)) for _, polynomial in pieces) > _MOST_CANCELLATION * scale:
        return False
    if size >> _TABLE_QUBITS > 1:
        return True
    x = domain[0] + (domain[1] - domain[0]) * np.array([float(t) for t, _ in samples])
    return bool(np.abs(expression(x) - values).max() <= 1e-12 * scale)


def _applied(operation: Operation, operands: Sequence[Pieces], size: int) -> Pieces:
    starts = sorted({start for pieces in operands for start, _ in pieces})
    result: Pieces = []
    for start, stop in itertools.pairwise([*starts, size]):
        own = [p[bisect.bisect(p, start, key=lambda piece: piece[0]) - 1][1] for p in operands]
        for first, polynomial in _Span(start, stop, size).result(operation.function, own):
            if len(polynomial) > _MOST_DEGREE + 1 or len(result) > _MOST_PIECES:
                raise _NotPiecewiseError
            if not result or polynomial != result[-1][1]:
                result.append((first, polynomial))
    return result


class _Span(NamedTuple):
    """Indices over which each operand is one polynomial."""

    start: int
    stop: int
    size: int

    def result(self, function: Any, operands: Sequence[Polynomial]) -> Pieces:
        first, last = operands[0], operands[-1]
        if all(len(operand) == 1 for operand in operands):
            with np.errstate(all="ignore"):
                return [(self.start, _exact(function(*(float(each[0]) for each in operands))))]
        if function in _ARITHMETIC:
            return [(self.start, _ARITHMETIC[function](*operands))]
        if function is np.abs:
            return [(k, _scaled(first, sign or 1)) for k, sign in self.signs(first)]
        if function is np.sign:
            return [(k, _exact(sign)) for k, sign in self.signs(first)]
        if function is np.where:
            return [(k, operands[1] if sign else last) for k, sign in self.signs(first)]
        if function in (np.minimum, np.maximum):
            signs = self.signs(_minus(first, last))
            return [(k, first if function(sign, 0) else last) for k, sign in signs]
        if function in (np.floor, np.ceil):
            sign = 1 if function is np.floor else -1
            return [(k, _exact(sign * whole)) for k, whole in self.floors(_scaled(first, sign))]
        if function is np.mod:
            turns = self.floors(_quotient(first, last))
            return [(k, _minus(first, _scaled(last, whole))) for k, whole in turns]
        if isinstance(function, functools.partial) and function.func is compare:
            return self._comparison(function, operands)
        raise _NotPiecewiseError

    def _comparison(self, function: Any, operands: Sequence[Polynomial]) -> Pieces:
        gaps = [_minus(right, left) for left, right in itertools.pairwise(operands)]

        def holds(index: int) -> Polynomial:
            # Small whole numbers in the same order as the operands compare as they do.
            steps = (_sign(_at(gap, Fraction(index, self.size))) for gap in gaps)
            return _exact(function(*itertools.accumulate(steps, initial=0)))

        return [(k, holds(k)) for k in sorted({k for gap in gaps for k, _ in self.signs(gap)})]

    def signs(self, polynomial: Polynomial) -> list[tuple[int, int]]:
        return list(self._runs(polynomial, _sign))

    def floors(self, polynomial: Polynomial) -> list[tuple[int, int]]:
        runs = list(itertools.islice(self._runs(polynomial, math.floor), _MOST_PIECES + 1))
        if len(runs) > _MOST_PIECES:
            raise _NotPiecewiseError
        return runs

    def _runs(
        self, polynomial: Polynomial, level: Callable[[Fraction], int]
    ) -> Iterator[tuple[int, int]]:
        """Where a monotonic function of a polynomial takes a new value, and that value."""

        def level_at(index: int) -> int:
            return level(_at(polynomial, Fraction(index, self.size)))

        # The polynomial is monotonic within each run of its slope's sign.
        slope = tuple(power * each for power, each in enumerate(polynomial))[1:]
        starts = [k for k, _ in self.signs(slope)] if len(slope) > 1 else [self.start]
        for index, stop in itertools.pairwise([*starts, self.stop]):
            while index < stop:
                value, high = level_at(index), stop
                yield index, value
                while index < high:
                    middle = (index + high) // 2
                    index, high = (
                        (middle + 1, high) if level_at(middle) == value else (index, middle)
                    )


def _exact(number: Any) -> Polynomial:
    if np.iscomplexobj(number) or not np.isfinite(float(number)):
        raise _NotPiecewiseError
    return (Fraction(float(number)),)


def _sign(value: Fraction) -> int:
    return (value > 0) - (value < 0)


def _at(polynomial: Polynomial, t: Fraction) -> Fraction:
    return functools.reduce(lambda total, each: total * t + each, reversed(polynomial))


def _by_numpy(function: Callable[..., np.ndarray]) -> Callable[..., Polynomial]:
    """NumPy's polynomial arithmetic keeps fractions exact in arrays of objects."""
    return lambda *operands: tuple(function(*(np.array(each, object) for each in operands)))


_plus = _by_numpy(np.polynomial.polynomial.polyadd)
_minus = _by_numpy(np.polynomial.polynomial.polysub)
_times = _by_numpy(np.polynomial.polynomial.polymul)


def _scaled(polynomial: Polynomial, factor: Fraction | int) -> Polynomial:
    return _times(polynomial, (Fraction(factor),))


def _quotient(polynomial: Polynomial, divisor: Polynomial) -> Polynomial:
    if len(divisor) > 1 or not divisor[0]:
        raise _NotPiecewiseError
    return _scaled(polynomial, 1 / divisor[0])


def _power(base: Polynomial, exponent: Polynomial) -> Polynomial:
    if len(exponent) > 1 or exponent[0] not in range(_MOST_DEGREE + 1):
        raise _NotPiecewiseError
    return functools.reduce(_times, [base] * int(exponent[0]), _exact(1))


_ARITHMETIC: dict[Any, Callable[..., Polynomial]] = {
    np.add: _plus,
    np.subtract: _minus,
    np.multiply: _times,
    np.divide: _quotient,
    np.power: _power,
    np.negative: lambda polynomial: _scaled(polynomial, -1),
    **dict.fromkeys([np.positive, np.real, np.conj], lambda polynomial: polynomial),
}
