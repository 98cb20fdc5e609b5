import concurrent.futures
import pickle

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
import sympy
from cirq_google.engine import virtual_engine_factory
from device_oracles import assert_matches, assert_sound, compiled, diagonal_matrix, swept
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import gaussian, phases_of_terms, random_phases, random_terms

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

DEVICES = {
    "willow_pink": "willow_pink",
    "weber": "weber",
    "rainbow": "rainbow",
    "sqrt_iswap": cdh.load_device("rainbow", two_qubit_gate="sqrt_iswap"),
    "grid": cdh.grid_device(4, 4),
    "line": cdh.grid_device(1, 9),
}
DENSE_4 = cd.DiagonalUnitary.from_phases(random_phases(4))
MARKED_6 = cd.DiagonalUnitary.from_sparse_phases({5: 0.7, 44: 2.1}, 6)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("restore", [True, False])
@pytest.mark.parametrize("operator", [DENSE_4, MARKED_6], ids=["dense", "marked"])
def test_every_result_of_a_sweep_is_right(device, restore, operator):
    sweep = swept(operator, DEVICES[device], restore_layout=restore, max_ancillas=5)
    for result in sweep.results:
        assert_matches(result, diagonal_matrix(operator.phases()))
        assert not restore or result.final_layout == result.initial_layout


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_cirq_googles_own_device_accepts_the_circuit(name):
    device = virtual_engine_factory.create_device_from_processor_id(name)
    result = compiled(DENSE_4, device)
    device.validate_circuit(result.circuit)
    assert result.device.name == name
    matrix = result.circuit.unitary(qubit_order=result.initial_layout)
    expected = diagonal_matrix(DENSE_4.phases())
    np.testing.assert_allclose(np.exp(1j * result.global_phase) * matrix, expected, atol=1e-8)


def test_an_uncalibrated_device_warns_and_is_not_taken_as_perfect():
    with pytest.warns(cdh.CalibrationWarning):
        result = compiled(DENSE_4, cirq_google.Sycamore)
    cirq_google.Sycamore.validate_circuit(result.circuit)
    assert result.error > 0.1


@given(
    num_qubits=st.integers(1, 7),
    count=st.integers(0, 30),
    weight=st.integers(1, 7),
    seed=st.integers(0, 999),
    restore=st.booleans(),
    placement=st.sampled_from(["auto", "columns", "compact"]),
    objective=st.sampled_from(["error", "depth"]),
)
def test_any_walsh_series(num_qubits, count, weight, seed, restore, placement, objective):
    terms = random_terms(num_qubits, count, weight, seed) | {(): 0.3}
    operator = cd.DiagonalUnitary.from_walsh_terms(terms, num_qubits)
    options = {"restore_layout": restore, "placement": placement, "objective": objective}
    for result in swept(operator, max_ancillas=7, seed=seed, **options).results:
        assert_matches(result, diagonal_matrix(phases_of_terms(terms, num_qubits)))


@given(num_qubits=st.integers(1, 7), seed=st.integers(0, 999), restore=st.booleans())
def test_any_marked_states(num_qubits, seed, restore):
    rng = np.random.default_rng(seed)
    marked = {
        int(x): rng.uniform(-3, 3) for x in rng.integers(2**num_qubits, size=rng.integers(1, 7))
    }
    operator = cd.DiagonalUnitary.from_sparse_phases(marked, num_qubits)
    for result in swept(operator, method="sequential", restore_layout=restore, seed=seed).results:
        assert_matches(result, diagonal_matrix(operator.phases()))


@given(
    quarters=st.lists(st.integers(0, 7), min_size=8, max_size=8),
    device=st.sampled_from(sorted(DEVICES)),
)
def test_clifford_angles_which_let_gates_merge(quarters, device):
    phases = np.pi / 4 * np.array(quarters)
    result = compiled(cd.DiagonalUnitary.from_phases(phases), DEVICES[device])
    assert_matches(result, diagonal_matrix(phases))


VALUES = cd.DiagonalOperator.from_values([0.3, -1.0, 0.2j, 0, 0.5 + 0.5j, 0.1, 0, -0.7j])
SPARSE = cd.DiagonalOperator.from_sparse_values({3: 0.4, 17: -1.0j}, 5)
A, B, C = cirq.LineQubit.range(3)
GATES = [
    (cd.WalshGate(DENSE_4, 4, method="optimized"), "walsh"),
    (cd.WalshGate(MARKED_6), "walsh"),
    (cd.SequentialGate(MARKED_6, 1, multi_controlled="claudon"), "sequential"),
    (cd.SequentialGate(cd.DiagonalUnitary.from_phases(random_phases(3))), "sequential"),
    (cd.BlockEncodingGate(VALUES, alpha=1.2), "walsh"),
    (cd.BlockEncodingGate(VALUES, phase_method="walsh"), "walsh"),
    (cd.BlockEncodingGate(VALUES).controlled(control_values=[0]), "walsh"),
    (cd.BlockEncodingGate(VALUES) ** -1, "walsh"),
    (cd.BlockEncodingGate(SPARSE, method="sequential"), "sequential"),
    (cd.FourierGate({-1: 0.2, 0: 0.4, 2: 0.3j}, 3, ancillas=2), "fourier"),
    (cd.ParallelGate([cirq.CCZ(A, B, C), cirq.ZZ(A, C) ** 0.3, cirq.T(B)], 3), "walsh"),
    (cd.CopyGate(2, 2), "walsh"),
    (cirq.DiagonalGate(random_phases(3).tolist()), "walsh"),
]


@pytest.mark.parametrize(("gate", "method"), GATES, ids=str)
def test_every_gate_compiles(gate, method):
    for result in swept(gate, max_ancillas=6).results:
        assert_matches(result, cirq.unitary(gate))
        assert result.method == method


def test_a_bare_operator_is_block_encoded_with_its_own_headroom():
    operator = cd.DiagonalOperator.from_function(gaussian, 5, terms=8, alpha=1.1)
    assert_matches(compiled(operator), cirq.unitary(cd.BlockEncodingGate(operator, 1.1)))


def test_auto_chooses_the_method():
    few = np.zeros(256)
    few[[9, 200]] = 1.0, 2.0
    result = compiled(cd.DiagonalUnitary.from_phases(few))
    assert (result.method, result.ancillas > 0) == ("sequential", True)
    assert compiled(cd.DiagonalUnitary.from_phases(few), ancillas=0).method == "walsh"
    assert compiled(DENSE_4).method == "walsh"


@pytest.mark.parametrize("num_qubits", [10, 11])
@pytest.mark.parametrize("has_flag", [False, True])
def test_large_dense_operators_take_under_two_gates_a_term(num_qubits, has_flag):
    table = random_phases(num_qubits)
    source = (
        cd.DiagonalOperator.from_values(table)
        if has_flag
        else cd.DiagonalUnitary.from_phases(table)
    )
    result = compiled(source)
    assert_sound(result)
    assert result.two_qubit_count < 2 * 2**num_qubits


@settings(max_examples=10)
@given(
    num_qubits=st.integers(5, 9),
    density=st.floats(0.5, 1),
    restore=st.booleans(),
    is_fixed=st.booleans(),
    seed=st.integers(0, 99),
)
def test_nearly_dense_terms_that_share_a_qubit(num_qubits, density, restore, is_fixed, seed):
    rng = np.random.default_rng(seed)
    shared = int(rng.integers(num_qubits))
    terms = {
        tuple(q for q in range(num_qubits) if mask >> q & 1): rng.uniform(0.1, 1)
        for mask in range(2**num_qubits)
        if mask >> shared & 1 and rng.random() < density
    }
    layout = cirq.GridQubit.rect(3, 3, top=5, left=5)[:num_qubits] if is_fixed else None
    operator = cd.DiagonalUnitary.from_walsh_terms(terms, num_qubits)
    result = compiled(operator, restore_layout=restore, initial_layout=layout, seed=seed)
    assert_matches(result, diagonal_matrix(phases_of_terms(terms, num_qubits)))


@settings(max_examples=8)
@given(
    num_qubits=st.integers(18, 40),
    weight=st.integers(3, 6),
    restore=st.booleans(),
    is_fixed=st.booleans(),
    seed=st.integers(0, 99),
)
def test_short_terms_on_many_qubits(num_qubits, weight, restore, is_fixed, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, weight + 1, 2 * num_qubits)
    terms = {tuple(sorted(rng.permutation(num_qubits)[:k].tolist())): rng.random() for k in sizes}
    layout = cirq.GridQubit.rect(7, 6)[:num_qubits] if is_fixed else None
    operator = cd.DiagonalUnitary.from_walsh_terms(terms, num_qubits)
    device = cdh.grid_device(7, 6)
    assert_sound(compiled(operator, device, restore_layout=restore, initial_layout=layout))


@pytest.mark.parametrize("placement", ["columns", "compact"])
def test_ancillas_cut_the_depth_of_a_large_dense_operator(placement):
    operator = cd.DiagonalUnitary.from_phases(random_phases(10))
    sweep = swept(operator, placement=placement, objective="depth", max_ancillas=30)
    assert sweep.best.ancillas > 20
    assert sweep.best.moment_depth < 0.5 * sweep.results[0].moment_depth
    assert sweep.best.verify().is_exhaustive


@pytest.mark.parametrize("restore", [True, False])
def test_a_qaoa_layer_on_fifty_qubits(restore):
    edges = nx.random_regular_graph(3, 50, seed=1).edges
    operator = cd.DiagonalUnitary.from_walsh_terms(dict.fromkeys(edges, 0.4), 50)
    result = compiled(operator, restore_layout=restore)
    assert_sound(result)
    assert result.two_qubit_count < (7 if restore else 5) * len(edges)


def test_all_pairs_of_twenty_qubits_take_about_two_gates_a_pair():
    terms = {(a, b): 0.1 + a / 50 + b / 70 for a in range(20) for b in range(a)}
    result = compiled(cd.DiagonalUnitary.from_walsh_terms(terms, 20), restore_layout=False)
    assert_sound(result)
    assert result.two_qubit_count < 2.2 * len(terms)


@pytest.mark.parametrize(("num_qubits", "weight"), [(24, 4), (100, 3), (100, 2)])
def test_wide_sparse_series(num_qubits, weight):
    terms = random_terms(num_qubits, num_qubits * 3 // 2, weight)
    assert_sound(compiled(cd.DiagonalUnitary.from_walsh_terms(terms, num_qubits)))


def test_a_marked_state_on_thirty_qubits():
    result = compiled(cd.DiagonalUnitary.from_sparse_phases({123456789: 1.0}, 30), max_ancillas=2)
    assert_sound(result)
    assert result.ancillas


def test_qubits_without_terms_get_sites_and_wait():
    operator = cd.DiagonalUnitary.from_function(np.sin, 40, 0.02)
    result = compiled(operator)
    assert_sound(result)
    assert len(set(result.initial_layout)) == 40


def test_the_identity_is_an_empty_circuit():
    result = compiled(cd.DiagonalUnitary.from_phases([0.4] * 8))
    assert (result.moment_depth, result.error) == (0, 0)
    assert result.global_phase == pytest.approx(0.4)
    assert_sound(result)


def test_excluded_qubits_and_couplers_are_avoided():
    first = compiled(DENSE_4)
    pair = next(op.qubits for op in first.circuit.all_operations() if len(op.qubits) == 2)
    qubit = next(qubit for qubit in first.initial_layout if qubit not in pair)
    device = cdh.load_device("willow_pink").without(qubits=[qubit], couplers=[pair])
    for result in swept(DENSE_4, device).results:
        assert qubit not in result.circuit.all_qubits()
        assert all(set(op.qubits) != set(pair) for op in result.circuit.all_operations())


def test_the_seed_alone_decides_the_circuit():
    operator = cd.DiagonalUnitary.from_phases(random_phases(6))
    circuits = [compiled(operator, seed=3).circuit]
    for workers in (1, 5):
        with concurrent.futures.ThreadPoolExecutor(workers) as executor:
            circuits.append(compiled(operator, seed=3, executor=executor).circuit)
    assert circuits[0] == circuits[1] == circuits[2] != compiled(operator, seed=4).circuit


class PicklingExecutor(concurrent.futures.Executor):
    """Stands in for a cluster, which copies every task and every answer."""

    def submit(self, task):
        future = concurrent.futures.Future()
        future.set_result(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))())))
        return future


@pytest.mark.parametrize("operator", [DENSE_4, MARKED_6], ids=["dense", "marked"])
def test_tasks_can_be_sent_to_other_processes(operator):
    remote = swept(operator, executor=PicklingExecutor())
    assert [r.circuit for r in remote.results] == [r.circuit for r in swept(operator).results]
    assert pickle.loads(pickle.dumps(remote)).best.circuit == remote.best.circuit


@pytest.mark.parametrize("device", ["willow_pink", "rainbow"])
@pytest.mark.parametrize("method", ["walsh", "sequential"])
def test_symbols_compile_once_and_resolve_many_times(device, method):
    t, s = sympy.symbols("t s")
    operator = cd.DiagonalUnitary.from_sparse_phases({1: t, 6: 2 * s + 1, 11: 0.4}, 4)
    result = compiled(operator, device, method=method)
    assert cirq.parameter_names(result) == cirq.parameter_names(result.circuit) == {"s", "t"}
    assert_sound(result)
    for values in ({"t": 0.0, "s": -0.5}, {"t": 1.3, "s": 0.2}):
        resolved = cirq.resolve_parameters(result, values)
        assert_matches(
            resolved, diagonal_matrix(cirq.resolve_parameters(operator, values).phases())
        )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"device": "sycamore"}, ValueError, "Unknown device"),
        ({"device": cdh.grid_device(1, 3)}, ValueError, "needs 4 qubits"),
        ({"device": cdh.grid_device(1, 5).without(qubits=[(0, 2)])}, ValueError, "connected"),
        ({"ancillas": -1}, ValueError, "ancillas"),
        ({"ancillas": "all"}, ValueError, "ancillas"),
        ({"max_ancillas": 1.5}, TypeError, "max_ancillas"),
        ({"objective": "size"}, ValueError, "objective"),
        ({"placement": "rows"}, ValueError, "placement"),
        ({"method": "best"}, ValueError, "method"),
        ({"effort": "low"}, ValueError, "effort"),
        ({"seed": -1}, ValueError, "seed"),
        ({"error_model": 0.01}, TypeError, "error_model"),
        ({"restore_layout": "no"}, TypeError, "restore_layout"),
        ({"max_duration": 0}, ValueError, "max_duration"),
        ({"max_duration": cirq.Duration(nanos=50)}, ValueError, "shortest found"),
        ({"initial_layout": [(4, 4)]}, ValueError, "4 are needed"),
        ({"initial_layout": [(4, 4)] * 4}, ValueError, "twice"),
        ({"initial_layout": cirq.GridQubit.rect(2, 2)}, ValueError, "does not have"),
        ({"initial_layout": cirq.LineQubit.range(4)}, TypeError, "GridQubit"),
    ],
)
def test_bad_options_name_the_cause(options, error, message):
    with pytest.raises(error, match=message):
        compiled(DENSE_4, **options)


def test_bad_sources_name_the_cause():
    with pytest.raises(TypeError, match="from_phases"):
        compiled([0.1, 0.2])
    with pytest.raises(ValueError, match="all zero"):
        compiled(cd.DiagonalOperator.from_values([0, 0]))
    with pytest.raises(ValueError, match="no qubits"):
        compiled(cirq.Circuit())
    with pytest.raises(ValueError, match="sequential"):
        compiled(cd.DiagonalUnitary.from_sparse_phases({1: 1.0}, 40), method="walsh")
