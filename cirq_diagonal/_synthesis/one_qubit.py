"""2x2 unitaries as flat tuples, which Python multiplies several times faster than NumPy does."""

import cmath
import math
from typing import NamedTuple

import cirq
import numpy as np

Matrix = tuple[complex, complex, complex, complex]

_ROOT_HALF = math.sqrt(0.5)
IDENTITY: Matrix = (1, 0, 0, 1)
PAULI_X: Matrix = (0, 1, 1, 0)
HADAMARD: Matrix = (_ROOT_HALF, _ROOT_HALF, _ROOT_HALF, -_ROOT_HALF)

# An angle below this is rounding noise from multiplying matrices.
NEGLIGIBLE_ANGLE = 1e-13


class Euler(NamedTuple):
    """exp(i * phase) * P(after) * Rx(tilt) * P(before), where P(a) = diag(1, exp(i * a))."""

    before: float
    tilt: float
    after: float
    phase: float


def matrix_of(array: np.ndarray) -> Matrix:
    a, b, c, d = map(complex, array.ravel())
    return a, b, c, d


def product(later: Matrix, earlier: Matrix) -> Matrix:
    a, b, c, d = later
    e, f, g, h = earlier
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def adjoint(matrix: Matrix) -> Matrix:
    a, b, c, d = matrix
    return a.conjugate(), c.conjugate(), b.conjugate(), d.conjugate()


def exp_z(angle: float) -> Matrix:
    """exp(i * angle * Z)."""
    turn = cmath.exp(1j * angle)
    return turn, 0, 0, turn.conjugate()


def rotation_y(angle: float) -> Matrix:
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return cos, -sin, sin, cos


def euler_angles(matrix: Matrix) -> Euler:
    a, b, c, d = matrix
    cos, sin = abs(a), abs(c)
    phase = cmath.phase(a)
    if sin < NEGLIGIBLE_ANGLE:
        return Euler(0.0, 0.0, math.remainder(cmath.phase(d) - phase, math.tau), phase)
    after = cmath.phase(1j * c) - phase
    # Read the last angle from the larger entry: the smaller one's phase may be noise.
    before = cmath.phase(d) - phase - after if cos >= sin else cmath.phase(1j * b) - phase
    return Euler(before, 2 * math.atan2(sin, cos), after, phase)


def phased_xz(before: float, tilt: float, after: float) -> cirq.PhasedXZGate:
    """The gate exp(i * tilt / 2) * P(after) * Rx(tilt) * P(before)."""
    return cirq.PhasedXZGate(
        x_exponent=tilt / math.pi,
        z_exponent=(before + after) / math.pi,
        axis_phase_exponent=-before / math.pi,
    )
