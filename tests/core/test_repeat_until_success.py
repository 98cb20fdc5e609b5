import cirq
import numpy as np
import pytest
from core.simulation import decomposed_circuit
from hypothesis import given
from hypothesis import strategies as st
from oracles import gaussian

import cirq_diagonal as cd

D = cd.DiagonalOperator


def success_branches(circuit, state):
    """Follows the circuit through its failures, and returns what each reading of 1 leaves."""
    qubits = sorted(circuit.all_qubits())
    vector, branches = np.kron(state, [1, 0]).astype(complex), []
    for op in circuit.all_operations():
        if cirq.is_measurement(op):
            branches.append(vector[1::2].copy())
            vector[1::2] = 0
        else:
            tensor = vector.reshape((2,) * len(qubits))
            args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qubits)))
            vector = cirq.apply_unitary(op.without_classical_controls(), args).ravel()
    return np.array(branches)


def conditional_probabilities(branches):
    weights = np.linalg.norm(branches, axis=1) ** 2
    return weights / (1 - np.cumsum(weights) + weights)


def test_the_gaussians_rounds_win_back_only_the_headroom():
    samples = gaussian(np.arange(256) / 256)
    protocol = cd.RepeatUntilSuccess(D.from_values(samples), 10)
    branches = success_branches(protocol.circuit(), np.full(256, 1 / 16))
    chances = conditional_probabilities(branches)
    np.testing.assert_allclose(chances[:3], [0.146, 0.030, 0.005], atol=5e-4)
    np.testing.assert_allclose(protocol.round_probabilities(), chances, atol=1e-12)
    assert np.linalg.norm(branches) ** 2 == pytest.approx(0.177, abs=5e-4)
    assert protocol.success_probability() == pytest.approx(np.mean(samples**2))


@given(st.integers(1, 3), st.sampled_from([0, 1j]), st.booleans(), st.integers(0, 99))
def test_every_success_applies_the_operator(n, imaginary, is_approximate, seed):
    rng = np.random.default_rng(seed)
    operator = D.from_values(rng.normal(size=2**n) + imaginary * rng.normal(size=2**n))
    if is_approximate:
        operator = operator.approximate(terms=2**n + 1 if imaginary else 2, alpha=1.2)
    state = cirq.testing.random_superposition(2**n, random_state=seed)
    protocol = cd.RepeatUntilSuccess(operator, 4, alpha=1.2)
    branches = success_branches(protocol.circuit(), state)
    expected = operator.values() * state / np.linalg.norm(operator.values() * state)
    for branch in branches:
        assert abs(np.vdot(expected, branch)) == pytest.approx(np.linalg.norm(branch))
        np.testing.assert_allclose(branch, np.linalg.norm(branch) * expected, atol=1e-9)
    np.testing.assert_allclose(
        protocol.round_probabilities(3 * state), conditional_probabilities(branches), atol=1e-9
    )
    assert protocol.success_probability(state) == pytest.approx(np.linalg.norm(branches) ** 2)


@pytest.mark.parametrize("rewrite", [lambda circuit: circuit, decomposed_circuit])
def test_cirqs_simulator_stops_at_the_first_success(rewrite):
    values = np.array([1, -0.5j, 0.8, 0.3])
    protocol = cd.RepeatUntilSuccess(D.from_values(values), 3, alpha=1.5)
    circuit = rewrite(cirq.H.on_each(cirq.LineQubit.range(2)) + protocol.circuit())
    simulator, histories = cirq.Simulator(seed=1, dtype=np.complex128), set()
    for _ in range(60):
        result = simulator.simulate(circuit)
        history = tuple(int(result.measurements[key][0]) for key in ("round_0", "round_1", "flag"))
        histories.add(history)
        if history[-1]:
            cirq.testing.assert_allclose_up_to_global_phase(
                result.final_state_vector[1::2], values / np.linalg.norm(values), atol=1e-8
            )
    assert histories == {(1, 1, 1), (0, 1, 1), (0, 0, 1), (0, 0, 0)}


def test_post_selection_keeps_a_success_in_any_round():
    protocol = cd.RepeatUntilSuccess(D.from_values([1, 0.5]), 3, alpha=2)
    circuit = cirq.H(cirq.LineQubit(0)) + protocol.circuit(measure=True)
    distribution, kept = cd.postselect(cirq.Simulator(seed=0).run(circuit, repetitions=600))
    assert kept == pytest.approx(0.625 * (1 - 0.75**3), abs=0.06)
    np.testing.assert_allclose(distribution, [0.8, 0.2], atol=0.08)


def test_the_decomposed_circuit_conditions_every_line_of_qasm():
    circuit = cd.RepeatUntilSuccess(D.from_values([1, 0.5j, 0.2, 0]), 2).circuit()
    qasm = cirq.Circuit(cirq.decompose(circuit)).to_qasm()
    lines = [line for line in qasm.split("m_round_0[0];")[1].splitlines() if line.endswith(";")]
    assert len(lines) > 5
    assert all(line.startswith("if (m_round_0==0) ") for line in lines[:-1])


def test_many_rounds_stay_finite():
    protocol = cd.RepeatUntilSuccess(D.from_values([1, 0.5]), 100, alpha=1.000001)
    assert protocol.success_probability() == pytest.approx(0.625)
    assert protocol.success_probability([1, 0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cd.RepeatUntilSuccess([1, 2], 2), "must be a DiagonalOperator"),
        (lambda: cd.RepeatUntilSuccess(D.from_values([1, 2]), 0), "rounds must be at least 1"),
        (lambda: cd.RepeatUntilSuccess(D.from_values([1, 2]), 10**6), "at most 100"),
        (lambda: cd.RepeatUntilSuccess(D.from_values([1, 2]), 2, alpha=1), "above 1"),
        (lambda: cd.RepeatUntilSuccess(D.from_values([0, 0]), 2), "all zero"),
        (lambda: cd.RepeatUntilSuccess(D.from_values([1, 2]), 2).success_probability([1]), "2 amp"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
