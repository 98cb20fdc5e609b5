"""Routing each diagonal step of a program in turn, carrying the layout from one to the next."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from cirq_diagonal._bits import relabel, wires_of
from cirq_diagonal._synthesis.gate_list import GateList, cnot
from cirq_diagonal._synthesis.sequential import marked_states, synthesize_sequential
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.program import Marked, Parities, Program
from cirq_diagonal_hardware._routing import beam, swap_network
from cirq_diagonal_hardware._routing.gadgets import gadget_network
from cirq_diagonal_hardware._routing.network import (
    NO_MOVES,
    Heuristic,
    Problem,
    Router,
    final_inputs,
)
from cirq_diagonal_hardware._routing.permutation import swap_moves, swaps_to
from cirq_diagonal_hardware._routing.plan import Leg, Order
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES, Move
from cirq_diagonal_hardware._routing.swap_insertion import insert_swaps

MAX_SPARES = 2
_MAX_WIDTH = 4000
# Searching is skipped where even the narrowest beam would overspend by this factor.
_TOLERATED_OVERSPEND = 300

KnownLegs = Mapping[tuple[frozenset[int], Order], Leg]


@attrs.frozen
class Style:
    """The choices that one attempt makes.

    Attributes:
        heuristic: For the beam search.
        swap_rounds: If not 0, pairwise terms get a SWAP network of this many rounds instead.
        lookahead: For SWAP insertion, the weight of each CNOT against the one before.
        stays_home: Whether every step restores the layout, and not only the last.
    """

    heuristic: Heuristic = attrs.field(factory=Heuristic)
    swap_rounds: int = 0
    lookahead: float = 0.8
    stays_home: bool = False


@attrs.frozen(slots=False, eq=False)
class LegRouter:
    """Routes a program on one connected patch, with about `work` nanoseconds of search."""

    program: Program
    patch: Chip
    restore: bool
    style: Style
    work: float
    rng: np.random.Generator

    def legs(
        self,
        done: Sequence[Leg] = (),
        prefix: np.ndarray = NO_MOVES,
        known: KnownLegs | None = None,
    ) -> list[Leg]:
        """Continues from finished legs and the first moves of the next."""
        legs, found = list(done), dict(known or {})
        order = legs[-1].order if legs else self._start
        for index, step in enumerate(self.program.diagonals[len(legs) :], len(legs)):
            goal = self._goal(index)
            if isinstance(step, Marked):
                leg = self._marked(step, order, goal)
            elif (known_leg := found.get((step.masks, order))) and goal in (None, known_leg.order):
                leg = known_leg
            else:
                leg = found[step.masks, order] = self._parities(step, order, goal, prefix)
                # Backwards, a network meets the same parities and undoes its own permutation.
                found.setdefault((step.masks, leg.order), Leg(leg.moves[::-1].copy(), order))
            legs.append(leg)
            order, prefix = leg.order, NO_MOVES
        return legs

    def best_start(self) -> tuple[Order, Leg]:
        """For a first step that gets a SWAP network: where wires should start, and that step."""
        step = self.program.diagonals[0]
        assert isinstance(step, Parities)
        pairs, goal = _pairs(step, self._start), self._goal(0)
        start = self._tracks(pairs, goal, free_start=True)
        positions = tuple(start[:, 0].tolist())
        router = attrs.evolve(self, patch=self.patch.patch(positions))
        return positions, router._along(pairs, np.argsort(positions)[start], self._start, goal)

    @property
    def _start(self) -> Order:
        return tuple(range(len(self.patch)))

    def _goal(self, index: int) -> Order | None:
        """The order in which a step has to leave the wires, if any."""
        if self.restore and index == len(self.program.diagonals) - 1:
            homes = self.program.homes
            return (*np.argsort(homes).tolist(), *self._start[len(homes) :])
        return self._start if self.style.stays_home else None

    @functools.cached_property
    def _work_per_term(self) -> float:
        distinct = {step.masks for step in self.program.diagonals if isinstance(step, Parities)}
        return self.work / max(1, sum(map(len, distinct)))

    def _parities(
        self, step: Parities, order: Order, goal: Order | None, prefix: np.ndarray
    ) -> Leg:
        if self.style.swap_rounds and step.is_pairwise and step.terms:
            pairs = _pairs(step, order)
            return self._along(pairs, self._tracks(pairs, goal, free_start=False), order, goal)
        if step.terms and len(order) <= beam.MAX_WIRES:
            leg = self._searched(step, order, goal, prefix)
            if leg is not None:
                return leg
        positions = np.argsort(order).tolist()
        moves = gadget_network(self.patch, [relabel(mask, positions) for mask in step.terms])
        return _leg(moves + swap_moves(self._swaps_to(order, goal)), goal or order)

    def _searched(
        self, step: Parities, order: Order, goal: Order | None, prefix: np.ndarray
    ) -> Leg | None:
        # The search takes input i home to position i, so each wire is named after its goal.
        wires = goal or self._start
        names = np.argsort(wires)
        masks = step.mask_array
        if wires != self._start:
            masks = np.array([relabel(mask, names.tolist()) for mask in step.terms], np.int64)
        spares = len(order) - self.program.num_active
        if spares > MAX_SPARES or len(order) > MAX_TABLE_WIRES:
            spares = 0
        first_rows = 1 << names[list(order)]
        wanted = beam.ANY_ORDER if goal is None else beam.HOME
        router = Router(self.patch, Problem(masks, wanted, first_rows, spares))
        share = router.outstanding_share(prefix)
        width = self._work_per_term * len(masks) / router.work_per_width(share)
        if (
            width * _TOLERATED_OVERSPEND < 1
            and len(order) > MAX_TABLE_WIRES
            and not router.is_dense
        ):
            return None
        moves = router.complete(prefix, self.style.heuristic, int(np.clip(width, 1, _MAX_WIDTH)))
        return Leg(moves, tuple(wires[name] for name in final_inputs(moves, first_rows)))

    def _tracks(self, pairs: list[Move], goal: Order | None, *, free_start: bool) -> np.ndarray:
        rounds = self.style.swap_rounds
        step_ns = 40 + rounds * (10 + 6 * len(pairs) / len(self.patch))
        steps = max(200 * len(self.patch), int(self._work_per_term * len(pairs) / step_ns))
        seed = int(self.rng.integers(2**62))
        return swap_network.anneal_tracks(
            self.patch, pairs, rounds, steps, seed, free_start=free_start, undone=goal is not None
        )

    def _along(
        self, pairs: list[Move], tracks: np.ndarray, order: Order, goal: Order | None
    ) -> Leg:
        moves, swaps = swap_network.moves_along(self.patch, pairs, tracks)
        reached = tuple(order[start] for start in np.argsort(tracks[:, -1]))
        ways_back = [self._swaps_to(reached, goal), *([swaps[::-1]] if goal == order else [])]
        return _leg(moves + swap_moves(min(ways_back, key=len)), goal or reached)

    def _marked(self, step: Marked, order: Order, goal: Order | None) -> Leg:
        gates = marked_gates(step, self.program.num_active, len(order))
        positions = np.argsort(order).tolist()
        ops, positions = insert_swaps(self.patch, gates.ops, positions, self.style.lookahead)
        reached = tuple(np.argsort(positions).tolist())
        ops += [cnot(*move) for move in swap_moves(self._swaps_to(reached, goal))]
        return Leg.of_gates(GateList(ops, gates.global_phase), goal or reached)

    def _swaps_to(self, order: Order, goal: Order | None) -> list[Move]:
        return swaps_to(self.patch, [goal.index(wire) for wire in order]) if goal else []


@functools.lru_cache(maxsize=32)
def marked_gates(step: Marked, num_active: int, num_wires: int) -> GateList:
    """The all-to-all circuit, with the wires past the active ones as its ancillas."""
    ancillas = range(num_active, num_wires)
    states = marked_states(step.form)
    gates = synthesize_sequential(states, len(step.wires), len(ancillas), "auto", None)
    return gates.moved([*step.wires, *ancillas])


def _pairs(step: Parities, order: Order) -> list[Move]:
    return [(order.index(a), order.index(b)) for a, b in map(wires_of, step.terms)]


def _leg(moves: Sequence[Move], order: Order) -> Leg:
    return Leg(np.array(moves, np.int64).reshape(-1, 2), order)
