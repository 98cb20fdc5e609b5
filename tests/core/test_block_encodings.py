import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import decomposed, decomposed_matrix, gaussian, run_on_basis_states, success_block

import cirq_diagonal as cd
from cirq_diagonal._gates.methods import METHODS

D = cd.DiagonalOperator


def assert_encodes(gate, values, atol=1e-9):
    matrix = decomposed_matrix(gate)
    np.testing.assert_allclose(
        success_block(matrix) * gate.normalization, np.diag(values), atol=atol
    )
    np.testing.assert_allclose(matrix, cirq.unitary(gate), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(1, 3), st.sampled_from([0, 1j]), st.sampled_from([None, "walsh"]), st.data())
def test_every_method_encodes_real_and_complex_values(method, n, unit, phase_method, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    values = rng.normal(size=2**n) + unit * rng.normal(size=2**n)
    alpha = data.draw(st.sampled_from([1.0, 1.3]))
    gate = cd.BlockEncodingGate(
        D.from_values(values),
        alpha,
        data.draw(st.sampled_from([1, max(1, n - 1), n + 1, 99])),
        method=method,
        phase_method=phase_method,
        epsilon=1e-11 if method == "sequential-approximate" else None,
    )
    assert gate.normalization == pytest.approx(alpha * np.abs(values).max())
    assert_encodes(gate, values)


def test_the_flag_is_copied_so_that_depth_falls():
    operator = D.from_values(np.random.default_rng(0).normal(size=2**8))
    serial, parallel = (cd.BlockEncodingGate(operator, ancillas=m).resources() for m in (0, 64))
    assert cd.BlockEncodingGate(operator, method="walsh-gray").resources().cnot_count == 2**8
    assert parallel.depth < serial.depth / 5


def test_sparse_values_on_many_qubits():
    gate = cd.BlockEncodingGate(D.from_sparse_values({5: 2, 2**29: -1j}, 30), ancillas=1)
    qubits, circuit = decomposed(gate)
    hit, turned, missed = run_on_basis_states(circuit, qubits, [10, 2**30, 8])
    assert hit == {11: pytest.approx(1)}
    assert turned[2**30 + 1] == pytest.approx(-0.5j)
    assert missed == {8: pytest.approx(1)}


@pytest.mark.parametrize("alpha", [1.0, 1.2, 2.0])
def test_an_approximation_is_encoded_exactly_with_any_alpha(alpha):
    operator = D.from_function(gaussian, 4, terms=4, alpha=1.2)
    assert_encodes(cd.BlockEncodingGate(operator, alpha), operator.values())


def test_bad_arguments():
    with pytest.raises(ValueError, match="all zero"):
        cd.BlockEncodingGate(D.from_values([0, 0]))
    with pytest.raises(ValueError, match="all zero"):
        cd.BlockEncodingGate(D.from_sparse_values({}, 50))
    with pytest.raises(ValueError, match="at least 1"):
        cd.BlockEncodingGate(D.from_values([0, 1]), 0.9)


@given(st.integers(1, 4), st.integers(-5, 2), st.integers(0, 7), st.sampled_from([0, 1, 3, 99]))
def test_fourier_series_are_encoded(n, lowest, degree, budget):
    rng = np.random.default_rng(degree)
    coefficients = {lowest + k: complex(*rng.normal(size=2)) for k in range(degree + 1)}
    x = np.arange(2**n) / 2**n
    values = sum(c * np.exp(2j * np.pi * k * x) for k, c in coefficients.items())
    gate = cd.FourierGate(coefficients, n, ancillas=budget)
    assert_encodes(gate, values)
    np.testing.assert_allclose(gate.operator.values(), values, atol=1e-12)


def test_fourier_at_degree_1024():
    coefficients = np.random.default_rng(0).normal(size=(1025, 2)) @ [1, 1j]
    gate = cd.FourierGate(dict(enumerate(coefficients, -512)), 4)
    values = np.exp(2j * np.pi * np.outer(np.arange(16) / 16, np.arange(-512, 513))) @ coefficients
    block = success_block(decomposed_matrix(gate))
    assert np.abs(block - np.diag(values) / gate.normalization).max() < 1e-10


@pytest.mark.parametrize("epsilon", [1e-2, 1e-8])
def test_the_fourier_degree_follows_epsilon(epsilon):
    def function(x):
        return np.exp(np.cos(2 * np.pi * x))

    gate = cd.FourierGate.from_function(function, 5, epsilon)
    assert_encodes(gate, function(np.arange(32) / 32), atol=epsilon)
    assert gate.approximation.error <= epsilon
    assert gate.degree <= -4 * np.log10(epsilon)


def test_copies_of_the_flag_give_log_depth_rounds():
    serial, parallel = (cd.FourierGate({0: 1, 4: 1}, 32, ancillas=m).resources() for m in (0, 31))
    assert parallel.ancillas <= 31
    assert parallel.depth <= 4 * (2 * 5 + 7) + 1 < serial.depth


def test_a_slow_fourier_series_is_refused():
    with pytest.raises(ValueError, match="converges too slowly"):
        cd.FourierGate.from_function(lambda x: x, 6, 1e-3)
