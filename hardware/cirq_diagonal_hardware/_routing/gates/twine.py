"""The Parity Twine network of Dreier et al., arXiv:2501.14020, on any connected patch.

The network has a round for each bit, which serves its pairs with all the bits that are left. Before
a round, every *open* wire holds its own bit plus the bit of the last round.

1. One open wire's parity sets out, and is added to all the others. What they had in common
   cancels, so each sum is a pair of bits.
2. It moves along a *spine* with two CNOTs a step, and serves each *leg* beside the spine with one.
   A wire that is further out hangs on a leg, and takes two.
3. It stops on the last open wire, which closes. The last round's bit is taken off it there.

So a line takes n**2 CNOTs, a ladder about 3/4 of that, and a strip that is three wires wide 2/3.
Each round has its own spine, which lets the two rails of a ladder take turns.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.plan import Cnot


class Twine(NamedTuple):
    """The CNOTs, and the wire that sets out in each round, by the index of its first CNOT."""

    cnots: list[Cnot]
    starts: dict[int, int]


def twine(patch: Chip, leg_prices: Sequence[float]) -> Twine:
    """Returns the network in which the wires close from the last to the first.

    Args:
        patch: The wires' costs. Each wire but the first has to be coupled to an earlier one, so
            that the open ones stay connected.
        leg_prices: What each wire costs as a leg, on top of its coupler. High prices give a line,
            and negative ones the shortest spines.
    """
    cnots, starts = list[Cnot](), {}
    spines = _cheapest_spines(patch, leg_prices)
    for spine, separating in zip(spines[::-1], [[], *_separations(patch)], strict=True):
        # A round is as good backwards, and so it can end on the wire that closes.
        starts[len(cnots)] = spine[-1]
        cnots += _cnots_along(spine, patch.neighbours)[::-1] + separating
    return Twine(cnots, starts)


def _cheapest_spines(patch: Chip, leg_prices: Sequence[float]) -> list[list[int]]:
    """Returns a spine down from each wire. The lower wires that it skips are its legs."""
    cnot, costs, spines = patch.cnot.tolist(), list[float](), list[list[int]]()
    outer = [2 * min(row) + 2 * patch.typical_cnot for row in cnot]

    def skipping(here: int, ahead: int, legs: range) -> float:
        beside = ((leg, min(cnot[leg][here], cnot[leg][ahead])) for leg in legs)
        return sum(
            cost + leg_prices[leg] if cost < math.inf else outer[leg] + abs(leg_prices[leg])
            for leg, cost in beside
        )

    for here, neighbours in enumerate(patch.neighbours):
        options = [(skipping(here, here, range(here)), [here])]
        for ahead in (wire for wire in neighbours if wire < here):
            step = (1 + patch.merging.reversal) * cnot[here][ahead]
            cost = step + skipping(here, ahead, range(ahead + 1, here)) + costs[ahead]
            options.append((cost, [here, *spines[ahead]]))
        cost, spine = min(options)
        costs.append(cost)
        spines.append(spine)
    return spines


def _cnots_along(spine: Sequence[int], neighbours: Sequence[Sequence[int]]) -> list[Cnot]:
    """Returns CNOTs that carry a parity down a spine, and add it to every lower wire."""
    legs: dict[int, list[Cnot]] = {wire: [] for wire in spine}
    outer: list[Cnot] = []
    reached, left = set(spine), sorted(set(range(spine[0])).difference(spine), reverse=True)
    while left:
        for leg in left:
            if feeders := reached.intersection(neighbours[leg]):
                # Wires with close numbers are reached at about the same time.
                feeder = min(feeders, key=lambda wire: (abs(wire - leg), wire))
                legs.get(feeder, outer).append((feeder, leg))
        reached.update(leg for each in (outer, *legs.values()) for _, leg in each)
        left = [leg for leg in left if leg not in reached]
    # An outer wire takes its feeder's parity before that changes, and again afterwards.
    cnots = outer[::-1]
    for here, ahead in itertools.pairwise(spine):
        cnots += *legs[here], (ahead, here), (here, ahead)
    return cnots + legs[spine[-1]] + outer


def _separations(patch: Chip) -> Iterator[list[Cnot]]:
    """Yields the CNOTs that leave one bit on each wire that closes, from the second round on."""
    holder = len(patch) - 1  # This wire holds the bit of the last round.
    for wire in range(len(patch) - 2, -1, -1):
        hops = patch.hops[max(wire - 1, 0)]
        if patch.coupled[holder, wire] and hops[holder] < hops[wire]:
            # For one more CNOT the two bits change places, and the new one is nearer the next wire.
            yield [(wire, holder), (holder, wire)]
            continue
        path = [holder]
        while path[-1] != wire:
            path.append(min(patch.neighbours[path[-1]], key=patch.hops[wire].__getitem__))
        yield _added_along(path) + _added_along(path[:-1])
        holder = wire


def _added_along(path: Sequence[int]) -> list[Cnot]:
    """Returns CNOTs that add the first wire of a path to all the others."""
    couplers = list(itertools.pairwise(path))
    return couplers[::-1] + couplers[1:]
