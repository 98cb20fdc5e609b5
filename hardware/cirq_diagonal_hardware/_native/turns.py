"""Folding flips and Z rotations into a finished circuit's one-qubit gates.

Cirq's `merge_single_qubit_moments_to_phxz` stops at a symbol and drops the global phase. A flip
or a Z rotation changes a gate's three angles linearly, so here both are kept.
"""

import collections
import itertools
import math
from typing import Any, NamedTuple

import cirq
import sympy

from cirq_diagonal._shared import Angle, matrix_of, one_qubit

_ROUNDING = 1e-11


class Turn(NamedTuple):
    """exp(i pi phase) Z**after X**x Z**before."""

    before: Angle
    x: Angle
    after: Angle
    phase: Angle = 0.0

    @property
    def is_monomial(self) -> bool:
        return self.x in (0, 1)

    def gate(self) -> cirq.Gate:
        """The turn less its phase."""
        z = _reduced(self.before + self.after)
        if self.x == 0:
            return cirq.ZPowGate(exponent=z)
        axis = _reduced(-self.before)
        return cirq.PhasedXZGate(x_exponent=self.x, z_exponent=z, axis_phase_exponent=axis)


def turn_of(gate: Any) -> Turn:
    if isinstance(gate, cirq.PhasedXZGate):
        axis = gate.axis_phase_exponent
        return Turn(-axis, _reduced(gate.x_exponent), gate.z_exponent + axis)
    if isinstance(gate, cirq.ZPowGate):
        return Turn(0.0, 0, gate.exponent, gate.exponent * gate.global_shift)
    if isinstance(gate, cirq.PhasedXPowGate):
        axis, x = gate.phase_exponent, gate.exponent
        return Turn(-axis, _reduced(x), axis, x * gate.global_shift)
    angles = one_qubit.euler_angles(matrix_of(cirq.unitary(gate)))
    before, x, after, phase = (angle / math.pi for angle in angles)
    return Turn(before, _reduced(x), after, phase - x / 2)


def is_foldable(moment: cirq.Moment) -> bool:
    """Whether it holds only one-qubit gates that may be changed: no tags, waits or readouts."""
    return all(
        len(op.qubits) == 1
        and not op.tags
        and not isinstance(op.gate, cirq.WaitGate)
        and (isinstance(op.gate, cirq.PhasedXZGate | cirq.ZPowGate) or cirq.has_unitary(op))
        for op in moment
    )


def folded(circuit: cirq.AbstractCircuit) -> tuple[cirq.Circuit, list[Angle]]:
    """The circuit with adjacent one-qubit moments folded, and the phases left out, in radians."""
    moments: list[cirq.Moment] = []
    phases: list[Angle] = []
    for can_fold, run in itertools.groupby(circuit, is_foldable):
        if not can_fold:
            moments += run
            continue
        turns: dict[cirq.Qid, list[Turn]] = collections.defaultdict(list)
        for op in itertools.chain.from_iterable(run):
            _append(turns[op.qubits[0]], turn_of(op.gate))
        phases += (math.pi * turn.phase for on_qubit in turns.values() for turn in on_qubit)
        columns = (
            [turn.gate().on(qubit) for turn in on_qubit if not _is_identity(turn)]
            for qubit, on_qubit in turns.items()
        )
        moments += (cirq.Moment(filter(None, row)) for row in itertools.zip_longest(*columns))
    return cirq.Circuit.from_moments(*moments), phases


def total_angle(angles: list[Angle]) -> Angle:
    """A plain sum of many angles would lose digits, or take quadratic time with symbols."""
    symbolic = [angle for angle in angles if isinstance(angle, sympy.Expr)]
    numeric = math.fsum(angle for angle in angles if not isinstance(angle, sympy.Expr))
    total = sympy.Add(math.remainder(numeric, math.tau), *symbolic)
    return total if total.free_symbols else float(total)


def _append(turns: list[Turn], second: Turn) -> None:
    if not turns or not (turns[-1].is_monomial or second.is_monomial):
        turns.append(second)
        return
    first = turns.pop()
    before, middle, after = first.before, first.after + second.before, second.after
    # The middle rotation passes the monomial one, by X Z**m = exp(i pi m) Z**-m X if that flips.
    flips = (second if second.is_monomial else first).x == 1
    if second.is_monomial:
        after += -middle if flips else middle
    else:
        before += -middle if flips else middle
    phase = first.phase + second.phase + (middle if flips else 0)
    turns.append(Turn(before, _reduced(first.x + second.x), after, phase))


def _is_identity(turn: Turn) -> bool:
    return turn.x == 0 and _reduced(turn.before + turn.after) == 0


def _reduced(exponent: Angle) -> Angle:
    """Modulo 2, and a whole number if only rounding keeps it from being one."""
    if cirq.is_parameterized(exponent):
        return exponent
    value = math.remainder(exponent, 2)
    return abs(round(value)) if abs(value - round(value)) < _ROUNDING else value
