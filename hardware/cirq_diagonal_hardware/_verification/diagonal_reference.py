"""The phases that a source should give basis states, read from its own numbers."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import cirq
import numpy as np

from cirq_diagonal._shared import (
    MarkedPhases,
    PhaseForm,
    WalshSeries,
    expanded,
    phase_form_of,
    wires_of,
)

# Up to this width, a Walsh series is quicker to tabulate than to sum for each input.
_TABULATED_QUBITS = 18
_MAX_MARKED_SAMPLES = 4096


@attrs.frozen(eq=False)
class DiagonalReference:
    """One-qubit gates, then diagonal gates, then one-qubit gates: a block-encoding, for example.

    Attributes:
        before: The matrix on each qubit before the diagonal gates.
        forms: The qubits and phases of each of those.
        after: The matrix on each qubit after them.
    """

    before: np.ndarray
    forms: Sequence[tuple[list[int], PhaseForm]]
    after: np.ndarray

    @classmethod
    def of(
        cls, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> DiagonalReference | None:
        """None if the operations are not of this shape."""
        before, after = np.tile(np.eye(2, dtype=complex), (2, len(qubits), 1, 1))
        forms, started, finished = [], set[int](), set[int]()
        for op in (part for whole in operations for part in expanded(whole)):
            wires, form = [qubits.index(qubit) for qubit in op.qubits], phase_form_of(op.gate)
            if form is not None and len(wires) != 1 and finished.isdisjoint(wires):
                forms.append((wires, form))
                started.update(wires)
            elif len(wires) != 1:
                return None
            elif form is not None and wires[0] in started - finished:
                forms.append((wires, form))
            else:
                side = after if wires[0] in started else before
                side[wires[0]] = cirq.unitary(op) @ side[wires[0]]
                finished.update(started.intersection(wires))
        return cls(before, forms, after)

    def telling_inputs(self, rng: np.random.Generator) -> np.ndarray:
        """Marked states and their neighbours, which random inputs would miss."""
        rows = [np.empty((0, len(self.before)), np.int64)]
        for wires, form in self.forms:
            if isinstance(form, MarkedPhases) and len(wires) > 2:
                for index in list(form.entries)[: _MAX_MARKED_SAMPLES // len(wires) + 1]:
                    near = rng.integers(2, size=(len(wires) + 1, len(self.before)))
                    bits = cirq.big_endian_int_to_bits(index, bit_count=len(wires))
                    near[:, wires] = np.eye(len(wires) + 1, len(wires), dtype=np.int64) ^ bits
                    rows.append(near)
        return np.concatenate(rows)

    def states(self, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The product states that meet the diagonal gates as `bits`, and what they become."""
        wires = np.arange(bits.shape[1])
        outputs = self.after[wires, :, bits]
        phases = sum((_phases(form, bits[:, on]) for on, form in self.forms), np.zeros(len(bits)))
        outputs[:, 0] *= np.exp(1j * phases)[:, None]
        return self.before[wires, bits].conj(), outputs


def _phases(form: PhaseForm, bits: np.ndarray) -> np.ndarray:
    if isinstance(form, WalshSeries) and form.num_qubits > _TABULATED_QUBITS:
        signs = 1 - 2 * bits
        terms = (a * signs[:, wires_of(mask)].prod(axis=1) for mask, a in form.entries.items())
        return sum(terms, np.zeros(len(bits)))
    if isinstance(form, MarkedPhases):
        return np.array([form.at(cirq.big_endian_bits_to_int(row)) for row in bits.tolist()])
    return form.table()[bits @ (1 << np.arange(form.num_qubits)[::-1])]
