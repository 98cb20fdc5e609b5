"""What every search task is given, and what it returns."""

import enum
import functools
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from cirq_diagonal._shared import Kind
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._placement.patches import affinities
from cirq_diagonal_hardware._programs.program import Marked, Parities, Program
from cirq_diagonal_hardware._routing.legs import marked_gates
from cirq_diagonal_hardware._routing.plan import Leg, Plan
from cirq_diagonal_hardware._routing.style import Style

_POOL_SIZE = 12


class Mobility(enum.Enum):
    """What a search may do with a placement: anything, move it as a whole, or nothing."""

    FREE = enum.auto()
    RIGID = enum.auto()
    FIXED = enum.auto()


@attrs.frozen(slots=False, eq=False)
class Job:
    program: Program
    chip: Chip
    restore: bool
    mobility: Mobility = Mobility.FREE

    def plan(self, sites: Sequence[int], legs: Sequence[Leg]) -> Plan:
        slide = self.mobility is not Mobility.FIXED
        return Plan.on(self.chip, sites, legs, self.program.num_active, slide=slide)

    @functools.cached_property
    def parities(self) -> list[Parities]:
        return [step for step in self.program.diagonals if isinstance(step, Parities)]

    @functools.cached_property
    def largest_step(self) -> Parities:
        """The step with the most Walsh terms. It is empty if there is none."""
        return max(self.parities, key=lambda step: len(step.terms), default=Parities({}))

    @functools.cached_property
    def marked(self) -> list[Marked]:
        return [step for step in self.program.diagonals if isinstance(step, Marked)]

    @functools.cached_property
    def size(self) -> int:
        """About how many CNOTs have to be searched for, were all pairs coupled."""
        marked = sum(6 * len(step.wires) * len(step.form.entries) for step in self.marked)
        return self.program.distinct_terms + marked

    def weights(self, num_ancillas: int = 0) -> np.ndarray:
        """About how many CNOTs each pair of wires needs."""
        active = self.program.num_active
        weights = np.pad(self._parity_weights, (0, num_ancillas))
        for step in self.marked:
            for op in marked_gates(step, active, active + num_ancillas).ops:
                if op.kind is Kind.CNOT:
                    weights[op.wire, op.value] += 1
                    weights[op.value, op.wire] += 1
        return weights

    @functools.cached_property
    def _parity_weights(self) -> np.ndarray:
        active = self.program.num_active
        of_masks = functools.cache(lambda masks: affinities(masks, active))
        return sum((of_masks(step.masks) for step in self.parities), np.zeros((active, active)))


@attrs.frozen(eq=False)
class Candidate:
    plan: Plan
    style: Style = attrs.field(factory=Style)


def fittest(candidates: Iterable[Candidate]) -> list[Candidate]:
    """The best few, best first. Those of equal cost are taken to be the same."""
    by_cost = {candidate.plan.cost: candidate for candidate in candidates}
    return [by_cost[cost] for cost in sorted(by_cost)[:_POOL_SIZE]]
