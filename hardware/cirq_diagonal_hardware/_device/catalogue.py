"""Getting a `Device` from whatever the user has."""

import functools
import os
import warnings

import attrs
import cirq
import cirq_google
from cirq_google.engine import virtual_engine_factory

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._device.device import (
    MAX_DEVICE_QUBITS,
    TWO_QUBIT_GATES,
    Device,
    GateTimes,
    QubitCalibration,
    coupler,
    probability,
)
from cirq_diagonal_hardware._device.device_file import read_device_file
from cirq_diagonal_hardware._device.noise_properties import from_noise_properties

DEVICE_NAMES = ("willow_pink", "weber", "rainbow")

DeviceLike = (
    Device
    | str
    | os.PathLike[str]
    | cirq_google.GridDevice
    | cirq_google.GoogleNoiseProperties
    | cirq_google.Calibration
)

# The device whose medians stand in where a device with this gate has no calibration.
_TYPICAL = {"cz": "willow_pink", "syc": "weber", "sqrt_iswap": "weber"}
_CZ_METRIC = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
_PAIRED_METRICS = (
    ("single_qubit_p00_error", "single_qubit_p11_error"),
    ("single_qubit_idle_t1_micros", "single_qubit_rb_incoherent_error_per_gate"),
)


class CalibrationWarning(UserWarning):
    """Part of a device's calibration is missing. The message says what was done instead."""


def load_device(device: DeviceLike, *, two_qubit_gate: str | None = None) -> Device:
    """A calibrated device.

    Missing calibration is never taken as zero error. Qubits and couplers that lack it are left out,
    and a `GridDevice` that has none gets typical values; both give a `CalibrationWarning`.

    Args:
        device: "willow_pink", "weber" or "rainbow"; the path of a device file; or a
            `cirq_google` `GridDevice`, `GoogleNoiseProperties` or `Calibration`.
        two_qubit_gate: "cz", "syc" or "sqrt_iswap". The default is the best calibrated one.
    """
    loaded = resolve_device(device, two_qubit_gate)
    if loaded is not device:
        warn_of_assumptions(loaded)
    return loaded


def warn_of_assumptions(device: Device) -> None:
    for assumption in device.assumptions:
        warnings.warn(assumption, CalibrationWarning, stacklevel=3)


def resolve_device(device: DeviceLike, gate: str | None = None) -> Device:
    if gate is not None:
        checks.one_of("two_qubit_gate", gate, TWO_QUBIT_GATES)
    if isinstance(device, str) and device in DEVICE_NAMES:
        return _named(device, gate)
    if isinstance(device, str) and not (device.endswith(".json") or os.path.isfile(device)):
        raise ValueError(
            f"Unknown device {device!r}. Use {', '.join(DEVICE_NAMES)}, or a .json device file."
        )
    if isinstance(device, str | os.PathLike):
        device = read_device_file(device)
    if isinstance(device, Device):
        if gate not in (None, device.two_qubit_gate):
            raise ValueError(f"{device.name} has no calibration for {gate}.")
        return device
    if isinstance(device, cirq_google.GridDevice):
        return _from_grid_device(device, gate)
    if isinstance(device, cirq_google.GoogleNoiseProperties):
        return from_noise_properties("noise properties", device, gate)
    if isinstance(device, cirq_google.Calibration):
        return _from_calibration(device, gate)
    raise TypeError(
        "device must be a name, a device file, a Device, or a cirq_google GridDevice, "
        f"GoogleNoiseProperties or Calibration; not {type(device).__name__}."
    )


def grid_device(
    rows: int,
    columns: int,
    *,
    two_qubit_error: float = 0.0034,
    one_qubit_error: float = 0.0004,
    t1_ns: float = 70_000.0,
    tphi_ns: float = 76_000.0,
    readout_error: float = 0.007,
    two_qubit_gate: str = "cz",
    one_qubit_ns: float = 25.0,
    two_qubit_ns: float = 42.0,
    measurement_ns: float = 600.0,
) -> Device:
    """A full rectangle of identical qubits. The defaults are close to Willow's medians.

    Errors are Pauli errors. Use `math.inf` for a decay time to leave that decay out.
    """
    size = checks.whole_number("rows", rows, 1) * checks.whole_number("columns", columns, 1)
    checks.whole_number("rows * columns", size, 1, MAX_DEVICE_QUBITS)
    calibration = QubitCalibration(one_qubit_error, t1_ns, tphi_ns, readout_error)
    qubits = dict.fromkeys(cirq.GridQubit.rect(rows, columns), calibration)
    pairs = [(q, q + step) for q in qubits for step in ((0, 1), (1, 0)) if q + step in qubits]
    return Device(
        f"{rows}x{columns} grid",
        two_qubit_gate,
        qubits,
        dict.fromkeys(pairs, probability("two_qubit_error", two_qubit_error)),
        GateTimes(one_qubit_ns, two_qubit_ns, measurement_ns),
    )


@functools.cache
def _cirq_device(name: str) -> cirq_google.GridDevice:
    return virtual_engine_factory.create_device_from_processor_id(name)


@functools.cache
def _named(name: str, gate: str | None) -> Device:
    properties = virtual_engine_factory.load_device_noise_properties(name)
    return from_noise_properties(name, properties, gate)


def _from_grid_device(device: cirq_google.GridDevice, gate: str | None) -> Device:
    metadata = device.metadata
    for name in DEVICE_NAMES:
        if device == _cirq_device(name):
            return _named(name, gate)
    accepted = [name for name, native in TWO_QUBIT_GATES.items() if native in metadata.gateset]
    if not accepted or gate not in (None, *accepted):
        raise ValueError(f"The device does not accept {gate or 'CZ, SYC or sqrt-iSWAP'}.")
    if cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1) not in (
        metadata.gateset
    ):
        raise ValueError("The device does not accept PhasedXZ gates, which compiled circuits use.")
    gate = gate or accepted[0]
    typical = _named(_TYPICAL[gate], gate)
    medians = QubitCalibration(*map(typical._median, attrs.fields_dict(QubitCalibration)))
    error = typical._median_two_qubit_error()
    return Device(
        "uncalibrated grid",
        gate,
        dict.fromkeys(sorted(metadata.qubit_set), medians),
        dict.fromkeys(sorted(map(coupler, metadata.qubit_pairs)), error),
        typical._times,
        (
            f"The device carries no calibration, so the times and median errors of {typical.name} "
            f"are assumed (two-qubit error {error:.2g}). Give an error model or a device file.",
        ),
    )


def _from_calibration(calibration: cirq_google.Calibration, gate: str | None) -> Device:
    if gate is None and calibration.get(_CZ_METRIC):
        gate = "cz"
    typical = _named(_TYPICAL[gate or "syc"], None)
    assert typical._noise_properties is not None
    # Cirq takes one missing readout metric as zero error, and fails on a missing decay metric.
    metrics = dict(calibration)
    for pair in _PAIRED_METRICS:
        first, second = (metrics.get(name, {}) for name in pair)
        for name in pair:
            metrics[name] = {key: metrics[name][key] for key in first if key in second}
    properties = cirq_google.noise_properties_from_calibration(
        cirq_google.Calibration(metrics=metrics),
        gate_times_ns=typical._noise_properties.gate_times_ns,
    )
    device = from_noise_properties("calibration", properties, gate)
    note = f"A calibration has no gate times, so those of {typical.name} are assumed."
    return attrs.evolve(device, assumptions=(*device.assumptions, note))
