"""Refitted approximations, against NumPy and a linear programme."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

import cirq_diagonal as cd
from cirq_diagonal._operators.band_fit import Band, transform


def term_count(operator):
    return sum(len(part.walsh_terms()) for part in cd.BlockEncodingGate(operator)._encoding.parts())


def smooth(seed, num_qubits):
    rng, x = np.random.default_rng(seed), np.arange(2**num_qubits) / 2**num_qubits
    return sum(rng.normal() * np.cos(k * x + rng.uniform(0, 7)) for k in (1, 3, 6))


@pytest.mark.parametrize("num_qubits", [0, 1, 5, 6, 11])
def test_the_transform_is_hadamards(num_qubits):
    table = np.random.default_rng(0).normal(size=2**num_qubits)
    np.testing.assert_allclose(transform(table), scipy.linalg.hadamard(table.size) @ table)


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_is_inside_when_a_linear_programme_says_that_it_can_be(seed):
    centre, radius = smooth(seed, 6), np.random.default_rng(seed).uniform(1, 3, 64)
    terms = np.sort(np.argsort(-np.abs(transform(centre)))[:15])
    basis = scipy.linalg.hadamard(64)[:, terms]
    rows = np.block([[basis, -radius[:, None]], [-basis, -radius[:, None]]])
    least = scipy.optimize.linprog(
        np.eye(16)[15], rows, [*centre, *-centre], bounds=(None, None)
    ).fun
    assert Band(centre, 1.01 * least * radius).fit(terms).inside().worst <= 1
    assert Band(centre, 0.99 * least * radius).fit(terms).inside() is None


@given(st.integers(0, 99), st.integers(1, 4), st.sampled_from([0.02, 0.3]), st.integers(0, 2))
def test_the_bound_holds_on_every_entry_with_no_more_terms(seed, num_qubits, epsilon, kind):
    table = smooth(seed, num_qubits)
    if kind == 0:
        exact = cd.DiagonalUnitary.from_phases(table)
        plain, short = (exact.approximate(epsilon, refit=refit) for refit in (False, True))
        distance = np.abs(np.exp(1j * short.phases()) - np.exp(1j * table)).max()
        assert len(short.walsh_terms()) <= len(plain.walsh_terms())
    else:
        table = 3 * table / np.abs(table).max() * (1 if kind == 1 else np.exp(1j * table))
        exact = cd.DiagonalOperator.from_values(table)
        plain, short = (exact.approximate(epsilon, refit=refit) for refit in (False, True))
        distance = np.abs(short.values() - table).max()
        assert term_count(short) <= term_count(plain)
    assert distance <= epsilon
    assert short.approximation.error == pytest.approx(distance, abs=1e-12)


def test_a_gaussian_needs_under_three_quarters_of_its_largest_terms():
    exact = cd.DiagonalOperator.from_function(lambda x: np.exp(-50 * (x - 0.5) ** 2), 10)
    assert term_count(exact.approximate(0.01, refit=True)) < 0.75 * term_count(
        exact.approximate(0.01)
    )


def test_wrapped_phases_are_unwrapped():
    phases = 20 * np.linspace(0, 1, 64) ** 2
    wrapped = cd.DiagonalUnitary.from_phases(np.angle(np.exp(1j * phases)))
    assert len(wrapped.approximate(1e-6, refit=True).walsh_terms()) == 1 + 6 + 15


@pytest.mark.parametrize("series", ["sparse", "truncated"])
def test_a_count_of_terms_gets_a_lower_error(series):
    exact = cd.DiagonalOperator.from_function(lambda x: np.exp(-4 * x), 7)
    plain, short = (exact.approximate(terms=8, series=series, refit=r) for r in (False, True))
    assert term_count(short) == 8
    assert short.approximation.error < 0.95 * plain.approximation.error


def test_a_truncated_series_stays_on_the_leading_qubits():
    exact = cd.DiagonalUnitary.from_function(lambda x: np.sqrt(x), 8)
    plain, short = (exact.approximate(0.11, series="truncated", refit=r) for r in (False, True))
    assert (len(plain.walsh_terms()), len(short.walsh_terms())) == (32, 32)
    short = exact.approximate(0.125, series="truncated", refit=True)
    assert {qubit for term in short.walsh_terms() for qubit in term} == set(range(4))


def test_refit_must_be_true_or_false():
    with pytest.raises(TypeError, match="refit must be a bool"):
        cd.DiagonalUnitary.from_phases([0, 1]).approximate(0.1, refit="yes")
