"""Retrying a block-encoding without preparing the state again."""

import functools
from typing import Any

import attrs
import cirq
import numpy as np
import sympy

from cirq_diagonal import _checks
from cirq_diagonal._applications.measurement import FLAG_KEY, final_measurements
from cirq_diagonal._applications.selection import operator_of
from cirq_diagonal._applications.vectors import normalized, squared_norm
from cirq_diagonal._gates.block_encoding_gate import BlockEncodingGate
from cirq_diagonal._gates.methods import EXACT_METHODS
from cirq_diagonal._limits import MAX_ROUNDS, check_table_size
from cirq_diagonal._operators.non_unitary import DiagonalOperator


def _round_count(value: Any) -> int:
    return _checks.whole_number("rounds", value, 1, MAX_ROUNDS)


@attrs.frozen(slots=False)
class RepeatUntilSuccess:
    """Applies D to any state, and after a failure tries again on what is left of it.

    A failure applies cos(theta) where a success applies sin(theta), so the next round encodes
    tan(theta), and every success leaves D |psi> (Zylberman et al., arXiv:2404.02819). Success is
    not certain: all rounds together reach at most |D psi|**2 / max|d|**2, which is what one round
    with alpha = 1 has. The protocol wins back the factor alpha**2, and no more.

    Attributes:
        operator: D.
        rounds: The most attempts to make.
        alpha: Each round's headroom. Above 1, so that a failure destroys no amplitude.
        ancillas: The most clean work qubits to take, besides the flag.
        method: Any exact method of `BlockEncodingGate`.

    >>> protocol = cd.RepeatUntilSuccess(cd.DiagonalOperator.from_values([1, 0.5]), 3, alpha=1.5)
    >>> protocol.round_probabilities().round(3).tolist()
    [0.278, 0.214, 0.151]
    """

    operator: DiagonalOperator = attrs.field(repr=False)
    rounds: int = attrs.field(converter=_round_count)
    alpha: float = attrs.field(default=1.1, kw_only=True, converter=_checks.headroom)
    ancillas: int = attrs.field(default=0, kw_only=True, converter=_checks.ancilla_budget)
    method: str = attrs.field(default="auto", kw_only=True)

    def __attrs_post_init__(self) -> None:
        _checks.instance("operator", self.operator, DiagonalOperator)
        _checks.one_of("method", self.method, EXACT_METHODS)
        check_table_size(self.operator.num_qubits)
        if cirq.is_parameterized(self.operator):
            raise ValueError("Resolve the operator's symbols first.")
        if self.alpha == 1:
            raise ValueError("alpha must be above 1, or a failure destroys the largest entry.")
        _ = self.gates  # Refuse an all-zero operator now.

    @functools.cached_property
    def gates(self) -> tuple[BlockEncodingGate, ...]:
        """The block-encoding of each round."""
        gates = [BlockEncodingGate(self.operator, self.alpha, self.ancillas, method=self.method)]
        while len(gates) < self.rounds:
            # The first round applies the phases of a complex D even when it fails.
            remaining = operator_of(np.tan(_angles(gates[-1])))
            gates.append(attrs.evolve(gates[0], operator=remaining))
        return tuple(gates)

    def circuit(self, *, measure: bool = False) -> cirq.Circuit:
        """The rounds, on line qubits 0 to n - 1 in whatever state they hold, and the flag n.

        The flag is measured after each round, under the keys "round_0", "round_1", ... and, after
        the last, "flag". A round runs only if the reading before it is 0. So the flag needs no
        reset, and stays 1 from the first success on.

        Decompose the circuit before exporting it as QASM: Cirq writes a condition only on the
        first line of a gate.

        Args:
            measure: End by measuring the data too, under the key "data".
        """
        *data, flag = cirq.LineQubit.range(self.operator.num_qubits + 1)
        circuit = cirq.Circuit(self.gates[0].on(*data, flag))
        for index, gate in enumerate(self.gates[1:]):
            key = f"round_{index}"
            has_failed = sympy.Eq(sympy.Symbol(key), 0)
            circuit.append(cirq.measure(flag, key=key))
            circuit.append(gate.on(*data, flag).with_classical_controls(has_failed))
        if measure:
            circuit.append(final_measurements(data, {FLAG_KEY: flag}))
        else:
            circuit.append(cirq.measure(flag, key=FLAG_KEY))
        return circuit

    def round_probabilities(self, state: Any = None) -> np.ndarray:
        """For each round, the probability that it succeeds given that those before it failed.

        Args:
            state: The 2**n amplitudes at the start, of any scale. By default they are all equal.
        """
        amplitudes = self._checked_state(state)
        probabilities = []
        for angles in map(_angles, self.gates):
            amplitudes = normalized(amplitudes)
            probabilities.append(min(1.0, squared_norm(np.sin(angles) * amplitudes)))
            amplitudes = np.cos(angles) * amplitudes
        return np.array(probabilities)

    def success_probability(self, state: Any = None) -> float:
        """The probability that some round succeeds. `state` is as in `round_probabilities`."""
        chances = self.round_probabilities(state)
        return float(chances @ np.cumprod([1, *(1 - chances[:-1])]))

    def _checked_state(self, state: Any) -> np.ndarray:
        size = 1 << self.operator.num_qubits
        amplitudes = np.ones(size) if state is None else _checks.finite_array("state", state)
        if amplitudes.shape != (size,):
            raise ValueError(f"state must have {size} amplitudes, not shape {amplitudes.shape}.")
        if not amplitudes.any():
            raise ValueError("The amplitudes are all zero, so they are not a state.")
        return amplitudes


def _angles(gate: BlockEncodingGate) -> np.ndarray:
    return gate._encoding.angles.phases()
