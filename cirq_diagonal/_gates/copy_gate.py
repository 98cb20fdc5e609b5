"""The copy unitary."""

from typing import Any

import attrs
import cirq
import numpy as np

from cirq_diagonal import _checks
from cirq_diagonal._gates.base import SynthesizedGate
from cirq_diagonal._synthesis.copying import fan_out
from cirq_diagonal._synthesis.gate_list import GateList


def _register_size(value: Any) -> int:
    return _checks.whole_number("register_size", value, 1)


def _copy_count(value: Any) -> int:
    return _checks.whole_number("copies", value)


@attrs.frozen(slots=False, repr=False)
class CopyGate(SynthesizedGate):
    """|x>|0>...|0> to |x>|x>...|x>, with one CNOT a copied bit in depth ceil(log2(copies + 1)).

    The qubits are the register, then each copy in turn. The only power besides 1 and 0 is -1.
    See "Preparation of the ancilla registers" in Zylberman et al., arXiv:2404.02819.

    Attributes:
        register_size: The qubits in the register.
        copies: How many copies to make.
        inverted: True for the inverse, which clears the copies.

    >>> gate = cd.CopyGate(register_size=2, copies=3)
    >>> cirq.num_qubits(gate), gate.resources().depth
    (8, 2)
    """

    register_size: int = attrs.field(converter=_register_size)
    copies: int = attrs.field(converter=_copy_count)
    inverted: bool = attrs.field(default=False, kw_only=True)

    def _num_qubits_(self) -> int:
        return self.register_size * (self.copies + 1)

    def _synthesize(self) -> GateList:
        size = self.register_size
        ops = [
            op
            for bit in range(size)
            for op in fan_out(bit, range(bit + size, self.num_qubits(), size))
        ]
        return GateList(ops[::-1] if self.inverted else ops)

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        for _, target, control in self._gate_list.ops:
            view = np.moveaxis(args.target_tensor, (args.axes[control], args.axes[target]), (0, 1))
            view[1] = view[1, ::-1].copy()
        return args.target_tensor

    def __pow__(self, exponent: Any) -> cirq.Gate:
        if exponent == -1:
            return attrs.evolve(self, inverted=not self.inverted)
        if exponent == 0:
            return cirq.IdentityGate(self.num_qubits())
        return self if exponent == 1 else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        verb = "uncopy" if self.inverted else "copy"
        bits = range(self.register_size)
        return (*(f"@{bit}" for bit in bits), *[f"{verb}({bit})" for bit in bits] * self.copies)
