"""Which error rates a prediction uses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import cirq

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._device.catalogue import DeviceLike, resolve_device
from cirq_diagonal_hardware._device.device import (
    Device,
    QubitCalibration,
    grid_qubit,
    lifetime,
    probability,
)
from cirq_diagonal_hardware._errors.budget import ErrorBudget, budget_of
from cirq_diagonal_hardware._native.timeline import Timeline

_MAX_WAITING_QUBITS = 10**6


def _override(check: Callable[[str, Any], float]) -> Any:
    def convert(value: Any, field: Any) -> float | None:
        return None if value is None else check(field.name, value)

    return attrs.field(default=None, converter=attrs.Converter(convert, takes_field=True))


def _waiting_count(value: int) -> int:
    return checks.whole_number("waiting_qubits", value, 0, _MAX_WAITING_QUBITS)


@attrs.frozen(kw_only=True)
class ErrorModel:
    """The device's calibration, with any rate replaced by one value for the whole device.

    Attributes:
        two_qubit_error: The Pauli error of every two-qubit gate.
        one_qubit_error: The Pauli error of every one-qubit gate but the virtual Z rotations.
        t1_ns: The relaxation time; `math.inf` for none.
        tphi_ns: The dephasing time; `math.inf` for none.
        readout_error: The error of reading a qubit. It counts only for measured qubits.
        waiting_qubits: How many other qubits wait, at the median idle rate, while the circuit runs.
    """

    two_qubit_error: float | None = _override(probability)
    one_qubit_error: float | None = _override(probability)
    t1_ns: float | None = _override(lifetime)
    tphi_ns: float | None = _override(lifetime)
    readout_error: float | None = _override(probability)
    waiting_qubits: int = attrs.field(default=0, converter=_waiting_count)

    @classmethod
    def from_two_qubit_error(
        cls, error: float, *, decoherence: bool = True, waiting_qubits: int = 0
    ) -> ErrorModel:
        """Counts two-qubit gates at one rate and, with `decoherence`, the device's idle decay."""
        decay_ns = None if decoherence else math.inf
        return cls(
            two_qubit_error=probability("error", error),
            one_qubit_error=0.0,
            t1_ns=decay_ns,
            tphi_ns=decay_ns,
            readout_error=0.0,
            waiting_qubits=waiting_qubits,
        )

    def budget(
        self,
        circuit: cirq.AbstractCircuit,
        device: DeviceLike,
        initial_layout: Iterable[cirq.GridQubit],
        final_layout: Iterable[cirq.GridQubit] | None = None,
    ) -> ErrorBudget:
        """Scores any circuit that is valid on the device, such as another compiler's.

        The qubits of `initial_layout` are live from the start, and those of `final_layout`, by
        default the same, until the end. Others are live from their first gate to their last.
        """
        device = resolve_device(device)
        device.validate_circuit(circuit)
        initial = sites_of(device, initial_layout)
        final = initial if final_layout is None else sites_of(device, final_layout)
        timeline = Timeline.of_circuit(circuit, device)
        return budget_of(timeline, self._applied(device), initial, final, self.waiting_qubits)

    def _applied(self, device: Device) -> Device:
        """The device with this model's rates as its calibration."""
        values = {name: getattr(self, name) for name in attrs.fields_dict(QubitCalibration)}
        changes = {name: value for name, value in values.items() if value is not None}
        if changes:
            qubits = {q: attrs.evolve(old, **changes) for q, old in device._qubits.items()}
            device = attrs.evolve(device, qubits=qubits)
        if self.two_qubit_error is not None:
            couplers = dict.fromkeys(device._couplers, self.two_qubit_error)
            device = attrs.evolve(device, couplers=couplers)
        return device


def sites_of(device: Device, layout: Iterable[Any]) -> tuple[int, ...]:
    """The position in `device.qubits` of each qubit of a layout."""
    qubits = [grid_qubit(qubit) for qubit in layout]
    site = {qubit: index for index, qubit in enumerate(device.qubits)}
    if missing := [qubit for qubit in qubits if qubit not in site]:
        raise ValueError(f"The layout uses {missing[0]}, which {device.name} does not have.")
    if len(set(qubits)) != len(qubits):
        raise ValueError("The layout uses a qubit twice.")
    return tuple(site[qubit] for qubit in qubits)
