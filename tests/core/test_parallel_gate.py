import math

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import decomposed, decomposed_matrix, run_on_basis_states

import cirq_diagonal as cd


def random_operations(n, count, seed):
    rng = np.random.default_rng(seed)
    gates = [g for g in (cirq.Z, cirq.ZZ, cirq.CZ, cirq.CCZ) if cirq.num_qubits(g) <= n]
    chosen = (gates[i] ** rng.uniform(0.1, 1) for i in rng.integers(len(gates), size=count))
    qubits = cirq.LineQubit.range(n)
    return [g.on(*(qubits[i] for i in rng.permutation(n)[: g.num_qubits()])) for g in chosen]


@given(st.integers(1, 3), st.integers(0, 9))
def test_copies_are_made_in_log_depth(size, copies):
    gate = cd.CopyGate(size, copies)
    qubits, circuit = decomposed(gate)
    assert len(circuit) == math.ceil(math.log2(copies + 1))
    assert gate.resources().size == size * copies
    for value in range(2**size):
        copied = int(f"{value:0{size}b}" * (copies + 1), 2)
        assert run_on_basis_states(circuit, qubits, [value << size * copies]) == [{copied: 1}]


@given(st.integers(1, 4), st.integers(1, 14), st.integers(0, 99), st.data())
def test_operations_are_parallelised_within_the_papers_bounds(n, count, seed, data):
    budget = data.draw(st.sampled_from([0, 1, n - 1, n, n + 1, 3 * n, 999]))
    operations = random_operations(n, count, seed)
    gate = cd.ParallelGate(operations, budget)
    np.testing.assert_allclose(
        decomposed_matrix(gate), cirq.Circuit(operations).unitary(), atol=1e-9
    )
    alone = [decomposed(op.gate)[1] for op in operations]
    depths = sorted(map(len, alone), reverse=True)
    registers = min(budget // n + 1, count)
    resources = gate.resources()
    assert resources.ancillas <= budget
    assert (
        resources.size == sum(len(list(c.all_operations())) for c in alone) + 2 * resources.ancillas
    )
    copy_depth = math.ceil(math.log2(registers))
    assert resources.depth <= sum(depths[: math.ceil(count / registers)]) + 2 * copy_depth


def test_only_diagonal_operations_are_accepted():
    with pytest.raises(ValueError, match="not a diagonal"):
        cd.ParallelGate([cirq.X(cirq.q(0))], 1)
