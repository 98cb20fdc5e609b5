import cirq
import numpy as np
import pytest
import sympy
from core.simulation import decomposed_circuit, selected_amplitudes
from hypothesis import given
from hypothesis import strategies as st
from oracles import circuit_matrix, random_phases

import cirq_diagonal as cd

A, B, C = QUBITS = cirq.LineQubit.range(3)


def random_circuit(seed):
    unitary = cirq.testing.random_unitary(8, random_state=seed)
    return cirq.Circuit(cirq.MatrixGate(unitary).on(*QUBITS))


def coin(probability):
    return cirq.Circuit(cirq.ry(2 * np.arcsin(np.sqrt(probability))).on(A))


@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([None, 0, 1, 2, 5]))
def test_standard_steps_rotate_towards_the_same_state(seed, num_flags, steps):
    circuit = random_circuit(seed)
    before = selected_amplitudes(circuit, 3 - num_flags)
    beta = np.arcsin(np.linalg.norm(before))
    result = cd.amplify(circuit, QUBITS[-num_flags:], steps=steps)
    assert result.steps == (int(np.pi / (4 * beta)) if steps is None else steps)
    amplitude = abs(np.sin((2 * result.steps + 1) * beta))
    after = selected_amplitudes(result.circuit, 3 - num_flags)
    np.testing.assert_allclose(after, before * amplitude / np.sin(beta), atol=1e-9)
    assert result.success_probability == pytest.approx(amplitude**2)


@given(st.integers(0, 999), st.integers(1, 3))
def test_exact_amplification_lands_on_the_state(seed, num_flags):
    circuit, flags = random_circuit(seed), QUBITS[-num_flags:]
    before = selected_amplitudes(circuit, 3 - num_flags)
    fewest = cd.amplify(circuit, flags, exact=True)
    assert fewest.steps <= cd.amplify(circuit, flags).steps + 1
    for result in fewest, cd.amplify(circuit, flags, exact=True, steps=fewest.steps + 2):
        after = selected_amplitudes(result.circuit, 3 - num_flags)
        np.testing.assert_allclose(after, before / np.linalg.norm(before), atol=1e-9)
        assert result.success_probability == pytest.approx(1)


@pytest.mark.parametrize(
    ("probability", "standard", "exact"), [(1, 0, 0), (0.9, 0, 1), (0.5, 0, 1), (0.25, 1, 1)]
)
def test_step_counts_at_the_boundaries(probability, standard, exact):
    assert cd.amplify(coin(probability), A).steps == standard
    assert cd.amplify(coin(probability), A, exact=True).steps == exact


def test_the_flag_may_be_any_qubit_and_the_input_is_left_alone():
    circuit = random_circuit(3)
    result = cd.amplify(circuit.freeze(), A, exact=True)
    assert np.linalg.norm(result.circuit.final_state_vector()[4:]) == pytest.approx(1)
    cd.amplify(circuit, A, steps=0).circuit.append(cirq.X(A))
    assert circuit == random_circuit(3)


def test_reflections_decompose_onto_their_ancillas():
    preparation = cd.StatePreparation.from_function(lambda x: x**3, 6, terms=6, ancillas=2)
    circuit = decomposed_circuit(preparation.circuit(amplification="exact"))
    assert 7 < len(circuit.all_qubits()) <= 9
    np.testing.assert_allclose(selected_amplitudes(circuit, 6), preparation.state(), atol=1e-8)


@pytest.mark.parametrize(("alpha", "exact"), [(2, False), (1.3, True), (5, True)])
def test_oblivious_amplification_applies_the_unitary_to_every_state(alpha, exact):
    entries = np.exp(1j * random_phases(2))
    gate = cd.BlockEncodingGate(cd.DiagonalOperator.from_values(entries), alpha)
    result = cd.amplify(cirq.Circuit(gate.on(*QUBITS)), C, exact=exact, oblivious=True)
    block = circuit_matrix(result.circuit, QUBITS)[1::2, 0::2]
    np.testing.assert_allclose(block, np.diag(entries), atol=1e-8)


def test_oblivious_amplification_of_another_block_is_refused_or_gives_a_polynomial():
    values = np.array([1, 0.9, 0.5, -0.2]) / 2
    gate = cd.BlockEncodingGate(cd.DiagonalOperator.from_values(values), 2)
    circuit = cirq.Circuit(gate.on(*QUBITS))
    with pytest.raises(ValueError, match="proportional to a unitary"):
        cd.amplify(circuit, C, oblivious=True)
    block = cd.amplify(circuit, C, 0.25, oblivious=True).circuit.unitary()[1::2, 0::2]
    np.testing.assert_allclose(block, np.diag(3 * values - 4 * values**3), atol=1e-9)


WIDE = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(40)))


def test_a_given_probability_spares_the_simulation():
    assert cd.amplify(WIDE, [A, B, C], 1 / 8).steps == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cd.amplify(cirq.H(A), A), "circuit must be"),
        (lambda: cd.amplify(coin(0.1), B), "not a qubit of the circuit"),
        (lambda: cd.amplify(coin(0.1), 0), "must be a Qid"),
        (lambda: cd.amplify(coin(0.1), []), "at least one"),
        (lambda: cd.amplify(coin(0.1) + cirq.measure(A), A), "remove its measurements"),
        (lambda: cd.amplify(coin(0), A), "never all read 1"),
        (lambda: cd.amplify(coin(0.1), A, 1.5), "at most 1"),
        (lambda: cd.amplify(coin(0.1), A, 1e-20), "limit is 10,000"),
        (lambda: cd.amplify(coin(0.1), A, steps=-1), "steps must be at least 0"),
        (lambda: cd.amplify(coin(0.01), A, steps=2, exact=True), "at least 8 steps"),
        (lambda: cd.amplify(cirq.Circuit(cirq.X(A) ** sympy.Symbol("t")), A), "Resolve"),
        (lambda: cd.amplify(WIDE, A), "Give success_probability"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
