"""Networks for terms on a few wires each, such as a QAOA layer, by annealing rounds of SWAPs.

A term costs two CNOTs for each wire past its first, at any time when its wires are connected. A
SWAP serves a term on its own two wires for nothing. A term whose wires never meet is gathered along
paths, so every state is valid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirq_diagonal._shared import mask_of
from cirq_diagonal_hardware._jit import helper, kernel
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._routing.permutation import swap_moves
from cirq_diagonal_hardware._routing.steiner import Move
from cirq_diagonal_hardware._routing.wires import serve

# Temperatures, in the cost of a CNOT.
_HOT, _COLD = 1.3, 0.2

# The positions at which a term's wires start.
Term = Sequence[int]


class _Tables(NamedTuple):
    """The rows of `members` and `terms_of` are padded past their `weights` and `degrees`."""

    is_pair: np.ndarray
    is_member: np.ndarray
    members: np.ndarray
    weights: np.ndarray
    terms_of: np.ndarray
    degrees: np.ndarray
    meeting: np.ndarray
    costs: np.ndarray
    swap_cnots: float
    links: np.ndarray


def anneal_tracks(
    patch: Chip,
    terms: Sequence[Term],
    rounds: int,
    steps: int,
    seed: int,
    *,
    free_start: bool,
    undone: bool,
) -> np.ndarray:
    """The position of each wire before each round of SWAPs and after the last.

    Wire w starts at position w unless `free_start`. With `undone`, each SWAP is paid for twice.
    """
    size = len(patch)
    is_pair, is_member = np.zeros((size, size), np.bool_), np.zeros((len(terms), size), np.bool_)
    for index, term in enumerate(sorted(map(sorted, terms))):
        is_member[index, term] = True
        if len(term) == 2:
            is_pair[term, term[::-1]] = True
    costs = patch.cnot + (patch.pulse[:, None] + patch.pulse) + (patch.idle[:, None] + patch.idle)
    costs /= np.median(costs[patch.coupled])
    # Gathering along a path is serial, so it also costs more depth than its CNOTs suggest.
    meeting = np.where(patch.coupled, 2 * costs, 4 * patch.path_costs(costs) - 1)
    tracks = np.repeat(np.arange(size)[:, None], rounds + 1, axis=1)
    couplers = np.argwhere(np.triu(patch.coupled))
    tables = _Tables(
        is_pair,
        is_member,
        members=np.argsort(~is_member, axis=1, kind="stable"),
        weights=is_member.sum(axis=1),
        terms_of=np.argsort(~is_member.T, axis=1, kind="stable"),
        degrees=is_member.sum(axis=0),
        meeting=meeting,
        costs=costs,
        swap_cnots=6.0 if undone else 3.0,
        links=np.empty(size),
    )
    _anneal(tracks, tracks.T.copy(), tables, couplers, free_start, steps, seed | 1)
    return tracks


def moves_along(
    patch: Chip, terms: Sequence[Term], tracks: np.ndarray
) -> tuple[list[Move], list[Move]]:
    """The CNOTs that follow the tracks and serve every term, and the SWAPs among them."""
    rounds = [
        [(a, b) for a, b in tracks[:, time : time + 2].tolist() if a < b]
        for time in range(tracks.shape[1] - 1)
    ]
    meetings: list[list[int]] = [[] for _ in range(tracks.shape[1])]
    for term in terms:
        paths = tracks[list(term)]
        if len(term) > 2 or not (paths[:, 1:] == paths[::-1, :-1]).all(axis=0).any():
            time = np.lexsort((_spanning(patch.cnot, paths), _spanning(patch.hops, paths)))[0]
            meetings[time].append(mask_of(paths[:, time].tolist()))
    moves: list[Move] = []
    busy_until = [0] * len(patch)
    for meeting, swaps in zip(meetings, [*rounds, []], strict=True):
        gathers = [serve(patch.neighbours, mask) for mask in meeting]
        swapped = {position for swap in swaps for position in swap}
        moves += _side_by_side([gather + gather[::-1] for gather in gathers], busy_until, swapped)
        moves += _side_by_side([swap_moves([swap]) for swap in swaps], busy_until, swapped)
    return moves, [swap for swaps in rounds for swap in swaps]


def _spanning(distances: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """At each time, the length of the least tree on the positions of some wires."""
    times, total = np.arange(paths.shape[1]), np.zeros(paths.shape[1])
    links, is_joined = distances[paths[0], paths], paths == paths[0]
    for _ in paths[1:]:
        nearest = np.lexsort((links, is_joined), axis=0)[0]
        total += links[nearest, times]
        is_joined[nearest, times] = True
        links = np.minimum(links, distances[paths[nearest, times], paths])
    return total


def _side_by_side(gadgets: list[list[Move]], busy_until: list[int], urgent: set[int]) -> list[Move]:
    """Orders commuting gadgets: whichever can start first, and then the one that others wait on."""
    waiting = [(gadget, {wire for move in gadget for wire in move}) for gadget in gadgets]
    load = [3 * (position in urgent) for position in range(len(busy_until))]
    for gadget, wires in waiting:
        for wire in wires:
            load[wire] += len(gadget)

    def start(wires: set[int]) -> int:
        return max(busy_until[wire] for wire in wires)

    moves = []
    while waiting:
        chosen = min(waiting, key=lambda item: (start(item[1]), -sum(load[w] for w in item[1])))
        waiting.remove(chosen)
        gadget, wires = chosen
        moves += gadget
        end = start(wires) + len(gadget)
        for wire in wires:
            busy_until[wire], load[wire] = end, load[wire] - len(gadget)
    return moves


@kernel
def _anneal(
    tracks: np.ndarray,
    wire_at: np.ndarray,
    tables: _Tables,
    couplers: np.ndarray,
    free_start: bool,
    steps: int,
    state: int,
) -> None:
    """Every move exchanges the tracks of two wires over a span of time."""
    size, times = tracks.shape
    for step in range(steps):
        state = state * 6364136223846793005 + 1442695040888963407
        draw = state >> 20 & (1 << 43) - 1
        kind, time, pick = draw & 7, (draw >> 3 & 4095) % times, draw >> 15
        a, b = couplers[pick % len(couplers), 0], couplers[pick % len(couplers), 1]
        first, second = wire_at[time, a], wire_at[time, b]
        start, stop = time + 1, times
        if free_start and kind < 2:
            start, second = 0, (second if kind else (pick >> 12) % size)
        elif time + 1 == times or not _can_toggle(tracks, first, second, time):
            continue
        elif kind < 4 and time + 2 < times and _can_toggle(tracks, first, second, time + 1):
            stop = time + 2
        elif free_start and kind < 6:
            start, stop = 0, time + 1
        if first == second:
            continue
        before = _energy(tracks, wire_at, tables, first, second)
        _exchange(tracks, wire_at, first, second, start, stop)
        state = state * 6364136223846793005 + 1442695040888963407
        chance = ((state >> 33 & 0x3FFFFFFF) + 1) / 0x40000000
        heat = _HOT + (_COLD - _HOT) * step / steps
        if _energy(tracks, wire_at, tables, first, second) - before > -heat * np.log(chance):
            _exchange(tracks, wire_at, first, second, start, stop)


@helper
def _can_toggle(tracks: np.ndarray, first: int, second: int, time: int) -> bool:
    """Whether in this round the two wires are swapped with each other, or both stay."""
    a, b = tracks[first, time], tracks[second, time]
    c, d = tracks[first, time + 1], tracks[second, time + 1]
    return (a == c and b == d) or (a == d and b == c)


@helper
def _exchange(
    tracks: np.ndarray, wire_at: np.ndarray, first: int, second: int, start: int, stop: int
) -> None:
    for time in range(start, stop):
        a, b = tracks[first, time], tracks[second, time]
        tracks[first, time], tracks[second, time] = b, a
        wire_at[time, a], wire_at[time, b] = second, first


@helper
def _energy(
    tracks: np.ndarray, wire_at: np.ndarray, tables: _Tables, first: int, second: int
) -> float:
    """The cost of the terms and SWAPs that involve either wire."""
    total = 0.0
    for wire, skipped in ((first, -1), (second, first)):
        for index in range(tables.degrees[wire]):
            term = tables.terms_of[wire, index]
            if skipped < 0 or not tables.is_member[term, skipped]:
                total += _term_cost(tracks, tables, term)
        last_partner = -1
        for time in range(tracks.shape[1] - 1):
            here, there = tracks[wire, time], tracks[wire, time + 1]
            partner = wire_at[time, there]
            if here != there and partner != skipped:
                shared = tables.is_pair[wire, partner] and partner != last_partner
                total += tables.costs[here, there] * (tables.swap_cnots - 2 * shared)
                last_partner = partner
    return total


@helper
def _term_cost(tracks: np.ndarray, tables: _Tables, term: int) -> float:
    """At its best time, along a spanning tree of its wires."""
    members, meeting, least = tables.members[term], tables.meeting, np.inf
    for time in range(tracks.shape[1]):
        a, b = tracks[members[0], time], tracks[members[1], time]
        if tables.weights[term] == 2:
            least = min(least, meeting[a, b])
        elif tables.weights[term] == 3:
            c = tracks[members[2], time]
            ab, ac, bc = meeting[a, b], meeting[a, c], meeting[b, c]
            least = min(least, ab + ac, ab + bc, ac + bc)
        else:
            least = min(least, _tree_cost(tracks, tables, term, time))
    return least


@helper
def _tree_cost(tracks: np.ndarray, tables: _Tables, term: int, time: int) -> float:
    """Prim's algorithm. A wire's link is negative once it has joined the tree."""
    members, weight, links = tables.members[term], tables.weights[term], tables.links
    for index in range(weight):
        links[index] = np.inf
    newest, total = 0, 0.0
    for _ in range(weight - 1):
        position, links[newest], shortest = tracks[members[newest], time], -1.0, np.inf
        for index in range(1, weight):
            if links[index] >= 0:
                link = min(links[index], tables.meeting[position, tracks[members[index], time]])
                links[index] = link
                if link < shortest:
                    newest, shortest = index, link
        total += shortest
    return total
