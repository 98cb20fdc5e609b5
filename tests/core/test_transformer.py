import cirq
import numpy as np
import sympy
from hypothesis import given
from hypothesis import strategies as st
from oracles import circuit_matrix, random_phases

import cirq_diagonal as cd

A, B, C, D, E = QUBITS = cirq.LineQubit.range(5)
GATE_DOMAIN = {
    cirq.H: 1,
    cirq.T: 1,
    cirq.CNOT: 2,
    cirq.CZ: 2,
    cirq.ZZ**0.3: 2,
    cirq.CCZ: 3,
    cirq.TwoQubitDiagonalGate([1, 2, 3, 5]): 2,
    cirq.ThreeQubitDiagonalGate(list(random_phases(3))): 3,
    cirq.DiagonalGate(list(random_phases(4))): 4,
    cirq.PauliStringPhasorGate(cirq.DensePauliString("ZZZ"), exponent_neg=0.2): 3,
    cirq.ControlledGate(cirq.Z**0.3, num_controls=4): 5,
    cd.BlockEncodingGate(cd.DiagonalOperator.from_values([1, 2j])): 2,
}


def two_qubit_count(circuit):
    return sum(len(op.qubits) == 2 for op in circuit.all_operations())


@given(st.integers(0, 999), st.sampled_from([0, 2]))
def test_the_unitary_is_unchanged(seed, ancillas):
    circuit = cirq.testing.random_circuit(QUBITS, 8, 0.9, GATE_DOMAIN, random_state=seed)
    result = cd.resynthesize_diagonals(circuit, ancillas=ancillas)
    assert max(len(op.qubits) for op in result.all_operations()) <= 2
    assert len(result.all_qubits() - set(QUBITS)) <= ancillas
    np.testing.assert_allclose(circuit_matrix(result, QUBITS), circuit.unitary(QUBITS), atol=1e-8)


def test_neighbours_merge_past_gates_on_other_qubits():
    gate = cirq.DiagonalGate(list(random_phases(3)))
    circuit = cirq.Circuit(gate(A, B, C), cirq.H(D), cirq.CCZ(C, A, B), gate(B, C, A))
    assert two_qubit_count(cd.resynthesize_diagonals(circuit)) <= 8


def test_a_lone_cz_is_left_alone():
    assert cd.resynthesize_diagonals(cirq.Circuit(cirq.CZ(A, B))) == cirq.Circuit(cirq.CZ(A, B))


def test_idle_and_cancelled_qubits_stay():
    circuit = cirq.Circuit(cirq.ZZ(A, B) ** 0.3, cirq.ZZ(A, B) ** -0.3, cirq.I(C))
    assert cd.resynthesize_diagonals(circuit) == cirq.Circuit(cirq.I.on_each(A, B, C))


def test_nothing_crosses_a_measurement():
    circuit = cirq.Circuit.from_moments(
        cirq.ZZ(A, B) ** 0.3,
        cirq.measure(C, key="m"),
        [cirq.ZZ(A, B) ** -0.3, cirq.H(D)],
        cirq.Z(A).with_classical_controls("m"),
    )
    assert cd.resynthesize_diagonals(circuit) == circuit


def test_ignored_tags_are_barriers():
    zz = cirq.ZZ(A, B) ** 0.3
    circuit = cirq.Circuit(zz, zz.with_tags("keep"), zz)
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    assert cd.resynthesize_diagonals(circuit, context=context) == circuit
    assert two_qubit_count(cd.resynthesize_diagonals(circuit)) == 2


def test_subcircuits_are_opened_only_when_deep():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CCZ(A, B, C) ** 0.3), repetitions=2)
    circuit = cirq.Circuit(inner)
    assert cd.resynthesize_diagonals(circuit) == circuit
    result = cd.resynthesize_diagonals(circuit, context=cirq.TransformerContext(deep=True))
    assert two_qubit_count(next(result.all_operations()).circuit) >= 6
    np.testing.assert_allclose(result.unitary(), circuit.unitary(), atol=1e-9)


def test_symbols_survive():
    t = sympy.Symbol("t")
    circuit = cirq.Circuit(
        cirq.ZZ(A, B) ** t, cirq.CZ(A, B) ** t, cirq.rz(t).on(B), cirq.CCZ(A, B, C)
    )
    before, after = (
        cirq.resolve_parameters(c, {t: 0.4}) for c in (circuit, cd.resynthesize_diagonals(circuit))
    )
    np.testing.assert_allclose(after.unitary(), before.unitary(), atol=1e-9)
