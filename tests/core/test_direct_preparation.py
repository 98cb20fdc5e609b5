"""Matrix-product loading, against Cirq's simulator."""

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_diagonal as cd


def gaussian(x):
    return np.exp(-50 * (x - 0.5) ** 2)


def simulated(application):
    qubits = [*application.data_qubits, *application.flag_qubits]
    circuit = cirq.Circuit(cirq.decompose(application.circuit()))
    return circuit.final_state_vector(qubit_order=qubits, dtype=complex)


@given(st.integers(0, 999), st.integers(1, 5), st.booleans(), st.sampled_from([None, 0.1, 0.6]))
def test_the_circuit_meets_epsilon_with_its_global_phase(seed, num_qubits, is_complex, epsilon):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=(2**num_qubits, 2)) @ [1, 1j * is_complex]
    samples[1:] *= rng.random(samples.size - 1) < rng.random()
    preparation = cd.DirectPreparation.from_samples(samples, epsilon)
    state, target = simulated(preparation), samples / np.linalg.norm(samples)
    np.testing.assert_allclose(state, preparation.state(), atol=1e-9)
    assert np.linalg.norm(state - target) <= (epsilon or 1e-6)
    assert preparation.infidelity == pytest.approx(1 - abs(np.vdot(state, target)) ** 2, abs=1e-9)


def test_bonds_of_two_are_a_staircase_on_a_line():
    preparation = cd.DirectPreparation.from_function(gaussian, 6, bond_dimension=2)
    assert preparation.gate.pairs == ((0, 1), *((q, q + 1) for q in range(1, 5) for _ in "ab"))
    assert preparation.infidelity < 0.003
    assert (preparation.success_probability, preparation.flag_qubits) == (1, [])
    circuit = preparation.circuit(amplification="exact", measure=True)
    assert cd.postselect(cirq.Simulator(seed=0).run(circuit, repetitions=10))[1] == 1


def test_a_product_state_takes_no_cz_at_any_width():
    preparation = cd.DirectPreparation.from_function(lambda x: np.exp((5j - 4) * x), 60)
    assert preparation.gate.pairs == ()
    assert preparation.error < 1e-6


def test_a_wide_function_is_loaded_without_a_table():
    wide = cd.DirectPreparation.from_function(gaussian, 60, epsilon=0.05)
    width = 1 + max(map(max, wide.gate.pairs))
    assert width < 10
    # The leading qubits are not entangled with the rest, so they can be simulated alone.
    leading = cirq.LineQubit.range(14)
    operations = cirq.decompose_once(wide.gate.on(*wide.data_qubits))
    circuit = cirq.Circuit(op for op in operations if set(op.qubits) <= set(leading))
    target = gaussian((np.arange(2**14) + 0.5) / 2**14)
    overlap = np.vdot(circuit.final_state_vector(dtype=complex), target) / np.linalg.norm(target)
    assert wide.error <= 0.05
    assert wide.infidelity == pytest.approx(1 - abs(overlap) ** 2, rel=1e-2)
    with pytest.raises(ValueError, match="has its infidelity, but no amplitudes"):
        wide.state()


def test_the_gate_follows_cirqs_protocols():
    gate = cd.DirectPreparation.from_samples([1, 2j, -3, 4, 0, 1, 1, 2]).gate
    cirq.testing.assert_implements_consistent_protocols(
        gate, exponents=(1, -1), setup_code="import cirq, cirq_diagonal"
    )
    assert cirq.read_json(json_text=cirq.to_json(gate)) == gate
    np.testing.assert_allclose(cirq.unitary(gate**-1) @ cirq.unitary(gate), np.eye(8), atol=1e-12)


def test_the_heat_equation_then_has_one_flag():
    heat = cd.HeatEquation(cd.DirectPreparation.from_function(gaussian, 4), time=0.01)
    assert cirq.measurement_key_names(heat.circuit(measure=True)) == {"data", "flag_propagator"}
    kept = simulated(heat)[1::2]
    np.testing.assert_allclose(kept, np.sqrt(heat.success_probability) * heat.state(), atol=1e-7)
    paper = cd.HeatEquation(cd.StatePreparation.from_function(gaussian, 4), time=0.01)
    np.testing.assert_allclose(heat.state(), paper.state(), atol=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cd.DirectPreparation.from_samples([0, 0]), "all zero"),
        (lambda: cd.DirectPreparation.from_samples([1, 2], 0), "epsilon must be positive"),
        (lambda: cd.DirectPreparation.from_samples([1, 2], 0.1, bond_dimension=2), "not both"),
        (lambda: cd.DirectPreparation.from_function(lambda x: 0 * x, 40), "zero wherever"),
        (lambda: cd.DirectPreparation.from_function(lambda x: x < 0.3, 40, 1e-6), "of sampling"),
        (lambda: cd.DirectPreparation.from_samples(np.sin(np.arange(4096) ** 3)), "limit is 32"),
        (lambda: cd.MatrixProductGate(2, [(0, 2)], [[0, 0, 0]] * 4), "not a pair"),
        (lambda: cd.MatrixProductGate(2, [(0, 1)], [[0, 0, 0]] * 2), "must have 4 rows"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
