"""Writing a placed netlist as gates on couplers. `trees.py` defines the terms.

1. Put the blocks of each template in Gray order, so that consecutive ones differ little.
2. Write each block's basis CNOTs and trees, with SWAPs if some CNOT has no coupler.
3. Route its phase gates as a parity network that restores every wire.
4. Undo step 2, but keep any AND of two data wires for the next block to update.
5. Cancel the gates that meet their inverses between blocks.
"""

import collections
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from cirq_diagonal._shared import (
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
    gray_rank,
    inverse,
    mask_of,
    relabel,
    terms_under,
)
from cirq_diagonal_hardware._program.program import (
    Gates,
    Logic,
    Parities,
    Program,
    Step,
    StepToRoute,
    Undo,
)
from cirq_diagonal_hardware._routing.and_trees.netlist_arrays import Layout, NetlistArrays, Wires
from cirq_diagonal_hardware._routing.and_trees.netlists import Block, Netlist
from cirq_diagonal_hardware._routing.and_trees.patch_gates import (
    RoutedGates,
    fits,
    phase_gates,
    routed,
)
from cirq_diagonal_hardware._routing.graphs import swap_cnots, swaps_between
from cirq_diagonal_hardware._routing.parity.closed_networks import ClosedNetworks
from cirq_diagonal_hardware._routing.plan import NO_CNOTS, Leg
from cirq_diagonal_hardware._routing.request import CNOT_WORK


class _TreeGate(NamedTuple):
    """A gate of a tree.

    Attributes:
        layer: The gate's layer, which is negative since the phase gates start at layer 0.
        op: The gate, on the patch's wires.
        data_and: The AND of two data wires that the gate is part of, if any.
    """

    layer: int
    op: Op
    data_and: And | None = None


@attrs.define(eq=False)
class LogicWriter:
    """Writes the blocks of a netlist on a connected patch whose first wires are the data.

    Attributes:
        netlist: The netlist to write.
        arrays: The netlist's arrays.
        layout: The netlist's layout, whose sites are the wires of the patch.
        networks: The router of the phase gates. It holds the patch, and it also counts the work
            that is spent here.
    """

    netlist: Netlist
    arrays: NetlistArrays
    layout: Layout
    networks: ClosedNetworks

    @property
    def _start(self) -> tuple[int, ...]:
        return tuple(range(len(self.networks.patch)))

    def legs(self, program: Program) -> list[Leg]:
        """Returns the leg of each routed step. Every one leaves the bits where they were."""
        legs, steps, handed_on = list[Leg](), program.steps_to_route, Terms()
        pairs = itertools.zip_longest(program.steps, program.steps[1:])
        successors = [after for step, after in pairs if isinstance(step, StepToRoute)]
        for step, after, blocks in zip(steps, successors, self.netlist.blocks, strict=True):
            if isinstance(step, Undo):
                computed = legs[steps.index(step.computed)]
                legs.append(computed.undone(Leg(NO_CNOTS, computed.order)))
            elif isinstance(step, Gates):
                legs.append(self._gates_leg(step))
            elif isinstance(step, Logic):
                legs.append(self._logic_leg(blocks, handed_on))
                handed_on = {}
            elif self.netlist.data_terms_first and _shares_terms(step, after):
                # Half of each term under a condition needs no AND, so one network serves both.
                legs.append(Leg.of_gates(GateList(), self._start))
                handed_on = step.terms
            else:
                legs.append(Leg(self.networks.cnots(step.masks), self._start))
        return legs

    def _gates_leg(self, step: Gates) -> Leg:
        gates = routed(self.networks, [op for op in step.parts if isinstance(op, Op)], self._start)
        reached = tuple(map(list(gates.wires).index, self._start))
        back = swap_cnots(swaps_between(self.networks.patch, reached, self._start))
        return Leg.of_gates(GateList(gates.ops + [cnot(*pair) for pair in back]), self._start)

    def _logic_leg(self, blocks: Sequence[Block], plain: Terms) -> Leg:
        """Returns the leg for the blocks of a logic step, and for some Walsh terms before them."""
        gates, by_template = GateList(), collections.defaultdict(list)
        for block in blocks:
            by_template[block.template].append(block)
        for alike in by_template.values():
            self._add_blocks(gates, sorted(alike, key=self._gray_rank), plain)
            plain = {}
        self.networks.spent += 3 * CNOT_WORK * len(gates.ops)
        return Leg.of_gates(GateList(_cancelled(gates.ops), gates.global_phase), self._start)

    def _gray_rank(self, block: Block) -> int:
        """Ranks a block so that the deepest inputs, which cost most to change, change least."""
        templates, leaves = self.arrays.templates, list[int]()
        pins = list(range(templates.first_pin[block.template], templates.end_pin[block.template]))
        while wires := self.layout.pin_wires[pins].tolist():
            leaves += (wire for wire in wires if wire < self.netlist.num_data)
            pins = [pin for wire in wires for pin in _input_pins(self.arrays.wires, wire)]
        ones = block.parts[0].condition.layers[0].ones
        return gray_rank(mask_of(bit for bit, wire in enumerate(leaves) if ones >> wire & 1))

    def _add_blocks(self, gates: GateList, blocks: Sequence[Block], plain: Terms) -> None:
        """Appends the gates of blocks that have one template, and of the Walsh terms `plain`."""
        # These are the ANDs of two data wires that the last block left computed, by output wire.
        kept: dict[int, And] = {}
        for number, block in enumerate(blocks, 1):
            basis_ops, tree_gates, terms = self._unrouted(block)
            gates.global_phase += terms.pop(0, 0.0)
            if basis_ops:
                gates.ops += self._phase_gates(plain, self._start, set())
            else:
                add_entries(terms, plain)
            plain = {}
            basis = routed(self.networks, basis_ops, self._start)
            used = {op.wire for op in basis_ops}
            gates.ops += basis.ops
            if self.netlist.data_terms_first:
                on_data = {m: terms.pop(m) for m in list(terms) if not m >> self.netlist.num_data}
                gates.ops += self._phase_gates(on_data, basis.wires, used | kept.keys())
            tree_ops = [gate.op for gate in tree_gates]
            if basis_ops or not fits(self.networks.patch, tree_ops):
                trees = routed(self.networks, tree_ops, basis.wires)
                to_undo = basis.ops + trees.ops
            else:
                ands = {gate.data_and.target: gate.data_and for gate in tree_gates if gate.data_and}
                rest = [gate.op for gate in tree_gates if not gate.data_and]
                updates = [op for wire, old in kept.items() for op in old.ops_to(ands[wire])]
                trees = RoutedGates(updates + rest if kept else tree_ops, self._start)
                kept, to_undo = ands, rest if number < len(blocks) else tree_ops
            used |= {op.wire for op in tree_ops}
            gates.ops += trees.ops + self._phase_gates(terms, trees.wires, used) + inverse(to_undo)

    def _unrouted(self, block: Block) -> tuple[list[Op], list[_TreeGate], Terms]:
        """Returns a block's basis CNOTs, its trees' gates in time order, and its phases' terms."""
        templates, cnots, layout = self.arrays.templates, self.arrays.basis_cnots, self.layout
        own = slice(templates.first_cnot[block.template], templates.end_cnot[block.template])
        basis_ops, tree_gates, terms = list[Op](), list[_TreeGate](), Terms()
        for pin, target_pin in zip(cnots.control[own], cnots.target[own], strict=True):
            control, copying = _control(layout, pin)
            basis_ops += [*copying, cnot(control, int(layout.pin_wires[target_pin]))]
        controls = layout.pin_wires[cnots.control[own]].tolist()
        root_pins = itertools.count(templates.first_pin[block.template])
        trees = self.netlist.templates[block.template].trees
        for tree, part in zip(trees, block.parts, strict=True):
            _, condition, part_terms = part.with_controls(controls)
            ands = {each.target: each for each in tree.ands}
            writer = _TreeWriter(self.arrays.wires, layout, ands, condition, tree_gates)
            cubes = (
                Cube.of([writer.literal(next(root_pins), level, 0) for _ in layer.literals])
                for level, layer in enumerate(tree.rest.layers)
            )
            add_entries(terms, terms_under(Condition(tuple(cubes)), part_terms))
        return basis_ops, sorted(tree_gates, key=lambda gate: gate.layer), terms

    def _phase_gates(self, terms: Terms, wires: Sequence[int], used: set[int]) -> list[Op]:
        """Returns gates that apply Walsh terms, given that bit b is on `wires[b]`.

        An ancilla that is not among the bits `used` is zero, so CNOTs from it are left out.
        """
        placed = {relabel(mask, wires): angle for mask, angle in terms.items()}
        live = {wires[bit] for bit in (*range(self.netlist.num_data), *used)}
        return phase_gates(self.networks, placed, set(self._start) - live)


@attrs.frozen
class _TreeWriter:
    """Appends to `gates` the gates of one tree, whose `ands` are listed by their output wires."""

    wires: Wires
    layout: Layout
    ands: dict[int, And]
    condition: Condition
    gates: list[_TreeGate]

    def literal(self, pin: int, level: int, depth: int) -> Literal:
        """Adds the gates that compute a pin's value, and returns the wire and bit to test for it.

        Args:
            pin: The pin whose value is wanted.
            level: The index of the condition's cube that the pin tests.
            depth: The number of layers before the phase gates at which the value has to be ready.
        """
        wire, (control, copying) = int(self.layout.pin_wires[pin]), _control(self.layout, pin)
        if wire in self.ands:
            self._add_and(self.ands[wire], depth + len(copying))
            # An AND that stands for an inner cube of the condition is negated.
            bit = int(self.ands[wire].levels[-1] == level)
        else:
            bit = self.condition.layers[level].ones >> wire & 1
        self.gates.extend(_TreeGate(-depth - 1, op) for op in copying)
        return Literal(control, bit)

    def _add_and(self, node: And, depth: int) -> None:
        latencies, pins = node.latencies, _input_pins(self.wires, node.target)
        inputs = tuple(map(self.literal, pins, node.levels, (depth + each for each in latencies)))
        placed = And(int(self.layout.sites[node.target]), inputs, node.levels)
        reads_data = len(inputs) == 2 and all(self.condition.mask >> wire & 1 for wire, _ in inputs)
        layer = -depth - latencies[-1]
        for op in placed.ops():
            self.gates.append(_TreeGate(min(layer, -depth - 1), op, placed if reads_data else None))
            layer += op.kind is Kind.CNOT


def _shares_terms(step: Parities, after: Step | None) -> bool:
    """Returns whether the next step is logic that has some of the same Walsh terms."""
    return isinstance(after, Logic) and any(step.masks & own.keys() for own in after.parts.values())


def _input_pins(wires: Wires, wire: int) -> range:
    return range(wires.first_pin[wire], wires.end_pin[wire])


def _control(layout: Layout, pin: int) -> tuple[int, list[Op]]:
    """Returns the patch's wire that controls a pin's CNOTs, and any CNOT that fills that relay."""
    source, relay = int(layout.sites[layout.pin_wires[pin]]), int(layout.relays[pin])
    return (source, []) if relay < 0 else (relay, [cnot(source, relay)])


def _cancelled(ops: Sequence[Op]) -> list[Op]:
    """Removes gates that meet their inverses, as do subtrees that two blocks have in common."""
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
