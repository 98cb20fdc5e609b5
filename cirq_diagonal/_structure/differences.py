"""Differences of a table along its wires, modulo 2 pi. A table is indexed by wire mask.

Differences along d + 1 wires vanish on a polynomial of degree d, however its angles are wrapped.
"""

import numpy as np

from cirq_diagonal._operators.polynomials import SAME_ANGLE, Monomials, wrapped
from cirq_diagonal._operators.walsh_transform import subset_sums


def width_of(table: np.ndarray) -> int:
    return table.size.bit_length() - 1


def is_zero(angles: np.ndarray) -> np.ndarray:
    return np.abs(wrapped(angles)) < SAME_ANGLE


def differences(table: np.ndarray, wires: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Row r has the differences along all of wires[r], near each of states[r]."""
    order = wires.shape[1]
    corners = np.arange(1 << order)[:, None] >> np.arange(order) & 1
    offsets = (1 << wires) @ corners.T
    bases = states & ~offsets[:, -1:]
    signs = (-1.0) ** (order - corners.sum(axis=1))
    return wrapped(table[bases[:, :, None] | offsets[:, None, :]] @ signs)


def commonest(angles: np.ndarray) -> list[tuple[float, int]]:
    """Each distinct angle and its count, the most frequent first."""
    ordered = np.sort(wrapped(angles))
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > SAME_ANGLE)
    counts = np.diff(starts, append=len(ordered))
    ranks = np.argsort(-counts, kind="stable")
    middles = ordered[starts + counts // 2]
    return list(zip(middles[ranks].tolist(), counts[ranks].tolist(), strict=True))


def monomial_table(table: np.ndarray) -> np.ndarray:
    """The Moebius transform, which is unique modulo 2 pi."""
    return wrapped(subset_sums(table, -1))


def table_of(monomials: Monomials, width: int) -> np.ndarray:
    coefficients = np.zeros(1 << width)
    coefficients[list(monomials)] = list(monomials.values())
    return subset_sums(coefficients, 1)
