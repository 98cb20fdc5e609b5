"""The JSON device file. docs/formats.md describes it."""

import math
import os
from typing import Any

import attrs

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware import _files
from cirq_diagonal_hardware._device.device import (
    Device,
    GateTimes,
    QubitCalibration,
    coupler,
    grid_qubit,
)

_FORMAT = "cirq-diagonal-device"
_VERSION = 1
_QUBIT_FIELDS = tuple(attrs.fields_dict(QubitCalibration))
_TIME_FIELDS = tuple(attrs.fields_dict(GateTimes))
_REQUIRED = (
    "format",
    "format_version",
    "name",
    "two_qubit_gate",
    *_TIME_FIELDS,
    "qubits",
    "couplers",
)


def read_device_file(path: str | os.PathLike[str]) -> Device:
    with _files.blamed_on(path):
        return device_from_json(_files.parse_json(_files.read_text(path)))


def save_device(device: Device, path: str | os.PathLike[str]) -> None:
    """Writes a device file, which `load_device` reads."""
    checks.instance("device", device, Device)
    _files.write_atomically(path, _files.json_text(device_to_json(device)))


def device_to_json(device: Device) -> dict[str, Any]:
    def finite(value: float) -> float | str:
        return "inf" if value == math.inf else value

    return {
        "format": _FORMAT,
        "format_version": _VERSION,
        "name": device.name,
        "two_qubit_gate": device.two_qubit_gate,
        **attrs.asdict(device._times),
        **({"assumptions": list(device.assumptions)} if device.assumptions else {}),
        "qubits": [
            {"qubit": [q.row, q.col]}
            | {name: finite(value) for name, value in attrs.asdict(device._qubits[q]).items()}
            for q in device.qubits
        ],
        "couplers": [
            {"qubits": [[q.row, q.col] for q in pair], "two_qubit_error": error}
            for pair, error in device.couplers.items()
        ],
    }


def device_from_json(document: Any) -> Device:
    _files.check_format(document, _FORMAT, _VERSION)
    _check_keys("The device", document, _REQUIRED, optional=("defaults", "assumptions"))
    defaults = document.get("defaults", {})
    _check_keys("defaults", defaults, (), optional=(*_QUBIT_FIELDS, "two_qubit_error"))
    qubits, couplers = {}, {}
    for entry in _entries(document, "qubits", "qubit", _QUBIT_FIELDS, defaults):
        qubit = grid_qubit(entry["qubit"])
        if qubit in qubits:
            raise ValueError(f"Qubit {entry['qubit']} is listed twice.")
        with _files.blamed_on(f"qubit {entry['qubit']}"):
            values = (math.inf if entry[name] == "inf" else entry[name] for name in _QUBIT_FIELDS)
            qubits[qubit] = QubitCalibration(*values)
    for entry in _entries(document, "couplers", "qubits", ("two_qubit_error",), defaults):
        if coupler(entry["qubits"]) in couplers:
            raise ValueError(f"Coupler {entry['qubits']} is listed twice.")
        couplers[coupler(entry["qubits"])] = entry["two_qubit_error"]
    times = GateTimes(*(document[name] for name in _TIME_FIELDS))
    checks.instance("assumptions", document.get("assumptions", []), list)
    assumptions = tuple(map(str, document.get("assumptions", [])))
    return Device(
        document["name"], document["two_qubit_gate"], qubits, couplers, times, assumptions
    )


def _entries(
    document: dict[str, Any],
    section: str,
    key: str,
    fields: tuple[str, ...],
    defaults: dict[str, Any],
) -> list[dict[str, Any]]:
    if not isinstance(document[section], list):
        raise ValueError(f"{section} must be a list.")
    entries = []
    for number, entry in enumerate(document[section], 1):
        required = [key, *(name for name in fields if name not in defaults)]
        _check_keys(f"Entry {number} of {section}", entry, required, optional=fields)
        entries.append(defaults | entry)
    return entries


def _check_keys(subject: str, entry: Any, required: Any, optional: tuple[str, ...]) -> None:
    if not isinstance(entry, dict):
        raise ValueError(f"{subject} must be a JSON object.")
    # A misspelt key would otherwise fall back to the default without a word.
    if unknown := sorted(entry.keys() - {*required, *optional}):
        raise ValueError(f"{subject} has the unknown key {unknown[0]!r}.")
    if missing := [name for name in required if name not in entry]:
        raise ValueError(f"{subject} has no {missing[0]}, and nothing missing is taken as zero.")
