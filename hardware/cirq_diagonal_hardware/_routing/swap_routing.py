"""Routing any circuit with SWAPs, each merged into the gate beside it where there is one."""

from __future__ import annotations

import collections
import functools
import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from cirq_diagonal._shared import Kind, Op, cnot, moved
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.interaction import (
    Interaction,
    Part,
    as_cnots,
    as_cnots_with_swap,
)
from cirq_diagonal_hardware._routing import swap_search

# For a state that the search scores: in all, and for each wire.
_STATE_WORK, _WIRE_WORK = 500, 60


class SwapWeights(NamedTuple):
    """How the search for SWAPs looks ahead. The last four are as in `swap_search.Rules`.

    Attributes:
        pull: For each hop between the wires of a gate that could run next, in CNOTs.
        horizon: After waiting for this many gates, a gate counts 1 / e as much.
        depth: A layer counts this many times its true cost.
    """

    pull: float = 3.0
    horizon: float = 2.5
    depth: float = 1.0
    reward: float = 2.5
    usual: float = 0.6
    stretch: float = 1.5
    softness: float = 3.0


@attrs.frozen(slots=False, eq=False)
class Dependencies:
    """A circuit as its interactions, and the spells within which those on a wire commute.

    Attributes:
        gates: The interactions, in order.
        spells: For each, its spell on each of its wires.
        singles: By wire, the one-qubit gates before each spell, and last those after them all.
    """

    gates: Sequence[Interaction]
    spells: Sequence[tuple[int, int]]
    singles: dict[int, list[list[Op]]]

    @classmethod
    def of(cls, parts: Sequence[Part]) -> Dependencies:
        """`parts` are as `simplified` returns them."""
        gates, spells = [], []
        singles: dict[int, list[list[Op]]] = collections.defaultdict(lambda: [[]])
        open_spells: set[int] = set()
        for part in parts:
            if isinstance(part, Op):
                joins = part.kind is Kind.EXP_Z and part.wire in open_spells
                singles[part.wire][-1 - joins].append(part)
                if not joins:
                    open_spells.discard(part.wire)
                continue
            for wire in part.wires:
                if not (part.is_diagonal and wire in open_spells):
                    singles[wire].append([])
                (open_spells.add if part.is_diagonal else open_spells.discard)(wire)
            gates.append(part)
            spells.append((len(singles[part.first]) - 2, len(singles[part.second]) - 2))
        return cls(gates, spells, dict(singles))

    @functools.cached_property
    def _table(self) -> np.ndarray:
        """For each gate: its wires, its spells, its CNOTs, and its CNOTs with a SWAP."""
        rows = [
            (*gate.wires, *spells, gate.num_cnots, gate.num_cnots_with_swap)
            for gate, spells in zip(self.gates, self.spells, strict=True)
        ]
        return np.array(rows, np.int64).reshape(-1, 6)

    def weights(self, num_wires: int, fade: float = 0.0) -> np.ndarray:
        """The CNOTs between each pair of wires. The last gate counts exp(-fade) times."""
        weights, table = np.zeros((num_wires, num_wires)), self._table
        shares = np.exp(-fade * np.linspace(0, 1, len(table)))
        np.add.at(weights, (table[:, 0], table[:, 1]), table[:, 4] * shares)
        return weights + weights.T

    @functools.cached_property
    def _directions(self) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """Forwards and backwards: the gates in an all-to-all schedule's order, and their tails."""
        forwards = self._table
        backwards = forwards * [1, 1, -1, -1, 1, 1]
        # Each direction is scheduled with the starting times of the other as its priorities.
        _, tails = _scheduled(backwards, np.arange(len(forwards)))
        order, heads = _scheduled(forwards, tails)
        return (order, tails), (_scheduled(backwards, heads)[0], heads)

    @property
    def layers(self) -> int:
        """Of CNOTs, were all pairs coupled."""
        return int(self._directions[0][1].max(initial=0))

    def inner_parts(self) -> Iterator[Part]:
        """All but each wire's first and last one-qubit gates, in about the order of their times."""
        (_, tails), (_, heads) = self._directions
        spell_reached: dict[int, int] = collections.defaultdict(int)
        for index in np.argsort(heads - tails, kind="stable").tolist():
            for wire, spell in zip(self.gates[index].wires, self.spells[index], strict=True):
                if spell_reached[wire] < spell:
                    yield from self.singles[wire][spell]
                    spell_reached[wire] = spell
            yield self.gates[index]

    def arrays(
        self, num_wires: int, num_data: int, backwards: bool
    ) -> tuple[swap_search.Circuit, np.ndarray]:
        """What the search takes, and the gate that each of its rows stands for."""
        order, tails = self._directions[backwards]
        table = self._table[order]
        wires = np.append(table[:, :2].ravel(), np.arange(num_wires))
        by_wire = np.argsort(wires, kind="stable")
        slots = np.full((len(wires), 2), -1)
        slots[: 2 * len(table), 0] = np.repeat(np.arange(len(table)), 2)
        slots[: 2 * len(table), 1] = table[:, 2:4].ravel()
        slot_of = np.argsort(by_wire)[: 2 * len(table)].reshape(-1, 2)
        cnots, with_swap = table[:, 4], table[:, 5]
        gates = np.column_stack([table[:, :2], slot_of, cnots, with_swap - cnots, tails[order]])
        heads = np.searchsorted(wires[by_wire], np.arange(num_wires))
        is_blank = np.array([w >= num_data and w not in self.singles for w in range(num_wires)])
        return swap_search.Circuit(gates, slots[by_wire], heads, is_blank), order


def _scheduled(table: np.ndarray, priorities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gates in the order in which they start, were all pairs coupled, and when each ends."""
    rows, ranks = table.tolist(), (-priorities).tolist()
    members = collections.defaultdict(list)
    for gate, (a, b, spell_a, spell_b, _, _) in enumerate(rows):
        members[a, spell_a].append(gate)
        members[b, spell_b].append(gate)
    left = {spell: len(gates) for spell, gates in members.items()}
    blockers = [sum((row[e], row[e + 2] - 1) in members for e in (0, 1)) for row in rows]
    heap = sorted((0, ranks[gate], gate) for gate, count in enumerate(blockers) if not count)
    free_at: dict[int, int] = collections.defaultdict(int)
    order, ends = [], np.zeros(len(rows), np.int64)
    while heap:
        start, rank, gate = heapq.heappop(heap)
        a, b, spell_a, spell_b, cnots, _ = rows[gate]
        if start < max(free_at[a], free_at[b]):
            heapq.heappush(heap, (max(free_at[a], free_at[b]), rank, gate))
            continue
        order.append(gate)
        ends[gate] = free_at[a] = free_at[b] = start + cnots
        for wire, spell in (a, spell_a), (b, spell_b):
            left[wire, spell] -= 1
            for later in () if left[wire, spell] else members.get((wire, spell + 1), ()):
                blockers[later] -= 1
                if not blockers[later]:
                    heapq.heappush(heap, (start, ranks[later], later))
    return np.array(order, np.int64), ends


class Route(NamedTuple):
    """Where each wire starts and ends, and the events between: (gate, -1), or two wires' SWAP."""

    cost: float
    start: np.ndarray
    end: np.ndarray
    events: np.ndarray


@attrs.define(eq=False)
class SwapRouter:
    """Routes one circuit on one connected patch.

    Attributes:
        num_data: Wires from here on start and end at zero.
        is_free: Whether the wires may start anywhere.
        homes: The position at which each of the first wires should end.
        spent: The work so far.
    """

    circuit: Dependencies
    patch: Chip
    num_data: int
    weights: SwapWeights = attrs.field(factory=SwapWeights)
    is_free: bool = False
    homes: Sequence[int] = ()
    spent: float = 0.0
    _arrays: dict[bool, tuple[swap_search.Circuit, np.ndarray]] = attrs.field(factory=dict)

    def best(self, start: Sequence[int], work: float) -> Route:
        """Free wires find their start by going forwards and backwards, in ever wider beams."""
        before, routes = self.spent, [self.route(start, 1)]
        each = self._work_per_width(routes[0])
        passes = int(np.clip(work / each / 3, 1, 6)) if self.is_free else 1
        for number in range(1, passes + 1):
            share = (work - self.spent + before) / (2 ** (passes + 1 - number) - 1)
            width = int(np.clip(share / each, 1, 2000))
            backwards = self.is_free and number % 2 == 1
            if width > 1 or self.is_free:
                known = min(routes[-2:] if number > 2 else routes[-1:], key=lambda r: r.cost)
                routes.append(self.route(known.end if backwards else known.start, width, backwards))
            if not (routes[-1].events[:, 1] >= 0).any():
                break
        return min(routes, key=lambda route: route.cost)

    def _work_per_width(self, route: Route) -> float:
        swaps = 1 + np.count_nonzero(route.events[:, 1] >= 0)
        return 3 * swaps * (_STATE_WORK + _WIRE_WORK * len(self.patch))

    def route(
        self, positions: Sequence[int] | np.ndarray, width: int, backwards: bool = False
    ) -> Route:
        """With `backwards`, the positions are those at the end."""
        if backwards not in self._arrays:
            self._arrays[backwards] = self.circuit.arrays(len(self.patch), self.num_data, backwards)
        circuit, order = self._arrays[backwards]
        start = np.array(positions, np.int64)
        events, cost, states = swap_search.search(circuit, self._rules(), start, width)
        self.spent += states * (_STATE_WORK + _WIRE_WORK * len(start)) + 200 * len(events) + 1e5
        is_gate, end = events[:, 1] < 0, start.tolist()
        events[is_gate, 0] = order[events[is_gate, 0]]
        for a, b in events[~is_gate].tolist():
            end[a], end[b] = end[b], end[a]
        if self.is_free:
            start, events = self._without_opening_swaps(start.copy(), events)
        if backwards:
            return Route(cost, np.array(end), start, events[::-1])
        return Route(cost, start, np.array(end), events)

    def _without_opening_swaps(
        self, start: np.ndarray, events: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Two wires that have met no others can start in each other's places instead."""
        met: dict[int, set[int]] = collections.defaultdict(set)
        is_kept, settled = np.ones(len(events), bool), set[int]()
        for index, (a, b) in enumerate(events.tolist()):
            if b >= 0 and met[a] <= {b} and met[b] <= {a}:
                start[[a, b]], is_kept[index] = start[[b, a]], False
                continue
            a, b = self.circuit.gates[a].wires if b < 0 else (a, b)
            met[a].add(b)
            met[b].add(a)
            settled.update(wire for wire in (a, b) if len(met[wire]) > 1)
            if len(settled) == len(start):
                break
        return start, events[is_kept]

    def _rules(self) -> swap_search.Rules:
        patch, weights = self.patch, self.weights
        costs = patch.cnot + patch.pulse + patch.pulse[:, None]
        unit = float(np.mean(costs[patch.coupled])) if patch.coupled.any() else 1.0
        neighbours = np.full((len(patch), max(1, *map(len, patch.neighbours))), -1)
        for position, adjacent in enumerate(patch.neighbours):
            neighbours[position, : len(adjacent)] = adjacent
        layer = float(patch.idle.sum() + patch.layer) / unit
        # A SWAP holds up other gates, so distance is dearer where time is.
        scale = 1 + layer / max(2, len(patch) / 2)
        return swap_search.Rules(
            neighbours,
            costs / unit,
            np.where(np.isfinite(patch.hops), patch.hops, len(patch)).astype(np.int64),
            np.array(self.homes, np.int64),
            self.is_free,
            layer,
            weights.depth,
            scale * weights.pull * np.exp(-np.arange(64) / weights.horizon),
            16 + len(patch),
            scale * weights.reward,
            weights.usual,
            weights.stretch,
            weights.softness,
        )

    def gates(self, route: Route) -> list[Op]:
        """The route as CNOTs and one-qubit gates on positions."""
        circuit, position = self.circuit, route.start.tolist()
        spell_reached: dict[int, int] = collections.defaultdict(lambda: -1)
        blocks: list[_Block] = []
        latest: dict[int, _Block] = {}
        for first, second in route.events.tolist():
            wires = (first, second) if second >= 0 else circuit.gates[first].wires
            block = latest.get(wires[0])
            is_open = block and block is latest.get(wires[1]) and not block.has(second >= 0)
            if block is None or not is_open:
                blocks.append(block := _Block({wire: position[wire] for wire in wires}))
                latest[wires[0]] = latest[wires[1]] = block
            if second >= 0:
                blanks = [w for w in wires if w >= self.num_data and w not in circuit.singles]
                block.swaps, block.blanks = True, blanks
                position[first], position[second] = position[second], position[first]
                continue
            block.gate = circuit.gates[first]
            for wire, spell in zip(wires, circuit.spells[first], strict=True):
                if spell_reached[wire] < spell:
                    block.singles += circuit.singles[wire][spell]
                    spell_reached[wire] = spell
        closing = (op for singles in circuit.singles.values() for op in singles[-1])
        return [op for block in blocks for op in block.ops()] + moved(closing, position)


@attrs.define(eq=False)
class _Block:
    """On two wires: one-qubit gates, an interaction and a SWAP, any of which may be missing."""

    positions: dict[int, int]
    singles: list[Op] = attrs.field(factory=list)
    gate: Interaction | None = None
    swaps: bool = False
    blanks: Sequence[int] = ()

    def has(self, is_swap: bool) -> bool:
        return self.swaps if is_swap else self.gate is not None

    def ops(self) -> list[Op]:
        if self.gate is not None:
            return moved([*self.singles, *_written(self.gate, self.swaps)], self.positions)
        a, b = (self.positions[w] for w in sorted(self.positions, key=self.blanks.__contains__))
        return [cnot(a, b), cnot(b, a), cnot(a, b)][: (3, 2, 0)[len(self.blanks)]]


@functools.lru_cache(maxsize=2**14)
def _written(gate: Interaction, swaps: bool) -> list[Op]:
    return as_cnots_with_swap(gate) if swaps else as_cnots([gate])
