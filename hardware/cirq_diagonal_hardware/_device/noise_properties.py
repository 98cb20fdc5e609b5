"""Reading a device from Cirq's noise properties."""

import statistics
from typing import Any

import cirq
import cirq_google
from cirq.devices.noise_utils import OpIdentifier

from cirq_diagonal_hardware._device.device import Device, GateTimes, QubitCalibration, coupler

_CALIBRATED_AS: dict[str, type[cirq.Gate]] = {
    "cz": cirq.CZPowGate,
    "syc": cirq_google.SycamoreGate,
    "sqrt_iswap": cirq.ISwapPowGate,
}


def from_noise_properties(
    name: str, properties: cirq_google.GoogleNoiseProperties, gate: str | None
) -> Device:
    """The fully calibrated qubits and couplers, for `gate` or else the gate of least error."""
    pair_errors = {op: p for op, p in properties.gate_pauli_errors.items() if len(op.qubits) == 2}
    by_gate = {
        native: {coupler(op.qubits): p for op, p in pair_errors.items() if op.gate_type is kind}
        for native, kind in _CALIBRATED_AS.items()
    }
    calibrated = [native for native, found in by_gate.items() if found and gate in (None, native)]
    if not calibrated:
        raise ValueError(f"There is no calibration for {gate or 'a two-qubit gate'} in {name}.")
    gate = min(calibrated, key=lambda native: statistics.median(by_gate[native].values()))

    mentioned = {*properties.t1_ns, *(qubit for op in pair_errors for qubit in op.qubits)}
    found: dict[Any, Any] = {q: _qubit_calibration(properties, q) for q in sorted(mentioned)}
    qubits = {qubit: calibration for qubit, calibration in found.items() if calibration}
    if not qubits:
        raise ValueError(f"No qubit in {name} has T1, Tphi, one-qubit and readout calibration.")
    couplers = {pair: p for pair, p in sorted(by_gate[gate].items()) if qubits.keys() >= set(pair)}
    left_out = [str(qubit) for qubit in found if qubit not in qubits] + [
        f"{first}-{second}"
        for first in qubits
        for second in (first + (0, 1), first + (1, 0))  # noqa: RUF005
        if second in qubits and (first, second) not in couplers
    ]
    notes = [f"Left out for want of calibration: {', '.join(left_out)}."] if left_out else []
    return Device(name, gate, qubits, couplers, _times(properties, gate), tuple(notes), properties)


def _qubit_calibration(
    properties: cirq_google.GoogleNoiseProperties, qubit: cirq.Qid
) -> QubitCalibration | None:
    errors = properties.gate_pauli_errors
    for_any_qubit = errors.get(OpIdentifier(cirq.PhasedXZGate))
    error = errors.get(OpIdentifier(cirq.PhasedXZGate, qubit), for_any_qubit)
    t1, tphi = properties.t1_ns.get(qubit), properties.tphi_ns.get(qubit)
    readout = properties.readout_errors.get(qubit)
    if error is None or t1 is None or tphi is None or readout is None:
        return None
    return QubitCalibration(error, t1, tphi, sum(readout) / 2)


def _times(properties: cirq_google.GoogleNoiseProperties, gate: str) -> GateTimes:
    kinds = (cirq.PhasedXZGate, _CALIBRATED_AS[gate], cirq.MeasurementGate)
    for kind in kinds:
        if not properties.gate_times_ns.get(kind):
            raise ValueError(f"The noise properties give no duration for {kind.__name__}.")
    return GateTimes(*(properties.gate_times_ns[kind] for kind in kinds))
