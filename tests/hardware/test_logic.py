"""Operators with thresholds, cubes and marked states in them, on the chip."""

import pathlib

import attrs
import cirq
import numpy as np
import pytest
import sympy
from click.testing import CliRunner
from device_oracles import assert_matches, assert_sound, compiled, diagonal_matrix, swept
from hypothesis import given, settings
from hypothesis import strategies as st
from structured_cases import KINDS, bits_of, random_sum

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::cirq_diagonal_hardware.HighErrorWarning")

U = cd.DiagonalUnitary
STORED = pathlib.Path(__file__).with_name("stored")
X, BITS = np.arange(1024), bits_of(10)
STEP = U.from_phases(1.1 * (X < 307))
COLUMN = [cirq.GridQubit(row, 7) for row in range(1, 11)]
BLOCK = cirq.GridQubit.rect(3, 4, 4, 4)[:10]


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=3),
    st.integers(4, 6),
    st.integers(0, 999),
    st.booleans(),
)
def test_random_sums_of_parts(kinds, num_qubits, seed, is_fixed):
    table = random_sum(kinds, num_qubits, seed)
    layout = {"initial_layout": BLOCK[:num_qubits]} if is_fixed else {}
    sweep = swept(U.from_phases(table), method="structured", max_ancillas=4, seed=seed, **layout)
    for result in sweep.results:
        assert_matches(result, diagonal_matrix(table))


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_marked_states_in_a_block_encoding(count):
    rng = np.random.default_rng(count)
    values = np.zeros(64)
    values[rng.choice(64, count, replace=False)] = rng.uniform(-1, 1, count)
    gate = cd.BlockEncodingGate(cd.DiagonalOperator.from_values(values), method="structured")
    assert_matches(compiled(gate, ancillas=4), cirq.unitary(gate))


@pytest.mark.parametrize(
    ("operator", "most_gates"),
    [
        (STEP, 70),
        (cd.DiagonalOperator.from_values(1.0 * (X < 307)), 70),
        (U.from_phases(np.maximum(X - 307, 0) / 200), 150),
        (U.from_phases(0.4 + 2.0 * (X == 600)), 70),
        (U.from_phases(np.pi * ((BITS[1:] & BITS[:-1]).sum(axis=0) % 2)), 9),
        (U.from_phases(np.pi * (BITS.sum(axis=0) % 2)), 0),
    ],
    ids=["step", "projector", "ramp", "offset", "graph", "parity"],
)
def test_a_table_compiles_to_its_parts(operator, most_gates):
    result = compiled(operator)
    assert result.two_qubit_count <= most_gates
    assert (result.ancillas > 0) == (most_gates > 9)
    assert_sound(result)


@pytest.mark.parametrize(
    "options",
    [{"ancillas": 2}, {"initial_layout": COLUMN}, {"initial_layout": BLOCK}],
    ids=["budget", "column", "block"],
)
def test_a_step_within_limits(options):
    result = compiled(STEP, **options)
    assert result.two_qubit_count < 200
    assert result.ancillas <= options.get("ancillas", 99)
    assert list(result.initial_layout) == options.get("initial_layout", [*result.initial_layout])
    assert_sound(result)


def test_in_columns_the_ancillas_are_beside_the_data():
    result = compiled(STEP, placement="columns")
    data = set(result.initial_layout)
    assert min(len({q.row for q in data}), len({q.col for q in data})) == 1
    assert all(q.neighbors() & data for q in result.circuit.all_qubits() - data)
    assert result.ancillas > 0
    assert_sound(result)


def test_symbols_and_other_gates_around_a_step():
    t, qubits = sympy.Symbol("t"), cirq.LineQubit.range(5)
    step = cd.StructuredGate(U.from_piecewise([0.34], [t, 0], 5)).on(*qubits[::-1])
    circuit = cirq.Circuit(step, cirq.H.on_each(qubits), cirq.CZ(*qubits[:2]), step)
    result = cirq.resolve_parameters(compiled(circuit, ancillas=3), {t: 4.0})
    assert_matches(result, cirq.resolve_parameters(circuit, {t: 4.0}).unitary())


def test_a_wide_step_is_right_on_both_sides_of_its_edge_and_verify_looks_there():
    edge = 322_122_549
    result = compiled(U.from_piecewise([edge / 2**30], [1.1, 0], 30))
    assert result.two_qubit_count < 15 * 30
    assert result.verify().deviation < 1e-8
    for off_by_one in (edge - 1, edge + 1):
        other = attrs.evolve(
            result,
            source=U.from_piecewise([off_by_one / 2**30], [1.1, 0], 30),
            native=result.circuit.freeze(),
        )
        with pytest.raises(cdh.VerificationError):
            other.verify()


def test_the_command_line_takes_a_wide_step_and_names_it(tmp_path):
    path = tmp_path / "step.json"
    arguments = f"sweep --function 1.1*(x<0.3) --qubits 26 --effort fast --save {path}"
    outcome = CliRunner().invoke(main, arguments.split())
    text = " ".join(outcome.output.split())
    assert "They hold the ANDs of a threshold on 24 qubits." in text
    assert "circuit verified" in text
    best = cdh.load(path).best
    assert (best.method, best.structure) == ("structured", "a threshold on 24 qubits")


def test_a_stored_gate_of_version_2_opens():
    operator = U.from_piecewise([0.3], [1.1, [0, 2]], 4) * U.from_sparse_phases({5: 2.0}, 4)
    window = cd.DiagonalOperator.from_piecewise([0.3, 0.8], [0, 1, 0], 4)
    gates = [cd.StructuredGate(operator, 2), cd.BlockEncodingGate(window)]
    assert cirq.read_json(STORED / "gate_v2.json") == gates


@settings(max_examples=8)
@given(st.integers(5, 6), st.integers(0, 999), st.booleans(), st.booleans())
def test_linear_pieces_share_a_network_with_their_background(size, seed, has_flag, is_split):
    rng, x = np.random.default_rng(seed), np.arange(2**size) / 2**size
    edge, slope, bend = rng.uniform(0.1, 0.9, 3)
    angles = slope * x + bend * np.maximum(x - edge, 0)
    # With a flag, every term of the slope is a pair, and so has to be routed.
    table = np.outer(angles, [1, -1]).ravel() if has_flag else angles
    qubits = cirq.LineQubit.range(size + has_flag)
    gate = cd.StructuredGate(U.from_phases(table)).on(*qubits)
    between = [cirq.H(qubits[0])] * is_split
    circuit = cirq.Circuit(cirq.ZZ(qubits[0], qubits[-1]) ** 0.3, between, gate)
    for result in swept(circuit, method="structured", max_ancillas=3, seed=seed).results:
        assert_matches(result, cirq.unitary(circuit))


def test_a_payoff_takes_few_gates_for_each_qubit():
    price = np.arange(2**12) / 2**12
    payoff = cd.DiagonalOperator.from_values(np.sin(0.6 + 0.7 * np.maximum(price - 0.3, 0)))
    result = compiled(payoff)
    assert_sound(result)
    assert result.two_qubit_count < 22 * 12
