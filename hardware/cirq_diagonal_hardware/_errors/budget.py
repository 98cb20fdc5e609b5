"""The error formula."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._native.timeline import COUPLING, PULSE, READOUT, VIRTUAL, Timeline


@attrs.frozen
class ErrorBudget:
    """The expected number of faults in a circuit, by cause.

    A gate or readout with error p counts -ln(1 - p). A live qubit outside its own gates counts
    1 / (2 T1) + 1 / (2 Tphi) for each unit of time.
    """

    two_qubit: float
    one_qubit: float
    idle: float
    readout: float = 0.0

    @property
    def faults(self) -> float:
        """The sum of the parts. Unlike `error` it does not saturate, so compare circuits by it."""
        return self.two_qubit + self.one_qubit + self.idle + self.readout

    @property
    def error(self) -> float:
        """The chance of at least one fault."""
        return -math.expm1(-self.faults)


def moment_starts_ns(timeline: Timeline, device: Device) -> np.ndarray:
    """When each moment starts and, last, when the circuit ends."""
    lengths = np.zeros(timeline.num_moments + 1)
    np.maximum.at(lengths, timeline.events[:, 0] + 1, _durations_ns(device)[timeline.events[:, 1]])
    return np.cumsum(lengths)


def budget_of(
    timeline: Timeline,
    device: Device,
    initial_sites: Sequence[int],
    final_sites: Sequence[int],
    waiting_qubits: int,
) -> ErrorBudget:
    qubits = [device._qubits[qubit] for qubit in device.qubits]
    _, kinds, firsts, _ = timeline.events.T
    pairs, counts = np.unique(timeline.couplings[:, 2:] @ [len(qubits), 1], return_counts=True)
    couplers = (sorted(divmod(pair, len(qubits))) for pair in pairs.tolist())
    errors = [device._couplers[device.qubits[a], device.qubits[b]] for a, b in couplers]
    rates = np.array([qubit.idle_faults_per_ns for qubit in qubits])
    starts = moment_starts_ns(timeline, device)
    idle = rates @ _idle_times_ns(timeline, device, starts, initial_sites, final_sites)
    return ErrorBudget(
        two_qubit=float(_faults(errors) @ counts),
        one_qubit=float(_faults([q.one_qubit_error for q in qubits])[firsts[kinds == PULSE]].sum()),
        idle=float(idle + waiting_qubits * np.median(rates) * starts[-1]),
        readout=float(_faults([q.readout_error for q in qubits])[firsts[kinds == READOUT]].sum()),
    )


def _idle_times_ns(
    timeline: Timeline,
    device: Device,
    starts: np.ndarray,
    initial_sites: Sequence[int],
    final_sites: Sequence[int],
) -> np.ndarray:
    moments, kinds, firsts, seconds = timeline.events[timeline.events[:, 1] != VIRTUAL].T
    both = kinds == COUPLING
    sites = np.append(firsts, seconds[both])
    moments, kinds = np.append(moments, moments[both]), np.append(kinds, kinds[both])
    wakes, rests = np.full(len(device.qubits), starts[-1]), np.zeros(len(device.qubits))
    np.minimum.at(wakes, sites, starts[moments])
    np.maximum.at(rests, sites, starts[moments + 1])
    wakes[list(initial_sites)], rests[list(final_sites)] = 0, starts[-1]
    busy = np.bincount(sites, _durations_ns(device)[kinds], len(device.qubits))
    return np.maximum(rests - wakes - busy, 0)


def _durations_ns(device: Device) -> np.ndarray:
    durations, times = np.zeros(4), device._times
    durations[[PULSE, COUPLING, READOUT]] = (
        times.one_qubit_ns,
        times.two_qubit_ns,
        times.measurement_ns,
    )
    return durations


def _faults(errors: Sequence[float]) -> np.ndarray:
    return -np.log1p(-np.array(errors))
