"""Cirq's own pipeline: decompose, `RouteCQC`, and the device's target gateset."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cirq
import cirq_google
import numpy as np
from peer_attempt import Attempt, Step, layered_circuit, note_skipped
from peer_problem import Problem

from cirq_diagonal import DiagonalUnitary
from cirq_diagonal_hardware._device.device import TWO_QUBIT_GATES, Device

_Builder = Callable[[Problem, Sequence[cirq.Qid]], Iterator[cirq.OP_TREE]]

_GATESETS: dict[str, cirq.CompilationTargetGateset] = {
    "cz": cirq.CZTargetGateset(),
    "syc": cirq_google.SycamoreTargetGateset(),
    "sqrt_iswap": cirq.SqrtIswapTargetGateset(),
}


def attempts(operator: DiagonalUnitary, device: Device) -> Iterator[Attempt]:
    """An attempt for each formulation that applies and that `RouteCQC` can route."""
    problem, router = Problem.of(operator), cirq.RouteCQC(device.metadata.nx_graph)
    qubits = cirq.LineQubit.range(problem.num_qubits)
    for name, build in _formulations(problem):
        start = time.perf_counter()
        parts = cirq.decompose(list(build(problem, qubits)), keep=lambda op: len(op.qubits) <= 2)
        # The router places only the qubits that it sees, and has no use for a global phase.
        idle = set(qubits).difference(*(op.qubits for op in parts))
        circuit = cirq.Circuit((op for op in parts if op.qubits), cirq.I.on_each(sorted(idle)))
        try:
            routed, initial, swapped = router.route_circuit(circuit)
        except IndexError as error:
            note_skipped("Cirq", name, error)
            continue
        native = cirq.optimize_for_target_gateset(routed, gateset=_GATESETS[device.two_qubit_gate])
        seconds = time.perf_counter() - start
        starts: list[Any] = [initial[qubit] for qubit in qubits]
        ends: list[Any] = [swapped[qubit] for qubit in starts]
        layered = layered_circuit(_steps(native, device), device)
        yield Attempt(seconds, layered, tuple(starts), tuple(ends))


def _formulations(problem: Problem) -> Iterator[tuple[str, _Builder]]:
    if problem.phases is not None:
        yield "DiagonalGate", _diagonal
    if problem.suits_gadgets(max_table_terms=64):
        yield "PauliStringPhasor", _phasors
    if problem.marked:
        yield "controlled Z", _controlled_phases


def _diagonal(problem: Problem, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
    assert problem.phases is not None
    yield cirq.DiagonalGate(problem.phases.tolist()).on(*qubits)


def _phasors(problem: Problem, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
    for indices, angle in problem.terms:
        string: cirq.PauliString = cirq.PauliString({qubits[index]: cirq.Z for index in indices})
        yield cirq.PauliStringPhasor(string, exponent_neg=-2 * angle / np.pi)


def _controlled_phases(problem: Problem, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
    for bits, angle in problem.marked:
        flips = [cirq.X(qubit) for qubit, bit in zip(qubits, bits, strict=True) if not bit]
        yield flips
        yield cirq.ZPowGate(exponent=angle / np.pi).controlled(len(qubits) - 1).on(*qubits)
        yield flips


def _steps(circuit: cirq.Circuit, device: Device) -> Iterator[Step]:
    for op in circuit.all_operations():
        qubits: Any = op.qubits
        if op.gate == TWO_QUBIT_GATES[device.two_qubit_gate]:
            yield qubits, None
        elif qubits:
            yield qubits, cirq.unitary(op)
