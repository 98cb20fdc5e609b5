"""Diagonal unitaries as products of Walsh operators."""

from collections.abc import Sequence
from typing import Any

import attrs
import cirq

from cirq_diagonal import _checks
from cirq_diagonal._gates.base import PhaseGate, check_unitary
from cirq_diagonal._operators.phase_forms import PhaseForm
from cirq_diagonal._operators.unitary import DiagonalUnitary
from cirq_diagonal._synthesis.gate_list import GateList
from cirq_diagonal._synthesis.walsh import WALSH_METHODS, synthesize_walsh


@attrs.frozen(slots=False, repr=False)
class WalshGate(PhaseGate):
    """A diagonal unitary as the product of exp(i a_S Z_S) over its Walsh terms.

    Each term is one Z rotation of a wire on which CNOTs have gathered the parity of S. The
    decomposition is exact, global phase included. See Zylberman et al., arXiv:2404.02819.

    Attributes:
        operator: What to implement.
        ancillas: The most clean work qubits to take from the qubit manager.
        method: The CNOT schedule, for n qubits and m ancillas:
            "auto": the shallowest that fits, so that more ancillas are never deeper.
            "gray": Gray order, 2**n - 2 CNOTs.
            "staggered": the same CNOTs in depth 2**n.
            "recursive": depth O(2**n / n) with no ancillas.
            "optimized": depth O(2**n / m + log m).
            "sparse": only the terms that are present, in groups that run side by side on copies.

    >>> operator = cd.DiagonalUnitary.from_function(lambda x: np.exp(x), 6)
    >>> [cd.WalshGate(operator, ancillas=m).resources().depth for m in (0, 18)]
    [49, 26]
    """

    operator: DiagonalUnitary
    ancillas: int = attrs.field(default=0, converter=_checks.ancilla_budget)
    method: str = attrs.field(default="auto", kw_only=True)

    def __attrs_post_init__(self) -> None:
        check_unitary(self.operator)
        _checks.one_of("method", self.method, WALSH_METHODS)
        if self.method == "optimized" and not self.ancillas:
            raise ValueError("The optimized method needs at least 1 ancilla.")

    def _num_qubits_(self) -> int:
        return self.operator.num_qubits

    def _phase_form(self) -> PhaseForm:
        return self.operator._form

    def _synthesize(self) -> GateList:
        terms = self.operator._form.terms()
        return synthesize_walsh(terms, self.num_qubits(), self.ancillas, self.method)

    def _without_ancillas(self) -> "WalshGate":
        method = "auto" if self.method == "optimized" else self.method
        return WalshGate(self.operator, method=method) if self.ancillas else self

    def _with_controls(self, patterns: Sequence[int], num_controls: int) -> cirq.Gate:
        return attrs.evolve(self, operator=self.operator._controlled(patterns, num_controls))

    def __pow__(self, exponent: Any) -> "WalshGate":
        return attrs.evolve(self, operator=self.operator**exponent)
