"""Simulating a circuit that keeps its qubits unentangled, in time linear in their number.

On a basis-state input, a parity network or AND tree entangles two qubits at most briefly, within a
run of gates on that pair. Each such run is applied as one matrix.
"""

from collections.abc import Sequence

import numpy as np

from cirq_diagonal_hardware._jit import kernel
from cirq_diagonal_hardware._verification.gates import Gate


def compared(
    gates: Sequence[Gate], inputs: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each input, the output's overlap with the expected state, and about the norm of the rest.

    States are arrays by input, wire and basis state. Entanglement counts towards the rest.
    """
    wires = np.array([(on[0], on[-1]) for on, _ in gates], np.int64).reshape(-1, 2)
    matrices = np.zeros((len(gates), 4, 4), complex)
    for padded, (_, matrix) in zip(matrices, gates, strict=True):
        padded[: len(matrix), : len(matrix)] = matrix
    outputs = inputs.astype(complex)
    entanglement = _run(*_fused(wires, matrices, inputs.shape[1]), outputs)
    along = (expected.conj() * outputs).sum(axis=2)
    across = np.abs(expected[..., 0] * outputs[..., 1] - expected[..., 1] * outputs[..., 0])
    return along.prod(axis=1), across.max(axis=1) + entanglement


@kernel
def _fused(wires: np.ndarray, matrices: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Multiplies each gate into the last two-qubit one if that is the last on all its wires."""
    last, count = np.full(size, -1), 0
    product = np.empty((4, 4), np.complex128)
    for index in range(len(wires)):
        first, second, run = wires[index, 0], wires[index, 1], last[wires[index, 0]]
        if run < 0 or run != last[second]:
            wires[count, 0], wires[count, 1] = first, second
            for cell in range(16):
                matrices[count, cell // 4, cell % 4] = matrices[index, cell // 4, cell % 4]
            if first != second:
                last[first] = last[second] = count
            count += 1
            continue
        # The bit of the run's basis states that the gate's first wire is.
        high = int(wires[run, 0] == first)
        for cell in range(16):
            row, total = cell // 4, 0j
            for middle in range(4):
                to_first, from_first = row >> high & 1, middle >> high & 1
                to_second, from_second = row >> 1 - high & 1, middle >> 1 - high & 1
                if first != second:
                    entry = matrices[index, 2 * to_first + to_second, 2 * from_first + from_second]
                else:
                    entry = matrices[index, to_first, from_first] * (to_second == from_second)
                total += entry * matrices[run, middle, cell % 4]
            product[row, cell % 4] = total
        for cell in range(16):
            matrices[run, cell // 4, cell % 4] = product[cell // 4, cell % 4]
    return wires[:count], matrices[:count]


@kernel
def _run(wires: np.ndarray, matrices: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Updates the states, and returns the most entanglement that each had to discard."""
    discarded = np.zeros(len(states))
    for sample in range(len(states)):
        state = states[sample]
        for index in range(len(wires)):
            first, second, m = wires[index, 0], wires[index, 1], matrices[index]
            a, b = state[first, 0], state[first, 1]
            if first == second:
                state[first, 0], state[first, 1] = (
                    m[0, 0] * a + m[0, 1] * b,
                    m[1, 0] * a + m[1, 1] * b,
                )
                continue
            c, d = state[second, 0], state[second, 1]
            ac, ad, bc, bd = a * c, a * d, b * c, b * d
            p = m[0, 0] * ac + m[0, 1] * ad + m[0, 2] * bc + m[0, 3] * bd
            q = m[1, 0] * ac + m[1, 1] * ad + m[1, 2] * bc + m[1, 3] * bd
            r = m[2, 0] * ac + m[2, 1] * ad + m[2, 2] * bc + m[2, 3] * bd
            s = m[3, 0] * ac + m[3, 1] * ad + m[3, 2] * bc + m[3, 3] * bd
            determinant = p * s - q * r
            discarded[sample] = max(
                discarded[sample], abs(determinant.real) + abs(determinant.imag)
            )
            upper = (p * p.conjugate() + q * q.conjugate()).real
            lower = (r * r.conjugate() + s * s.conjugate()).real
            scale = 1 / np.sqrt(max(upper, lower))
            c, d = (p * scale, q * scale) if upper > lower else (r * scale, s * scale)
            state[second, 0], state[second, 1] = c, d
            state[first, 0] = p * c.conjugate() + q * d.conjugate()
            state[first, 1] = r * c.conjugate() + s * d.conjugate()
    return discarded
