"""Reading the phases of diagonal Cirq gates."""

from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_diagonal._bits import mask_of
from cirq_diagonal._operators.phase_forms import (
    MarkedPhases,
    PhaseForm,
    PhaseTable,
    WalshSeries,
    angle_array,
)
from cirq_diagonal._operators.walsh_transform import unwrapped_phases

# A gate of an unknown type is recognised from its matrix, up to this size.
_MAX_MATRIX_QUBITS = 8
_TABLE_GATES = (cirq.DiagonalGate, cirq.TwoQubitDiagonalGate, cirq.ThreeQubitDiagonalGate)
_EIGEN_GATES = (cirq.ZPowGate, cirq.CZPowGate, cirq.CCZPowGate, cirq.ZZPowGate)


def phase_form_of(gate: cirq.Gate | None) -> PhaseForm | None:
    """The phases of a diagonal unitary gate, global phase included; None for any other gate."""
    if gate is None or any(dimension != 2 for dimension in cirq.qid_shape(gate)):
        return None
    num_qubits = cirq.num_qubits(gate)
    if hasattr(gate, "_phase_form"):
        return gate._phase_form()
    if isinstance(gate, _TABLE_GATES):
        return PhaseTable(num_qubits, angle_array(gate.diag_angles_radians))
    if isinstance(gate, _EIGEN_GATES):
        return _eigen_gate_form(gate)
    if isinstance(gate, cirq.PauliStringPhasorGate | cirq.DensePauliString):
        return _pauli_form(gate)
    if isinstance(gate, cirq.IdentityGate):
        return WalshSeries(num_qubits, {})
    if isinstance(gate, cirq.ControlledGate):
        return _controlled_form(gate)
    # A wait has the identity's matrix, but is there for its duration.
    if isinstance(gate, cirq.WaitGate) or num_qubits > _MAX_MATRIX_QUBITS:
        return None
    matrix = cirq.unitary(gate, None)
    if matrix is None or not cirq.is_diagonal(matrix, atol=1e-12):
        return None
    return PhaseTable(num_qubits, unwrapped_phases(np.diag(matrix)))


def control_patterns(control_values: Iterable[Sequence[int]]) -> list[int]:
    """The basis-state indices of the controls on which a controlled gate acts."""
    return sorted({cirq.big_endian_bits_to_int(bits) for bits in control_values})


def _eigen_gate_form(gate: Any) -> PhaseForm:
    angle = np.pi * gate.exponent
    shift = angle * gate.global_shift
    if isinstance(gate, cirq.ZZPowGate):
        return WalshSeries(2, {0: shift + angle / 2, 0b11: -angle / 2})
    num_qubits = cirq.num_qubits(gate)
    all_ones = (1 << num_qubits) - 1
    return MarkedPhases(
        num_qubits, dict.fromkeys(range(all_ones), shift) | {all_ones: shift + angle}
    )


def _pauli_form(gate: cirq.PauliStringPhasorGate | cirq.DensePauliString) -> PhaseForm | None:
    string = gate.dense_pauli_string if isinstance(gate, cirq.PauliStringPhasorGate) else gate
    if any(pauli not in (cirq.I, cirq.Z) for pauli in string) or not cirq.has_unitary(string):
        return None
    if isinstance(gate, cirq.PauliStringPhasorGate):
        even, odd = np.pi * gate.exponent_pos, np.pi * gate.exponent_neg
    else:
        even = float(np.angle(complex(gate.coefficient)))
        odd = even + np.pi
    mask = mask_of(wire for wire, pauli in enumerate(string) if pauli == cirq.Z)
    terms = {0: (even + odd) / 2, mask: (even - odd) / 2} if mask else {0: even}
    return WalshSeries(len(string), terms)


def _controlled_form(gate: cirq.ControlledGate) -> PhaseForm | None:
    form = phase_form_of(gate.sub_gate)
    if form is None:
        return None
    if form.num_qubits <= _MAX_MATRIX_QUBITS:
        # Marked states do not multiply with the number of controls, as Walsh terms do.
        form = MarkedPhases(form.num_qubits, form.marked())
    return form.controlled(control_patterns(gate.control_values.expand()), gate.num_controls())
