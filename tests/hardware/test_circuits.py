import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from device_oracles import assert_matches, assert_sound, compiled, diagonal_matrix, swept
from hypothesis import given
from hypothesis import strategies as st
from oracles import phases_of_terms, random_phases, random_terms

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

QUBITS = cirq.LineQubit.range(8)
A, B, C, D = QUBITS[:4]
GRID = cdh.grid_device(3, 4)
GATE_DOMAIN = {
    cirq.H: 1,
    cirq.X: 1,
    cirq.Y**0.3: 1,
    cirq.T: 1,
    cirq.CNOT: 2,
    cirq.CZ: 2,
    cirq.SWAP: 2,
    cirq.ISWAP**0.4: 2,
    cirq.ZZ**0.3: 2,
    cirq.FSimGate(0.3, 0.8): 2,
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)): 2,
    cirq.CCZ: 3,
    cirq.TOFFOLI: 3,
    cirq.FREDKIN: 3,
    cirq.Z.controlled(4): 5,
}


def qaoa(graph, layers):
    qubits = cirq.LineQubit.range(len(graph))
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for layer in range(layers):
        gamma, beta = sympy.symbols(f"gamma{layer} beta{layer}")
        circuit.append(cirq.ZZ(qubits[a], qubits[b]) ** gamma for a, b in graph.edges)
        circuit.append(cirq.rx(2 * beta).on_each(qubits))
    return circuit + cirq.measure(*qubits, key="cut")


@given(seed=st.integers(0, 999), restore=st.booleans(), device=st.sampled_from([GRID, "rainbow"]))
def test_any_circuit(seed, restore, device):
    circuit = cirq.testing.random_circuit(5, 6, 0.8, GATE_DOMAIN, random_state=seed)
    result = compiled(circuit, device, restore_layout=restore, seed=seed)
    assert_matches(result, circuit.unitary())
    assert not restore or result.final_layout == result.initial_layout


@pytest.mark.parametrize("restore", [True, False])
def test_two_layer_qaoa_with_symbols_and_measurements(restore):
    circuit = qaoa(nx.random_regular_graph(3, 8, seed=0), 2)
    result = compiled(circuit, restore_layout=restore)
    assert_sound(result)
    assert list(result.circuit[-1]) == [cirq.measure(*result.final_layout, key="cut")]
    assert result.error_budget.readout > 0
    values = {"gamma0": 0.3, "beta0": 0.7, "gamma1": -0.2, "beta1": 0.1}
    ours, theirs = (cirq.resolve_parameters(c[:-1], values) for c in (result.circuit, circuit))
    state = ours.final_state_vector(qubit_order=result.final_layout, dtype=np.complex128)
    cirq.testing.assert_allclose_up_to_global_phase(state, theirs.final_state_vector(), atol=1e-6)


def test_the_second_layer_undoes_the_permutation_of_the_first():
    graph = nx.random_regular_graph(3, 16, seed=0)
    one, two = compiled(qaoa(graph, 1), restore_layout=False), compiled(qaoa(graph, 2))
    assert two.two_qubit_count < 2.4 * one.two_qubit_count


def test_symbolic_one_qubit_gates_and_global_phase():
    t = sympy.Symbol("t")
    circuit = cirq.Circuit(
        cirq.X(A) ** 0.2,
        cirq.Z(A) ** t,
        cirq.Y(A) ** t,
        cirq.PhasedXPowGate(phase_exponent=t, exponent=0.3).on(B),
        cirq.CNOT(A, B) ** t,
        cirq.X(B),
        cirq.global_phase_operation(1j**t),
    )
    resolved = cirq.resolve_parameters(compiled(circuit), {"t": 0.37})
    assert_matches(resolved, cirq.resolve_parameters(circuit, {"t": 0.37}).unitary())


def test_measurements_keep_their_place_and_their_options():
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.CNOT(A, C),
        cirq.measure(C, key="middle"),
        cirq.measure(D, key="early", invert_mask=(True,)),
        cirq.CNOT(C, B),
        cirq.X(C),
        cirq.SWAP(A, C),
        cirq.measure(A, B, C, key="end"),
    )
    result = compiled(circuit, restore_layout=False)
    assert_sound(result)
    samples = cirq.Simulator().run(result.circuit).measurements
    assert {key: bits[0].tolist() for key, bits in samples.items()} == {
        "middle": [1],
        "early": [1],
        "end": [0, 1, 1],
    }
    assert sum(map(cirq.is_measurement, result.circuit)) == 2


def test_subcircuits_tags_and_named_qubits():
    a, b, c = cirq.NamedQubit.range(3, prefix="n")
    inner = cirq.FrozenCircuit(cirq.H(c), cirq.CZ(a, c).with_tags("tag"))
    circuit = cirq.Circuit(cirq.CircuitOperation(inner, repetitions=3), cirq.I(b), cirq.qft(a, c))
    result = compiled(circuit)
    assert result.qubits == (a, b, c)
    assert_matches(result, circuit.unitary())


@pytest.mark.parametrize(
    ("gate", "count"), [(cirq.CZ, 1), (cirq.CNOT, 1), (cirq.SWAP, 3), (cirq.ZZ**0.3, 2)]
)
def test_two_qubit_gates_take_no_more_than_they_need(gate, count):
    result = compiled(gate)
    assert_matches(result, cirq.unitary(gate))
    assert result.two_qubit_count == count


@pytest.mark.parametrize("native", ["syc", "sqrt_iswap"])
@pytest.mark.parametrize(("gate", "count"), [(cirq.ZZ**0.3, 2), (cirq.SWAP, 3)])
def test_blocks_on_a_pair_merge_before_lowering(native, gate, count):
    result = compiled(gate, cdh.grid_device(1, 2, two_qubit_gate=native))
    assert_matches(result, cirq.unitary(gate))
    assert result.two_qubit_count == count


@given(sites=st.permutations(GRID.qubits), seed=st.integers(0, 999), restore=st.booleans())
def test_any_initial_layout(sites, seed, restore):
    terms = random_terms(5, seed % 8, 4, seed)
    operator = cd.DiagonalUnitary.from_walsh_terms(terms, 5)
    result = compiled(operator, GRID, initial_layout=sites[:5], restore_layout=restore)
    assert (result.initial_layout, result.placement) == (tuple(sites[:5]), "fixed")
    assert_matches(result, diagonal_matrix(phases_of_terms(terms, 5)))


def test_marked_states_on_a_fixed_layout_use_free_neighbours():
    operator, layout = (
        cd.DiagonalUnitary.from_sparse_phases({77: 1.0}, 8),
        cirq.GridQubit.rect(2, 4),
    )
    sweep = swept(operator, GRID, initial_layout=layout)
    assert sweep.best.ancillas > 0
    for result in sweep.results:
        assert result.initial_layout == result.final_layout == tuple(layout)
        assert_matches(result, diagonal_matrix(operator.phases()))


def test_a_scattered_layout_needs_ancillas():
    operator = cd.DiagonalUnitary.from_phases(random_phases(2))
    with pytest.raises(ValueError, match="takes 2 ancillas"):
        compiled(operator, GRID, initial_layout=[(0, 0), (0, 3)], ancillas=1)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.measure(A, key="m"), cirq.X(B).with_classical_controls("m")], "classically"),
        ([cirq.bit_flip(0.1)(A)], "neither"),
        ([cirq.depolarize(0.1).on(A)], "neither"),
        ([cirq.wait(A, nanos=sympy.Symbol("t"))], "is a symbol"),
        ([cirq.IdentityGate(qid_shape=(3,)).on(cirq.LineQid(0, 3))], "other than qubits"),
    ],
)
def test_what_a_device_cannot_run_is_named(operations, message):
    with pytest.raises(ValueError, match=message):
        compiled(cirq.Circuit(operations))
