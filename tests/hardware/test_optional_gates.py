"""Waits, resets, arbitrary-angle CZs, and the limits of Google's devices."""

import warnings

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from cirq.contrib.qasm_import import circuit_from_qasm
from device_oracles import assert_matches, compiled
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

A, B, C = cirq.LineQubit.range(3)
T = sympy.Symbol("t")
ANY_CZ = cdh.grid_device(2, 3, arbitrary_cz=True, reset_ns=160)


def names_on(result, index):
    qubit = result.initial_layout[index]
    return [type(op.gate).__name__ for op in result.circuit.all_operations() if qubit in op.qubits]


@pytest.mark.parametrize("wrap", [list, lambda ops: cirq.CircuitOperation(cirq.FrozenCircuit(ops))])
def test_a_wait_keeps_its_place_and_its_time(wrap):
    result = compiled(cirq.Circuit(wrap([cirq.X(A), cirq.wait(A, micros=2), cirq.X(A)])))
    for each in result, result.twirled().decoupled():
        assert names_on(each, 0) == ["PhasedXZGate", "WaitGate", "PhasedXZGate"]
        assert each.duration == cirq.Duration(nanos=2050)
        assert each.verify().is_exhaustive
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(
        result.circuit
    )


def test_a_wait_is_predicted_as_it_is_simulated():
    device = cdh.grid_device(1, 3, t1_ns=1e4, tphi_ns=1e12, one_qubit_error=0, readout_error=0)
    result = compiled(cirq.Circuit(cirq.X(A), cirq.wait(A, B, C, micros=1)), device)
    assert result.error_budget.idle == pytest.approx((3 * 1000 + 2 * 25) / 2e4)
    assert cdh.simulate_noise(result).simulated == pytest.approx(1 - np.exp(-1025 / 1e4), rel=1e-3)


def test_a_reset_is_compiled_where_the_device_has_one(tmp_path):
    source = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.reset(A), cirq.X(A), cirq.CNOT(A, C))
    result = compiled(source)
    cdh.save(result.twirled(), tmp_path / "result.json")
    assert cdh.load(tmp_path / "result.json").verify().is_exhaustive
    for sampler in None, cirq.Simulator(seed=0):
        samples = cdh.sample(result, sampler, twirls=2)
        assert samples.ideal == pytest.approx({0b101: 0.5, 0b111: 0.5})
        assert samples.distance < 0.1
    without = cirq.map_operations(result.circuit, lambda op, _: op if cirq.has_unitary(op) else [])
    with pytest.raises(cdh.VerificationError):
        result.verify(without)
    with pytest.raises(ValueError, match="weber has no reset"):
        compiled(cirq.Circuit(cirq.CircuitOperation(source.freeze())), "weber")
    with pytest.raises(ValueError, match="has a reset"):
        cdh.simulate_noise(result)


@pytest.mark.parametrize("angle", [0.3, T])
def test_a_chain_of_rotations_takes_one_gate_each(angle):
    chain = cd.DiagonalUnitary.from_walsh_terms({(k, k + 1): angle * (k + 1) for k in range(3)}, 4)
    result = compiled(chain, ANY_CZ)
    assert (result.two_qubit_count, result.error_budget.one_qubit) == (3, 0)
    assert result.twirled(1).verify().is_exhaustive


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_partial_czs_keep_any_operator(seed):
    gates = {cirq.CZ**0.3: 2, cirq.XX**0.2: 2, cirq.CNOT: 2, cirq.X: 1, cirq.H: 1, cirq.T: 1}
    source = cirq.testing.random_circuit([A, B, C], 6, 0.9, gates, random_state=seed)
    assert_matches(compiled(source, ANY_CZ, ancillas=0), source.unitary())


def test_qasm_has_partial_czs_resets_and_waits(tmp_path):
    source = cirq.Circuit(cirq.XX(A, B) ** 0.3, cirq.wait(A, B, nanos=50))
    cdh.export_circuit(compiled(source, ANY_CZ), tmp_path / "a.qasm")
    text = (tmp_path / "a.qasm").read_text()
    assert (text.count("cu1("), text.count("// wait_ns: 50")) == (1, 2)
    assert cirq.allclose_up_to_global_phase(circuit_from_qasm(text).unitary(), source.unitary())
    cdh.export_circuit(compiled(cirq.Circuit(cirq.reset(A)), ANY_CZ), tmp_path / "b.qasm")
    assert "reset q[0];" in (tmp_path / "b.qasm").read_text()


@pytest.mark.parametrize(
    ("operations", "cause"),
    [
        ([cirq.wait(A, micros=41)], "takes 41.0 us"),
        ([cirq.wait(A, nanos=1)] * 10_001, "10001 moments"),
        ([cirq.M(A), cirq.H(A)], "measures before its end"),
    ],
)
def test_each_limit_is_pointed_out(operations, cause):
    with pytest.warns(cdh.DeviceLimitWarning, match=cause) as caught:
        compiled(cirq.Circuit(operations))
    assert [each.filename.endswith("device_oracles.py") for each in caught] == [True]


def test_measurements_that_can_come_last_do_so_without_a_warning():
    with warnings.catch_warnings(action="error"):
        result = compiled(cirq.Circuit(cirq.M(A), cirq.H(B), cirq.CNOT(B, C), cirq.M(B, C)))
    assert not result.circuit[:-1].has_measurements()


@pytest.mark.parametrize("source", [cirq.CCZ, cirq.CZ**T, cirq.ISWAP, cirq.ISWAP**T])
def test_verify_can_ignore_the_global_phase_and_nothing_else(source):
    result = compiled(source)
    qubit = result.final_layout[0]
    turned = result.circuit + cirq.Circuit(cirq.X(qubit), cirq.Y(qubit), cirq.Z(qubit))
    with pytest.raises(cdh.VerificationError):
        result.verify(turned)
    assert result.verify(turned, ignore_global_phase=True).is_exhaustive
    with pytest.raises(cdh.VerificationError):
        result.verify(turned[:-1], ignore_global_phase=True)
