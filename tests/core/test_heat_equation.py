import cirq
import numpy as np
import pytest
import scipy.linalg
from core.simulation import decomposed_circuit, selected_amplitudes
from hypothesis import given
from hypothesis import strategies as st
from oracles import gaussian

import cirq_diagonal as cd
from cirq_diagonal._applications.fourier_transform import qft_without_swaps

P = cd.StatePreparation
X = np.arange(256) / 256
GAUSSIAN = P.from_samples(gaussian(X))


def unit(vector):
    return vector / np.linalg.norm(vector)


def spread_gaussian(time):
    """The heat kernel's closed form for kappa = 1, wrapped around the ring."""
    sigma = np.sqrt(0.1**2 + 2 * time)
    return sum(gaussian(X + shift, sigma) for shift in range(-15, 16)) * 0.1 / sigma


@pytest.mark.parametrize("n", [1, 2, 4])
def test_the_fourier_transform_is_cirqs_without_the_reversal(n):
    qubits = cirq.LineQubit.range(n)
    expected = cirq.unitary(cirq.qft(*qubits, without_reverse=True))
    for inverse, matrix in (False, expected), (True, expected.conj().T):
        circuit = cirq.Circuit(qft_without_swaps(qubits, inverse=inverse))
        np.testing.assert_allclose(circuit.unitary(), matrix, atol=1e-12)


@pytest.mark.parametrize(
    ("time", "terms", "by_eigenvalue", "by_weight"),
    [
        (0.005, 14, 1.8e-3, 1.6e-4),
        (0.02, 8, 2.0e-4, 8.9e-5),
        (0.05, 6, 2.4e-4, 6.2e-5),
        (1, 1, 0, 0),
    ],
)
def test_the_papers_errors(time, terms, by_eigenvalue, by_weight):
    for rank_by, expected in ("eigenvalue", by_eigenvalue), ("weight", by_weight):
        heat = cd.HeatEquation(GAUSSIAN, time, terms=terms, rank_by=rank_by)
        state = unit(selected_amplitudes(heat.circuit(), 8))
        error = np.linalg.norm(state - unit(spread_gaussian(time)))
        assert error == pytest.approx(expected, rel=0.03, abs=1e-13)
        assert heat.error == pytest.approx(error, rel=0.01, abs=1e-13)


def test_the_analytic_solution_keeps_its_scale_and_follows_kappa_and_length():
    heat = cd.HeatEquation(GAUSSIAN, 1, kappa=2, length=10)
    np.testing.assert_allclose(heat.analytic_solution(), spread_gaussian(0.02), atol=1e-6)
    np.testing.assert_allclose(heat.at(0).analytic_solution(), gaussian(X), atol=1e-12)
    assert heat.error == pytest.approx(cd.HeatEquation(GAUSSIAN, 0.02).error)


@pytest.mark.parametrize(("stencil", "reach"), [("paper", 2), ("compact", 1)])
@given(st.integers(1, 4), st.sampled_from([0, 1j]), st.floats(0, 0.05), st.integers(0, 99))
def test_the_circuit_applies_the_stencils_exponential(stencil, reach, n, imaginary, time, seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=2**n) + imaginary * rng.normal(size=2**n)
    heat = cd.HeatEquation(P.from_samples(samples), time, kappa=0.7, stencil=stencil, alpha=1.2)
    shift = np.roll(np.eye(2**n), reach, axis=0)
    laplacian = (shift + shift.T - 2 * np.eye(2**n)) * (2**n / reach) ** 2
    start = samples / np.abs(samples).max() / np.sqrt(2**n)
    expected = scipy.linalg.expm(0.7 * time * laplacian) @ start / 1.2
    amplitudes = selected_amplitudes(decomposed_circuit(heat.circuit()), n)
    np.testing.assert_allclose(amplitudes, expected, atol=1e-7)
    np.testing.assert_allclose(heat.state(), unit(expected), atol=1e-7)
    assert heat.success_probability == pytest.approx(np.linalg.norm(expected) ** 2)


@given(st.integers(1, 8), st.sampled_from(["weight", "eigenvalue"]), st.integers(0, 99))
def test_dropped_modes_and_an_approximate_start_are_predicted(terms, rank_by, seed):
    samples = np.random.default_rng(seed).normal(size=(8, 2)) @ [1, 1j]
    initial = P.from_samples(samples, 0.3)
    heat = cd.HeatEquation(initial, 0.004, terms=terms, rank_by=rank_by, method="sequential")
    assert np.count_nonzero(heat.gate.operator.values()) == terms
    amplitudes = selected_amplitudes(heat.circuit(), 3)
    np.testing.assert_allclose(heat.state() * heat.success_probability**0.5, amplitudes, atol=1e-9)


@pytest.mark.parametrize("epsilon", [0.3, 1e-2, 1e-5])
def test_epsilon_keeps_as_few_modes_as_meet_it(epsilon):
    full = cd.HeatEquation(GAUSSIAN, 0.001, stencil="compact").state()
    heat = cd.HeatEquation(GAUSSIAN, 0.001, stencil="compact", epsilon=epsilon)
    terms = np.count_nonzero(heat.gate.operator.values())
    fewer = cd.HeatEquation(GAUSSIAN, 0.001, stencil="compact", terms=terms - 1)
    assert np.linalg.norm(heat.state() - full) <= epsilon < np.linalg.norm(fewer.state() - full)


def test_a_state_with_no_mean_keeps_its_own_modes_at_late_times():
    initial = P.from_function(lambda x: np.sin(2 * np.pi * x), 4)
    heat = cd.HeatEquation(initial, 3, terms=2)
    np.testing.assert_allclose(
        selected_amplitudes(heat.circuit(), 4), initial._amplitudes, atol=1e-9
    )
    assert heat.error < 1e-12


def test_the_whole_circuit_is_amplified_and_measured():
    heat = cd.HeatEquation(P.from_function(gaussian, 4), 0.01, terms=5)
    amplified = selected_amplitudes(heat.circuit(amplification="exact"), 4)
    np.testing.assert_allclose(amplified, heat.state(), atol=1e-9)
    circuit = heat.circuit(measure=True)
    assert cirq.measurement_key_names(circuit[-1]) == {
        "data",
        "flag_preparation",
        "flag_propagator",
    }
    distribution, kept = cd.postselect(cirq.Simulator(seed=0).run(circuit, repetitions=50_000))
    np.testing.assert_allclose(distribution, np.abs(amplified) ** 2, atol=0.015)
    assert kept == pytest.approx(heat.success_probability, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": gaussian}, "must be a StatePreparation"),
        ({"time": -1}, "time must be at least 0"),
        ({"time": [0, 1]}, "time must be a real number"),
        ({"kappa": 0}, "kappa must be positive"),
        ({"kappa": 1e200, "time": 1e200}, "must be finite"),
        ({"stencil": "wide"}, "paper, compact"),
        ({"rank_by": "size"}, "weight, eigenvalue"),
        ({"method": "fourier"}, "method must be one of"),
        ({"terms": 0}, "terms must be at least 1"),
        ({"terms": 1, "epsilon": 0.1}, "not both"),
        ({"alpha": 0.5}, "alpha must be at least 1"),
        ({"initial": P.from_samples([1, 0, -1, 0]), "time": 5}, "Nothing is left"),
        ({"initial": P.from_samples([1, 0, -1, 0]), "time": 1e9, "terms": 2}, "Nothing is left"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cd.HeatEquation(**{"initial": GAUSSIAN, "time": 0.1} | options)
