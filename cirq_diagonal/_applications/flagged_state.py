"""What the applications that post-select a state have in common."""

import abc

import cirq
import numpy as np

from cirq_diagonal import _checks
from cirq_diagonal._applications import vectors
from cirq_diagonal._applications.amplification import amplify
from cirq_diagonal._applications.measurement import final_measurements

AMPLIFICATIONS = ("standard", "exact")


class FlaggedState(abc.ABC):
    """A circuit that leaves a known state on its data qubits when every flag reads 1."""

    @property
    @abc.abstractmethod
    def num_qubits(self) -> int:
        """The number of data qubits."""

    @property
    @abc.abstractmethod
    def target(self) -> np.ndarray:
        """The normalized state that was asked for."""

    @property
    @abc.abstractmethod
    def _amplitudes(self) -> np.ndarray:
        """The part of the circuit's final state in which every flag is 1."""

    @property
    @abc.abstractmethod
    def _flag_keys(self) -> tuple[str, ...]: ...

    @property
    @abc.abstractmethod
    def _ancillas(self) -> int: ...

    @abc.abstractmethod
    def _operations(self) -> list[cirq.Operation]: ...

    @property
    def data_qubits(self) -> list[cirq.LineQubit]:
        """Line qubits 0 to n - 1, most significant first."""
        return cirq.LineQubit.range(self.num_qubits)

    @property
    def flag_qubits(self) -> list[cirq.LineQubit]:
        """The line qubits that follow the data."""
        return cirq.LineQubit.range(self.num_qubits, self.num_qubits + len(self._flag_keys))

    def state(self) -> np.ndarray:
        """The normalized state of the data qubits on success, global phase included."""
        return vectors.normalized(self._amplitudes)

    @property
    def success_probability(self) -> float:
        """The probability that every flag reads 1, without amplification."""
        return min(1.0, vectors.squared_norm(self._amplitudes))

    @property
    def infidelity(self) -> float:
        """1 - |<target|state>|**2."""
        return vectors.infidelity(self.state(), self.target)

    @property
    def error(self) -> float:
        """The 2-norm of state - target."""
        return float(np.linalg.norm(self.state() - self.target))

    def circuit(self, *, amplification: str | None = None, measure: bool = False) -> cirq.Circuit:
        """The whole circuit, from all zeros.

        Args:
            amplification: "standard" or "exact" adds the steps of `amplify`, if there is a flag.
            measure: End by measuring the data and the flags, with the keys that `postselect` reads.
        """
        circuit = cirq.Circuit(self._operations())
        if amplification is not None:
            _checks.one_of("amplification", amplification, AMPLIFICATIONS)
        if amplification is not None and self.flag_qubits:
            circuit = amplify(
                circuit,
                self.flag_qubits,
                self.success_probability,
                exact=amplification == "exact",
                ancillas=self._ancillas,
            ).circuit
        if measure:
            flags = dict(zip(self._flag_keys, self.flag_qubits, strict=True))
            circuit.append(final_measurements(self.data_qubits, flags))
        return circuit
