"""Diagonal unitaries as sums of parts."""

from collections.abc import Sequence
from typing import Any

import attrs
import cirq

from cirq_diagonal import _checks
from cirq_diagonal._arithmetic.construction import (
    check_ancillas,
    clearly_wins,
    constructions,
    description_of,
)
from cirq_diagonal._gates.base import PhaseGate, check_unitary
from cirq_diagonal._operators.phase_forms import PhaseForm
from cirq_diagonal._operators.unitary import DiagonalUnitary
from cirq_diagonal._structure.finding import found_or_stated_parts, structure_of
from cirq_diagonal._synthesis.gate_list import GateList, cnot_count
from cirq_diagonal._synthesis.structured import synthesize_parts


@attrs.frozen(slots=False, repr=False)
class StructuredGate(PhaseGate):
    """A diagonal unitary as the sum of its parts, each built in its own way.

    The parts are Walsh terms, CZs, and Walsh terms that apply only on a marked state, on a cube or
    below a threshold. They are stated by the operator or found in its table, modulo 2 pi. Each
    condition is a tree of three-CNOT Toffolis (Maslov, arXiv:1508.03273), and marked states share
    trees. With more ancillas a threshold is a chain, and then a tree of logarithmic depth (Draper
    et al., arXiv:quant-ph/0406142).

    A function of an XOR, a sum, a difference, a comparison or a Hamming weight is built by
    computing that, applying the function and undoing the computation, if the ancillas allow it.

    >>> import cirq_diagonal as cd
    >>> step = cd.DiagonalUnitary.from_piecewise([0.3], [1.1, 0], 30)
    >>> cd.StructuredGate(step).structure
    'a threshold on 28 qubits'
    >>> [cd.StructuredGate(step, m).resources().depth for m in (1, 13, 26, 40)]
    [373, 217, 121, 65]

    Attributes:
        operator: What to implement.
        ancillas: The most clean work qubits to take from the qubit manager.
    """

    operator: DiagonalUnitary
    ancillas: int = attrs.field(default=0, converter=_checks.ancilla_budget)

    def __attrs_post_init__(self) -> None:
        check_unitary(self.operator)

    @property
    def structure(self) -> str:
        """The parts, in words."""
        return description_of(self.operator._form)

    def _num_qubits_(self) -> int:
        return self.operator.num_qubits

    def _phase_form(self) -> PhaseForm:
        return self.operator._form

    def _synthesize(self) -> GateList:
        form, num_wires = self.operator._form, self.num_qubits() + self.ancillas
        check_ancillas(form, self.ancillas)
        options = constructions(form, self.ancillas)
        circuits = [each.gates(num_wires) for each in options]
        if not options or (structure_of(form) and not clearly_wins(options[-1], form)):
            circuits.append(synthesize_parts(found_or_stated_parts(form), self.ancillas))
        return min(circuits, key=lambda circuit: cnot_count(circuit.ops))

    def _without_ancillas(self) -> "StructuredGate":
        return StructuredGate(self.operator) if self.ancillas else self

    def _with_controls(self, patterns: Sequence[int], num_controls: int) -> cirq.Gate:
        return attrs.evolve(self, operator=self.operator._controlled(patterns, num_controls))

    def __pow__(self, exponent: Any) -> "StructuredGate":
        return attrs.evolve(self, operator=self.operator**exponent)
