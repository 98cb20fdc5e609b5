"""Taking a circuit down to diagonal gates, one-qubit gates, SWAPs and measurements."""

import math
from collections.abc import Iterator

import cirq
import numpy as np

from cirq_diagonal._shared import expanded, phase_form_of

# Not every decomposition of Cirq's keeps the global phase, so up to this size it is checked.
_PHASE_CHECKED_QUBITS = 4


def elementary_operations(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """Measurements that nothing follows come last, so that they share one moment."""
    operations = [part for op in circuit.all_operations() for part in _parts(op.untagged)]
    body: list[cirq.Operation] = []
    terminal: list[cirq.Operation] = []
    used_later: set[cirq.Qid] = set()
    for op in reversed(operations):
        is_terminal = cirq.is_measurement(op) and used_later.isdisjoint(op.qubits)
        (terminal if is_terminal else body).append(op)
        used_later.update(op.qubits)
    return body[::-1] + terminal[::-1]


def _parts(op: cirq.Operation) -> Iterator[cirq.Operation]:
    if cirq.control_keys(op):
        raise ValueError(
            f"{op} is classically controlled, and Google's grid devices cannot act on a "
            "measurement within a circuit. Simulate it, or compile one round and post-select."
        )
    if any(qubit.dimension != 2 for qubit in op.qubits):
        raise ValueError(f"{op} acts on something other than qubits.")
    if (opened := expanded(op)) != [op]:
        yield from (part for each in opened for part in _parts(each.untagged))
    elif _is_elementary(op):
        yield op
    else:
        yield from (part for each in _decomposed(op) for part in _parts(each.untagged))


def _is_elementary(op: cirq.Operation) -> bool:
    if isinstance(op.gate, cirq.WaitGate):
        raise ValueError(f"{op} cannot be kept, since the circuit is scheduled afresh.")
    if isinstance(op.gate, cirq.MeasurementGate | cirq.GlobalPhaseGate) or op.gate == cirq.SWAP:
        return True
    if len(op.qubits) == 1 and cirq.has_unitary(op):
        return True
    return phase_form_of(op.gate) is not None


def _decomposed(op: cirq.Operation) -> list[cirq.Operation]:
    gate = op.gate
    if isinstance(gate, cirq.XPowGate | cirq.YPowGate):
        basis = cirq.H if isinstance(gate, cirq.XPowGate) else cirq.rx(math.pi / 2)
        turn = cirq.ZPowGate(exponent=gate.exponent, global_shift=gate.global_shift)
        return [each.on(*op.qubits) for each in (basis, turn, cirq.inverse(basis))]
    parts = cirq.decompose_once(op, None)
    matrix = cirq.unitary(op, None) if len(op.qubits) <= _PHASE_CHECKED_QUBITS else None
    if matrix is not None and len(op.qubits) == 2 and _two_qubit_count(parts) > 3:
        parts = cirq.two_qubit_matrix_to_cz_operations(
            op.qubits[0], op.qubits[1], matrix, allow_partial_czs=False, atol=1e-12
        )
    if parts is None:
        raise ValueError(f"{op} is neither a measurement nor a gate that Cirq can decompose.")
    if any(qubit not in op.qubits for part in parts for qubit in part.qubits):
        raise ValueError(f"{op} takes ancillas of its own. Decompose it before compiling.")
    if matrix is None:
        return parts
    overlap = np.vdot(cirq.Circuit(parts).unitary(qubit_order=op.qubits), matrix)
    return [*parts, cirq.global_phase_operation(overlap / abs(overlap))]


def _two_qubit_count(parts: list[cirq.Operation] | None) -> float:
    return math.inf if parts is None else sum(len(part.qubits) > 1 for part in parts)
