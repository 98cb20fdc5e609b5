"""A compiled circuit to score, and the one layout of moments that every peer's is given."""

import cmath
import collections
import math
from collections.abc import Iterable, Sequence

import attrs
import cirq
import numpy as np

from cirq_diagonal_hardware._device.device import TWO_QUBIT_GATES, Device

# A one-qubit gate with its matrix, or the device's two-qubit gate with None.
Step = tuple[Sequence[cirq.GridQubit], np.ndarray | None]

_TOLERANCE = 1e-9


@attrs.frozen
class Attempt:
    """One run of a compiler on one formulation of an operator.

    Attributes:
        seconds: The CPU time that it took to build and compile it, without our conversion.
        circuit: Native gates in alternating one- and two-qubit moments, up to a global phase.
        initial_layout: Where each data qubit starts, in big-endian order.
        final_layout: Where each data qubit ends.
        global_phase: What the circuit leaves out, if the compiler says.
        formulation: How the operator was put to a peer.
    """

    seconds: float
    circuit: cirq.Circuit
    initial_layout: tuple[cirq.GridQubit, ...]
    final_layout: tuple[cirq.GridQubit, ...]
    global_phase: float | None = None
    formulation: str = ""


def layered_circuit(steps: Iterable[Step], device: Device) -> cirq.Circuit:
    """Merges one-qubit runs, and puts each two-qubit gate in the earliest layer open to it."""
    two_qubit_gate = TWO_QUBIT_GATES[device.two_qubit_gate]
    moments: dict[int, list[cirq.Operation]] = collections.defaultdict(list)
    # One-qubit moments are even. This is the first that follows each qubit's last gate.
    free_at: dict[cirq.GridQubit, int] = collections.defaultdict(int)
    runs: dict[cirq.GridQubit, np.ndarray] = {}

    def end_run(qubit: cirq.GridQubit, moment: int) -> None:
        if qubit in runs and (gate := _one_qubit_gate(runs.pop(qubit))) is not None:
            moments[moment].append(gate.on(qubit))

    for qubits, matrix in steps:
        if matrix is not None:
            (qubit,) = qubits
            runs[qubit] = matrix @ runs[qubit] if qubit in runs else matrix
            continue
        moment = max(free_at[qubit] for qubit in qubits)
        for qubit in qubits:
            end_run(qubit, moment)
            free_at[qubit] = moment + 2
        moments[moment + 1].append(two_qubit_gate.on(*qubits))
    for qubit in list(runs):
        end_run(qubit, free_at[qubit])
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*moments[i]) for i in sorted(moments)))


def require_cz(peer: str, device: Device) -> None:
    if device.two_qubit_gate != "cz":
        raise ValueError(f"{peer} is set up for CZ, and {device.name} has {device.two_qubit_gate}.")


def _one_qubit_gate(matrix: np.ndarray) -> cirq.Gate | None:
    """A faster `cirq.PhasedXZGate.from_matrix`, which gives a Z rotation or None where it can."""
    (a, b), (c, d) = matrix.tolist()
    scale = cmath.sqrt(a * d - b * c)
    z_exponent = 2 * cmath.phase(d / scale) / math.pi
    if abs(c) < _TOLERANCE:
        is_identity = abs(math.remainder(z_exponent, 2)) < _TOLERANCE
        return None if is_identity else cirq.ZPowGate(exponent=z_exponent)
    return cirq.PhasedXZGate(
        x_exponent=2 * math.atan2(abs(c), abs(d)) / math.pi,
        z_exponent=z_exponent,
        axis_phase_exponent=cmath.phase(1j * c / scale) / math.pi - z_exponent / 2,
    )
