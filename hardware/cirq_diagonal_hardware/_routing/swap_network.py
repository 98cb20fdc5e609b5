"""Networks for terms on two wires each, such as a QAOA layer, by annealing rounds of SWAPs.

A term costs two CNOTs at any time when its wires are neighbours, and a SWAP of those same wires
only one more. A term whose wires never meet is gathered along a path, so every state is valid.
"""

from collections.abc import Sequence

import numpy as np

from cirq_diagonal_hardware._jit import helper, kernel
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._routing.permutation import swap_moves
from cirq_diagonal_hardware._routing.steiner import Move
from cirq_diagonal_hardware._routing.wires import serve

# Temperatures, in the cost of a CNOT.
_HOT, _COLD = 1.3, 0.2


def anneal_tracks(
    patch: Chip,
    pairs: Sequence[Move],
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
    is_pair = np.zeros((size, size), np.bool_)
    is_pair[tuple(np.transpose(pairs))] = True
    is_pair |= is_pair.T
    costs = patch.cnot + (patch.pulse[:, None] + patch.pulse) + (patch.idle[:, None] + patch.idle)
    costs /= np.median(costs[patch.coupled])
    # Gathering along a path is serial, so it also costs more depth than its CNOTs suggest.
    meeting = np.where(patch.coupled, 2 * costs, 4 * patch.path_costs(costs) - 1)
    tracks = np.repeat(np.arange(size)[:, None], rounds + 1, axis=1)
    partners = np.argsort(~is_pair, axis=1, kind="stable")
    couplers = np.argwhere(np.triu(patch.coupled))
    tables = (is_pair, partners, is_pair.sum(axis=1), meeting, costs, 6.0 if undone else 3.0)
    _anneal(tracks, tracks.T.copy(), tables, couplers, free_start, steps, seed | 1)
    return tracks


def moves_along(
    patch: Chip, pairs: Sequence[Move], tracks: np.ndarray
) -> tuple[list[Move], list[Move]]:
    """The CNOTs that follow the tracks and serve every pair, and the SWAPs among them."""
    rounds = [
        [(a, b) for a, b in tracks[:, time : time + 2].tolist() if a < b]
        for time in range(tracks.shape[1] - 1)
    ]
    meetings: list[list[Move]] = [[] for _ in range(tracks.shape[1])]
    for first, second in pairs:
        ours, theirs = tracks[first], tracks[second]
        if not ((ours[1:] == theirs[:-1]) & (ours[:-1] == theirs[1:])).any():
            time = np.lexsort((patch.cnot[ours, theirs], patch.hops[ours, theirs]))[0]
            meetings[time].append((int(ours[time]), int(theirs[time])))
    moves: list[Move] = []
    busy_until = [0] * len(patch)
    for meeting, swaps in zip(meetings, [*rounds, []], strict=True):
        gathers = [serve(patch.neighbours, 1 << a | 1 << b) for a, b in meeting]
        swapped = {position for swap in swaps for position in swap}
        moves += _side_by_side([gather + gather[::-1] for gather in gathers], busy_until, swapped)
        moves += _side_by_side([swap_moves([swap]) for swap in swaps], busy_until, swapped)
    return moves, [swap for swaps in rounds for swap in swaps]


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
    tables: tuple,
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
    tracks: np.ndarray, wire_at: np.ndarray, tables: tuple, first: int, second: int
) -> float:
    """The cost of the terms and SWAPs that involve either wire."""
    is_pair, partners, degrees, meeting, costs, swap_cnots = tables
    total = 0.0
    for wire, skipped in ((first, -1), (second, first)):
        for index in range(degrees[wire]):
            partner, least = partners[wire, index], np.inf
            if partner != skipped:
                for time in range(tracks.shape[1]):
                    least = min(least, meeting[tracks[wire, time], tracks[partner, time]])
                total += least
        last_partner = -1
        for time in range(tracks.shape[1] - 1):
            here, there = tracks[wire, time], tracks[wire, time + 1]
            partner = wire_at[time, there]
            if here != there and partner != skipped:
                shared = is_pair[wire, partner] and partner != last_partner
                total += costs[here, there] * (swap_cnots - 2 * shared)
                last_partner = partner
    return total
