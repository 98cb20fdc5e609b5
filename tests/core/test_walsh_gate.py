import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    assert_implements,
    decomposed,
    phase_of_terms,
    phases_of_terms,
    random_phases,
    random_terms,
    run_on_basis_states,
)

import cirq_diagonal as cd

METHODS = ["auto", "gray", "staggered", "recursive", "optimized", "sparse"]


def dense(num_qubits):
    return cd.DiagonalUnitary.from_phases(random_phases(num_qubits))


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(1, 5), st.data())
def test_every_method_is_exact_within_its_budget(method, n, data):
    budget = max(
        data.draw(st.sampled_from([0, 1, n - 1, n + 1, 3 * n, 999])), int(method == "optimized")
    )
    seed = data.draw(st.integers(0, 99))
    if data.draw(st.booleans()):
        phases = random_phases(n, seed)
    else:
        phases = phases_of_terms(random_terms(n, 2 * n, n, seed), n)
    gate = cd.WalshGate(cd.DiagonalUnitary.from_phases(phases), budget, method=method)
    assert_implements(gate, phases)
    assert gate.resources().ancillas <= budget


@pytest.mark.parametrize(
    ("method", "budget", "n"),
    [("recursive", 0, 9), ("recursive", 0, 12), ("optimized", 24, 9), ("auto", 100, 9)],
)
def test_larger_schedules_on_sampled_inputs(method, budget, n):
    qubits, circuit = decomposed(cd.WalshGate(dense(n), budget, method=method))
    inputs = [0, 2**n - 1, 37, 300]
    for index, state in zip(inputs, run_on_basis_states(circuit, qubits, inputs), strict=True):
        assert state == {index: pytest.approx(np.exp(1j * random_phases(n)[index]))}


def test_figures_for_twelve_dense_qubits():
    operator = dense(12)
    assert cd.WalshGate(operator, method="gray").resources().cnot_count == 4094
    assert cd.WalshGate(operator, method="staggered").resources().depth == 4096
    for budget, depth in [(0, 1600), (24, 1100), (341, 100)]:
        assert cd.WalshGate(operator, budget).resources().depth <= depth


@pytest.mark.parametrize(
    "operator", [dense(5), cd.DiagonalUnitary.from_walsh_terms(random_terms(9, 30, 5), 9)]
)
def test_more_ancillas_are_never_deeper(operator):
    depths = [cd.WalshGate(operator, budget).resources().depth for budget in range(0, 100, 3)]
    assert depths == sorted(depths, reverse=True)
    assert depths[-1] <= depths[0] / 2


@given(st.integers(2, 8), st.integers(2, 40), st.integers(0, 12), st.integers(0, 99))
def test_the_adjustable_depth_bound(n, count, copies, seed):
    terms = random_terms(n, count, n, seed)
    gate = cd.WalshGate(cd.DiagonalUnitary.from_walsh_terms(terms, n), copies * n, method="sparse")
    deepest, registers = 2 * max(map(len, terms)) - 1, copies + 1
    bound = math.ceil(len(terms) / registers) * deepest + 2 * math.ceil(math.log2(registers))
    assert gate.resources().depth <= bound


def test_the_full_parallelisation_bound():
    terms = random_terms(10, 60, 4)
    budget = sum(map(len, terms)) - min(map(len, terms))
    gate = cd.WalshGate(cd.DiagonalUnitary.from_walsh_terms(terms, 10), budget, method="sparse")
    assert gate.resources().depth <= 7 + 2 * math.ceil(math.log2(len(terms)))


@pytest.mark.parametrize("budget", [0, 400])
def test_a_thousand_terms_on_a_hundred_qubits(budget):
    terms = random_terms(100, 1000, 6)
    gate = cd.WalshGate(cd.DiagonalUnitary.from_walsh_terms(terms, 100), budget)
    qubits, circuit = decomposed(gate)
    index = 3**62
    expected = np.exp(1j * phase_of_terms(terms, 100, index))
    assert run_on_basis_states(circuit, qubits, [index]) == [{index: pytest.approx(expected)}]


@pytest.mark.parametrize("method", METHODS)
def test_zero_angles_emit_no_gates(method):
    assert not decomposed(cd.WalshGate(dense(3) ** 0, 4, method=method))[1]


def test_a_dense_schedule_skips_missing_terms():
    operator = cd.DiagonalUnitary.from_walsh_terms({(0, 1, 2, 3): 1.0}, 4)
    assert cd.WalshGate(operator, method="gray").resources().cnot_count == 6


def test_bad_arguments():
    with pytest.raises(ValueError, match="at least 0"):
        cd.WalshGate(dense(2), -1)
    with pytest.raises(ValueError, match="method must be one of"):
        cd.WalshGate(dense(2), method="grey")
    with pytest.raises(ValueError, match="1 ancilla"):
        cd.WalshGate(dense(2), method="optimized")
    with pytest.raises(TypeError, match="DiagonalUnitary"):
        cd.WalshGate([0, 1])
    with pytest.raises(ValueError, match="sequential"):
        cd.WalshGate(cd.DiagonalUnitary.from_sparse_phases({1: 1}, 60)).resources()


@pytest.mark.parametrize("gate", [cd.WalshGate, cd.SequentialGate, cd.StructuredGate])
def test_a_wrong_operator_is_refused_with_what_to_use(gate):
    with pytest.raises(TypeError, match=r"not DiagonalOperator\. Give that to BlockEncodingGate"):
        gate(cd.DiagonalOperator.from_values([1, 2]))
    with pytest.raises(
        TypeError, match=r"not ndarray\. Make one with DiagonalUnitary\.from_phases"
    ):
        gate(np.zeros(4))
