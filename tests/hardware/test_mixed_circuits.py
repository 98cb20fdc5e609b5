"""Circuits whose parts go to different strategies, each of which sees only some of the qubits."""

import itertools

import cirq
import numpy as np
import pytest
from device_oracles import assert_matches, swept
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_diagonal as cd

pytestmark = pytest.mark.filterwarnings("ignore::cirq_diagonal_hardware.HighErrorWarning")


def fourier(qubits, rng):
    return cirq.qft(*qubits, inverse=bool(rng.integers(2)), without_reverse=bool(rng.integers(2)))


def table(qubits, rng):
    return cirq.DiagonalGate(rng.random(2 ** len(qubits)).tolist()).on(*qubits)


def pairs(qubits, rng):
    return [cirq.ZZ(*pair) ** rng.random() for pair in itertools.combinations(qubits, 2)]


def controlled(qubits, rng):
    values = rng.integers(2, size=len(qubits) - 1).tolist()
    return cirq.ControlledGate(cirq.ry(rng.random()), control_values=values).on(*qubits)


def kink(qubits, rng):
    angles = np.abs(np.arange(2 ** len(qubits)) - rng.integers(2 ** len(qubits))) / 7
    return cd.StructuredGate(cd.DiagonalUnitary.from_phases(angles)).on(*qubits)


@settings(max_examples=15)
@given(
    st.lists(st.sampled_from([fourier, table, pairs, controlled, kink]), min_size=2, max_size=3),
    st.booleans(),
    st.integers(0, 999),
)
def test_parts_on_some_of_the_qubits(parts, restore, seed):
    rng, qubits, circuit = np.random.default_rng(seed), cirq.LineQubit.range(6), cirq.Circuit()
    for part in parts:
        own = [qubits[index] for index in rng.permutation(6)[: rng.integers(5, 7)]]
        circuit += [cirq.rx(rng.random()).on_each(qubits), part(own, rng)]
    for result in swept(circuit, max_ancillas=2, restore_layout=restore, seed=seed).results:
        assert_matches(result, circuit.unitary())
