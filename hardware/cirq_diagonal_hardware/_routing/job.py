"""A job, which is a program with the chip and the limits under which to route it."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._program.program import Logic, Parities, Program, StepToRoute
from cirq_diagonal_hardware._routing import columns
from cirq_diagonal_hardware._routing.caching import cached_by_owner
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.dependencies import circuit_of
from cirq_diagonal_hardware._routing.patches import Sites, affinities
from cirq_diagonal_hardware._routing.plan import NO_CNOTS, Leg, Plan, usage_of

# Logic that lacks the ancillas for a full tree is searched up to this many all-to-all CNOTs. The
# first limit is for no ancilla or one, and the second for more.
_LONGEST_BASELINE, _LONGEST_WITH_ANCILLAS = 2500, 400
# Arithmetic moves its bits as it goes, so a placement gives more weight to the network of g.
_RESULT_WEIGHT = 3


@attrs.frozen(slots=False, eq=False)
class Job:
    """A program to route, and what every plan for it has to respect.

    Attributes:
        program: The steps to route.
        chip: The costs of the whole device.
        restore: Whether the data must end where it starts.
        max_ancillas: The most ancillas that a plan may have, besides the program's own.
        fixed_sites: If the layout is given, the sites of the active wires and then of the ancillas
            that connect them.
    """

    program: Program
    chip: Chip
    restore: bool
    max_ancillas: int
    fixed_sites: Sites | None = None

    def plan(self, sites: Sequence[int], legs: Sequence[Leg]) -> Plan:
        """Returns the plan with these legs, and with estimates of its faults and layers.

        `sites` has the site of each wire. Unless the layout is given, the wires slide together to
        the part of the chip where they cost least.
        """
        chip, active, index = self.chip, self.program.num_active, np.array(sites, np.int64)
        cnots = np.concatenate([NO_CNOTS, *(leg.cnots for leg in legs)])
        usage = usage_of(cnots, len(sites), active, chip.merging)
        is_free = len(sites) and not self.fixed_sites
        slid = chip.best_placement(chip.coordinates[index], usage) if is_free else None
        index, faults = slid or (index, float(chip.cost(index, usage)))
        layers = round(usage.live_layers.max(initial=0))
        return Plan(tuple(index.tolist()), legs, len(sites) - active, faults, layers)

    @cached_by_owner
    def with_layer_price(self, depth_weight: float) -> Chip:
        """Returns the chip with a price on each layer. A weight of 1 puts depth first."""
        return self.chip.for_steering().with_layer_price(depth_weight * self.program.num_active)

    @functools.cached_property
    def least_ancillas(self) -> int:
        """The number of ancillas that it takes to connect a given layout."""
        return len(self.fixed_sites) - self.program.num_active if self.fixed_sites else 0

    @property
    def likely_ancillas(self) -> int:
        """A guess at the ancilla count with the fewest faults. Only logic is known to want more."""
        step = self.largest_step
        wanted = 3 * len(step.wires) // 4 - 1 if isinstance(step, Logic) else 0
        return min(self.least_ancillas + wanted, self.max_ancillas)

    @property
    def full_tree_ancillas(self) -> int:
        """The ancilla count at which the largest step has a full AND tree, or else the limit."""
        step = self.largest_step
        wanted = len(step.wires) - 2 if isinstance(step, Logic) else 0
        return min(self.least_ancillas + max(0, wanted), self.max_ancillas)

    def is_worth_searching(self, ancillas: int) -> bool:
        """Returns whether to search this ancilla count: not if its logic needs too many CNOTs."""
        step, extra = self.largest_step, ancillas - self.least_ancillas
        if not isinstance(step, Logic) or ancillas >= self.full_tree_ancillas:
            return True
        affordable = _LONGEST_BASELINE if extra < 2 else _LONGEST_WITH_ANCILLAS
        return step.cnots_with(extra) <= max(affordable, step.size)

    @functools.cached_property
    def parities(self) -> list[Parities]:
        return [step for step in self.program.steps_to_route if isinstance(step, Parities)]

    @functools.cached_property
    def largest_step(self) -> StepToRoute:
        """The step that decides the strategies and ancillas. Around arithmetic, that is logic."""
        steps = self.program.steps_to_route
        logic = [step for step in steps if isinstance(step, Logic) and self.program.has_arithmetic]
        return max(logic or steps, key=lambda step: step.size, default=Parities({}))

    @functools.cached_property
    def size(self) -> int:
        """An estimate of the CNOTs that have to be searched for, were all pairs coupled."""
        others = (step for step in self.program.steps_to_route if not isinstance(step, Parities))
        return self.program.distinct_terms + sum(step.size for step in others)

    @property
    def is_dense(self) -> bool:
        """Whether most of the job is one step, with about half of all Walsh terms or more."""
        step = self.largest_step
        return isinstance(step, Parities) and step.density > 0.4 and 2 * step.size > self.size

    def weights(self, num_ancillas: int = 0) -> np.ndarray:
        """Returns a symmetric matrix of about how many CNOTs each pair of wires needs."""
        active = self.program.num_active
        weights = np.pad(self._parity_weights, (0, num_ancillas))
        weights *= _RESULT_WEIGHT if self.program.has_arithmetic else 1
        for step in self.program.steps_to_route:
            if not isinstance(step, Parities):
                weights += circuit_of(step, active, len(weights)).gates.weights(len(weights))
        return weights

    @functools.cached_property
    def _parity_weights(self) -> np.ndarray:
        active = self.program.num_active
        of_masks = functools.cache(lambda masks: affinities(masks, active))
        return sum((of_masks(step.masks) for step in self.parities), np.zeros((active, active)))

    @functools.cached_property
    def column_fold(self) -> int | None:
        """The width of a register in the column layouts, or None if no register fits the chip."""
        return columns.least_fold(self.chip, self.program.num_active)

    @functools.cached_property
    def columns(self) -> dict[int, columns.ColumnLayout]:
        """The column layouts that fit the chip and the limit, by their ancilla counts."""
        if not self.program.num_active or self.column_fold is None:
            return {}
        # Logic without its ancillas is long to write out, and says little about its trees.
        weights = self._parity_weights if isinstance(self.largest_step, Logic) else self.weights()
        return columns.column_layouts(self.chip, weights, self.column_fold, self.max_ancillas)
