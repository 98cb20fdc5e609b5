"""A program's place on the chip, and the CNOTs of each of its diagonal steps."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal._shared import GateList, Kind
from cirq_diagonal_hardware._placement.chip import Chip, Usage
from cirq_diagonal_hardware._routing.network import NO_MOVES, usage_of

# The wire that each position of a patch holds.
Order = tuple[int, ...]


@attrs.frozen(eq=False)
class Leg:
    """One diagonal step on a patch.

    Attributes:
        moves: Its CNOTs, as (control, target) positions.
        order: Where it leaves the wires. Positions past its end keep theirs.
        gates: For marked states, the whole circuit. Walsh terms need none: each is a rotation
            wherever its parity first appears.
    """

    moves: np.ndarray
    order: Order
    gates: GateList | None = None

    @classmethod
    def of_gates(cls, gates: GateList, order: Order) -> Leg:
        cnots = [(op.value, op.wire) for op in gates.ops if op.kind is Kind.CNOT]
        return cls(np.array(cnots, np.int64).reshape(-1, 2), order, gates)


@attrs.frozen(eq=False)
class Plan:
    """A routed program.

    Attributes:
        sites: The site of each position. Active wire w starts at position w; the rest are ancillas.
        legs: One for each diagonal step.
        cost: The estimate that the search minimises.
        copies: The positions of each copy of the data register.
        placement: "compact", "columns" or "fixed".
    """

    sites: tuple[int, ...]
    legs: Sequence[Leg]
    cost: float
    copies: Sequence[Sequence[int]] = ()
    placement: str = "compact"

    @classmethod
    def on(
        cls, chip: Chip, sites: Sequence[int], legs: Sequence[Leg], num_active: int, *, slide: bool
    ) -> Plan:
        """With `slide`, the patch moves as a whole to wherever these CNOTs cost least."""
        usage = usage_of_legs(legs, len(sites), num_active)
        index = np.array(sites, np.int64)
        found = chip.best_placement(chip.coordinates[index], usage) if slide else None
        index, cost = found or (index, float(chip.cost(index, usage)))
        return cls(tuple(index.tolist()), legs, cost)

    @property
    def num_cnots(self) -> int:
        return sum(len(leg.moves) for leg in self.legs)


def usage_of_legs(legs: Sequence[Leg], num_positions: int, num_active: int) -> Usage:
    moves = np.concatenate([NO_MOVES, *(leg.moves for leg in legs)])
    return usage_of(moves, num_positions, num_active)
