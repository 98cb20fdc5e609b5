"""Each strategy on its own, so that no other can stand in for one that has stopped working."""

import collections
import itertools
import pathlib
import re
from unittest import mock

import cirq
import networkx as nx
import numpy as np
import pytest
from device_oracles import assert_sound, compiled
from hypothesis import given
from hypothesis import strategies as st
from oracles import random_phases, random_terms

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._api import options_for
from cirq_diagonal_hardware._compile.finishing import finished
from cirq_diagonal_hardware._compile.jobs import jobs_for
from cirq_diagonal_hardware._routing.catalogue import STRATEGIES
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.parity.clearing import clearing_cnots
from cirq_diagonal_hardware._routing.plan import last_layers
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt

WILLOW = cdh.load_device("willow_pink")
LINE = cirq.LineQubit.range(6)


def dense(num_qubits):
    return cd.DiagonalUnitary.from_phases(random_phases(num_qubits))


def series(terms, num_qubits):
    return cd.DiagonalUnitary.from_walsh_terms(terms, num_qubits)


def pairs(edges, num_qubits):
    return series({edge: 0.1 + index / 50 for index, edge in enumerate(edges)}, num_qubits)


ALONE = Aim("compact", 0)
CNOTS = cirq.Circuit(
    [cirq.CNOT(a, b), cirq.ry(0.3)(a)] for a, b in itertools.combinations(LINE, 2) if b.x % 3
)
CASES = [
    ("BeamSearch", dense(6), ALONE),
    ("BeamSearch", series(random_terms(20, 30, 4), 20), Aim("columns", 0, 0)),
    ("Chain", pairs(itertools.combinations(range(9), 2), 9), ALONE),
    ("Cosets", dense(11), ALONE),
    ("FourierChain", cirq.Circuit(cirq.qft(*LINE, without_reverse=True)), ALONE),
    ("Frames", CNOTS, ALONE),
    ("Gadgets", series(random_terms(12, 15, 5), 12), ALONE),
    ("Layers", dense(6), Aim("columns", 12, 0)),
    ("Layers", dense(9), Aim("compact", 13, 0)),
    ("Recycling", cd.DiagonalUnitary.from_sparse_phases({45: 1.0}, 10), Aim("compact", 1)),
    ("Shares", series(random_terms(12, 50, 3), 12), Aim("columns", 12, 0)),
    ("Subtraction", cd.DiagonalUnitary.from_piecewise([171 / 512], [1.1, 0], 9), ALONE),
    ("SwapInsertion", CNOTS, ALONE),
    ("SwapRounds", pairs(nx.random_regular_graph(3, 14, seed=1).edges, 14), ALONE),
    ("Trees", cd.DiagonalUnitary.from_sparse_phases({45: 1.0}, 7), Aim("compact", 3)),
    ("Unrouted", series({(0,): 0.3, (2,): 0.1}, 3), ALONE),
    ("Walkers", cd.DiagonalOperator.from_values(random_phases(7)), ALONE),
]


def test_every_strategy_has_a_case():
    assert {name for name, _, _ in CASES} == set(STRATEGIES)


@pytest.mark.parametrize("restore", [True, False])
@pytest.mark.parametrize(("name", "source", "aim"), CASES, ids=[name for name, _, _ in CASES])
def test_a_strategy_proposes_and_varies_right_plans(name, source, aim, restore):
    options = options_for(WILLOW, restore_layout=restore, effort="fast")
    strategy, rng = STRATEGIES[name], np.random.default_rng(0)
    job = next(job for job in jobs_for(source, options) if strategy.suitability(job, aim))

    def made(method, *parent):
        plans = (method(job, *parent, Attempt(aim, job.chip, 1e7, rng)) for _ in range(4))
        return next(filter(None, plans))

    first = made(strategy.propose)
    for plan in (first, made(strategy.vary, first)):
        result = finished(source, job, plan, options)
        assert result.ancillas <= plan.ancillas <= aim.ancillas
        assert not restore or result.final_layout == result.initial_layout
        assert_sound(result)


def test_the_manuals_strategy_is_found_and_routes_alone():
    page = pathlib.Path(__file__).parents[2] / "docs" / "architecture.md"
    (code,) = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    with mock.patch.dict(STRATEGIES, clear=True):
        exec(code, {})
        assert_sound(compiled(dense(4)))


@given(num_bits=st.integers(1, 6), columns=st.integers(2, 5), seed=st.integers(0, 999))
def test_elimination_clears_any_state_in_few_layers(num_bits, columns, seed):
    rng = np.random.default_rng(seed)
    patch = Chip.uniform(np.array([(r, c) for c in range(columns) for r in range(num_bits)]))
    home = [(wire < num_bits) << wire for wire in range(len(patch))]
    rows = list(home)
    for control, target in rng.choice(np.argwhere(patch.coupled), 40 * len(patch)):
        rows[target] ^= rows[control]
    cnots = clearing_cnots(patch, np.array(rows), np.zeros(len(patch), int), num_bits, 1e6, rng)
    for control, target in cnots:
        assert patch.coupled[control, target]
        rows[target] ^= rows[control]
    assert rows == home
    assert last_layers(cnots, len(patch), patch.merging).max() <= 6 * num_bits + 2 * columns


def test_a_copy_starts_as_the_data_beside_it():
    result = compiled(dense(6), placement="columns", objective="depth", max_ancillas=18)
    # CZs commute, so a qubit's first few may come in any order, up to its next one-qubit gate.
    partners, done = collections.defaultdict(list), set()
    for op in result.circuit.all_operations():
        if len(op.qubits) == 1 and partners[op.qubits[0]]:
            done.update(op.qubits)
        for qubit, other in itertools.permutations(op.qubits, 2):
            partners[qubit] += [] if qubit in done else [other]
    data = result.registers[0]
    along = "row" if data[0].col == data[1].col else "col"
    assert len(result.registers) == 4
    for qubit in itertools.chain(*result.registers[1:]):
        assert getattr(qubit, along) in [getattr(other, along) for other in partners[qubit]]
