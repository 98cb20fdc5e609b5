"""Diagonal unitaries as products of multi-controlled phases."""

from collections.abc import Sequence
from typing import Any

import attrs
import cirq

from cirq_diagonal import _checks
from cirq_diagonal._gates.base import PhaseGate, check_unitary
from cirq_diagonal._operators.phase_forms import MarkedPhases, PhaseForm
from cirq_diagonal._operators.unitary import DiagonalUnitary
from cirq_diagonal._synthesis.gate_list import GateList
from cirq_diagonal._synthesis.sequential import (
    MULTI_CONTROLLED,
    marked_states,
    synthesize_sequential,
)


@attrs.frozen(slots=False, repr=False)
class SequentialGate(PhaseGate):
    """A diagonal unitary as one multi-controlled phase for each state that has a phase.

    The states come in Gray order. The ancillas go to copies of the register, on which groups of
    states run side by side, and to work qubits, in whichever split is shallowest. See Zylberman
    et al., arXiv:2404.02819.

    Attributes:
        operator: What to implement.
        ancillas: The most clean work qubits to take from the qubit manager.
        multi_controlled: How each phase on n qubits decomposes:
            "auto": the shallowest exact way for the size and budget.
            "linear": no ancilla, size and depth O(n).
            "claudon": one ancilla, depth O(log**3 n).
            "log-depth": one ancilla, depth O(log n), about 6n CNOTs.
            "tree": an AND tree on up to n - 2 ancillas.
            "approximate": no ancilla, depth O(log**3 n log(1 / epsilon)).
        epsilon: For "approximate" alone, the spectral-norm error allowed to the decomposition.
            The gate's own unitary stays exact.

    >>> marked = cd.DiagonalUnitary.from_sparse_phases({12345: np.pi}, 20)
    >>> cd.SequentialGate(marked, ancillas=1).resources()
    Resources(depth=97, size=276, cnot_count=108, ancillas=1)
    """

    operator: DiagonalUnitary
    ancillas: int = attrs.field(default=0, converter=_checks.ancilla_budget)
    multi_controlled: str = attrs.field(default="auto", kw_only=True)
    epsilon: float | None = attrs.field(default=None, kw_only=True, converter=_checks.tolerance)

    def __attrs_post_init__(self) -> None:
        check_unitary(self.operator)
        _checks.one_of("multi_controlled", self.multi_controlled, MULTI_CONTROLLED)
        if self.ancillas < MULTI_CONTROLLED[self.multi_controlled]:
            raise ValueError(f"The {self.multi_controlled} construction needs at least 1 ancilla.")
        if (self.multi_controlled == "approximate") != (self.epsilon is not None):
            raise ValueError("The approximate construction, and no other, needs epsilon.")

    def _num_qubits_(self) -> int:
        return self.operator.num_qubits

    def _phase_form(self) -> PhaseForm:
        return self.operator._form

    def _synthesize(self) -> GateList:
        construction = self.multi_controlled
        if construction == "approximate" and cirq.is_parameterized(self):
            # Where to cut the series short depends on the angle's value.
            construction = "linear"
        states = marked_states(self.operator._form)
        return synthesize_sequential(
            states, self.num_qubits(), self.ancillas, construction, self.epsilon
        )

    def _without_ancillas(self) -> "SequentialGate":
        return SequentialGate(self.operator) if self.ancillas else self

    def _with_controls(self, patterns: Sequence[int], num_controls: int) -> cirq.Gate:
        operator, form = self.operator, self.operator._form
        if len(form.support()) == form.num_qubits:
            # As marked states the operator does not grow with the number of controls.
            operator = attrs.evolve(operator, form=MarkedPhases(form.num_qubits, form.marked()))
        return attrs.evolve(self, operator=operator._controlled(patterns, num_controls))

    def __pow__(self, exponent: Any) -> "SequentialGate":
        return attrs.evolve(self, operator=self.operator**exponent)
