"""The names that the package exports."""

from cirq_diagonal_hardware._applications.accuracy_plot import plot_accuracy
from cirq_diagonal_hardware._applications.compiled_state import CompiledState
from cirq_diagonal_hardware._applications.compiling import compile_heat, compile_preparation
from cirq_diagonal_hardware._applications.noisy_check import NoisyCheck, simulate_noise
from cirq_diagonal_hardware._applications.samples import Samples
from cirq_diagonal_hardware._applications.sampling import sample
from cirq_diagonal_hardware._device.catalogue import CalibrationWarning, grid_device, load_device
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._device.device_file import save_device
from cirq_diagonal_hardware._errors.budget import ErrorBudget
from cirq_diagonal_hardware._errors.limits import DeviceLimitWarning
from cirq_diagonal_hardware._errors.model import ErrorModel
from cirq_diagonal_hardware._inputs.operator_files import read_phases, read_terms, read_values
from cirq_diagonal_hardware._reports.chip_picture import chip_picture
from cirq_diagonal_hardware._reports.circuit_files import export_circuit
from cirq_diagonal_hardware._reports.circuit_reading import read_circuit
from cirq_diagonal_hardware._reports.storage import load, save
from cirq_diagonal_hardware._reports.sweep_plot import plot_sweep
from cirq_diagonal_hardware._reports.tables import export_table
from cirq_diagonal_hardware._sweep.compiling import (
    HighErrorWarning,
    compile_diagonal,
    sweep_ancillas,
)
from cirq_diagonal_hardware._sweep.result import CompileResult
from cirq_diagonal_hardware._sweep.sweep import Sweep
from cirq_diagonal_hardware._sweep.transformer import DeviceTransformer
from cirq_diagonal_hardware._verification.verify import Verification, VerificationError

__all__ = [
    "CalibrationWarning",
    "CompileResult",
    "CompiledState",
    "Device",
    "DeviceLimitWarning",
    "DeviceTransformer",
    "ErrorBudget",
    "ErrorModel",
    "HighErrorWarning",
    "NoisyCheck",
    "Samples",
    "Sweep",
    "Verification",
    "VerificationError",
    "chip_picture",
    "compile_diagonal",
    "compile_heat",
    "compile_preparation",
    "export_circuit",
    "export_table",
    "grid_device",
    "load",
    "load_device",
    "plot_accuracy",
    "plot_sweep",
    "read_circuit",
    "read_phases",
    "read_terms",
    "read_values",
    "sample",
    "save",
    "save_device",
    "simulate_noise",
    "sweep_ancillas",
]
