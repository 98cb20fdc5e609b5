"""Checks that use NumPy and Cirq alone, and none of the code under test."""

import collections

import cirq
import numpy as np
import scipy.linalg


def gaussian(x, sigma=0.1):
    return np.exp(-0.5 * (x - 0.5) ** 2 / sigma**2)


def random_phases(num_qubits, seed=0):
    return np.random.default_rng(seed).uniform(-np.pi, np.pi, 2**num_qubits)


def random_terms(num_qubits, count, max_weight, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, min(max_weight, num_qubits) + 1, count)
    supports = (sorted(rng.choice(num_qubits, w, replace=False).tolist()) for w in weights)
    return {tuple(support): float(rng.uniform(0.1, 1)) for support in supports}


def phase_of_terms(terms, num_qubits, index):
    bits = cirq.big_endian_int_to_bits(index, bit_count=num_qubits)
    return sum(a * (-1) ** sum(bits[q] for q in qubits) for qubits, a in terms.items())


def phases_of_terms(terms, num_qubits):
    return np.array([phase_of_terms(terms, num_qubits, x) for x in range(2**num_qubits)])


def hadamard_coefficients(table):
    return scipy.linalg.hadamard(len(table)) @ table / len(table)


def decomposed(gate):
    """The gate's qubits, and its decomposition into one- and two-qubit gates of Cirq's own."""
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))

    def is_elementary(op):
        return len(op.qubits) <= 2 and not type(op.gate).__module__.startswith("cirq_diagonal")

    return qubits, cirq.Circuit(cirq.decompose(gate.on(*qubits), keep=is_elementary))


def run_on_basis_states(circuit, qubits, indices):
    """For each input, the output as {index: amplitude}. Other qubits must start and end at zero.

    The state is a sum of product states, which splits only at a control in superposition, so that
    hundreds of qubits cost little. Two-qubit gates must be diagonal in their first qubit.
    """
    order = [*sorted(circuit.all_qubits() - set(qubits)), *qubits]
    wires = {qubit: wire for wire, qubit in enumerate(order)}
    steps = [
        ([wires[q] for q in op.qubits], cirq.unitary(op).tolist())
        for op in circuit.all_operations()
    ]
    outputs = []
    for index in indices:
        bits = cirq.big_endian_int_to_bits(index, bit_count=len(order))
        branches = [[(1 - bit, bit) for bit in bits]]
        for targets, matrix in steps:
            branches = [new for branch in branches for new in _apply(branch, targets, matrix)]
        outputs.append(_amplitudes(branches))
        assert max(outputs[-1]) < 2 ** len(qubits), "an ancilla is not back at zero"
    return outputs


def _apply(branch, targets, matrix):
    def turned(vector, row=0):
        (a, b), (c, d) = matrix[row][row : row + 2], matrix[row + 1][row : row + 2]
        return a * vector[0] + b * vector[1], c * vector[0] + d * vector[1]

    if len(targets) < 2:
        wire = targets[0] if targets else 0
        branch[wire] = turned(branch[wire]) if targets else np.multiply(branch[0], matrix[0][0])
        return [branch]
    assert matrix[0][2:] == matrix[1][2:] == [0, 0]
    control, target = targets
    branches = []
    for bit, amplitude in enumerate(branch[control]):
        if abs(amplitude) > 1e-11:
            branches.append(list(branch))
            branches[-1][control] = (0, amplitude) if bit else (amplitude, 0)
            branches[-1][target] = turned(branch[target], 2 * bit)
    return branches


def _amplitudes(branches):
    total = collections.defaultdict(complex)
    for branch in branches:
        partial = {0: 1}
        for vector in branch:
            partial = {
                2 * index + bit: amplitude * factor
                for index, amplitude in partial.items()
                for bit, factor in enumerate(vector)
                if abs(factor) > 1e-11
            }
        for index, amplitude in partial.items():
            total[index] += amplitude
    return {index: amplitude for index, amplitude in total.items() if abs(amplitude) > 1e-10}


def circuit_matrix(circuit, qubits):
    """The unitary on `qubits`, checking that all other qubits return to zero."""
    size = 2 ** len(qubits)
    ancillas = sorted(circuit.all_qubits() - set(qubits))
    if len(ancillas) + len(qubits) <= 8:
        matrix = circuit.unitary(qubit_order=[*ancillas, *qubits])[:size, :size]
        assert cirq.is_unitary(matrix), "an ancilla is not back at zero"
        return matrix
    matrix = np.zeros((size, size), dtype=complex)
    for column, state in enumerate(run_on_basis_states(circuit, qubits, range(size))):
        matrix[list(state), column] = list(state.values())
    return matrix


def decomposed_matrix(gate):
    qubits, circuit = decomposed(gate)
    return circuit_matrix(circuit, qubits)


def assert_implements(gate, phases, atol=1e-9):
    np.testing.assert_allclose(decomposed_matrix(gate), np.diag(np.exp(1j * phases)), atol=atol)


def success_block(matrix):
    """The block in which the last qubit goes from 0 to 1."""
    return matrix[1::2, 0::2]


def counted_resources(gate):
    qubits, circuit = decomposed(gate)
    sizes = [len(op.qubits) for op in circuit.all_operations() if op.qubits]
    depth = sum(bool(moment.qubits) for moment in circuit)
    return depth, len(sizes), sizes.count(2), len(circuit.all_qubits() - set(qubits))
