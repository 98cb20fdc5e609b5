"""Adding cirq_google's noise to a native circuit."""

import dataclasses
from collections.abc import Collection, Sequence

import cirq
import cirq_google
from cirq.devices.noise_utils import OpIdentifier

from cirq_diagonal_hardware._device.device import TWO_QUBIT_GATES, Device
from cirq_diagonal_hardware._errors.model import ErrorModel


def noise_properties(
    device: Device, model: ErrorModel, qubits: Collection[cirq.GridQubit]
) -> cirq_google.GoogleNoiseProperties:
    """Cirq's own properties if they hold the rates in use, or else ones built from those rates.

    Only these qubits are described, since Cirq's model searches every entry for every gate.
    """
    applied, known = model._applied(device), device._noise_properties
    if known is None or applied is not device:
        return _from_rates(applied, qubits)
    present = set(qubits)
    return dataclasses.replace(
        known,
        t1_ns={qubit: known.t1_ns[qubit] for qubit in qubits},
        tphi_ns={qubit: known.tphi_ns[qubit] for qubit in qubits},
        readout_errors={qubit: known.readout_errors[qubit] for qubit in qubits},
        gate_pauli_errors={
            op: error for op, error in known.gate_pauli_errors.items() if present >= set(op.qubits)
        },
        fsim_errors={
            op: gate for op, gate in known.fsim_errors.items() if present >= set(op.qubits)
        },
    )


def with_noise(
    circuit: cirq.AbstractCircuit,
    properties: cirq_google.GoogleNoiseProperties,
    qubits: Sequence[cirq.GridQubit],
) -> cirq.Circuit:
    """A circuit without measurements, with a channel for each gate's error and each wait."""
    # Cirq divides by the readout errors, which may be zero and have no part here.
    properties = dataclasses.replace(properties, readout_errors={})
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    # Only qubits that the circuit mentions decay. An identity mentions one, and takes no time.
    padded = cirq.Circuit.from_moments(cirq.I.on_each(qubits), *circuit)
    return cirq.Circuit.from_moments(
        *([op.untagged for op in moment] for moment in padded.with_noise(model))
    )


def _from_rates(
    device: Device, qubits: Collection[cirq.GridQubit]
) -> cirq_google.GoogleNoiseProperties:
    calibrations = {qubit: device._qubits[qubit] for qubit in qubits}
    coupling = type(TWO_QUBIT_GATES[device.two_qubit_gate])
    errors = {
        OpIdentifier(cirq.PhasedXZGate, q): c.one_qubit_error for q, c in calibrations.items()
    }
    for pair, error in device._couplers.items():
        if calibrations.keys() >= set(pair):
            errors[OpIdentifier(coupling, *pair)] = error
            errors[OpIdentifier(coupling, *pair[::-1])] = error
    return cirq_google.GoogleNoiseProperties(
        gate_times_ns={
            cirq.PhasedXZGate: device._times.one_qubit_ns,
            coupling: device._times.two_qubit_ns,
        },
        t1_ns={qubit: c.t1_ns for qubit, c in calibrations.items()},
        tphi_ns={qubit: c.tphi_ns for qubit, c in calibrations.items()},
        readout_errors={qubit: [c.readout_error] * 2 for qubit, c in calibrations.items()},
        gate_pauli_errors=errors,
    )
