"""Routing each diagonal step of a program in turn, carrying the layout from one to the next."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from cirq_diagonal._shared import GateList, cnot, marked_states, synthesize_sequential
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.program import Marked, Parities, Program
from cirq_diagonal_hardware._routing.meter import Meter
from cirq_diagonal_hardware._routing.network import NO_MOVES
from cirq_diagonal_hardware._routing.parities import ParityRouter
from cirq_diagonal_hardware._routing.permutation import swap_moves, swaps_between
from cirq_diagonal_hardware._routing.plan import Leg, Order
from cirq_diagonal_hardware._routing.style import Style
from cirq_diagonal_hardware._routing.swap_insertion import insert_swaps

_INSERTION_NS_PER_GATE = 1.5e4
_SETUP_NS = 4e5

KnownLegs = Mapping[tuple[frozenset[int], Order], Leg]


@attrs.frozen(slots=False, eq=False)
class LegRouter:
    """Routes a program on one connected patch, with about `work` nanoseconds of search."""

    program: Program
    patch: Chip
    restore: bool
    style: Style
    work: float
    rng: np.random.Generator
    meter: Meter = attrs.field(factory=Meter)

    def legs(
        self,
        done: Sequence[Leg] = (),
        prefix: np.ndarray = NO_MOVES,
        known: KnownLegs | None = None,
    ) -> list[Leg]:
        """Continues from finished legs and the first moves of the next."""
        legs, found, order = [], dict(known or {}), self._start
        for index, step in enumerate(self.program.diagonals):
            goal = self._goal(index)
            if index < len(done):
                leg = done[index]
            elif isinstance(step, Marked):
                leg = self._marked(step, order, goal)
            elif (earlier := found.get((step.masks, order))) and goal in (None, earlier.order):
                leg = earlier
            else:
                router = self._parity_router(step, order, goal)
                leg = router.leg(prefix if index == len(done) else NO_MOVES)
                self.meter.charge(_SETUP_NS)
            if isinstance(step, Parities) and (step.masks, order) not in found:
                found[step.masks, order] = leg
                # Backwards, a network meets the same parities and undoes its own permutation.
                found.setdefault((step.masks, leg.order), Leg(leg.moves[::-1].copy(), order))
            legs.append(leg)
            order = leg.order
        return legs

    def best_start(self) -> tuple[Order, list[Leg]]:
        """The position where each wire should start, and any legs found along with that."""
        step = self.program.diagonals[0]
        if isinstance(step, Parities) and len(self.patch) == self.program.num_active:
            router = self._parity_router(step, self._start, self._goal(0))
            if router.wants_swaps:
                positions, leg = router.best_start()
                return positions, [leg]
        return self._start, []

    @property
    def _start(self) -> Order:
        return tuple(range(len(self.patch)))

    def _goal(self, index: int) -> Order | None:
        """The order in which a step has to leave the wires, if any."""
        if self.restore and index == len(self.program.diagonals) - 1:
            homes = self.program.homes
            return (*np.argsort(homes).tolist(), *self._start[len(homes) :])
        return self._start if self.style.stays_home else None

    def _parity_router(self, step: Parities, order: Order, goal: Order | None) -> ParityRouter:
        work = self.work * len(step.terms) / max(1, self.program.distinct_terms)
        active = self.program.num_active
        return ParityRouter(
            step, self.patch, active, order, goal, self.style, work, self.meter, self.rng
        )

    def _marked(self, step: Marked, order: Order, goal: Order | None) -> Leg:
        gates = marked_gates(step, self.program.num_active, len(order))
        positions = np.argsort(order).tolist()
        ops, positions = insert_swaps(self.patch, gates.ops, positions, self.style.lookahead)
        reached = tuple(np.argsort(positions).tolist())
        swaps = swaps_between(self.patch, reached, goal or reached)
        ops += [cnot(*move) for move in swap_moves(swaps)]
        self.meter.charge(_INSERTION_NS_PER_GATE * len(ops))
        return Leg.of_gates(GateList(ops, gates.global_phase), goal or reached)


@functools.lru_cache(maxsize=32)
def marked_gates(step: Marked, num_active: int, num_wires: int) -> GateList:
    """The all-to-all circuit, with the wires past the active ones as its ancillas."""
    ancillas = range(num_active, num_wires)
    states = marked_states(step.form)
    gates = synthesize_sequential(states, len(step.wires), len(ancillas), "auto", None)
    return gates.moved([*step.wires, *ancillas])
