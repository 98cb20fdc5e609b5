"""An operator as the angles that a circuit applies, and the distance between two of them."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import cirq
import numpy as np

from cirq_diagonal import (
    Approximation,
    BlockEncodingGate,
    DiagonalOperator,
    DiagonalUnitary,
    SequentialGate,
    StructuredGate,
    WalshGate,
)
from cirq_diagonal._shared import (
    MarkedPhases,
    PhaseForm,
    PhaseTable,
    WalshSeries,
    phase_form_of,
    relabel,
    wires_of,
)
from cirq_diagonal_hardware._programs.sources import Source

# Past this support, two sparse operators are compared on sampled entries and not on all.
_COMPARED_QUBITS = 20
_SAMPLES = 4096


class Gap(NamedTuple):
    """How far what was built is from what was asked for.

    Attributes:
        approximation: In spectral norm.
        infidelity: 1 - |<d, d'>|**2 / (|d|**2 |d'|**2), for the two diagonals.
        success: |d'|**2 / |d|**2, which is the share of its success probability that is left.
    """

    approximation: Approximation = Approximation()
    infidelity: float = 0.0
    success: float = 1.0


@attrs.frozen(slots=False, eq=False)
class Diagonal:
    """A source that is one operator.

    Attributes:
        parts: The phases of a unitary. For a block-encoding, its angles and then any phases.
        normalization: That of a block-encoding, or None for a unitary.
        model: The source, which says what kind of thing an approximation should be.
    """

    parts: Sequence[PhaseForm]
    normalization: float | None
    model: Source

    @classmethod
    def of(cls, source: Source) -> Diagonal | None:
        """None for a circuit, or for a gate that is neither diagonal nor a block-encoding."""
        inner = source.gate if isinstance(source, cirq.Operation) else source
        if isinstance(inner, DiagonalUnitary):
            return cls([inner._form], None, source)
        if isinstance(inner, DiagonalOperator | BlockEncodingGate):
            gate = _encoding_gate(inner)
            return cls([part._form for part in gate._encoding.parts()], gate.normalization, source)
        form = phase_form_of(inner) if isinstance(inner, cirq.Gate) else None
        return cls([form], None, source) if form is not None and form.num_qubits else None

    def source(self, failure_signs: Sequence[int] = ()) -> Source:
        """These parts as the same kind of thing as the model."""
        model = self.model
        if isinstance(model, cirq.Operation) and model.gate is not None:
            gate = attrs.evolve(self, model=model.gate).source(failure_signs)
            assert isinstance(gate, cirq.Gate)
            return gate.on(*model.qubits).with_tags(*model.tags)
        unitaries = [DiagonalUnitary(part) for part in self.parts]
        if isinstance(model, DiagonalOperator | BlockEncodingGate):
            old = _encoding_gate(model)._encoding
            new = DiagonalOperator.from_angles(
                *unitaries, peak=old.peak, alpha=old.alpha, failure_signs=failure_signs
            )
            return new if isinstance(model, DiagonalOperator) else BlockEncodingGate(new, old.alpha)
        if isinstance(model, DiagonalUnitary):
            return unitaries[0]
        if isinstance(model, SequentialGate) and self.is_marked:
            return SequentialGate(unitaries[0])
        return StructuredGate(unitaries[0]) if self.is_marked else WalshGate(unitaries[0])

    @property
    def num_qubits(self) -> int:
        return self.parts[0].num_qubits

    @functools.cached_property
    def support(self) -> list[int]:
        return sorted({qubit for part in self.parts for qubit in part.support()})

    @property
    def peak(self) -> float | None:
        """The largest entry that a block-encoding was scaled for."""
        inner = self.model.gate if isinstance(self.model, cirq.Operation) else self.model
        is_encoded = isinstance(inner, DiagonalOperator | BlockEncodingGate)
        return _encoding_gate(inner)._encoding.peak if is_encoded else None

    @property
    def is_marked(self) -> bool:
        return all(isinstance(part, MarkedPhases) for part in self.parts)

    @property
    def is_table(self) -> bool:
        return any(isinstance(part, PhaseTable) for part in self.parts)

    def tables(self, qubits: Sequence[int]) -> list[np.ndarray]:
        """The parts as functions of these qubits, which include the support."""
        if len(qubits) == self.num_qubits:
            return self._whole_tables
        labels = {qubit: position for position, qubit in enumerate(qubits)}
        relabelled = ({relabel(m, labels): a for m, a in p.terms().items()} for p in self.parts)
        return [WalshSeries(len(qubits), terms).table() for terms in relabelled]

    def entries(self, angles: Sequence[np.ndarray]) -> np.ndarray:
        """The diagonal where the parts have these values."""
        if self.normalization is None:
            return np.exp(1j * angles[0])
        moduli = self.normalization * np.sin(angles[0])
        return moduli * np.exp(1j * angles[1]) if len(angles) > 1 else moduli

    def gap_to(self, other: Diagonal) -> Gap:
        """From every entry, unless both are sparse and too wide to tabulate."""
        support = sorted({*self.support, *other.support}) or [0]
        if self.is_marked and other.is_marked:
            states = sorted({i for part in (*self.parts, *other.parts) for i in part.marked()})
            # One more entry stands for all the states that are not marked, if there are any.
            weights = np.append(np.full(len(states), 0.5 ** min(self.num_qubits, 900)), 0)
            weights[-1] = 1 - weights.sum()
            ours, theirs = (
                each.entries([np.array([*map(part.at, states), 0.0]) for part in each.parts])
                for each in (self, other)
            )
            return gap_between(ours, theirs, weights)
        if len(support) <= _COMPARED_QUBITS or self.is_table or other.is_table:
            return gap_between(*(each.entries(each.tables(support)) for each in (self, other)))
        bits = np.random.default_rng(0).integers(2, size=(self.num_qubits, _SAMPLES), dtype=np.int8)
        sampled = (each.entries([_sampled(p, bits) for p in each.parts]) for each in (self, other))
        return gap_between(*sampled)._replace(approximation=self._bound_to(other))

    def _bound_to(self, other: Diagonal) -> Approximation:
        """No entry turns by more than the sum of the changes in the terms."""
        turn = 0.0
        for index in range(max(len(self.parts), len(other.parts))):
            ours, theirs = (
                d.parts[index].terms() if d.parts[index:] else {} for d in (self, other)
            )
            turn += sum(abs(ours.get(m, 0) - theirs.get(m, 0)) for m in sorted({*ours, *theirs}))
        return Approximation((self.normalization or 1) * min(turn, 2.0), is_exact=not turn)

    @functools.cached_property
    def _whole_tables(self) -> list[np.ndarray]:
        return [part.table() for part in self.parts]


def gap_between(exact: np.ndarray, built: np.ndarray, weights: np.ndarray | float = 1.0) -> Gap:
    distance = Approximation(float(np.abs(exact - built).max()))
    scale = np.sqrt(weights) / (np.abs(exact).max() or 1)
    exact, built = exact * scale, built * scale
    wanted, made = np.vdot(exact, exact).real, np.vdot(built, built).real
    if not wanted or not made:
        return Gap(distance, float(bool(wanted or made)), 0.0)
    misfit = built - np.vdot(exact, built) / wanted * exact
    return Gap(distance, min(1.0, float(np.vdot(misfit, misfit).real / made)), float(made / wanted))


def _sampled(part: PhaseForm, bits: np.ndarray) -> np.ndarray:
    angles = np.zeros(bits.shape[1])
    for mask, angle in part.terms().items():
        angles += angle * (1 - 2 * np.bitwise_xor.reduce(bits[wires_of(mask)]))
    return angles


def _encoding_gate(source: DiagonalOperator | BlockEncodingGate) -> BlockEncodingGate:
    if isinstance(source, BlockEncodingGate):
        return source
    return BlockEncodingGate(source, source._alpha)
