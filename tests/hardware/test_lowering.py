"""Lowering takes shortcuts, which must lose no merge that a KAK decomposition would find."""

import math

import cirq
import numpy as np
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from cirq_diagonal._shared import HADAMARD, GateList, cnot, exp_z, matrix_op
from cirq_diagonal_hardware._native import pair_blocks
from cirq_diagonal_hardware._native.lowering import lower

GATES = [
    *(cnot(wire, 1 - wire) for wire in (0, 1)),
    *(matrix_op(wire, HADAMARD) for wire in (0, 1)),
    *(exp_z(wire, angle) for wire in (0, 1) for angle in (np.pi / 4, 0.3)),
]


@given(st.lists(st.lists(st.sampled_from(GATES), max_size=4), min_size=2, max_size=2))
def test_a_run_on_a_pair_takes_the_fewest_czs(between):
    ops = [cnot(0, 1), exp_z(0, np.pi / 4), *between[0], cnot(1, 0), *between[1], cnot(0, 1)]
    for run in ops, ops[: len(between[0]) + 3]:
        qubits = cirq.LineQubit.range(2)
        matrix = cirq.Circuit(GateList(run).to_cirq(dict(enumerate(qubits)))).unitary()
        assert len(lower(run, "cz").couplings.sites) == cirq.num_cnots_required(matrix)


@given(st.integers(0, 6), st.integers(-3, 3), st.integers(0, 99))
def test_a_gate_with_a_full_xx_takes_at_most_three_sqrt_iswaps(sixths, thirds, seed):
    y, share = sixths / 6 * math.pi / 4, thirds / 3
    paulis = [cirq.unitary(gate) for gate in (cirq.XX, cirq.YY, cirq.ZZ)]
    interaction = scipy.linalg.expm(1j * np.tensordot([math.pi / 4, y, share * y], paulis, 1))
    local = np.kron(*(cirq.testing.random_unitary(2, random_state=seed + k) for k in (0, 1)))
    layers = pair_blocks._from_matrix(interaction @ local, "sqrt_iswap")
    assert len(layers) - 1 <= (3 if y + abs(share * y) > math.pi / 4 + 1e-9 else 2)
    rebuilt = pair_blocks._unitary(layers, "sqrt_iswap")
    np.testing.assert_allclose(rebuilt, interaction @ local, atol=1e-10)
