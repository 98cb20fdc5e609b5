import functools

import attrs
import cirq
import pytest
from device_oracles import compiled, swept
from hypothesis import given
from hypothesis import strategies as st
from oracles import gaussian, random_phases, random_terms

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

A, B, C = cirq.LineQubit.range(3)
DENSE = cd.DiagonalUnitary.from_phases(random_phases(5))
MEASURED = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.CCZ(A, B, C), cirq.measure(A, B, key="m"))
COMPILERS = {
    "copies": lambda: swept(DENSE).results[-1],
    "syc": lambda: compiled(DENSE, "rainbow"),
    "flag": lambda: swept(cd.DiagonalOperator.from_function(gaussian, 6, 0.02)).results[-1],
    "tree": lambda: compiled(cd.DiagonalUnitary.from_sparse_phases({99: 1.0}, 8)),
    "wide": lambda: compiled(cd.DiagonalUnitary.from_walsh_terms(random_terms(100, 60, 2), 100)),
    "fourier": lambda: compiled(cd.FourierGate({0: 0.5, 1: 0.3}, 3)),
    "circuit": lambda: compiled(MEASURED),
}


@functools.cache
def result_of(name):
    return COMPILERS[name]()


@pytest.mark.parametrize("name", COMPILERS)
@given(position=st.floats(0, 0.999))
def test_dropping_any_gate_is_noticed(name, position):
    result = result_of(name)
    operations = list(result.circuit.all_operations())
    del operations[int(position * len(operations))]
    # A CZ controlled by a fresh ancilla would be the one harmless gate, and none is emitted.
    with pytest.raises(cdh.VerificationError, match="off by"):
        result.verify(cirq.Circuit(operations))


@pytest.mark.parametrize("name", COMPILERS)
def test_a_small_error_in_an_angle_or_the_global_phase_is_noticed(name):
    result = result_of(name)
    assert result.verify().is_exhaustive == (name != "wide")
    with pytest.raises(cdh.VerificationError):
        result.verify(cirq.Circuit(cirq.X(result.initial_layout[1]) ** 1e-5) + result.circuit)
    with pytest.raises(cdh.VerificationError):
        attrs.evolve(result, global_phase=result.global_phase + 1e-5).verify()


def test_a_dirty_ancilla_is_noticed():
    result = result_of("copies")
    with pytest.raises(cdh.VerificationError):
        result.verify(result.circuit + cirq.X(result.registers[1][0]))


def test_the_results_own_circuit_is_what_is_checked():
    result = compiled(DENSE)
    result.circuit.append(cirq.Z(result.final_layout[0]) ** 0.01)
    with pytest.raises(cdh.VerificationError):
        result.verify()


def test_a_gate_that_the_device_lacks_is_noticed():
    result = result_of("copies")
    with pytest.raises(cdh.VerificationError, match="not valid"):
        result.verify(
            result.circuit + cirq.MatrixGate(cirq.unitary(cirq.I))(result.final_layout[0])
        )


def test_a_wrong_phase_on_one_marked_state_among_many_is_noticed():
    right, wrong = (cd.DiagonalUnitary.from_sparse_phases({54321: a}, 20) for a in (1.0, 1.1))
    with pytest.raises(cdh.VerificationError):
        attrs.evolve(compiled(wrong, max_ancillas=1), source=right).verify()


def test_wide_circuits_that_stay_unentangled_are_sampled():
    assert not compiled(cd.CopyGate(10, 2)).verify().is_exhaustive
    assert not compiled(cd.FourierGate({0: 0.5, 1: 0.3}, 18)).verify().is_exhaustive
