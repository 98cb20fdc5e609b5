"""Rebuilding a run of CNOTs on one pair of qubits from as few native gates as it needs."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np

from cirq_diagonal._shared import (
    HADAMARD,
    IDENTITY,
    Kind,
    Matrix,
    Op,
    is_symbolic,
    matrix_of_op,
    moved,
    one_qubit,
)
from cirq_diagonal_hardware._device.device import TWO_QUBIT_GATES

_PAIR = cirq.LineQubit(0), cirq.LineQubit(1)
_CNOT_ONTO = (np.eye(4)[[0, 3, 2, 1]], np.eye(4)[[0, 1, 3, 2]])
_TOLERANCE = 1e-10

# One-qubit gates on the two qubits, with one native gate between each layer and the next.
Layers = tuple[tuple[Matrix, Matrix], ...]


class Block(NamedTuple):
    first: int
    second: int
    layers: Layers


def in_native_blocks(ops: Sequence[Op], gate: str) -> Iterator[Op | Block]:
    """The same circuit, exactly, with blocks in place of CNOTs."""
    single = cnot_layers(gate)
    for run in pair_runs(ops):
        cnots = [op for op in run if op.kind is Kind.CNOT] if len(run) > 1 else ()
        if len(cnots) > 1 and (gate != "cz" or _may_shorten_with_cz(run, len(cnots))):
            first, second = run[0].value, run[0].wire
            layers = _rebuilt(tuple(moved(run, {first: 0, second: 1})), gate)
            if layers and len(layers) - 1 < len(cnots) * (len(single) - 1):
                yield Block(first, second, layers)
                continue
        for op in run:
            yield Block(op.value, op.wire, single) if op.kind is Kind.CNOT else op


@functools.cache
def cnot_layers(gate: str) -> Layers:
    if gate == "cz":
        return ((IDENTITY, HADAMARD), (IDENTITY, HADAMARD))
    layers = _from_matrix(_CNOT_ONTO[1], gate)
    assert layers is not None
    return layers


def pair_runs(ops: Sequence[Op]) -> list[list[Op]]:
    """Single one-qubit gates, and runs on one pair that start and end with a CNOT."""
    runs: list[list[Op]] = []
    open_run: dict[int, list[Op] | None] = {}
    waiting: dict[int, list[list[Op]]] = {}
    for op in ops:
        if op.kind is not Kind.CNOT:
            runs.append([op])
            waiting.setdefault(op.wire, []).append(runs[-1])
            if is_symbolic(op):
                open_run[op.wire] = None
            continue
        between = waiting.pop(op.wire, []) + waiting.pop(op.value, [])
        run = open_run.get(op.wire)
        if run is None or run is not open_run.get(op.value):
            open_run[op.wire] = open_run[op.value] = run = []
            runs.append(run)
        else:
            run += (single.pop() for single in between)
        run.append(op)
    return runs


def _may_shorten_with_cz(run: list[Op], num_cnots: int) -> bool:
    """Up to three CNOTs are all needed, unless they cancel or the angles between are Clifford."""
    if num_cnots > 3 or any(a == b for a, b in itertools.pairwise(run)):
        return True
    angles = [op.value for op in run if op.kind is Kind.EXP_Z]
    return any(abs(math.remainder(angle, math.pi / 4)) < _TOLERANCE for angle in angles)


@functools.lru_cache(maxsize=4096)
def _rebuilt(run: tuple[Op, ...], gate: str) -> Layers | None:
    return _from_matrix(run_matrix(run), gate)


def run_matrix(run: Sequence[Op]) -> np.ndarray:
    """Of gates on the wires 0 and 1."""
    matrix = np.eye(4, dtype=complex)
    for op in run:
        if op.kind is Kind.CNOT:
            matrix = _CNOT_ONTO[op.wire] @ matrix
        else:
            local = matrix_of_op(op)
            matrix = _kron((IDENTITY, local) if op.wire else (local, IDENTITY)) @ matrix
    return matrix


def _from_matrix(matrix: np.ndarray, gate: str) -> Layers | None:
    """Takes a circuit with the same interaction, and corrects its outer one-qubit gates."""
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
    x, y, z = kak.interaction_coefficients
    if x < _TOLERANCE:
        return []
    if gate == "cz":
        return cirq.two_qubit_matrix_to_cz_operations(
            *_PAIR, cirq.unitary(kak), allow_partial_czs=False, clean_operations=False
        )
    if gate == "sqrt_iswap":
        return cirq.two_qubit_matrix_to_sqrt_iswap_operations(*_PAIR, cirq.unitary(kak))
    if y < _TOLERANCE:
        known = cirq.ZZ(*_PAIR) ** (2 * x / math.pi)
    elif y > math.pi / 4 - _TOLERANCE:
        swap_and_zz = cirq.SWAP(*_PAIR), cirq.ZZ(*_PAIR) ** (0.5 - 2 * z / math.pi)
        known = cirq.CircuitOperation(cirq.FrozenCircuit(swap_and_zz))
    else:
        return None
    return cirq_google.known_2q_op_to_sycamore_operations(known)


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
