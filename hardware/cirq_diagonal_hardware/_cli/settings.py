"""Turning the arguments into a device and the compiler's options."""

import math
from typing import Any

import attrs
import click

from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._cores import executor_or_threads
from cirq_diagonal_hardware._device.calibration import probability
from cirq_diagonal_hardware._device.catalogue import load_device
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._native.error_model import ErrorModel

_PASSED_ON = (
    "ancillas",
    "max_ancillas",
    "objective",
    "placement",
    "method",
    "max_duration",
    "checks",
    "effort",
    "seed",
)


def device_of(arguments: Arguments) -> Device:
    """Returns the device that the arguments name, without the excluded qubits and couplers."""
    device = load_device(arguments["device"], two_qubit_gate=arguments["two_qubit_gate"])
    return device.without(qubits=arguments["exclude_qubit"], couplers=arguments["exclude_coupler"])


def check_room(device: Device, data_qubits: int, flags: int) -> None:
    """Raises ValueError if the device has too few qubits for the data and the flags."""
    if data_qubits + flags > len(device.qubits):
        parts = f" ({data_qubits} for the data and {flags} for flags)" if flags else ""
        raise ValueError(
            f"This needs {data_qubits + flags} qubits{parts}, and {device.name} has only "
            f"{len(device.qubits)}."
        )


def compile_options(arguments: Arguments) -> dict[str, Any]:
    """Returns the keyword arguments that every compiling function takes."""
    model = attrs.evolve(_model(arguments), coherent=arguments["coherent"])
    threads = executor_or_threads(None, arguments["threads"])
    names = [*_PASSED_ON, *(["min_kept_fraction"] if arguments["min_kept_fraction"] else [])]
    return {name: arguments[name] for name in names} | {
        "error_model": model,
        "executor": click.get_current_context().with_resource(threads),
    }


def protected(result: CompileResult, arguments: Arguments) -> CompileResult:
    """Returns the result, twirled and decoupled if the arguments ask for that."""
    result = result.twirled(arguments["seed"]) if arguments["twirl"] else result
    return result.decoupled() if arguments["decouple"] else result


def _model(arguments: Arguments) -> ErrorModel:
    error, waiting = arguments.get("two_qubit_error"), arguments["waiting_qubits"]
    decoherence = not arguments["no_decoherence"]
    if error is not None:
        return ErrorModel.from_two_qubit_error(
            probability("--two-qubit-error", error), decoherence=decoherence, waiting_qubits=waiting
        )
    decay_ns = None if decoherence else math.inf
    return ErrorModel(t1_ns=decay_ns, tphi_ns=decay_ns, waiting_qubits=waiting)
