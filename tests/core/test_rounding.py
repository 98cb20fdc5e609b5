import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import phases_of_terms, random_phases, random_terms

import cirq_diagonal as cd

LINE = cirq.LineQubit.range(6)
U = cd.DiagonalUnitary
ROUNDED = {
    "phases": lambda p: U.from_phases(p.astype(np.float32)),
    "list": lambda p: U.from_phases(list(p.astype(np.float32))),
    "function": lambda p: U.from_function(lambda x: p.astype(np.float32), 6),
    "entries": lambda p: U.from_entries(np.exp(1j * p).astype(np.complex64)),
    "widened": lambda p: U.from_entries(np.exp(1j * p).astype(np.complex64).tolist()),
    "decimals": lambda p: U.from_entries(np.exp(1j * p).round(7)),
    "matrix": lambda p: U.from_matrix(np.diag(np.exp(1j * p).astype(np.complex64))),
    "diagonal gate": lambda p: U.from_gate(cirq.DiagonalGate(list(p.astype(np.float32)))),
    "matrix gate": lambda p: U.from_gate(cirq.MatrixGate(np.diag(np.exp(1j * p).round(9)))),
}


def assert_close(operator, phases):
    np.testing.assert_allclose(np.exp(1j * operator.phases()), np.exp(1j * phases), atol=5e-6)


@pytest.mark.parametrize("build", ROUNDED.values(), ids=ROUNDED)
@given(seed=st.integers(0, 999))
def test_rounding_adds_no_terms(build, seed):
    terms = {on: angle / 3 for on, angle in random_terms(6, 7, 2, seed).items()}
    phases = phases_of_terms(terms, 6)
    operator = build(phases)
    assert_close(operator, phases)
    assert all(len(on) <= 2 for on in operator.walsh_terms())
    assert {on for on in operator.walsh_terms() if len(on) == 2} <= {
        tuple(sorted(t)) for t in terms
    }


@pytest.mark.parametrize("build", ROUNDED.values(), ids=ROUNDED)
def test_a_dense_table_is_kept(build):
    assert_close(build(random_phases(6)), random_phases(6))


@pytest.mark.parametrize(("gate", "cnots"), [(cirq.ZZ**0.13, 10), (cirq.CZ, 10)])
def test_a_circuits_single_precision_matrix(gate, cnots):
    there_and_back = [cirq.H.on_each(LINE), cirq.X.on_each(LINE), cirq.H.on_each(LINE)]
    layer = cirq.Circuit(map(gate, LINE, LINE[1:]), there_and_back)
    operator = U.from_matrix(layer.unitary(dtype=np.complex64))
    assert cd.WalshGate(operator).resources().cnot_count <= cnots
    assert_close(operator, np.angle(layer.unitary().diagonal()))


def test_noise_marks_no_states():
    noise = np.random.default_rng(0).normal(size=256) * 3e-8
    entries = np.exp(1j * (noise + 2.0 * (np.arange(256) == 77))).astype(np.complex64)
    assert np.flatnonzero(U.from_entries(entries).phases()).tolist() == [77]


def test_small_terms_in_double_precision_are_kept():
    phases = phases_of_terms({(0, 1): 1.0, (1, 2, 3): 1e-9}, 4)
    for operator in U.from_phases(phases), U.from_entries(np.exp(1j * phases)):
        assert operator.walsh_terms()[1, 2, 3] == pytest.approx(1e-9, rel=1e-4)


def test_a_single_precision_exponent_is_not_rounded_again():
    assert U.from_gate(cirq.CZ ** np.float32(1)).phases()[3] == np.pi


def test_block_encodings_of_single_precision_values():
    angles = phases_of_terms({(): np.pi / 2 - 0.5, (0, 1): 0.2, (2, 5): 0.3}, 6)
    turns = np.exp(1j * phases_of_terms({(3, 4): 0.4}, 6))
    for values, kind in (np.sin(angles), np.float32), (np.sin(angles) * turns, np.complex64):
        exact, rounded = map(cd.DiagonalOperator.from_values, (values, values.astype(kind)))
        np.testing.assert_allclose(rounded.values(), values, atol=2e-6)
        counts = [cd.BlockEncodingGate(each).resources().cnot_count for each in (rounded, exact)]
        assert counts[0] <= min(counts[1], 12)


def test_a_matrix_that_is_not_unitary_has_no_phases():
    with pytest.raises(ValueError, match="not a diagonal unitary"):
        U.from_gate(cirq.MatrixGate(np.diag([1, 0.5]), unitary_check=False))


@pytest.mark.parametrize("string", ["ZIZ", "IZ", "II"])
def test_phasors_follow_cirqs_matrix(string):
    gate = cirq.PauliStringPhasorGate(cirq.DensePauliString(string), exponent_neg=0.3)
    assert_close(U.from_gate(gate), np.angle(cirq.unitary(gate).diagonal()))
