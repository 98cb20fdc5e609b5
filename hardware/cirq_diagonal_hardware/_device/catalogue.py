"""Making a `Device` from a name, a file, a size or one of `cirq_google`'s objects."""

import functools
import os
import re
import warnings

import attrs
import cirq
import cirq_google
from cirq_google.engine import virtual_engine_factory

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._device import noise_properties, specification
from cirq_diagonal_hardware._device.calibration import (
    GateTimes,
    OptionalGates,
    QubitCalibration,
    probability,
)
from cirq_diagonal_hardware._device.device import MAX_DEVICE_QUBITS, TWO_QUBIT_GATES, Device
from cirq_diagonal_hardware._device.device_file import read_device_file
from cirq_diagonal_hardware._text import quoted

DEVICE_NAMES = ("willow_pink", "weber", "rainbow")

DeviceLike = (
    Device
    | str
    | os.PathLike[str]
    | cirq_google.GridDevice
    | cirq_google.GoogleNoiseProperties
    | cirq_google.Calibration
)

_GRID = re.compile("([0-9]+)[xX\N{MULTIPLICATION SIGN}]([0-9]+)")
# The device whose medians stand in where a device with this gate has no calibration.
_TYPICAL = {"cz": "willow_pink", "syc": "weber", "sqrt_iswap": "weber"}


class CalibrationWarning(UserWarning):
    """Part of a device's calibration is missing. The message says what was done instead.

    >>> import warnings, cirq_google
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     device = cdh.load_device(cirq_google.Sycamore23)
    >>> [each.category.__name__ for each in caught]
    ['CalibrationWarning']
    """


def load_device(device: DeviceLike, *, two_qubit_gate: str | None = None) -> Device:
    """Returns a calibrated device.

    Missing calibration is never taken as zero error. A qubit or coupler with a missing or unusable
    value, such as NaN, is left out. What the source lacks altogether, as a `GridDevice` does error
    rates, comes from a built-in device. Both give a `CalibrationWarning`.

    Args:
        device: "willow_pink", "weber" or "rainbow"; the size of a `grid_device`, such as "4x5"; the
            path of a device file; or a `cirq_google` `GridDevice`, `GoogleNoiseProperties` or
            `Calibration`.
        two_qubit_gate: "cz", "syc" or "sqrt_iswap". The default is the best calibrated one.

    >>> cdh.load_device("weber", two_qubit_gate="sqrt_iswap")
    <Device 'weber': 53 qubits, sqrt_iswap>
    """
    loaded = resolve_device(device, two_qubit_gate)
    if loaded is not device:
        warn_of_assumptions(loaded)
    return loaded


def warn_of_assumptions(device: Device) -> None:
    """Gives a `CalibrationWarning` for each thing that was assumed about the device."""
    for assumption in device.assumptions:
        warnings.warn(assumption, CalibrationWarning, stacklevel=3)


def resolve_device(device: DeviceLike, gate: str | None = None) -> Device:
    """Returns what `load_device` does, but gives no warnings."""
    if gate is not None:
        checks.one_of("two_qubit_gate", gate, TWO_QUBIT_GATES)
    if isinstance(device, str) and device in DEVICE_NAMES:
        return _named(device, gate)
    if isinstance(device, str) and not (device.endswith(".json") or os.path.isfile(device)):
        if grid := _GRID.fullmatch(device):
            return grid_device(int(grid[1]), int(grid[2]), two_qubit_gate=gate or "cz")
        raise ValueError(
            f"Unknown device {quoted(device)}. Use {', '.join(DEVICE_NAMES)}, a .json device file, "
            "or a grid such as 4x5."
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
        return noise_properties.from_noise_properties("noise properties", device, gate)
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
    readout_error: float | tuple[float, float] = 0.007,
    two_qubit_gate: str = "cz",
    one_qubit_ns: float = 25.0,
    two_qubit_ns: float = 42.0,
    measurement_ns: float = 600.0,
    reset_ns: float | None = None,
    arbitrary_cz: bool = False,
) -> Device:
    """Returns a full rectangle of identical qubits. The defaults are close to Willow's medians.

    Errors are Pauli errors. Use `math.inf` for a decay time to leave that decay out.
    `readout_error` may be a pair: the chance of misreading 0, and that of misreading 1. With
    `reset_ns` the device has resets, and with `arbitrary_cz` any power of CZ is one gate.

    >>> cdh.grid_device(4, 5, two_qubit_error=0.001, readout_error=(0.004, 0.01))
    <Device '4x5 grid': 20 qubits, cz>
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
        optional=OptionalGates(reset_ns=reset_ns, arbitrary_cz=arbitrary_cz),
    )


@functools.cache
def _cirq_device(name: str) -> cirq_google.GridDevice:
    return virtual_engine_factory.create_device_from_processor_id(name)


@functools.cache
def _named(name: str, gate: str | None) -> Device:
    properties = virtual_engine_factory.load_device_noise_properties(name)
    device = noise_properties.from_noise_properties(name, properties, gate)
    optional = specification.optional_gates(_cirq_device(name).metadata, device.two_qubit_gate)
    return attrs.evolve(device, optional=optional)


def _from_grid_device(device: cirq_google.GridDevice, gate: str | None) -> Device:
    """Returns the built-in device that equals this one, or else assumes typical errors."""
    for name in DEVICE_NAMES:
        if device == _cirq_device(name):
            return _named(name, gate)
    gate = specification.chosen_gate(device.metadata, gate)
    usual_reset_ns = _named(_TYPICAL["cz"], "cz")._optional.reset_ns
    typical = _named(_TYPICAL[gate], gate)
    return specification.from_specification(device.metadata, typical, usual_reset_ns)


def _from_calibration(calibration: cirq_google.Calibration, gate: str | None) -> Device:
    """Returns the calibration's device. A built-in device supplies what it lacks."""
    if gate is None and noise_properties.has_cz_metric(calibration):
        gate = "cz"
    lender = _TYPICAL[gate or "syc"]
    typical = [_named(lender, each) for each in _TYPICAL if _TYPICAL[each] == lender]
    return noise_properties.from_calibration(calibration, gate, typical)
