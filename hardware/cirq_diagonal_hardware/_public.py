"""The names that the package exports."""

from cirq_diagonal_hardware._device.catalogue import CalibrationWarning, grid_device, load_device
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._device.device_file import save_device
from cirq_diagonal_hardware._errors.budget import ErrorBudget
from cirq_diagonal_hardware._errors.model import ErrorModel
from cirq_diagonal_hardware._sweep.compiling import (
    HighErrorWarning,
    compile_diagonal,
    sweep_ancillas,
)
from cirq_diagonal_hardware._sweep.result import CompileResult
from cirq_diagonal_hardware._sweep.sweep import Sweep
from cirq_diagonal_hardware._verification.verify import Verification, VerificationError

__all__ = [
    "CalibrationWarning",
    "CompileResult",
    "Device",
    "ErrorBudget",
    "ErrorModel",
    "HighErrorWarning",
    "Sweep",
    "Verification",
    "VerificationError",
    "compile_diagonal",
    "grid_device",
    "load_device",
    "save_device",
    "sweep_ancillas",
]
