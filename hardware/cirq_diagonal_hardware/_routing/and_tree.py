"""Marked states through an AND tree, recomputing only what changes from one state to the next."""

import collections
import functools
from collections.abc import Mapping

import numpy as np

from cirq_diagonal._shared import (
    Angle,
    GateList,
    MarkedPhases,
    Op,
    cnot,
    flip,
    gray_rank,
    inverse,
    mask_of,
    toffoli,
    triple_toffoli,
    wires_of,
)
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._placement.trees import Tree
from cirq_diagonal_hardware._routing.network import closed_network
from cirq_diagonal_hardware._routing.tuning import SPARSE_BEAM
from cirq_diagonal_hardware._routing.wires import with_rotations

_TOP_WORK = 1e7


def tree_circuit(tree: Tree, chip: Chip, states: Mapping[int, Angle]) -> GateList:
    """`states` has a phase for each mask of the data wires that are 1."""
    ands = _Ands(tree)
    leaves = [leaf for root in ands.roots for leaf in tree.leaves(root)]
    top = sorted(tree.top, key=lambda wire: tree.sites[wire])
    by_pattern: dict[int, dict[int, Angle]] = collections.defaultdict(dict)
    for ones, angle in states.items():
        index = _index_on(top, ones | mask_of(ands.roots))
        by_pattern[ones & ands.leaf_mask][index] = angle
    coupled = tuple(map(tuple, chip.patch([tree.sites[wire] for wire in top]).coupled.tolist()))
    circuit = GateList(ands.ops)
    for pattern in sorted(by_pattern, key=lambda ones: gray_rank(_index_on(leaves, ones))):
        ands.switch_to(pattern)
        terms = MarkedPhases(len(top), by_pattern[pattern]).terms()
        circuit.global_phase += terms.pop(0, 0.0)
        moves = _top_network(coupled, frozenset(terms))
        circuit.ops += with_rotations(moves, [1 << i for i in range(len(top))], terms, top)
    ands.clear()
    return circuit


def _index_on(wires: list[int], ones: int) -> int:
    return mask_of(bit for bit, wire in enumerate(reversed(wires)) if ones >> wire & 1)


@functools.lru_cache(maxsize=4096)
def _top_network(coupled: tuple[tuple[bool, ...], ...], masks: frozenset[int]) -> np.ndarray:
    """A network for any place with these couplers, so that trees can share it."""
    patch = Chip.uniform(np.zeros((len(coupled), 2), np.int64), np.array(coupled))
    return closed_network(patch, np.array(sorted(masks), np.int64), SPARSE_BEAM, _TOP_WORK)[0]


class _Ands:
    """The ancillas' values. Each is 1 where the data below it matches the current pattern."""

    def __init__(self, tree: Tree) -> None:
        self.children = tree.children
        self.roots = [wire for wire in tree.top if wire in tree.children]
        self.below = [mask_of(tree.leaves(wire)) for wire in range(len(tree.sites))]
        self.leaf_mask = sum(self.below[root] for root in self.roots)
        self.pattern: int | None = None
        self.ops: list[Op] = []

    def switch_to(self, pattern: int) -> None:
        for root in self.roots:
            if self.pattern is None:
                self.ops += self._computed(root, pattern)
            else:
                self._update(root, pattern ^ self.pattern)
        self.pattern = pattern

    def clear(self) -> None:
        if self.pattern is not None:
            for root in self.roots:
                self.ops += inverse(self._computed(root, self.pattern))

    def _computed(self, wire: int, pattern: int) -> list[Op]:
        if wire not in self.children:
            return [] if pattern >> wire & 1 else [flip(wire)]
        inputs = [op for child in self.children[wire] for op in self._computed(child, pattern)]
        return inputs + self._toffoli(wire)

    def _toffoli(self, wire: int) -> list[Op]:
        first, second, *third = self.children[wire]
        if third:
            return triple_toffoli(first, second, third[0], wire)
        return toffoli(first, second, wire)

    def _update(self, wire: int, changed: int) -> None:
        if not self.below[wire] & changed:
            return
        if wire not in self.children:
            self.ops.append(flip(wire))
        elif self.below[wire].bit_count() == 2:
            # (not a) b = a b + b, and the Toffoli onto a zero left no sign to undo.
            for leaf in wires_of(self.below[wire] & changed):
                (other,) = wires_of(self.below[wire] ^ 1 << leaf)
                self.ops += [flip(leaf), cnot(other, wire)]
        else:
            controls, gates = self.children[wire], self._toffoli(wire)
            if not self.below[controls[-1]] & changed:
                # The opening gates involve the last control alone, and so would cancel.
                gates = gates[3 if len(controls) == 2 else 5 :]
            self.ops += inverse(gates)
            for child in controls:
                self._update(child, changed)
            self.ops += gates
