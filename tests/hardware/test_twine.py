"""The networks for all pairs and Fourier transforms, and the choice of their shapes and sites."""

import itertools
from unittest import mock

import cirq
import numpy as np
import pytest
import sympy
from device_oracles import assert_matches, assert_sound, compiled, diagonal_matrix
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._routing.catalogue import STRATEGIES
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.gates.regular_costs import saved_layers
from cirq_diagonal_hardware._routing.gates.strips import Demand, cheapest_strip, folded_path
from cirq_diagonal_hardware._routing.gates.twine import twine
from cirq_diagonal_hardware._routing.parity.brickwork import brickwork, early_order
from cirq_diagonal_hardware._routing.plan import cnot_array, last_layers
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt

# Three long arms, which no spine can reach all of.
STAR = [(2, 2), (2, 1), (2, 0), (1, 2), (0, 2), (2, 3), (2, 4), (3, 2)]


def only(name):
    return mock.patch.dict(STRATEGIES, {name: STRATEGIES[name]}, clear=True)


def all_pairs(size):
    pairs = itertools.combinations(range(size), 2)
    return cd.DiagonalUnitary.from_walsh_terms({p: 0.1 + sum(p) / 100 for p in pairs}, size)


def fourier(size, **options):
    return cirq.Circuit(cirq.qft(*cirq.LineQubit.range(size), **options))


def grid(coordinates):
    return Chip.uniform(np.array(coordinates))


def attempt_on(chip):
    return Attempt(Aim("compact", 0), chip, 1e6, np.random.default_rng(0))


def replayed(patch, cnots):
    """The pairs of bits that some wire holds at some time, and the bit that each ends with."""
    held, met = [{wire} for wire in range(len(patch))], set()
    for control, target in cnots:
        assert patch.coupled[control, target]
        held[target] = held[target] ^ held[control]
        met.add(tuple(sorted(held[target])))
    assert all(len(bits) == 1 for bits in held)
    return met, [min(bits) for bits in held]


@given(size=st.integers(2, 16), seed=st.integers(0, 999))
def test_a_twine_serves_all_pairs_on_any_patch(size, seed):
    rng, cells = np.random.default_rng(seed), [(0, 0)]
    while len(cells) < size:
        row, column = cells[rng.integers(len(cells))]
        cell = [(row + 1, column), (row - 1, column), (row, column + 1)][rng.integers(3)]
        cells += [cell] * (cell not in cells)
    patch = grid(cells)
    met, _ = replayed(patch, twine(patch, rng.normal(0, 3, size)).cnots)
    assert met >= set(itertools.combinations(range(size), 2))


@pytest.mark.parametrize(
    ("cell", "most_cnots", "most_layers"),
    [
        (lambda k: (k, 0), 30**2, 4 * 30),
        (lambda k: divmod(k, 2), 30**2 * 3 / 4 + 30, 3 * 30),
        (lambda k: (k // 3, k % 3 if k // 3 % 2 else 2 - k % 3), 30**2 * 2 / 3 + 30, 6 * 30),
    ],
    ids=["line", "ladder", "three wide"],
)
def test_twines_have_their_known_sizes(cell, most_cnots, most_layers):
    patch = grid([cell(k) for k in range(30)])
    cnots = twine(patch, [-1] * 30).cnots
    assert len(cnots) <= most_cnots
    assert last_layers(cnot_array(cnots), 30, patch.merging).max() <= most_layers


@given(size=st.integers(2, 14), density=st.floats(0, 1), seed=st.integers(0, 999))
def test_brickwork_serves_the_wanted_pairs(size, density, seed):
    path = grid([(0, k) for k in range(size)])
    wanted = np.triu(np.random.default_rng(seed).random((size, size)) <= density, 1)
    met, _ = replayed(path, brickwork(wanted | wanted.T, size))
    assert met >= set(map(tuple, np.argwhere(wanted).tolist()))
    met, order = replayed(path, brickwork(None, size))
    assert met >= set(itertools.combinations(range(size), 2))
    assert order == list(range(size))[::-1]


def test_brickwork_stops_early_if_the_missing_pairs_come_last():
    rng = np.random.default_rng(0)
    wanted = np.triu(rng.random((20, 20)) < 0.6, 1)
    wanted |= wanted.T
    bits = early_order(wanted, rng)
    assert len(brickwork(wanted[np.ix_(bits, bits)], 20)) < len(brickwork(wanted, 20)) - 20


@pytest.mark.parametrize("shape", [(3, 7), (5, 6), (7, 7)])
def test_a_path_fills_a_rectangle(shape):
    chip = grid(list(np.ndindex(shape)))
    path = cheapest_strip(chip, Demand(np.ones(len(chip)), 1), 1e6, attempt_on(chip))
    assert sorted(path) == list(range(len(chip)))
    assert chip.coupled[path[:-1], path[1:]].all()


@pytest.mark.parametrize("size", [11, 12])
def test_a_folded_path_keeps_mirror_images_close(size):
    chip = grid(list(np.ndindex(8, 8)))
    path = folded_path(chip, Demand(np.ones(size), 1), 1e7, attempt_on(chip))
    assert len(set(path)) == size
    assert chip.coupled[path[:-1], path[1:]].all()
    assert chip.hops[path, path[::-1]].max() == 1 + size % 2


@settings(max_examples=12)
@given(
    gate=st.sampled_from(["cz", "syc", "sqrt_iswap"]),
    place=st.sampled_from(["free", "columns", "star", "apart"]),
    restore=st.booleans(),
    seed=st.integers(0, 999),
)
def test_most_pairs_are_right_wherever_they_lie(gate, place, restore, seed):
    rng, size = np.random.default_rng(seed), 8 if place == "star" else 4 + seed % 4
    pairs = list(itertools.combinations(range(size), 2))
    pairs.pop(rng.integers(len(pairs)))
    terms = {key: rng.uniform(0.1, 0.7) for key in (*pairs, (0,), (2,))}
    signs = 1 - 2 * np.array(list(np.ndindex((2,) * size)))
    phases = sum(angle * signs[:, key].prod(axis=1) for key, angle in terms.items())
    cells = {"star": rng.permutation(STAR), "apart": [(0, k + (k > 1)) for k in range(size)]}
    layout = [cirq.GridQubit(*map(int, cell)) for cell in cells.get(place, [])]
    with only("Chain"):
        result = compiled(
            cd.DiagonalUnitary.from_walsh_terms(terms, size),
            cdh.grid_device(5, 8, two_qubit_gate=gate),
            initial_layout=layout or None,
            placement="columns" if place == "columns" else "auto",
            restore_layout=restore,
        )
    assert_matches(result, diagonal_matrix(phases))
    assert not restore or result.final_layout == result.initial_layout


@pytest.mark.parametrize("restore", [False, True])
@pytest.mark.parametrize("cells", [None, STAR, list(np.ndindex(2, 4))], ids=str)
def test_a_fourier_transform_is_right_with_legs(cells, restore):
    circuit = fourier(8, inverse=restore)
    with only("FourierChain"):
        result = compiled(
            circuit,
            cdh.grid_device(5, 5, two_qubit_error=0.02),
            initial_layout=cells and [cirq.GridQubit(*cell) for cell in cells],
            restore_layout=restore,
        )
    assert_matches(result, circuit.unitary())
    assert cells or restore or result.two_qubit_count <= 50


@pytest.mark.parametrize("width", [6, 7])
def test_a_fourier_transform_is_right_beside_other_steps_and_qubits(width):
    qubits, angles = cirq.LineQubit.range(7), np.random.default_rng(0).random(128).tolist()
    circuit = cirq.Circuit(
        cirq.DiagonalGate(angles).on(*qubits),
        cirq.rx(0.7).on(qubits[-1]),
        cirq.qft(*qubits[:width], without_reverse=True),
    )
    kept = {name: STRATEGIES[name] for name in ("BeamSearch", "FourierChain", "SwapInsertion")}
    with mock.patch.dict(STRATEGIES, kept, clear=True):
        assert_matches(compiled(circuit), circuit.unitary())


def test_two_symbolic_layers_come_home_without_swaps():
    qubits, gamma = cirq.LineQubit.range(7), sympy.Symbol("gamma")
    cost = [cirq.ZZ(a, b) ** (gamma * (1 + a.x)) for a, b in itertools.combinations(qubits, 2)]
    circuit = cirq.Circuit(2 * [cost, cirq.rx(0.3).on_each(qubits)])
    kept = {name: STRATEGIES[name] for name in ("Chain", "SwapInsertion")}
    with mock.patch.dict(STRATEGIES, kept, clear=True):
        result = compiled(circuit, restore_layout=True)
    result, circuit = cirq.resolve_parameters((result, circuit), {gamma: 0.7})
    assert_matches(result, circuit.unitary())
    assert result.two_qubit_count <= 2 * (7**2 - 1)


def test_the_error_model_chooses_the_shape():
    def compiled_on(device, source):
        return compiled(source, device, restore_layout=False)

    ladder = compiled_on(cdh.grid_device(4, 9), fourier(18))
    assert ladder.two_qubit_count <= 18**2 * 3 / 4 + 18
    wide = compiled_on(cdh.grid_device(6, 9, t1_ns=np.inf, tphi_ns=np.inf), all_pairs(24))
    assert wide.two_qubit_count < 24**2 * 3 / 4
    path = compiled_on("willow_pink", all_pairs(20))
    assert path.moment_depth <= 5 * 20
    assert path.faults <= 1.4
    assert_sound(path)


def test_the_estimate_knows_which_moments_need_no_pulses():
    device = cdh.grid_device(1, 16)
    with only("Chain"):
        result = compiled(all_pairs(16), device, restore_layout=False)
    chip = Chip.of(device, 0)
    saved = saved_layers(chip, brickwork(~np.eye(16, dtype=bool), 16), {}) / chip.pulse_share
    assert saved == pytest.approx(2 * result.two_qubit_depth + 1 - result.moment_depth, abs=3)
