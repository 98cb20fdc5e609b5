"""Writing out a plan as CNOTs and one-qubit gates on the chip's sites."""

from collections.abc import Hashable, Mapping, Sequence

import attrs
import cirq
import numpy as np

from cirq_diagonal._shared import Angle, Op, Terms, cnot, exp_z, moved, wires_in
from cirq_diagonal_hardware._program.program import Boundary, Local, Parities, Program, Verbatim
from cirq_diagonal_hardware._routing.plan import Plan


@attrs.frozen
class Segment:
    """A stretch of a circuit within which gates may merge.

    Attributes:
        tags: The tags that all its gates get.
        ops: Its CNOTs and one-qubit gates, on sites.
        verbatim: The operations that follow those in one moment, each with its sites.
        layers: The layer of each CNOT, if that is fixed. No CNOTs are then merged.
    """

    tags: tuple[Hashable, ...] = ()
    ops: list[Op] = attrs.field(factory=list)
    verbatim: list[tuple[Sequence[int], cirq.Operation]] = attrs.field(factory=list)
    layers: Sequence[int] | None = None

    def has_room_for(self, sites: Sequence[int], op: cirq.Operation) -> bool:
        """Returns whether an operation on these sites can join the moment of verbatim operations.

        Measurements under one key take a moment each, and no gate shares a moment with a
        measurement.
        """
        keys = cirq.measurement_key_objs(op)
        for other_sites, other in self.verbatim:
            other_keys = cirq.measurement_key_objs(other)
            if set(sites) & set(other_sites) or keys & other_keys or bool(keys) != bool(other_keys):
                return False
        return True


@attrs.frozen
class Routed:
    """A circuit on sites, before it is lowered to native gates.

    Attributes:
        segments: The circuit's parts, in time order.
        phase: The global phase, which the segments leave out.
        initial_sites: The site on which each of the source's qubits starts.
        final_sites: The site on which each ends.
        copies: The sites of each copy of the data.
    """

    segments: Sequence[Segment]
    phase: Angle
    initial_sites: Sequence[int]
    final_sites: Sequence[int]
    copies: Sequence[Sequence[int]] = ()

    def moved(self, new_site: Mapping[int, int]) -> "Routed":
        """Returns the circuit with all that happens on each site s moved to `new_site[s]`."""

        def new(sites: Sequence[int]) -> list[int]:
            return [new_site[site] for site in sites]

        segments = [
            attrs.evolve(
                each,
                ops=moved(each.ops, new_site),
                verbatim=[(new(sites), op) for sites, op in each.verbatim],
            )
            for each in self.segments
        ]
        ends = new(self.initial_sites), new(self.final_sites)
        return Routed(segments, self.phase, *ends, [new(copy) for copy in self.copies])


def assemble(program: Program, plan: Plan, passive_sites: Sequence[int]) -> Routed:
    """Returns the circuit of a plan. `passive_sites` has the site of each passive wire."""
    site_of = [*plan.sites[: program.num_active], *passive_sites]
    initial = [site_of[wire] for wire in program.inputs]
    segments, phase, order = [Segment()], program.phase, tuple(range(len(plan.sites)))
    legs = iter(plan.legs)

    def add(ops: Sequence[Op]) -> None:
        if ops and segments[-1].verbatim:
            segments.append(Segment(segments[-1].tags))
        segments[-1].ops.extend(ops)

    for step in program.steps:
        if isinstance(step, Local):
            add(moved(step.ops, site_of))
        elif isinstance(step, Boundary):
            segments.append(Segment(step.tags))
        elif isinstance(step, Verbatim):
            sites = [site_of[wire] for wire in step.wires]
            if not segments[-1].has_room_for(sites, step.operation):
                segments.append(Segment(segments[-1].tags))
            segments[-1].verbatim.append((sites, step.operation))
        else:
            leg = next(legs)
            if isinstance(step, Parities) and not leg.has_gates:
                parities = [1 << wire if wire < program.num_active else 0 for wire in order]
                add(with_rotations(leg.cnots, parities, step.terms, plan.sites))
            else:
                assert leg.gates is not None
                add(moved(leg.gates.ops, plan.sites))
                phase += leg.gates.global_phase
            order = leg.order + order[len(leg.order) :]
            for site, bit in zip(plan.sites, order, strict=True):
                if bit < program.num_active:
                    site_of[bit] = site
    # A wire of a copy has no gate if each of its CNOTs had a control that is always zero.
    used = wires_in([op for each in segments for op in each.ops] if plan.copies else [])
    kept = ([plan.sites[wire] for wire in copy if plan.sites[wire] in used] for copy in plan.copies)
    copies = [copy for copy in kept if copy]
    return Routed(segments, phase, initial, [site_of[wire] for wire in program.outputs], copies)


def with_rotations(
    cnots: np.ndarray, parities: Sequence[int], terms: Terms, sites: Sequence[int]
) -> list[Op]:
    """Returns a parity network as gates on sites, with each term where its parity first appears.

    `cnots` has shape (CNOTs, 2), and `parities` has the mask that each wire holds at the start.
    """
    parities, waiting = list(parities), dict(terms)
    ops = [
        exp_z(sites[wire], waiting.pop(parity))
        for wire, parity in enumerate(parities)
        if parity in waiting
    ]
    for control, target in cnots.tolist():
        if parities[control]:  # A control that is always zero does nothing.
            parities[target] ^= parities[control]
            ops.append(cnot(sites[control], sites[target]))
            if parities[target] in waiting:
                ops.append(exp_z(sites[target], waiting.pop(parities[target])))
    assert not waiting
    return ops
