"""Circuits with checks are right, keep to their limits, and have fewer faults in the kept runs."""

import concurrent.futures
import math

import cirq
import numpy as np
import pytest
import sympy
from checked_cases import dense
from device_oracles import assert_matches, assert_sound, compiled, swept
from hypothesis import given
from hypothesis import strategies as st

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

GRID = cdh.grid_device(3, 4, reset_ns=160)


def layered(num_qubits, layers, angle=1.0):
    """Diagonals between mixers, as in QAOA."""
    qubits, rng = cirq.LineQubit.range(num_qubits), np.random.default_rng(1)
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for _ in range(layers):
        operator = cd.DiagonalUnitary.from_phases(rng.uniform(-3, 3, 2**num_qubits))
        circuit.append([cd.WalshGate(operator).on(*qubits), cirq.rx(angle).on_each(qubits)])
    return circuit


@st.composite
def mixed_circuits(draw):
    """Diagonals, flips and other gates, in any order."""
    qubits = cirq.LineQubit.range(draw(st.integers(3, 4)))
    rng, circuit = np.random.default_rng(draw(st.integers(0, 999))), cirq.Circuit()
    others = [cirq.X, cirq.Y, cirq.H, cirq.T, cirq.CNOT, cirq.SWAP, cirq.CCX, cirq.ISWAP**0.3]
    for gate in draw(st.lists(st.sampled_from([None] * 5 + others), min_size=3, max_size=9)):
        if gate is None:
            gate = cirq.DiagonalGate(rng.uniform(-3, 3, 2 ** len(qubits)).tolist())
        circuit.append(gate.on(*rng.permutation(qubits)[: cirq.num_qubits(gate)]))
    return circuit + cirq.Circuit(cirq.I.on_each(qubits))


@given(mixed_circuits(), st.booleans())
def test_any_circuit_stays_right_with_checks(circuit, restore):
    result = compiled(circuit, GRID, checks=True, max_ancillas=4, restore_layout=restore)
    assert_matches(result, cirq.unitary(circuit))
    assert set(result.checks) <= result.circuit.all_qubits() - set(result.final_layout)
    assert result.kept_fraction >= 0.1 and result.ancillas <= 4


@pytest.mark.parametrize(
    "operator",
    [
        dense(5),
        cd.DiagonalUnitary.from_sparse_phases({11: 1.0, 40: 2.0}, 6),
        cd.DiagonalUnitary.from_phases(1.1 * (np.arange(64) < 21)),
        cd.DiagonalOperator.from_function(lambda x: np.exp(-3 * x), 4),
    ],
    ids=["dense", "marked", "step", "encoding"],
)
def test_every_row_is_right_and_the_best_has_a_fifth_less_error(operator):
    sweep = swept(operator, checks=True, max_ancillas=6)
    is_encoded = isinstance(operator, cd.DiagonalOperator)
    matrix = cirq.unitary((cd.BlockEncodingGate if is_encoded else cd.WalshGate)(operator))
    for result in sweep.results:
        assert_matches(result, matrix)
        assert not result.circuit.has_measurements()
        assert result.error == pytest.approx(1 - math.exp(-result.faults))
    assert sweep.best.error < 0.8 * compiled(operator, max_ancillas=6).error


@pytest.mark.parametrize(
    "device",
    [
        cdh.grid_device(3, 3, two_qubit_gate="syc"),
        cdh.grid_device(3, 3, two_qubit_gate="sqrt_iswap"),
        cdh.grid_device(3, 3, arbitrary_cz=True),
    ],
    ids=["syc", "sqrt_iswap", "any_cz"],
)
def test_other_gates_take_checks(device):
    result = compiled(dense(5), device, checks=True)
    assert_matches(result, cirq.unitary(cd.WalshGate(dense(5))))
    assert result.checks and result.faults < 0.9 * compiled(dense(5), device).faults


def test_in_columns_one_copy_is_chosen_and_a_second_is_worse():
    sweep = swept(dense(7), checks=True, placement="columns", max_ancillas=14)
    by_copies = {len(result.registers) - 1: result for result in sweep.results}
    assert by_copies[1].faults < min(by_copies[2].faults, 0.6 * sweep.results[0].faults)
    assert set(by_copies[1].registers[1]) <= set(by_copies[1].checks)
    assert_sound(by_copies[1])


def test_the_same_ancillas_guard_each_layer_with_no_reset():
    circuit = layered(5, 3)
    result = compiled(circuit, checks=True, max_ancillas=2)
    assert_matches(result, cirq.unitary(circuit))
    assert result.faults < 0.8 * compiled(circuit).faults
    used = [i for i, moment in enumerate(result.circuit) if moment.operates_on(result.checks)]
    assert {3 * index // result.moment_depth for index in used} == {0, 1, 2}


def test_symbols_pass_through_and_the_checks_stay():
    circuit = layered(4, 2, sympy.Symbol("beta"))
    result = compiled(circuit, checks=True)
    resolved = cirq.resolve_parameters(result, {"beta": 0.37})
    assert_matches(resolved, cirq.unitary(cirq.resolve_parameters(circuit, {"beta": 0.37})))
    assert resolved.checks == result.checks != ()
    assert resolved.faults == pytest.approx(result.faults, rel=0.03)


def test_checks_are_read_last_and_pass_no_measurement_reset_or_kept_gate():
    first, second, *_ = qubits = cirq.LineQubit.range(4)
    kept = cirq.CZ(first, second).with_tags("keep")
    between = [cirq.measure(first, key="early"), cirq.reset(first), kept]
    between += [cirq.wait(second, nanos=100)]
    circuit = layered(4, 1) + cirq.Circuit(between) + layered(4, 1)
    circuit.append(cirq.Moment(cirq.measure(qubits, key="late")))
    result = compiled(circuit, GRID, checks=True, tags_to_ignore=["keep"])
    assert result.checks and cirq.measure(result.checks, key="checks") in result.circuit[-1]
    assert result.moment_depth == len(result.circuit) and result.verify().deviation < 1e-8
    tagged = [op for op in result.circuit.all_operations() if op.tags]
    assert [op.gate for op in tagged] == [cirq.CZ]
    assert not cirq.Simulator(seed=0).run(result.circuit, repetitions=20).records["checks"].any()


def test_a_circuit_that_ends_on_a_gate_gets_a_moment_for_its_checks():
    circuit = cirq.Circuit(cirq.measure(cirq.LineQubit(0), key="early")) + layered(4, 2)
    result = compiled(circuit, checks=True)
    assert result.circuit[-1] == cirq.Moment(cirq.measure(result.checks, key="checks"))
    assert result.verify().deviation < 1e-8


def test_verify_sees_a_check_that_fires_or_is_not_read():
    result = compiled(dense(4), checks=True)
    with pytest.raises(cdh.VerificationError, match="ancillas"):
        result.verify(result.circuit + cirq.Circuit(cirq.X(result.checks[0])))
    measured = compiled(layered(4, 2) + cirq.measure(cirq.LineQubit(0)), checks=True)
    unread = cirq.Circuit(op for op in measured.circuit.all_operations() if "checks" not in str(op))
    with pytest.raises(cdh.VerificationError, match="must read its checks"):
        measured.verify(unread)


@pytest.mark.parametrize("least", [0.5, 0.8, 0.95, 1])
def test_every_row_keeps_the_least_share(least):
    sweep = swept(dense(6), checks=True, min_kept_fraction=least, max_ancillas=12)
    assert min(result.kept_fraction for result in sweep.results) >= least
    assert any(result.checks for result in sweep.results) == (least < 1)
    assert all(
        len(r.checks) < r.ancillas for r in sweep.results if r.ancillas == 12 and least > 0.7
    )


def test_a_given_layout_and_the_limits_hold():
    layout = cirq.GridQubit.rect(2, 2, top=1, left=1)
    result = compiled(dense(4), GRID, checks=True, initial_layout=layout, max_ancillas=1)
    assert result.initial_layout == result.final_layout == tuple(layout)
    assert len(result.checks) == result.ancillas == 1
    plain = compiled(dense(5), max_ancillas=0)
    assert compiled(dense(5), checks=True, max_ancillas=0).circuit == plain.circuit
    timed = compiled(dense(5), checks=True, max_duration=plain.duration)
    assert timed.duration <= plain.duration


@pytest.mark.parametrize(
    ("source", "device"),
    [
        (cirq.CZ, "willow_pink"),
        (cirq.T, "willow_pink"),
        (cd.DiagonalUnitary.from_phases([0, 0]), "willow_pink"),
        (dense(4), cdh.grid_device(2, 2)),
        (
            dense(4),
            cdh.grid_device(
                3, 3, two_qubit_error=0, one_qubit_error=0, t1_ns=math.inf, tphi_ns=math.inf
            ),
        ),
    ],
    ids=["one_cz", "one_qubit", "identity", "no_room", "no_noise"],
)
def test_where_no_check_pays_none_is_used(source, device):
    result = compiled(source, device, checks=True)
    assert (result.checks, result.kept_fraction) == ((), 1.0)
    assert result.faults == pytest.approx(compiled(source, device).faults)


def test_a_hopeless_circuit_is_left_alone():
    with pytest.warns(cdh.HighErrorWarning):
        result = compiled(dense(6), cdh.grid_device(3, 3, two_qubit_error=0.2), checks=True)
    assert result.checks == ()


@pytest.mark.parametrize("epsilon", [0.02, "auto"])
def test_approximations_take_checks(epsilon):
    operator = cd.DiagonalUnitary.from_function(lambda x: 3 * np.sin(9 * x), 7)
    result = compiled(operator, checks=True, epsilon=epsilon)
    assert result.checks and result.epsilon == epsilon
    assert result.total_error < 0.9 * compiled(operator, epsilon=epsilon).total_error
    assert_sound(result)


def test_states_heat_and_the_transformer_take_checks():
    samples = np.exp(-(np.linspace(-2, 3, 32) ** 2))
    plain, state = (
        cdh.compile_preparation(samples, epsilon=None, effort="fast", checks=checks)
        for checks in (False, True)
    )
    assert state.total_error < 0.8 * plain.total_error
    kept = plain.kept_fraction * state.result.kept_fraction
    assert state.kept_fraction == pytest.approx(kept, rel=0.05) and "Checks" in str(state)
    problem = cd.HeatEquation(cd.StatePreparation.from_samples(samples), time=0.01)
    heat = cdh.compile_heat(problem, epsilon=None, effort="fast", checks=True)
    assert heat.result.checks and heat.result.verify().deviation < 1e-8
    measured = layered(4, 2) + cirq.measure(cirq.LineQubit.range(4), key="data")
    native = cdh.DeviceTransformer(checks=True, effort="fast")(measured)
    assert cirq.measurement_key_names(native) == {"data", "checks"}


def test_the_cores_change_nothing_and_progress_ends_at_one():
    shares = []
    with concurrent.futures.ThreadPoolExecutor(1) as one:
        result = compiled(dense(5), checks=True, executor=one, progress=shares.append)
    with concurrent.futures.ThreadPoolExecutor(3) as three:
        assert compiled(dense(5), checks=True, executor=three).circuit == result.circuit
    assert shares == sorted(shares) and shares[-2] < shares[-1] == 1


@pytest.mark.parametrize("least", [0, -0.1, 1.01, math.nan])
def test_a_wrong_share_is_named(least):
    with pytest.raises(ValueError, match="min_kept_fraction"):
        compiled(cirq.CZ, checks=True, min_kept_fraction=least)


def test_a_clash_of_keys_and_a_wrong_type_are_named():
    with pytest.raises(ValueError, match="already uses that key"):
        compiled(cirq.Circuit(cirq.measure(cirq.LineQubit(0), key="checks")), checks=True)
    with pytest.raises(TypeError, match="checks"):
        compiled(cirq.CZ, checks=3)


def test_columns_with_checks_take_a_source_that_has_no_two_qubit_gate():
    circuit = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(3)))
    result = cdh.compile_diagonal(circuit, placement="columns", checks=True, effort="fast")
    assert not result.checks and result.verify().deviation < 1e-8
