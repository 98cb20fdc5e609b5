"""Writing out a plan as CNOTs and one-qubit gates on the chip's sites."""

from collections.abc import Sequence

import attrs
import cirq

from cirq_diagonal._shared import Angle, Op, moved
from cirq_diagonal_hardware._programs.program import Local, Measurement, Parities, Program
from cirq_diagonal_hardware._routing.plan import Plan
from cirq_diagonal_hardware._routing.wires import with_rotations


@attrs.frozen
class Segment:
    """Gates, then one moment of measurements."""

    ops: list[Op] = attrs.field(factory=list)
    measurements: list[tuple[Sequence[int], cirq.Gate]] = attrs.field(factory=list)

    def can_measure(self, sites: Sequence[int], gate: cirq.Gate) -> bool:
        return not any(
            set(sites) & set(others)
            or cirq.measurement_key_objs(gate) & cirq.measurement_key_objs(g)
            for others, g in self.measurements
        )


@attrs.frozen
class Routed:
    """A circuit on sites. The layouts are by source qubit."""

    segments: Sequence[Segment]
    phase: Angle
    initial_sites: Sequence[int]
    final_sites: Sequence[int]


def assemble(program: Program, plan: Plan, passive_sites: Sequence[int]) -> Routed:
    """`passive_sites` are for the wires that are not active."""
    site_of = [*plan.sites[: program.num_active], *passive_sites]
    initial = [site_of[wire] for wire in program.inputs]
    segments, phase, order = [Segment()], program.phase, tuple(range(len(plan.sites)))
    legs = iter(plan.legs)

    def add(ops: Sequence[Op]) -> None:
        if ops and segments[-1].measurements:
            segments.append(Segment())
        segments[-1].ops.extend(ops)

    for step in program.steps:
        if isinstance(step, Local):
            add(moved(step.ops, site_of))
        elif isinstance(step, Measurement):
            sites = [site_of[wire] for wire in step.wires]
            if not segments[-1].can_measure(sites, step.gate):
                segments.append(Segment())
            segments[-1].measurements.append((sites, step.gate))
        else:
            leg = next(legs)
            if isinstance(step, Parities):
                rows = [1 << wire if wire < program.num_active else 0 for wire in order]
                add(with_rotations(leg.moves, rows, step.terms, plan.sites))
            else:
                assert leg.gates is not None
                add(moved(leg.gates.ops, plan.sites))
                phase += leg.gates.global_phase
            order = leg.order + order[len(leg.order) :]
            site_of[: program.num_active] = (
                plan.sites[order.index(wire)] for wire in range(program.num_active)
            )
    return Routed(segments, phase, initial, [site_of[wire] for wire in program.outputs])
