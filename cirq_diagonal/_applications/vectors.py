"""Norms and distances of state vectors."""

from typing import Any

import numpy as np

from cirq_diagonal import _checks


def checked_amplitudes(samples: Any) -> np.ndarray:
    amplitudes = _checks.finite_array("Samples", samples)
    _checks.diagonal_qubits("the samples", amplitudes)
    if not amplitudes.any():
        raise ValueError("The amplitudes are all zero, so they are not a state.")
    return amplitudes


def squared_norm(vector: np.ndarray) -> float:
    return float(np.vdot(vector, vector).real)


def normalized(vector: np.ndarray) -> np.ndarray:
    """A unit vector, from entries of any magnitude that are not all zero."""
    scaled = vector / np.abs(vector).max()
    return scaled / np.linalg.norm(scaled)


def infidelity(state: np.ndarray, target: np.ndarray) -> float:
    """1 - |<target|state>|**2 for unit vectors, without the cancellation of that formula."""
    return min(1.0, squared_norm(state - np.vdot(target, state) * target))
