"""A placed netlist as gates on couplers."""

import collections
import functools
from collections.abc import Iterator, Sequence

import attrs
import networkx as nx
import numpy as np

from cirq_diagonal._shared import (
    LATENCIES,
    And,
    Condition,
    Cube,
    GateList,
    Kind,
    Literal,
    Op,
    Terms,
    add_entries,
    cnot,
    exp_z,
    in_matchings,
    indicator,
    inverse,
    moved,
    relabel,
    walsh_product,
    wires_of,
)
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._placement.netlist_layout import Layout, Slots
from cirq_diagonal_hardware._programs.netlists import MOST_TOP_WIRES, Netlist, Round
from cirq_diagonal_hardware._programs.program import Parities
from cirq_diagonal_hardware._programs.simplification import simplified
from cirq_diagonal_hardware._routing import beam, tuning
from cirq_diagonal_hardware._routing.network import closed_network
from cirq_diagonal_hardware._routing.plan import NO_MOVES, Leg, move_array, usage_of
from cirq_diagonal_hardware._routing.steiner import steiner_tree
from cirq_diagonal_hardware._routing.swap_routing import Dependencies, SwapRouter
from cirq_diagonal_hardware._routing.wires import serve, with_rotations

# For a gate that is written in Python, and for the search of a small top, which is done once.
_OP_WORK, _SMALL_TOP_WORK = 1.5e4, 2e7


@attrs.define(eq=False)
class LogicWriter:
    """Writes the rounds of a netlist on a connected patch that begins with the data.

    Attributes:
        layout: With positions in the patch for its sites.
        work: For each search: of a wide top, or of SWAPs where a tree does not fit the couplers.
        spent: The work so far.
    """

    netlist: Netlist
    slots: Slots
    layout: Layout
    patch: Chip
    work: float
    spent: float = 0.0
    _networks: dict[frozenset[int], np.ndarray] = attrs.field(factory=dict)

    def parity_leg(self, step: Parities) -> Leg:
        return Leg(self._network(step.masks), tuple(range(len(self.patch))))

    def logic_leg(self, rounds: Sequence[Round]) -> Leg:
        gates = GateList()
        for each in rounds:
            gates.extend(self._round(each))
        self.spent += _OP_WORK * len(gates.ops)
        gates.ops = _cancelled(gates.ops) if len(rounds) > 1 else gates.ops
        return Leg.of_gates(gates, tuple(range(len(self.patch))))

    def _round(self, this: Round) -> GateList:
        shape, at = self.netlist.shapes[this.shape], self.layout.sites.tolist()
        first_slot, _, _, _, first_cnot, last_cnot = self.slots.shapes[this.shape].tolist()
        opening: list[Op] = []
        cnots = self.slots.cnots[first_cnot:last_cnot]
        parts = [part.with_controls(self.layout.held[cnots[:, 0]].tolist()) for part in this.parts]
        for slot, target, _ in cnots.tolist():
            control = self._control(slot, opening)
            opening.append(cnot(control, at[self.layout.held[target]]))
        timed, terms, top_slots = list[tuple[int, Op]](), Terms(), iter(range(first_slot, 2**62))
        for tree, (_, condition, own) in zip(shape.trees, parts, strict=True):
            ands = {each.target: each for each in tree.ands}
            writer = _TreeWriter(self, ands, condition, timed)
            layers = [
                Cube.of([writer.literal(next(top_slots), level, 0) for _ in layer.literals])
                for level, layer in enumerate(tree.rest.layers)
            ]
            placed = {relabel(mask, at): angle for mask, angle in own.items()}
            add_entries(terms, walsh_product(indicator(Condition(tuple(layers))), placed))
        trees = [op for _, op in sorted(timed, key=lambda entry: entry[0])]
        phase = terms.pop(0, 0.0)
        early = {}
        if self.netlist.starts_early:
            early = {m: terms.pop(m) for m in list(terms) if not m >> self.netlist.num_data}
        before = self._routed(opening, range(len(self.patch)))
        after = self._routed(trees, before.positions)
        ops = before.ops + self._top(early, before) + after.ops
        ops += self._top(terms, attrs.evolve(after, busy=before.busy | after.busy))
        return GateList(ops + inverse(before.ops + after.ops), phase)

    def _control(self, slot: int, ops: list[Op]) -> int:
        """The position from which a slot acts, with the CNOT that copies it there if need be."""
        source, relay = self.layout.sites[self.layout.held[slot]], self.layout.relays[slot]
        if relay >= 0:
            ops.append(cnot(int(source), int(relay)))
        return int(source if relay < 0 else relay)

    def _routed(self, ops: list[Op], positions: Sequence[int]) -> "_Stretch":
        """The SWAPs that this takes, if any, are undone with the rest."""
        busy, placed = {op.wire for op in ops}, moved(ops, positions)
        if all(self.patch.coupled[op.value, op.wire] for op in placed if op.kind is Kind.CNOT):
            return _Stretch(placed, positions, busy)
        router = SwapRouter(Dependencies.of(simplified(ops)), self.patch, len(self.patch))
        route = router.best(positions, self.work / 4)
        self.spent += router.spent + 10 * _OP_WORK * len(ops)
        return _Stretch(router.gates(route), route.end.tolist(), busy)

    def _top(self, terms: Terms, state: "_Stretch") -> list[Op]:
        placed = {relabel(mask, state.positions): angle for mask, angle in terms.items()}
        ops = [exp_z(m.bit_length() - 1, placed.pop(m)) for m in list(placed) if m.bit_count() == 1]
        rows = [0] * len(self.patch)
        for wire in {*range(self.netlist.num_data), *state.busy}:
            rows[state.positions[wire]] = 1 << state.positions[wire]
        return ops + with_rotations(
            self._network(frozenset(placed)), rows, placed, range(len(rows))
        )

    def _network(self, masks: frozenset[int]) -> np.ndarray:
        """Moves that meet each parity of the positions, and restore them."""
        if masks not in self._networks:
            parts = (self._part_network(part) for part in _connected_parts(masks))
            self._networks[masks] = np.concatenate([NO_MOVES, *parts])
        return self._networks[masks]

    def _part_network(self, masks: list[int]) -> np.ndarray:
        patch = self.patch
        gathers = (serve(patch.neighbours, mask) for mask in in_matchings(masks))
        plain = move_array([move for gather in gathers for move in gather + gather[::-1]])
        self.spent += _OP_WORK * len(plain)
        root, *members = sorted({wire for mask in masks for wire in wires_of(mask)})
        joined = steiner_tree(patch.neighbours, root, members, range(len(patch)))
        wires = sorted({root, *(wire for move in joined for wire in move)})
        if len(wires) > beam.MAX_WIRES or (len(plain) == 2 * len(masks) and len(masks) != 2):
            return plain
        labels = {wire: label for label, wire in enumerate(wires)}
        own, part = frozenset(relabel(mask, labels) for mask in masks), patch.patch(wires)
        if len(wires) <= MOST_TOP_WIRES:
            moves = _small_network(tuple(map(tuple, part.coupled.tolist())), own)
        else:
            waiting = attrs.evolve(part, layer=part.layer + patch.idle.sum() - part.idle.sum())
            moves, spent = closed_network(
                waiting, np.array(sorted(own)), tuning.SPARSE_BEAM, self.work
            )
            self.spent += spent
        everywhere = np.arange(len(patch))
        return min(
            (plain, np.array(wires)[moves]),
            key=lambda option: patch.cost(everywhere, usage_of(option, len(patch), len(patch))),
        )


@attrs.frozen
class _Stretch:
    """Gates on positions; the position of each wire after them; and the wires that they set."""

    ops: list[Op]
    positions: Sequence[int]
    busy: set[int]


@attrs.frozen
class _TreeWriter:
    """Adds a tree's gates to `timed`, each with its layer, counted back from the top."""

    writer: LogicWriter
    ands: dict[int, And]
    condition: Condition
    timed: list[tuple[int, Op]]

    def literal(self, slot: int, level: int, lead: int) -> Literal:
        """What a slot in a layer of the condition holds, ready `lead` layers before the top."""
        layout, copying = self.writer.layout, list[Op]()
        wire = int(layout.held[slot])
        position = self.writer._control(slot, copying)
        if wire in self.ands:
            self._compute(self.ands[wire], lead + len(copying))
            bit = int(self.ands[wire].levels[-1] == level)
        else:
            bit = self.condition.layers[level].ones >> wire & 1
        self.timed.extend((-lead - 1, op) for op in copying)
        return Literal(position, bit)

    def _compute(self, node: And, lead: int) -> None:
        latencies, first_slot = LATENCIES[len(node.inputs)], self.writer.slots.ands[node.target, 1]
        inputs = [
            self.literal(first_slot + place, level, lead + latencies[place])
            for place, level in enumerate(node.levels)
        ]
        layer = -lead - latencies[-1]
        for op in And(int(self.writer.layout.sites[node.target]), tuple(inputs), node.levels).ops():
            self.timed.append((min(layer, -lead - 1), op))
            layer += op.kind is Kind.CNOT


def _connected_parts(masks: frozenset[int]) -> Iterator[list[int]]:
    components, parts = nx.utils.UnionFind(), collections.defaultdict(list)
    for mask in masks:
        components.union(*wires_of(mask))
    for mask in sorted(masks):
        parts[components[mask.bit_length() - 1]].append(mask)
    yield from parts.values()


@functools.lru_cache(maxsize=4096)
def _small_network(coupled: tuple[tuple[bool, ...], ...], masks: frozenset[int]) -> np.ndarray:
    """A network for any place with these couplers, while a whole register waits."""
    patch = Chip.uniform(np.zeros((len(coupled), 2), np.int64), np.array(coupled))
    weights = tuning.DENSE_BEAM if len(masks) > 2 ** len(coupled) / 2 else tuning.SPARSE_BEAM
    moves, _ = closed_network(patch.hurried(2), np.array(sorted(masks)), weights, _SMALL_TOP_WORK)
    return moves


def _cancelled(ops: Sequence[Op]) -> list[Op]:
    """Without gates that meet their inverses, as do subtrees that two rounds have in common."""
    kept: list[Op | None] = []
    history: dict[int, list[int]] = collections.defaultdict(list)
    for op in ops:
        wires = [history[op.wire], *([history[op.value]] if op.kind is Kind.CNOT else [])]
        last = {past[-1] if past else -1 for past in wires}
        if len(last) == 1 and (index := last.pop()) >= 0 and [kept[index]] == inverse([op]):
            kept[index] = None
            for past in wires:
                past.pop()
        else:
            for past in wires:
                past.append(len(kept))
            kept.append(op)
    return [op for op in kept if op is not None]
