import math

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_implements, decomposed, gaussian, random_phases, run_on_basis_states

import cirq_diagonal as cd

NEEDED = {"auto": 0, "linear": 0, "approximate": 0, "claudon": 1, "log-depth": 1, "tree": 1}


def sequential(operator, budget, construction, epsilon=1e-11):
    return cd.SequentialGate(
        operator,
        max(budget, NEEDED[construction]),
        multi_controlled=construction,
        epsilon=epsilon if construction == "approximate" else None,
    )


def marked(phases, num_qubits):
    return cd.DiagonalUnitary.from_sparse_phases(phases, num_qubits)


@pytest.mark.parametrize("construction", NEEDED)
@given(st.integers(1, 5), st.data())
def test_every_construction_is_exact_within_its_budget(construction, n, data):
    budget = data.draw(st.sampled_from([0, 1, n - 1, n + 1, 3 * n, 999]))
    indices = data.draw(st.sets(st.integers(0, 2**n - 1), max_size=4 if n > 3 else 8))
    phases = np.where(np.isin(np.arange(2**n), list(indices)), random_phases(n), 0)
    gate = sequential(marked({i: phases[i] for i in indices}, n), budget, construction)
    assert_implements(gate, phases)
    assert gate.resources().ancillas <= gate.ancillas


@pytest.mark.parametrize(
    ("construction", "n", "budget"),
    [
        ("linear", 9, 0),
        ("linear", 12, 0),
        ("approximate", 9, 0),
        ("claudon", 21, 1),
        ("log-depth", 30, 1),
        ("tree", 20, 5),
        ("tree", 20, 18),
        ("auto", 12, 30),
    ],
)
@pytest.mark.parametrize("partner", [None, 1, 6])
def test_wide_gates_on_marked_states_and_their_neighbours(construction, n, budget, partner):
    state = 0b101100111010110011100010110101 % 2**n
    phases = {state: 0.7} | ({state ^ partner: -1.9} if partner else {})
    qubits, circuit = decomposed(sequential(marked(phases, n), budget, construction))
    inputs = [0, 2**n - 1, *phases, *(state ^ 1 << bit for bit in range(n))]
    for index, output in zip(inputs, run_on_basis_states(circuit, qubits, inputs), strict=True):
        assert output == {index: pytest.approx(np.exp(1j * phases.get(index, 0)))}


def test_the_approximate_construction_meets_epsilon_with_fewer_gates():
    operator = marked({5: 0.7}, 8)
    gate = sequential(operator, 0, "approximate", epsilon=0.1)
    qubits, circuit = decomposed(gate)
    error = np.linalg.norm(circuit.unitary(qubits) - cirq.unitary(gate), 2)
    assert 1e-3 < error <= 0.1
    assert gate.resources().size < sequential(operator, 0, "approximate").resources().size


def test_one_marked_state_on_65_qubits():
    resources = cd.SequentialGate(marked({3**40: 0.7}, 65), 1).resources()
    assert resources.cnot_count <= 400
    assert resources.depth <= 140


def test_the_default_is_the_shallowest_construction():
    for n, budget in [(4, 1), (10, 1), (10, 4), (30, 28)]:
        depths = {c: sequential(marked({1: 1}, n), budget, c).resources().depth for c in NEEDED}
        assert depths["auto"] == min(depths.values())


@pytest.mark.parametrize("registers", [1, 2, 3, 5, 16])
def test_the_adjustable_depth_bound(registers):
    def depth(operator, budget):
        return sequential(operator, budget, "linear").resources().depth

    operator = marked({3 * index: 1.0 for index in range(0, 64, 4)}, 8)
    bound = math.ceil(16 / registers) * depth(marked({0: 1.0}, 8), 0)
    assert depth(operator, 8 * (registers - 1)) <= bound + 2 * math.ceil(math.log2(registers))


def test_an_approximation_acts_on_the_leading_qubits_alone():
    operator = cd.DiagonalUnitary.from_function(gaussian, 40, 0.3, series="truncated")
    qubits, circuit = decomposed(cd.SequentialGate(operator, 1))
    assert max(circuit.all_qubits() & set(qubits)).x < 5
    for index in (2**39 + 12345, 2**38 + 2**37):
        (output,) = run_on_basis_states(circuit, qubits, [index])
        assert abs(output[index] - np.exp(1j * gaussian(index / 2**40))) <= 0.3


def test_zero_angles_emit_no_gates():
    assert not decomposed(cd.SequentialGate(marked({1: 0, 2: 2 * np.pi}, 3), 2))[1]


def test_bad_arguments():
    with pytest.raises(ValueError, match="1 ancilla"):
        cd.SequentialGate(marked({1: 1}, 3), multi_controlled="claudon")
    with pytest.raises(ValueError, match="needs epsilon"):
        cd.SequentialGate(marked({1: 1}, 3), multi_controlled="approximate")
