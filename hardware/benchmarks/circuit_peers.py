"""Qiskit and Cirq's router on whole circuits."""

# mypy: disable-error-code="import-untyped"

import time
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
import peer_cirq
import peer_qiskit
from peer_attempt import Attempt, layered_circuit
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp

from cirq_diagonal_hardware._device.device import Device

_SEEDS = 5
_NAMED = {cirq.CNOT: "cx", cirq.CZ: "cz", cirq.TOFFOLI: "ccx", cirq.FREDKIN: "cswap", cirq.H: "h"}


def qiskit_attempts(circuit: cirq.Circuit, device: Device) -> Iterator[Attempt]:
    source, target = _in_qiskit(circuit), peer_qiskit._target(device)
    for seed in range(_SEEDS):
        start = time.process_time()
        # The circuit may act on any state, so its qubits must not serve as clean ancillas.
        compiled = transpile(
            source,
            target=target,
            optimization_level=3,
            seed_transpiler=seed,
            qubits_initially_zero=False,
        )
        seconds = time.process_time() - start
        initial = compiled.layout.initial_index_layout(filter_ancillas=True)
        yield Attempt(
            seconds,
            layered_circuit(peer_qiskit._steps(compiled, device), device),
            tuple(device.qubits[index] for index in initial),
            tuple(device.qubits[index] for index in compiled.layout.final_index_layout()),
        )


def cirq_attempts(circuit: cirq.Circuit, device: Device) -> Iterator[Attempt]:
    start, qubits = time.process_time(), sorted(circuit.all_qubits())
    parts = cirq.decompose(circuit, keep=lambda op: len(op.qubits) <= 2)
    router = cirq.RouteCQC(device.metadata.nx_graph)
    routed, initial, swapped = router.route_circuit(cirq.Circuit(op for op in parts if op.qubits))
    native = cirq.optimize_for_target_gateset(routed, gateset=cirq.CZTargetGateset())
    seconds = time.process_time() - start
    starts: list[Any] = [initial[qubit] for qubit in qubits]
    ends: list[Any] = [swapped[qubit] for qubit in starts]
    layered = layered_circuit(peer_cirq._steps(native, device), device)
    yield Attempt(seconds, layered, tuple(starts), tuple(ends))


def decomposed(circuit: cirq.Circuit) -> cirq.Circuit:
    """In CNOTs and rotations as Qiskit writes them, which is how circuit files usually come."""
    basis = ["cx", "u", "rz", "h", "id"]
    plain = transpile(
        _in_qiskit(circuit), basis_gates=basis, optimization_level=0, qubits_initially_zero=False
    )
    qubit = dict(zip(plain.qubits, sorted(circuit.all_qubits()), strict=True))
    return cirq.Circuit(
        (cirq.CNOT if step.name == "cx" else cirq.MatrixGate(step.matrix)).on(
            *(qubit[each] for each in step.qubits)
        )
        for step in plain.data
    )


def _in_qiskit(circuit: cirq.Circuit) -> QuantumCircuit:
    """Each gate as the most specific one that Qiskit has."""
    index = {qubit: position for position, qubit in enumerate(sorted(circuit.all_qubits()))}
    result = QuantumCircuit(len(index))
    for op in circuit.all_operations():
        gate: Any = op.gate
        wires = [index[qubit] for qubit in op.qubits]
        if gate in _NAMED:
            getattr(result, _NAMED[gate])(*wires)
        elif isinstance(gate, cirq.CZPowGate):
            result.cp(np.pi * gate.exponent, *wires)
        elif isinstance(gate, cirq.ZZPowGate):
            result.rzz(np.pi * gate.exponent, *wires)
        elif isinstance(gate, cirq.ControlledGate) and gate.sub_gate == cirq.X:
            result.mcx(wires[:-1], wires[-1])
        elif isinstance(gate, cirq.PauliStringPhasorGate):
            letters = SparsePauliOp("".join(map(str, gate.dense_pauli_string)))
            evolution = library.PauliEvolutionGate(letters, np.pi / 2 * gate.exponent_relative)
            result.append(evolution, wires[::-1])
        elif isinstance(gate, cirq.DiagonalGate):
            entries = np.exp(1j * np.array(gate.diag_angles_radians))
            result.append(library.DiagonalGate(entries.tolist()), wires[::-1])
        else:
            result.unitary(cirq.unitary(op), wires[::-1])
    return result
