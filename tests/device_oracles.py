"""Checks of compiled results that use NumPy and Cirq alone."""

import cirq
import numpy as np

import cirq_diagonal_hardware as cdh


def compiled(source, device="willow_pink", **options):
    return cdh.compile_diagonal(source, device, **{"effort": "fast", **options})


def swept(source, device="willow_pink", **options):
    return cdh.sweep_ancillas(source, device, **{"effort": "fast", **options})


def action_on(result, states):
    """What the circuit makes of each column of `states`. Ancillas must end at zero."""
    size = len(result.initial_layout)
    qubits = list(dict.fromkeys([*result.initial_layout, *result.circuit.all_qubits()]))
    tensor = np.zeros((2**size, 2 ** (len(qubits) - size), states.shape[1]), complex)
    tensor[:, 0] = states
    tensor = tensor.reshape((2,) * len(qubits) + (-1,))
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qubits)))
    tensor = cirq.apply_unitaries(result.circuit.all_operations(), qubits, arguments)
    ends = [qubits.index(qubit) for qubit in result.final_layout]
    outputs = np.moveaxis(tensor, ends, range(size)).reshape(2**size, -1, states.shape[1])
    np.testing.assert_allclose(outputs[:, 1:], 0, atol=1e-8, err_msg="dirty ancilla")
    return np.exp(1j * result.global_phase) * outputs[:, 0]


def assert_matches(result, matrix):
    """Compares on random states, which stand for all, and has the result verify itself."""
    states = np.random.default_rng(0).normal(size=(len(matrix), 2))
    np.testing.assert_allclose(action_on(result, states), matrix @ states, atol=1e-8)
    assert_sound(result)


def assert_sound(result):
    result.device.validate_circuit(result.circuit)
    assert result.verify().deviation < 1e-8
    assert result.moment_depth == len(result.circuit)
    sizes = [
        {len(op.qubits) for op in moment if not cirq.is_measurement(op)}
        for moment in result.circuit
    ]
    assert all(len(kinds) <= 1 for kinds in sizes), "a moment mixes one- and two-qubit gates"
    couplings = result.circuit.findall_operations(lambda op: len(op.qubits) == 2)
    assert result.two_qubit_count == sum(not cirq.is_measurement(op) for _, op in couplings)
    assert result.two_qubit_depth == sizes.count({2})
    used = result.circuit.all_qubits() | set(result.initial_layout)
    assert result.ancillas == len(used) - len(result.initial_layout)


def diagonal_matrix(phases):
    return np.diag(np.exp(1j * np.asarray(phases)))
