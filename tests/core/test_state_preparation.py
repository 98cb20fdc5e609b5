import cirq
import numpy as np
import pytest
from core.simulation import decomposed_circuit, selected_amplitudes
from hypothesis import given
from hypothesis import strategies as st
from oracles import gaussian

import cirq_diagonal as cd
from cirq_diagonal._gates.methods import EXACT_METHODS

P = cd.StatePreparation


def chirp(x):
    return gaussian(x, 0.15) * np.exp(9j * x**2)


def wave(x):
    return gaussian(x, 0.2) * np.sin(9 * x)


def unit(vector):
    return vector / np.linalg.norm(vector)


def simulated(preparation, **options):
    """What the circuit leaves on the data qubits when the flag is 1."""
    return selected_amplitudes(preparation.circuit(**options), preparation.num_qubits)


def assert_predicts(preparation, amplitudes, samples):
    state, target = unit(amplitudes), unit(samples)
    np.testing.assert_allclose(preparation.state(), state, atol=1e-8)
    np.testing.assert_allclose(preparation.target, target, atol=1e-12)
    assert preparation.success_probability == pytest.approx(np.linalg.norm(amplitudes) ** 2)
    assert preparation.error == pytest.approx(np.linalg.norm(state - target), abs=1e-8)
    assert preparation.infidelity == pytest.approx(1 - abs(np.vdot(target, state)) ** 2, abs=1e-9)


@pytest.mark.parametrize(
    ("sigma", "terms", "error", "probability", "steps"),
    [(0.05, 90, 0.0054, 0.0886, 2), (0.1, 45, 0.0052, 0.1772, 1), (0.15, 30, 0.0054, 0.2659, 1)],
)
def test_the_papers_gaussians(sigma, terms, error, probability, steps):
    samples = gaussian(np.arange(4096) / 4096, sigma)
    preparation = P.from_samples(samples, terms=terms)
    amplitudes = selected_amplitudes(decomposed_circuit(preparation.circuit()), 12)
    assert_predicts(preparation, amplitudes, samples)
    assert np.linalg.norm(unit(amplitudes) - unit(samples)) == pytest.approx(error, abs=5e-5)
    assert np.linalg.norm(amplitudes) ** 2 == pytest.approx(probability, abs=1e-4)

    circuit, flags = preparation.circuit(), preparation.flag_qubits
    assert cd.amplify(circuit, flags).steps == steps
    by_steps = [
        np.linalg.norm(selected_amplitudes(cd.amplify(circuit, flags, steps=k).circuit, 12))
        for k in range(steps + 2)
    ]
    assert np.argmax(by_steps) == steps


@pytest.mark.parametrize(
    ("terms", "series", "infidelity"), [(256, "truncated", 5.96e-5), (70, "sparse", 3.98e-6)]
)
def test_the_papers_infidelities(terms, series, infidelity):
    preparation = P.from_function(gaussian, 10, terms=terms, series=series)
    state = unit(selected_amplitudes(decomposed_circuit(preparation.circuit()), 10))
    overlap = np.vdot(unit(gaussian(np.arange(1024) / 1024)), state)
    assert 1 - abs(overlap) ** 2 == pytest.approx(infidelity, rel=2e-3)


@pytest.mark.parametrize("method", [*EXACT_METHODS, "fourier"])
@given(
    st.integers(1, 3), st.sampled_from([0, 1j]), st.sampled_from([None, 0.4]), st.integers(0, 99)
)
def test_every_method_prepares_signed_and_complex_samples(method, n, imaginary, epsilon, seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=2**n) + imaginary * rng.normal(size=2**n)
    preparation = P.from_samples(samples, epsilon, method=method, ancillas=1 + seed % 3)
    amplitudes = selected_amplitudes(decomposed_circuit(preparation.circuit()), n)
    assert_predicts(preparation, amplitudes, samples)
    assert np.linalg.norm(unit(amplitudes) - unit(samples)) <= (epsilon or 1e-8)


def test_an_approximate_decomposition_stays_within_epsilon():
    preparation = P.from_function(gaussian, 5, 0.05, method="sequential-approximate")
    state = unit(selected_amplitudes(decomposed_circuit(preparation.circuit()), 5))
    assert np.linalg.norm(state - unit(gaussian(np.arange(32) / 32))) <= 0.05


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("method", ["walsh", "sequential", "fourier"])
def test_the_scale_of_the_samples_does_not_matter(scale, method):
    samples = wave(np.arange(32) / 32)
    plain, scaled = (P.from_samples(s * samples, 0.05, method=method) for s in (1, scale))
    np.testing.assert_allclose(simulated(scaled), simulated(plain), atol=1e-9)


def test_domain_and_alpha():
    preparation = P.from_function(lambda x: x, 2, domain=(-2, 2), alpha=2)
    np.testing.assert_allclose(simulated(preparation), np.array([-2, -1, 0, 1]) / 8, atol=1e-12)


def test_terms_count_the_methods_own_terms():
    samples = np.array([1, -5, 2, 0.5, 4, 0, 0, 3])
    largest = P.from_samples(samples, terms=2, method="sequential")
    np.testing.assert_allclose(largest.state(), unit(np.array([0, -5, 0, 0, 4, 0, 0, 0])))
    assert P.from_samples(samples, terms=5, method="fourier").gate.degree == 4
    assert len(P.from_samples(samples, terms=3)._kept_terms()) == 3


@pytest.mark.parametrize("terms", [1, 2, 10])
def test_large_phases_do_not_crowd_out_the_moduli(terms):
    samples = gaussian(np.arange(32) / 32) * np.exp(1j * np.arange(32))
    preparation = P.from_samples(samples, terms=terms)
    assert len(preparation._kept_terms()) == terms
    assert_predicts(preparation, simulated(preparation), samples)


def test_a_few_amplitudes_make_a_small_circuit():
    samples = np.zeros(2**14)
    samples[[3, 9000]] = 1, -2
    assert P.from_samples(samples, ancillas=1).gate.resources().cnot_count < 400


@pytest.mark.parametrize("function", [gaussian, wave, chirp])
@pytest.mark.parametrize("loss", [0, 0.1, 0.5])
def test_refitting_lowers_the_infidelity_and_holds_the_success_probability(function, loss):
    samples = function(np.arange(64) / 64)
    plain, exact = P.from_samples(samples, terms=12), P.from_samples(samples)
    refitted = plain.refit(loss)
    assert_predicts(refitted, simulated(refitted), samples)
    assert refitted.infidelity < plain.infidelity
    assert refitted.error**2 == pytest.approx(2 - 2 * np.sqrt(1 - refitted.infidelity))
    assert refitted._kept_terms() == plain._kept_terms()
    assert refitted.gate == plain.refit(loss).gate
    floor = min(plain.success_probability, (1 - loss) * exact.success_probability)
    assert refitted.refit(loss).success_probability >= floor - 1e-12


@given(st.integers(1, 4), st.sampled_from([0, 1j]), st.integers(1, 20), st.integers(0, 99))
def test_refitting_is_never_worse(n, imaginary, terms, seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=2**n) + imaginary * rng.normal(size=2**n)
    plain = P.from_samples(samples, terms=terms)
    assert plain.refit().infidelity <= plain.infidelity


@pytest.mark.parametrize("options", [{}, {"terms": 5, "method": "fourier"}])
def test_what_is_at_its_best_is_not_refitted(options):
    preparation = P.from_function(gaussian, 4, **options)
    assert preparation.refit() is preparation


@pytest.mark.parametrize("function", [gaussian, wave, chirp])
def test_a_terms_gain_predicts_what_adding_it_saves(function):
    before = P.from_function(function, 6, terms=14).refit()
    gains, kept = before._term_gains(), before._kept_terms()
    gains[kept] = 0
    added = int(gains.argmax())
    after = before._restricted([*kept, added])
    assert after._kept_terms() == sorted([*kept, added])
    assert 0.5 < (before.infidelity - after.infidelity) / gains[added] < 3
    assert_predicts(after, simulated(after), function(np.arange(64) / 64))


def test_terms_are_named_by_their_wires_in_the_gates_diagonal():
    preparation = P.from_function(chirp, 3)._restricted([0b1000, 0b1011, 0b0001])
    assert set(preparation.gate._layers[1].operator.walsh_terms()) == {(), (3,), (0, 1, 3), (0,)}
    for masks, message in [([], "nothing is prepared"), ([1], "is real"), ([16], "out of range")]:
        with pytest.raises(ValueError, match=message):
            P.from_function(gaussian, 3)._restricted(masks)


@pytest.mark.parametrize("amplification", [None, "standard", "exact"])
def test_the_post_selected_samples_follow_the_target(amplification):
    preparation = P.from_samples([1, 0, -2, 0, 0, 3j, 0, 1])
    circuit = preparation.circuit(amplification=amplification, measure=True)
    assert cirq.measurement_key_names(circuit[-1]) == {"data", "flag"}
    assert circuit.all_qubits() == set(cirq.LineQubit.range(4))
    distribution, kept = cd.postselect(cirq.Simulator(seed=0).run(circuit, repetitions=20_000))
    np.testing.assert_allclose(distribution, np.array([1, 0, 4, 0, 0, 9, 0, 1]) / 15, atol=0.02)
    beta = np.arcsin(np.sqrt(15 / 72))
    expected = {None: np.sin(beta) ** 2, "standard": np.sin(3 * beta) ** 2, "exact": 1}
    assert kept == pytest.approx(expected[amplification], abs=0.01)


def result_of(**bits):
    return cirq.ResultDict(measurements={key: np.array(rows) for key, rows in bits.items()})


def test_postselect_needs_every_flag_and_ignores_other_keys():
    data = [[1, 0], [0, 1], [1, 1], [1, 0]]
    result = result_of(
        data=data, flag=[[1], [1], [0], [1]], flags=[[1, 1], [1, 0], [1, 1], [1, 1]], x=[[0]] * 4
    )
    distribution, kept = cd.postselect(result)
    assert (distribution.tolist(), kept) == ([0, 0, 1, 0], 0.5)
    assert cd.postselect(result_of(data=data))[0].tolist() == [0, 0.25, 0.5, 0.25]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: P.from_samples([0, 0]), "all zero"),
        (lambda: P.from_samples([1, 2, 3]), "power of two"),
        (lambda: P.from_samples([1, np.nan]), "entry 1 is NaN"),
        (lambda: P.from_samples([1, 2], 0.1, terms=1), "not both"),
        (lambda: P.from_samples([1, 2], "auto"), "epsilon must be a real number"),
        (lambda: P.from_samples([1, 2], series="short"), "series must be one of"),
        (lambda: P.from_samples([1, 2], method="qft"), "method must be one of.*fourier"),
        (lambda: P.from_samples([1, 2], alpha=0.5), "alpha must be at least 1"),
        (lambda: P.from_samples([1, 2], ancillas=-1), "ancillas must be at least 0"),
        (lambda: P.from_samples([1, 2], method="sequential-approximate"), "needs epsilon"),
        (lambda: P.from_samples([1, -1], terms=1, series="truncated"), "nothing is prepared"),
        (lambda: P.from_samples([1, -1], terms=1, method="fourier"), "no weight"),
        (lambda: P.from_function(lambda x: x, 12, 1e-3, method="fourier"), "too slowly"),
        (lambda: P.from_function(gaussian, 40, 0.1), r"2\*\*40 numbers"),
        (lambda: P.from_samples([1, 2]).refit(1), "below 1"),
        (lambda: P.from_samples([1, 2]).circuit(amplification=True), "standard, exact"),
        (lambda: cd.postselect(result_of(data=[[0]], flag=[[0]])), "None of the 1 repetitions"),
        (lambda: cd.postselect(result_of(m=[[0]])), 'no "data" key'),
        (lambda: cd.postselect({}), "must be a Result"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
