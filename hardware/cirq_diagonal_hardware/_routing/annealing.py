"""Parity networks on many wires, built a block of layers at a time by annealing matchings.

The network runs out from the data into the ancillas, and then back by the same blocks in reverse
order, which restores every wire. A term is served when a wire holds it, and is warm while it is the
sum of a few connected wires, so that a block also prepares the next.

A plain mirror image would serve nothing on the way back. So while terms are plentiful, a block has
several layers in which the wires of one colour of the checkerboard only add to the other's. Those
CNOTs commute, and the block undoes itself when it is run again in the same order. A wire then goes
round a loop, with new parities all the way: w, w+a, w+a+b and, on the way back, w+b, w.
"""

from typing import NamedTuple

import numpy as np

from cirq_diagonal_hardware._jit import helper, kernel
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._routing.tuning import LayerWeights

# The tables have an entry for every parity.
MAX_BITS = 20

_NONE = -1
_MAX_BLOCK = 6
# A term's warmth for being the sum of 1, 2, 3 or 4 connected wires.
_SERVED = 1024
_WARMTH = np.array([_SERVED, 12, 4, 1])
# A wire of a square grid is in at most this many such groups.
_MAX_GROUPS = 1 + 4 + 18 + 76
# Groups of four are most of the work, and matter only with fewer terms than this for each wire.
_FEW_TERMS = 4
_PATIENCE = 24


class Outward(NamedTuple):
    """The first half of a network.

    Attributes:
        controls: By layer and wire, the wire that is added to it, or -1.
        lengths: By layer, that of the block which starts there, or 0.
    """

    controls: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of_moves(cls, moves: list[tuple[int, int]], num_wires: int) -> "Outward":
        controls, layers = np.full((len(moves), num_wires), _NONE), [0] * num_wires
        for control, target in moves:
            layer = max(layers[control], layers[target])
            controls[layer, target], layers[control], layers[target] = control, layer + 1, layer + 1
        return cls(controls[: max(layers)], np.ones(max(layers), np.int64))

    def head(self, layers: int) -> "Outward":
        """The blocks that start before some layer."""
        stop = int(self.lengths[:layers].sum())
        return Outward(self.controls[:stop], self.lengths[:stop])


class _Groups(NamedTuple):
    """For each wire, its connected groups by size. Each is an earlier one and one more wire."""

    parents: np.ndarray
    added: np.ndarray
    ends: np.ndarray


class _State(NamedTuple):
    """`rows` are as the block leaves them, and `first_rows` as it finds them."""

    rows: np.ndarray
    first_rows: np.ndarray
    wanted: np.ndarray
    warmth: np.ndarray
    worth: np.ndarray
    partners: np.ndarray
    sums: np.ndarray
    log: np.ndarray


def anneal_network(
    patch: Chip,
    masks: np.ndarray,
    num_bits: int,
    start: Outward,
    weights: LayerWeights,
    work: float,
    seed: int,
) -> tuple[Outward, np.ndarray, np.ndarray, float]:
    """Continues from `start`. Bit b is on wire b, and the other wires are zero.

    Returns the way out, the whole network's moves, any terms that it did not find, and the work.
    """
    size = len(patch)
    rows = np.append(1 << np.arange(num_bits), np.zeros(size - num_bits, np.int64))
    wanted = np.zeros(1 << num_bits, np.uint8)
    wanted[masks] = 1
    state = _State(
        rows,
        rows.copy(),
        wanted,
        warmth=np.zeros(len(wanted), np.int32),
        worth=np.empty(_SERVED + 1),
        partners=np.empty((_MAX_BLOCK, size), np.int64),
        sums=np.zeros(_MAX_GROUPS, np.int64),
        log=np.zeros((8 * _MAX_GROUPS + 24 * _MAX_BLOCK, 2), np.int64),
    )
    limit = len(start.lengths) + 8 * len(masks) // size + len(masks) // 2 + 4 * _PATIENCE
    out = Outward(np.full((limit, size), _NONE), np.zeros(limit, np.int64))
    out.controls[: len(start.lengths)], out.lengths[: len(start.lengths)] = start
    serves = np.zeros((limit, size), np.bool_)
    colours = patch.coordinates.sum(axis=1) % 2
    moves = np.argwhere(patch.coupled)
    groups = _Groups(*np.zeros((2, size, _MAX_GROUPS), np.int64), np.zeros((size, 4), np.int64))
    _list_groups(patch.neighbour_array, groups, state.sums)
    length, spent = _grow(
        groups, state, out, len(start.lengths), serves, moves.copy(), colours, weights, work, seed
    )
    out = out.head(length)
    return out, _there_and_back(out, serves), masks[wanted[masks] > 0], spent


def _there_and_back(out: Outward, serves: np.ndarray) -> np.ndarray:
    """Leaves out the CNOTs that feed no term."""
    controls, needed = out.controls.copy(), np.zeros(out.controls.shape[1], np.bool_)
    back = []
    for start in np.flatnonzero(out.lengths)[::-1].tolist():
        back += range(start, start + out.lengths[start])
        block = controls[start : back[-1] + 1]
        needed |= serves[start]
        block[:, ~needed] = _NONE
        needed[block[block >= 0]] = True
    whole = np.concatenate([controls, controls[back]])
    return np.stack([whole[whole >= 0], np.nonzero(whole >= 0)[1]], axis=1)


@kernel
def _list_groups(neighbours: np.ndarray, groups: _Groups, keys: np.ndarray) -> None:
    parents, added, ends = groups
    for wire in range(len(ends)):
        added[wire, 0], ends[wire, 0], keys[0], count, first = wire, 1, wire + 1, 1, 0
        for extra in range(1, len(_WARMTH)):
            for parent in range(first, count):
                member = parent
                for _ in range(extra):
                    for other in neighbours[added[wire, member]]:
                        key = _with_member(keys[parent], other)
                        is_new = other != _NONE
                        for earlier in range(count):
                            is_new &= keys[earlier] != key
                        if is_new:
                            parents[wire, count], added[wire, count] = parent, other
                            keys[count], count = key, count + 1
                    member = parents[wire, member]
            first, ends[wire, extra] = ends[wire, extra - 1], count


@helper
def _with_member(key: int, wire: int) -> int:
    """A key has each wire plus one in 15 bits, in descending order from the lowest bits."""
    shift = 0
    while key >> shift & 0x7FFF > wire + 1:
        shift += 15
    if key >> shift & 0x7FFF == wire + 1:
        return key
    return (key >> shift << 15 | wire + 1) << shift | key & (1 << shift) - 1


@kernel
def _grow(
    groups: _Groups,
    state: _State,
    out: Outward,
    given: int,
    serves: np.ndarray,
    moves: np.ndarray,
    colours: np.ndarray,
    weights: LayerWeights,
    work: float,
    random: int,
) -> tuple[int, float]:
    rows, wanted, size = state.rows, state.wanted, len(state.rows)
    left = 0
    for parity in range(len(wanted)):
        left += wanted[parity]
    # A wire is free from the layer after its last given CNOT.
    free_from = np.zeros(size, np.int64)
    for layer in range(given):
        for wire in range(size):
            if out.controls[layer, wire] != _NONE:
                free_from[wire] = free_from[out.controls[layer, wire]] = layer + 1
    allowed = np.empty_like(moves)
    layer, stalled, colour, spent = 0, 0, 0, 0.0
    while left and stalled < _PATIENCE and layer + _MAX_BLOCK < len(out.lengths):
        reach = 3 if left < _FEW_TERMS * size else 2
        density = _warm_up(groups, state, reach)
        if not out.lengths[layer]:
            out.lengths[layer] = min(_MAX_BLOCK, 1 + int(weights.stride * density))
        block = out.controls[layer : layer + out.lengths[layer]]
        foresight = weights.foresight / (1 + left / size) ** weights.crowding / (1 + stalled / 4)
        for warmth in range(_SERVED):
            state.worth[warmth] = foresight * warmth / (warmth + weights.saturation)
        state.worth[_SERVED] = 1
        _lay_given(groups, state, block, reach)
        count, colour = 0, 1 - colour
        for control, target in moves:
            is_free = max(free_from[control], free_from[target]) <= layer
            is_free &= len(block) == 1 or (colours[target] == colour and layer >= given)
            if is_free and rows[control]:
                allowed[count, 0], allowed[count, 1], count = control, target, count + 1
        if count:
            # About this many blocks are still to come, of which the last matter most.
            blocks = 6 + 4 * np.log(1 + left / size) + left / size / 2
            step_work = 250 if reach == 2 else 600
            steps = int(max((work - spent) / blocks / step_work, 4 * count * len(block)))
            price = weights.price * (1 if stalled < 3 else -1)
            random = _anneal(
                groups, state, block, allowed[:count], weights, price, reach, steps, random
            )
            spent += steps * step_work
        before = left
        for wire in range(size):
            for step in range(_loop(state, block, wire)):
                serves[layer, wire] |= wanted[state.sums[step]] > 0
                left -= wanted[state.sums[step]]
                wanted[state.sums[step]] = 0
        for wire in range(size):
            state.first_rows[wire] = rows[wire]
        layer, stalled = layer + len(block), (stalled + 1) * (left == before)
        spent += 1000 * size
    return layer, spent


@helper
def _warm_up(groups: _Groups, state: _State, reach: int) -> float:
    """Counts the warmth afresh. Returns the share of the groups of three with a new term."""
    for parity in range(len(state.warmth)):
        state.warmth[parity] = 0
    total, distinct = 0, 0
    for wire in range(len(state.rows)):
        state.sums[0] = state.rows[wire]
        for extra in range(1, reach + 1):
            for group in range(groups.ends[wire, extra - 1], groups.ends[wire, extra]):
                parent, other = groups.parents[wire, group], groups.added[wire, group]
                parity = state.sums[group] = state.sums[parent] ^ state.rows[other]
                # Each group is counted once, from its lowest wire.
                while other > wire and parent:
                    parent, other = groups.parents[wire, parent], groups.added[wire, parent]
                if other > wire:
                    total += extra == 2
                    distinct += extra == 2 and state.wanted[parity] and not state.warmth[parity]
                    state.warmth[parity] += _WARMTH[extra] * state.wanted[parity]
    return distinct / max(total, 1)


@helper
def _lay_given(groups: _Groups, state: _State, block: np.ndarray, reach: int) -> None:
    for wire in range(len(state.rows)):
        for layer in range(len(block)):
            state.partners[layer, wire] = _NONE
    for wire in range(len(state.rows)):
        row = state.rows[wire]
        for layer in range(len(block)):
            control = block[layer, wire]
            if control != _NONE:
                state.partners[layer, wire], state.partners[layer, control] = control, wire
                row ^= state.first_rows[control]
        if row != state.rows[wire]:
            _change_row(groups, state, wire, row, reach, 0)
        _serve(state, block, wire, _SERVED, 0)


@helper
def _anneal(
    groups: _Groups,
    state: _State,
    block: np.ndarray,
    moves: np.ndarray,
    weights: LayerWeights,
    price: float,
    reach: int,
    steps: int,
    random: int,
) -> int:
    """Each step removes a CNOT, or adds one in place of those in its way."""
    rows, first_rows, partners = state.rows, state.first_rows, state.partners
    cooling, heat = (weights.cold / weights.hot) ** (1 / steps), weights.hot
    for _ in range(steps):
        random, heat = random * 6364136223846793005 + 1442695040888963407, heat * cooling
        move = (random >> 40 & 0xFFFFFF) * len(moves) >> 24
        layer = (random >> 32 & 0xFF) * len(block) >> 8
        needed = heat * np.log(((random >> 12 & 0xFFFFF) + 1) / 0x100000)
        control, target = moves[move, 0], moves[move, 1]
        # The wires whose CNOT changes: the target, and the targets of any CNOTs in the way.
        second = partners[layer, target] if block[layer, target] == _NONE else _NONE
        third = partners[layer, control] if block[layer, control] == _NONE else control
        third = _NONE if third in (target, second) else third
        wires = (target, second, third)
        old = (block[layer, target], block[layer, second], block[layer, third])
        new = (_NONE if old[0] == control else control, _NONE, _NONE)
        gain, logged = 0.0, 0
        for index in range(3):
            wire = wires[index]
            if wire != _NONE:
                lost, logged = _serve(state, block, wire, -_SERVED, logged)
                block[layer, wire] = new[index]
                won, logged = _serve(state, block, wire, _SERVED, logged)
                gain += lost + won - price * ((new[index] != _NONE) - (old[index] != _NONE))
        old_rows = (rows[target], rows[second], rows[third])
        # Warmth seldom makes up for more than this, and is most of the work.
        if gain + 3 * state.worth[_WARMTH[1]] > needed:
            for index in range(3):
                wire = wires[index]
                if wire != _NONE:
                    row = rows[wire] ^ (old[index] != _NONE) * first_rows[old[index]]
                    row ^= (new[index] != _NONE) * first_rows[new[index]]
                    gain += weights.spread * ((row != 0) - (rows[wire] != 0))
                    won, logged = _change_row(groups, state, wire, row, reach, logged)
                    gain += won
        if gain > needed:
            for index in range(3):
                if wires[index] != _NONE and old[index] != _NONE:
                    partners[layer, wires[index]] = partners[layer, old[index]] = _NONE
            if new[0] != _NONE:
                partners[layer, target], partners[layer, control] = control, target
            continue
        for index in range(3):
            wire = wires[index]
            if wire != _NONE:
                block[layer, wire], rows[wire] = old[index], old_rows[index]
        for entry in range(logged):
            state.warmth[state.log[entry, 0]] -= state.log[entry, 1]
    return random


@helper
def _loop(state: _State, block: np.ndarray, wire: int) -> int:
    """Lists in `state.sums` the parities that a wire takes in a block, there and back."""
    count, row = 0, state.first_rows[wire]
    for layer in range(len(block)):
        if block[layer, wire] != _NONE:
            row ^= state.first_rows[block[layer, wire]]
            state.sums[count], count = row, count + 1
    for step in range(count - 1):
        state.sums[count + step] = state.sums[step] ^ row ^ state.first_rows[wire]
    return max(0, 2 * count - 1)


@helper
def _serve(
    state: _State, block: np.ndarray, wire: int, amount: int, logged: int
) -> tuple[float, int]:
    gain = 0.0
    for step in range(_loop(state, block, wire)):
        if state.wanted[np.uint64(state.sums[step])]:
            gain, logged = gain + _warm(state, state.sums[step], amount, logged), logged + 1
    return gain, logged


@helper
def _change_row(
    groups: _Groups, state: _State, wire: int, row: int, reach: int, logged: int
) -> tuple[float, int]:
    sums, rows, wanted = state.sums, state.rows, state.wanted
    parents, added = groups.parents[wire], groups.added[wire]
    gain, change, sums[0] = 0.0, row ^ rows[wire], rows[wire]
    for extra in range(1, reach + 1):
        for group in range(groups.ends[wire, extra - 1], groups.ends[wire, extra]):
            at = np.uint64(group)
            parity = sums[at] = sums[np.uint64(parents[at])] ^ rows[np.uint64(added[at])]
            if wanted[np.uint64(parity)]:
                gain, logged = gain + _warm(state, parity, -_WARMTH[extra], logged), logged + 1
            if wanted[np.uint64(parity ^ change)]:
                gain += _warm(state, parity ^ change, _WARMTH[extra], logged)
                logged += 1
    rows[wire] = row
    return gain, logged


@helper
def _warm(state: _State, parity: int, amount: int, logged: int) -> float:
    """Returns the gain, and logs the change so that it can be taken back."""
    before = state.warmth[np.uint64(parity)]
    state.warmth[np.uint64(parity)] = before + amount
    state.log[np.uint64(logged), 0], state.log[np.uint64(logged), 1] = parity, amount
    after = state.worth[np.uint64(min(before + amount, _SERVED))]
    return after - state.worth[np.uint64(min(before, _SERVED))]
