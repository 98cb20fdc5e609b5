"""Closed networks, which serve a few parities on a large patch and leave every wire as it was.

1. Split the parities into groups that share no wire.
2. For each group, build a phase gadget for every parity, and fan-outs if most of them are a common
   *stem* plus one more wire. If the group is small enough, also run the beam search on its Steiner
   tree's wires.
3. Keep the cheapest of these.
"""

import collections
import functools
from collections.abc import Iterator

import attrs
import numpy as np

from cirq_diagonal._shared import in_matchings, relabel, union, wires_of
from cirq_diagonal_hardware._program.gathering import connected_groups
from cirq_diagonal_hardware._routing import tuning
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.graphs import steiner_tree
from cirq_diagonal_hardware._routing.parity import beam_kernel
from cirq_diagonal_hardware._routing.parity.network_search import closed_network
from cirq_diagonal_hardware._routing.parity.parity_state import distant_cnot, gadget
from cirq_diagonal_hardware._routing.plan import NO_CNOTS, Cnot, cnot_array, usage_of
from cirq_diagonal_hardware._routing.request import CNOT_WORK

# Networks on up to this many wires recur from plan to plan, so each is searched for once.
_SMALL_WIRES, _SMALL_WORK = 7, 2e7
# On more wires than this, a search does not beat a fan-out.
_FAN_WIRES = 24
# A group with more masks than this for each wire is too dense for fan-outs.
_MOST_STEMS = 4
# Past this many terms times wires, a search takes seconds for a circuit that will fail regardless.
_MOST_SEARCHED = 8000


@attrs.define(eq=False)
class ClosedNetworks:
    """The closed networks on one patch. Each set of parities is routed only once.

    Attributes:
        patch: The patch, whose wires the parities are masks of.
        work: About how much work each search may take.
        spent: The total work so far.
    """

    patch: Chip
    work: float
    spent: float = 0.0
    _found: dict[frozenset[int], np.ndarray] = attrs.field(factory=dict)

    def cnots(self, masks: frozenset[int]) -> np.ndarray:
        """Returns a closed network that serves the masks."""
        if masks not in self._found:
            groups = sorted(map(sorted, connected_groups(dict.fromkeys(masks, 0.0))))
            self._found[masks] = np.concatenate([NO_CNOTS, *map(self._cheapest, groups)])
        return self._found[masks]

    def _cheapest(self, masks: list[int]) -> np.ndarray:
        """Returns the cheapest network found for a connected group of masks."""
        patch, size = self.patch, len(self.patch)
        gadgets = (gadget(patch.neighbours, mask) for mask in in_matchings(masks))
        plain = cnot_array([cnot for cnots in gadgets for cnot in cnots])
        self.spent += CNOT_WORK * len(plain)
        root, *members = wires_of(union(masks))
        joined = steiner_tree(patch.neighbours, root, members)
        wires = sorted({root, *(wire for edge in joined for wire in edge)})
        options = [plain, *_fan_outs(patch, masks)]
        most_wires = min(
            _FAN_WIRES if len(options) > 1 else beam_kernel.MAX_WIRES, _MOST_SEARCHED / len(masks)
        )
        if len(plain) > 2 * len(masks) and len(wires) <= most_wires:
            options.append(self._searched(masks, wires))

        def cost(option: np.ndarray) -> float:
            return float(patch.cost(np.arange(size), usage_of(option, size, size, patch.merging)))

        return min(options, key=cost)

    def _searched(self, masks: list[int], wires: list[int]) -> np.ndarray:
        """Returns the beam search's network for the masks, on the given wires alone."""
        patch = self.patch
        labels = {wire: label for label, wire in enumerate(wires)}
        own, part = sorted(relabel(mask, labels) for mask in masks), patch.patch(wires)
        if len(wires) <= _SMALL_WIRES:
            cnots = _small_network(tuple(map(tuple, part.coupled.tolist())), tuple(own))
        else:
            part = attrs.evolve(part, layer=part.layer + patch.idle.sum() - part.idle.sum())
            cnots, spent = closed_network(part, np.array(own), tuning.SPARSE_BEAM, self.work)
            self.spent += spent
        return np.array(wires)[cnots]


def _fan_outs(patch: Chip, masks: list[int]) -> Iterator[np.ndarray]:
    """Yields a network of fan-outs and gadgets, if most masks are a stem plus one more wire.

    A linear phase has such masks under a condition, or as the angle of a flag.
    """
    cnots, left, width = list[Cnot](), set(masks), union(masks).bit_count()
    while 0 < len(left) <= _MOST_STEMS * width:
        leaves = collections.defaultdict(list)
        for mask in sorted(left):
            for wire in wires_of(mask):
                leaves[mask ^ 1 << wire].append(wire)
        stem = max(leaves, key=lambda stem: len(leaves[stem]))
        if 2 * len(leaves[stem]) < width:
            break
        options = [_fan_out(patch, stem, root, leaves[stem]) for root in wires_of(stem)]
        shortest = min(options, key=len)
        cnots += shortest
        left -= {stem, *(stem | 1 << wire for wire in leaves[stem])}
    if 2 * len(left) < len(masks):
        rest = (gadget(patch.neighbours, mask) for mask in in_matchings(sorted(left)))
        yield cnot_array(cnots + [cnot for each in rest for cnot in each])


def _fan_out(patch: Chip, stem: int, root: int, leaves: list[int]) -> list[Cnot]:
    """Returns a closed network that gathers a stem on one of its wires, and adds it to the leaves.

    Along a tree, each wire takes in its parent both before and after the parent gains the stem.
    """
    others = wires_of(stem ^ 1 << root)
    cnots = [cnot for wire in others for cnot in distant_cnot(patch.neighbours, wire, root)]
    tree = steiner_tree(patch.neighbours, root, leaves)
    cnots += [edge for edge in reversed(tree) if edge[0] != root] + tree
    return cnots + cnots[::-1]


@functools.lru_cache(maxsize=4096)
def _small_network(coupled: tuple[tuple[bool, ...], ...], masks: tuple[int, ...]) -> np.ndarray:
    """Returns a network for any sites with these couplers, priced as if other wires wait on it."""
    patch = Chip.uniform(np.zeros((len(coupled), 2), np.int64), np.array(coupled))
    weights = tuning.DENSE_BEAM if len(masks) > 2 ** len(coupled) / 2 else tuning.SPARSE_BEAM
    return closed_network(patch.with_layer_price(2), np.array(masks), weights, _SMALL_WORK)[0]
