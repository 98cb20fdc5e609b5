"""Running whole circuits with Cirq alone."""

import cirq
import numpy as np


def decomposed_circuit(circuit):
    """The circuit with this package's gates opened, on as few ancillas as they need."""

    def is_cirqs_own(op):
        return not type(op.without_classical_controls().gate).__module__.startswith("cirq_diagonal")

    context = cirq.DecompositionContext(cirq.GreedyQubitManager("work", maximize_reuse=True))
    return cirq.Circuit(cirq.decompose(circuit, keep=is_cirqs_own, context=context))


def selected_amplitudes(circuit, num_data_qubits):
    """The final amplitudes in which the line qubits after the data are 1. Ancillas must be 0."""
    line = sorted(q for q in circuit.all_qubits() if isinstance(q, cirq.LineQubit))
    ancillas = sorted(circuit.all_qubits() - set(line))
    simulator = cirq.Simulator(dtype=np.complex128)
    state = simulator.simulate(circuit, qubit_order=[*ancillas, *line]).final_state_vector
    clean = state[: 2 ** len(line)]
    assert abs(np.linalg.norm(clean) - 1) < 1e-6, "an ancilla is not back at zero"
    return clean.reshape(2**num_data_qubits, -1)[:, -1]
