"""Routing one step of Walsh terms, by whichever kind of network the style asks for."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal._shared import relabel, wires_of
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.program import Parities
from cirq_diagonal_hardware._routing import beam, chain, swap_network
from cirq_diagonal_hardware._routing.cosets import Cosets, core_shapes
from cirq_diagonal_hardware._routing.gadgets import gadget_network
from cirq_diagonal_hardware._routing.meter import Meter
from cirq_diagonal_hardware._routing.network import NO_MOVES, Problem, Router, final_inputs
from cirq_diagonal_hardware._routing.permutation import swap_moves, swaps_between
from cirq_diagonal_hardware._routing.plan import Leg, Order
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES, Move
from cirq_diagonal_hardware._routing.style import Network, Style
from cirq_diagonal_hardware._routing.walkers import walker_network

MAX_SPARES = 2
_MAX_WIDTH = 4000
_LEAST_TERMS_FOR_COSETS = 128
# On many wires, searching is skipped where even the narrowest beam would take this long.
_LONGEST_SEARCH_NS = 2e10
_PYTHON_NS_PER_MOVE = 8e3
_MOST_LINKS_FOR_SWAPS = 5


def suits_swaps(step: Parities) -> bool:
    """Pairs do, and so do other short terms on more wires than the search has tables for."""
    is_short = step.links <= _MOST_LINKS_FOR_SWAPS * len(step.terms)
    return step.is_pairwise or (is_short and len(step.wires) > MAX_TABLE_WIRES)


@attrs.frozen(eq=False)
class ParityRouter:
    """Routes a step from one order of the wires to another or, if `goal` is None, to any."""

    step: Parities
    patch: Chip
    num_active: int
    order: Order
    goal: Order | None
    style: Style
    work: float
    meter: Meter
    rng: np.random.Generator

    def leg(self, prefix: np.ndarray) -> Leg:
        """A search keeps the moves in `prefix`."""
        wants_chain = self.step.is_pairwise and self.style.network is Network.CHAIN
        if wants_chain and (path := chain.path_through(self.patch, self.rng)):
            return self._chained(path)
        if wants_chain or self.wants_swaps:
            return self._along(self._tracks(free_start=False))
        if self.step.terms and len(self.patch) <= beam.MAX_WIRES:
            bulk = self._bulk()
            if leg := self._searched(bulk, 1 / 8) if len(bulk) else self._searched(prefix, 1):
                return leg
        positions = np.argsort(self.order).tolist()
        masks = [relabel(mask, positions) for mask in self.step.terms]
        return self._finished(gadget_network(self.patch, masks), self.order)

    @property
    def wants_swaps(self) -> bool:
        return self.style.network is Network.SWAPS and suits_swaps(self.step)

    def best_start(self) -> tuple[Order, Leg]:
        """For a first step that wants SWAPs: where each wire should start, and the leg."""
        tracks = self._tracks(free_start=True)
        positions = tuple(tracks[:, 0].tolist())
        moved = attrs.evolve(self, patch=self.patch.patch(positions))
        return positions, moved._along(np.argsort(positions)[tracks])

    def _searched(self, prefix: np.ndarray, share: float) -> Leg | None:
        # The search takes input i home to position i, so each wire is named after its goal.
        wires = self.goal or tuple(range(len(self.order)))
        names, spares = np.argsort(wires), len(wires) - self.num_active
        if (
            spares > MAX_SPARES
            or len(wires) > MAX_TABLE_WIRES
            or self.style.network is not Network.SEARCH
        ):
            spares = 0
        first_rows = 1 << names[list(self.order)]
        goal = beam.ANY_ORDER if self.goal is None else beam.HOME
        router = Router(
            self.patch, Problem(self._masks(names), goal, first_rows, spares), self.meter
        )
        if router.work_per_width(prefix) > _LONGEST_SEARCH_NS and not router.is_dense:
            return None
        moves = self._completed(router, prefix, share * self.work)
        return Leg(moves, tuple(wires[name] for name in final_inputs(moves, first_rows)))

    def _masks(self, names: np.ndarray) -> np.ndarray:
        masks = self.step.mask_array
        return sum(((masks >> wire & 1) << names[wire] for wire in self.step.wires), 0 * masks)

    def _completed(self, router: Router, prefix: np.ndarray, work: float) -> np.ndarray:
        each = router.work_per_width(prefix)
        width = int(np.clip(work / each, 1, _MAX_WIDTH))
        self.meter.planned += width * each
        return router.complete(prefix, self.style.heuristic, width)

    def _bulk(self) -> np.ndarray:
        """The start of a network by the style's construction, or no moves if none applies."""
        network, positions = self.style.network, np.argsort(self.order)
        if network is Network.COSETS and len(self.step.terms) > _LEAST_TERMS_FOR_COSETS:
            return self._cosets(self._masks(positions))
        if network is Network.WALKERS and self.step.shared_wire is not None:
            masks, shared = self._masks(positions).tolist(), self.order.index(self.step.shared_wire)
            moves = walker_network(self.patch, masks, shared, self.rng)
            self.meter.charge(_PYTHON_NS_PER_MOVE * (len(moves) + 4 * len(self.patch) ** 2))
            return np.array(moves, np.int64).reshape(-1, 2)
        return NO_MOVES

    def _cosets(self, masks: np.ndarray) -> np.ndarray:
        shapes = core_shapes(len(self.patch))
        if not shapes:
            return NO_MOVES
        cosets = Cosets.of(self.patch, masks, *shapes[self.style.core_shape % min(len(shapes), 4)])
        if cosets is None:
            return NO_MOVES
        core = cosets.core_patch()
        problem = Problem(cosets.core_masks, beam.HOME, 1 << np.arange(len(core)))
        moves = self._completed(Router(core, problem, self.meter), NO_MOVES, self.work)
        return cosets.repeated(moves, cosets.repeats)

    def _terms(self) -> list[swap_network.Term]:
        return [[self.order.index(wire) for wire in wires_of(mask)] for mask in self.step.terms]

    def _tracks(self, *, free_start: bool) -> np.ndarray:
        rounds, terms = self.style.swap_rounds, self._terms()
        lookups = sum(len(term) ** 2 * (len(term) - 1) / 4 for term in terms)
        step_ns = 40 + rounds * (10 + 6 * lookups / len(self.patch))
        steps = max(200 * len(self.patch), int(self.work / step_ns))
        self.meter.charge(steps * step_ns)
        seed, undone = int(self.rng.integers(2**62)), self.goal is not None
        return swap_network.anneal_tracks(
            self.patch, terms, rounds, steps, seed, free_start=free_start, undone=undone
        )

    def _along(self, tracks: np.ndarray) -> Leg:
        moves, swaps = swap_network.moves_along(self.patch, self._terms(), tracks)
        reached = tuple(self.order[start] for start in np.argsort(tracks[:, -1]))
        return self._finished(moves, reached, swaps[::-1] if self.goal == self.order else None)

    def _chained(self, path: Sequence[int]) -> Leg:
        opposite = dict(zip(path, reversed(path), strict=True))
        reached = tuple(self.order[opposite[position]] for position in range(len(path)))
        return self._finished(chain.chain_network(path), reached)

    def _finished(
        self, moves: list[Move], reached: Order, way_back: list[Move] | None = None
    ) -> Leg:
        if self.goal is not None:
            swaps = swaps_between(self.patch, reached, self.goal)
            moves += swap_moves(swaps if way_back is None else min(swaps, way_back, key=len))
        self.meter.charge(_PYTHON_NS_PER_MOVE * len(moves))
        return Leg(np.array(moves, np.int64).reshape(-1, 2), self.goal or reached)
