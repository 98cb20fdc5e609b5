"""A matrix product state as a staircase of isometries (Schön et al., arXiv:quant-ph/0501096)."""

from collections.abc import Iterator, Sequence

import cirq
import numpy as np
import scipy.linalg

from cirq_diagonal._applications.matrix_product import MatrixProduct
from cirq_diagonal._gates.matrix_product_gate import MatrixProductGate, Pair
from cirq_diagonal._limits import TooLargeError

MAX_BOND_DIMENSION = 32
# Each doubling of a bond's dimension multiplies its gates by about this.
_DOUBLING_COST = 6


def bond_ladder(state: MatrixProduct) -> Iterator[tuple[list[int], float]]:
    """Ever larger bond dimensions, each with a bound on the infidelity that cutting to them adds.

    Each step doubles the bond that saves the most weight for its gates.
    """
    bonds = [1] * len(state.weights)
    while True:
        lost = [weights[size:] for weights, size in zip(state.weights, bonds, strict=True)]
        yield list(bonds), float(sum(weights.sum() for weights in lost))
        gains = [
            weights[:size].sum() / _DOUBLING_COST ** size.bit_length()
            for weights, size in zip(lost, bonds, strict=True)
        ]
        if not any(gains):
            return
        bonds[int(np.argmax(gains))] *= 2


def staircase(state: MatrixProduct) -> MatrixProductGate:
    """A gate that prepares the state, up to a global phase.

    Each tensor takes its left bond from the qubits that start at its own, and leaves its right bond
    on those that follow.
    """
    largest = max(len(tensor) for tensor in state.tensors)
    if largest > MAX_BOND_DIMENSION:
        raise TooLargeError(
            f"The state needs a bond dimension of {largest}, and the limit is "
            f"{MAX_BOND_DIMENSION}. Raise epsilon, or use the post-selected StatePreparation."
        )
    width = len(state.tensors)
    pairs: list[Pair] = []
    matrices, latest = [np.eye(2)] * width, list(range(width))
    for site, tensor in enumerate(state.tensors):
        for op in _operations(tensor, cirq.LineQubit.range(site, width)):
            wires = [qubit.x for qubit in op.qubits if isinstance(qubit, cirq.LineQubit)]
            if len(wires) == 1:
                matrices[latest[wires[0]]] = cirq.unitary(op) @ matrices[latest[wires[0]]]
            elif wires:
                pairs.append((min(wires), max(wires)))
                latest[min(wires)], latest[max(wires)] = len(matrices), len(matrices) + 1
                matrices += np.eye(2), np.eye(2)
    return MatrixProductGate._of(width, pairs, matrices)


def _operations(tensor: np.ndarray, line: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """CZs and one-qubit gates on the first qubits of `line`."""
    left, _, right = tensor.shape
    inputs, qubits = (left - 1).bit_length(), line[: 1 + (right - 1).bit_length()]
    size = 1 << len(qubits)
    isometry = np.pad(tensor, ((0, 0), (0, 0), (0, size // 2 - right))).reshape(left, size).T
    # The fresh qubits come last, so the inputs are spread over the columns.
    columns = np.arange(left) * (size >> inputs)
    unitary = np.empty((size, size), complex)
    unitary[:, columns] = isometry
    unitary[:, np.setdiff1d(range(size), columns)] = scipy.linalg.null_space(isometry.conj().T)
    if len(qubits) == 1:
        return [cirq.MatrixGate(unitary).on(*qubits)]
    if len(qubits) == 2 and not inputs:
        return _schmidt_operations(isometry.reshape(2, 2), *qubits)
    if len(qubits) == 2 and inputs == 1:
        swapped = unitary[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
        parts = cirq.two_qubit_matrix_to_cz_isometry(qubits[1], qubits[0], swapped, atol=1e-11)
    elif len(qubits) == 3:
        parts = list(
            cirq.three_qubit_matrix_to_operations(qubits[0], qubits[1], qubits[2], unitary, 1e-11)
        )
    else:
        parts = list(cirq.quantum_shannon_decomposition(list(qubits), unitary, atol=1e-11))
    return cirq.decompose(
        parts,
        keep=lambda op: len(op.qubits) < 2 or op.gate == cirq.CZ,
        intercepting_decomposer=_whole_czs,
    )


def _schmidt_operations(
    state: np.ndarray, first: cirq.Qid, second: cirq.Qid
) -> list[cirq.Operation]:
    left, values, right = np.linalg.svd(state)
    return [
        cirq.ry(2 * np.arctan2(values[1], values[0])).on(first),
        *(cirq.H(second), cirq.CZ(first, second), cirq.H(second)),
        *(cirq.MatrixGate(left).on(first), cirq.MatrixGate(right.T).on(second)),
    ]


def _whole_czs(op: cirq.Operation) -> cirq.OP_TREE:
    if len(op.qubits) != 2 or op.gate == cirq.CNOT:
        return NotImplemented
    first, second = op.qubits
    return cirq.two_qubit_matrix_to_cz_operations(first, second, cirq.unitary(op), False, 1e-11)
