"""Rebuilding a run of CNOTs on one pair of qubits from as few native gates as it needs.

1. Multiply out the run, and take its KAK decomposition (see `_program/interaction.py`).
2. Take a known circuit of native gates with the same interaction.
3. Correct that circuit's outer one-qubit gates.
4. Keep it if it has fewer native gates than the CNOTs would take one by one.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np

from cirq_diagonal._shared import HADAMARD, IDENTITY, Kind, Matrix, Op, cnot_count, moved, one_qubit
from cirq_diagonal_hardware._device.device import TWO_QUBIT_GATES
from cirq_diagonal_hardware._program.interaction import Layers, cz_layers
from cirq_diagonal_hardware._program.simplification import matrix_of_run, pair_runs

_PAIR = cirq.LineQubit(0), cirq.LineQubit(1)
_YY, _SYC = cirq.unitary(cirq.YY), cirq.unitary(cirq_google.SYC)
_TOLERANCE = 1e-10
# A difference of this size is sure not to come from rounding.
_CLEARLY = 1e-6


class PairBlock(NamedTuple):
    """Native two-qubit gates on one pair of sites, given by the one-qubit gates around them."""

    first: int
    second: int
    layers: Layers


def in_native_blocks(ops: Sequence[Op], gate: str) -> Iterator[Op | PairBlock]:
    """Yields exactly the same circuit, with blocks of the named gate in place of CNOTs."""
    single = cnot_layers(gate)
    for run in pair_runs(ops, numeric=True):
        if len(run) == 1:
            kind, wire, value = run[0]
            yield PairBlock(value, wire, single) if kind is Kind.CNOT else run[0]
            continue
        items = _as_blocks(run, gate)
        if gate == "syc" and _num_natives(items) > 1:
            # No formula gives the fewest SYC gates, so look for those that the run was made of.
            split = [item for part in _split_at_syc(run) for item in _as_blocks(part, gate)]
            items = min(items, split, key=_num_natives)
        yield from items


def _as_blocks(run: list[Op], gate: str) -> list[Op | PairBlock]:
    """Returns a run as one block if that saves gates, and else with a block for each CNOT."""
    single = cnot_layers(gate)
    cnots = [op for op in run if op.kind is Kind.CNOT]
    if len(cnots) > 1 and (gate != "cz" or _may_shorten_with_cz(run, len(cnots))):
        first, second = cnots[0].value, cnots[0].wire
        layers = _rebuilt(tuple(moved(run, {first: 0, second: 1})), gate)
        if layers and len(layers) - 1 < len(cnots) * (len(single) - 1):
            return [PairBlock(first, second, layers)]
    return cnot_by_cnot(run, gate)


def cnot_by_cnot(ops: Sequence[Op], gate: str) -> list[Op | PairBlock]:
    """Returns the same circuit with a block of the named gate for each CNOT."""
    single = cnot_layers(gate)
    return [PairBlock(op.value, op.wire, single) if op.kind is Kind.CNOT else op for op in ops]


def _num_natives(items: Sequence[Op | PairBlock]) -> int:
    return sum(len(item.layers) - 1 for item in items if isinstance(item, PairBlock))


def _split_at_syc(run: list[Op]) -> Iterator[list[Op]]:
    """Yields a run in pieces, in which any three CNOTs that make one SYC stand alone."""
    cnots, start = [index for index, op in enumerate(run) if op.kind is Kind.CNOT], 0
    for first, last in zip(cnots, cnots[2:], strict=False):
        three = moved(run[first : last + 1], {run[0].value: 0, run[0].wire: 1})
        if first >= start and _is_like_syc(matrix_of_run(three)):
            yield from (run[start:first], run[first : last + 1])
            start = last + 1
    yield run[start:]


def _is_like_syc(matrix: np.ndarray) -> bool:
    """Returns whether one-qubit gates would turn a gate into SYC (Makhlin, quant-ph/0002045)."""

    def invariants(gate: np.ndarray) -> np.ndarray:
        square = gate @ _YY @ gate.T @ _YY
        return np.array([np.trace(square) ** 2, np.trace(square @ square)]) / np.linalg.det(gate)

    return np.abs(invariants(matrix) - invariants(_SYC)).max() < _TOLERANCE


@functools.cache
def cnot_layers(gate: str) -> Layers:
    """Returns the layers that make one CNOT from the named gate."""
    if gate == "cz":
        return ((IDENTITY, HADAMARD), (IDENTITY, HADAMARD))
    layers = _from_matrix(cirq.unitary(cirq.CNOT), gate)
    assert layers is not None
    return layers


def _may_shorten_with_cz(run: list[Op], num_cnots: int) -> bool:
    """Returns whether a run might need fewer CZs than it has CNOTs.

    Up to three CNOTs are taken to be needed, unless they cancel or an angle between is Clifford.
    """
    if num_cnots > 3 or any(a == b for a, b in itertools.pairwise(run)):
        return True
    angles = [op.value for op in run if op.kind is Kind.EXP_Z]
    return any(abs(math.remainder(angle, math.pi / 4)) < _TOLERANCE for angle in angles)


@functools.lru_cache(maxsize=4096)
def _rebuilt(run: tuple[Op, ...], gate: str) -> Layers | None:
    matrix = matrix_of_run(run)
    if gate != "cz":
        return _from_matrix(matrix, gate)
    return cz_layers(matrix) if _least_cnots(matrix) < cnot_count(run) else None


def _least_cnots(matrix: np.ndarray) -> int:
    """Returns a quick lower bound on a gate's CNOTs (Shende et al., quant-ph/0308045)."""
    trace = np.trace(matrix @ _YY @ matrix.T @ _YY) / np.sqrt(np.linalg.det(matrix))
    if abs(trace.imag) > _CLEARLY:
        return 3
    return 2 if _CLEARLY < abs(trace) < 4 - _CLEARLY else 0


def _from_matrix(matrix: np.ndarray, gate: str) -> Layers | None:
    """Returns layers that make a unitary from the named gate, or None if none are known."""
    wanted = cirq.kak_decomposition(matrix, check_preconditions=False)
    template = _template(wanted, gate)
    if template is None:
        return None
    layers = _layers_of(template)
    found = cirq.kak_decomposition(_unitary(layers, gate), check_preconditions=False)
    for qubit in (0, 1):
        before = [kak.single_qubit_operations_before[qubit] for kak in (found, wanted)]
        after = [kak.single_qubit_operations_after[qubit] for kak in (found, wanted)]
        layers[0][qubit] = layers[0][qubit] @ before[0].conj().T @ before[1]
        layers[-1][qubit] = after[1] @ after[0].conj().T @ layers[-1][qubit]
    layers[0][0] = layers[0][0] * wanted.global_phase / found.global_phase
    # Near the edges of the Weyl chamber Cirq's decompositions lose precision.
    if np.abs(_unitary(layers, gate) - matrix).max() > _TOLERANCE:
        return None
    return tuple((one_qubit.matrix_of(a), one_qubit.matrix_of(b)) for a, b in layers)


def _template(kak: cirq.KakDecomposition, gate: str) -> cirq.OP_TREE | None:
    """Returns native gates with the same interaction as `kak`, or None if none are known."""
    x, y, z = kak.interaction_coefficients
    if x < _TOLERANCE:
        return []
    if gate == "sqrt_iswap":
        if x > math.pi / 4 - _TOLERANCE:
            return _sqrt_iswaps_at_full_xx(y, z)
        return cirq.two_qubit_matrix_to_sqrt_iswap_operations(*_PAIR, cirq.unitary(kak))
    if _is_like_syc(cirq.unitary(kak)):
        return [cirq_google.SYC(*_PAIR)]
    if y < _TOLERANCE:
        known = cirq.ZZ(*_PAIR) ** (2 * x / math.pi)
    elif y > math.pi / 4 - _TOLERANCE:
        swap_and_zz = cirq.SWAP(*_PAIR), cirq.ZZ(*_PAIR) ** (0.5 - 2 * z / math.pi)
        known = cirq.CircuitOperation(cirq.FrozenCircuit(swap_and_zz))
    else:
        return None
    return cirq_google.known_2q_op_to_sycamore_operations(known)


def _sqrt_iswaps_at_full_xx(y: float, z: float) -> cirq.OP_TREE:
    """Returns √iSWAP gates with the interaction (π/4, y, z), which a SWAP has.

    Cirq's formula (Huang et al., arXiv:2105.06074) loses half its digits there. Two gates give the
    XX part. X rotations between them commute with XX, and in each of its two eigenspaces they
    choose one of the angles y ± z. A third gate, turned into YY ± ZZ, brings those within reach.
    """
    native, needs_third = cirq.SQRT_ISWAP(*_PAIR), y + abs(z) > math.pi / 4 + _TOLERANCE
    sign = math.copysign(1, z)
    y, z = (y - math.pi / 8, z - sign * math.pi / 8) if needs_third else (y, z)
    between = np.arccos(np.clip(math.sqrt(2) * np.sin([y - z, y + z]), -1, 1))

    def rotations(angles: np.ndarray) -> list[cirq.Operation]:
        """Returns the X rotations that turn the two eigenspaces by these angles."""
        plus, minus = angles
        return [cirq.rx(plus + minus).on(_PAIR[0]), cirq.rx(plus - minus).on(_PAIR[1])]

    if not needs_third:
        return [native, rotations(between), native]
    # The two gates leave X rotations on either side, and the third must not see them.
    left_over = np.arctan2(np.sin(between), np.cos(between) / math.sqrt(2)) / 2
    to_xx = cirq.ry(math.pi / 2).on(_PAIR[0]), cirq.ry(sign * math.pi / 2).on(_PAIR[1])
    return [native, rotations(between), native, rotations(-left_over), to_xx, native]


def _layers_of(template: cirq.OP_TREE) -> list[list[np.ndarray]]:
    layers = [[np.eye(2), np.eye(2)]]
    for op in cirq.flatten_to_ops(template):
        if len(op.qubits) == 2:
            layers.append([np.eye(2), np.eye(2)])
        elif op.qubits:
            qubit = _PAIR.index(op.qubits[0])
            layers[-1][qubit] = cirq.unitary(op) @ layers[-1][qubit]
    return layers


def _unitary(layers: list[list[np.ndarray]], gate: str) -> np.ndarray:
    native = cirq.unitary(TWO_QUBIT_GATES[gate])
    return functools.reduce(lambda done, later: later @ native @ done, map(_kron, layers))


def _kron(pair: Sequence[Matrix | np.ndarray]) -> np.ndarray:
    first, second = (np.reshape(matrix, (2, 2)) for matrix in pair)
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)
