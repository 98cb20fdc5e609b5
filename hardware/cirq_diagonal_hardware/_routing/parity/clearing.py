"""Taking the data home and the ancillas to zero from any state, in few layers.

This is Gaussian elimination, with a sweep for each bit in turn:

1. Find each wire's distance from the bit's own wire.
2. From the outside in, clear the bit from each wire by a CNOT from a nearer neighbour, which is
   first given the bit if it lacks it.
3. Mark the bit's wire as home. It is never a control again.

Several orders of the bits are tried, and several random variants of each sweep. One sweep follows
close behind another, so the depth is about the patch's width plus three layers a bit, however long
the network that made the state.
"""

from typing import NamedTuple

import numpy as np

from cirq_diagonal_hardware._jit import helper, kernel
from cirq_diagonal_hardware._routing.chip import Chip

_BUSY_WORDS = 4
_ORDERS = 12
_SWEEP_WORK_PER_WIRE = 120


class _State(NamedTuple):
    """The wires, and the CNOTs so far.

    A CNOT commutes with the earlier ones in which its wires had the same roles, so it waits only
    for its control's last change and its target's last use.

    Attributes:
        parities: The parity on each wire, with shape (wires,).
        changed: The layer after each wire was last a target, with shape (wires,).
        used: The layer after each wire was last a control, with shape (wires,).
        busy: A bit for each layer in which a wire is busy, with shape (wires, _BUSY_WORDS).
        controls: The control of each CNOT, with room for every sweep.
        targets: The target of each CNOT.
        layers: The layer of each CNOT.
        num_cnots: The number of CNOTs, with shape (1,).
    """

    parities: np.ndarray
    changed: np.ndarray
    used: np.ndarray
    busy: np.ndarray
    controls: np.ndarray
    targets: np.ndarray
    layers: np.ndarray
    num_cnots: np.ndarray


class _Graph(NamedTuple):
    """The patch, and scratch space for searching it. Every array is by wire.

    Attributes:
        neighbours: The neighbours of each wire, padded with -1, with shape (wires, 4).
        is_home: Whether the wire's own bit has been swept.
        distances: The distance from the wire of the bit that is being swept.
        by_distance: The wires, nearest first.
        queue: The wires in the order in which `_fetch` reaches them.
        toward: The next wire on the way back to where `_fetch` started.
    """

    neighbours: np.ndarray
    is_home: np.ndarray
    distances: np.ndarray
    by_distance: np.ndarray
    queue: np.ndarray
    toward: np.ndarray


def clearing_cnots(
    patch: Chip,
    parities: np.ndarray,
    ends: np.ndarray,
    num_bits: int,
    work: float,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """Returns CNOTs after which wire b holds bit b, and the wires past `num_bits` hold zero.

    `parities` and `ends` have each wire's parity and its layers so far. The result is None if the
    wires that are home always cut some other wire off.
    """
    size, starts = len(patch), np.maximum(ends - ends.max() + 16, 0).astype(np.int64)
    first = _State(
        parities=parities,
        changed=starts,
        used=starts,
        busy=np.zeros((size, _BUSY_WORDS), np.int64),
        controls=np.empty(3 * size * num_bits, np.int64),
        targets=np.empty(3 * size * num_bits, np.int64),
        layers=np.empty(3 * size * num_bits, np.int64),
        num_cnots=np.zeros(1, np.int64),
    )
    graph = _Graph(
        neighbours=patch.neighbour_array,
        is_home=np.empty(size, np.bool_),
        distances=np.empty(size),
        by_distance=np.empty(size, np.int64),
        queue=np.empty(size, np.int64),
        toward=np.empty(size, np.int64),
    )
    sweeps = int(work / (_SWEEP_WORK_PER_WIRE * size * num_bits))

    def cleared(order: np.ndarray, tries: int) -> tuple[float, np.ndarray, _State]:
        now, trial, best = (_State._make(map(np.copy, first)) for _ in range(3))
        draws = rng.random(16 * size + tries)
        return _clear(graph, order, (now, trial, best), tries, draws), order, now

    # Sweeps overlap best if each ends near the one before.
    homes = patch.coordinates[:num_bits]
    points = homes.mean(axis=0) + rng.normal(0, 1 + homes.std(axis=0), (_ORDERS, 2))
    orders = [np.argsort(-np.hypot(*(homes - point).T), kind="stable") for point in points]
    found = [cleared(order, 1 + sweeps // (2 * _ORDERS)) for order in orders]
    found.sort(key=lambda each: each[0])
    found += [cleared(order, 1 + sweeps // 6) for _, order, _ in found[:3]]
    lateness, _, last = min(found, key=lambda each: each[0])
    in_time = np.argsort(last.layers[: last.num_cnots.item()], kind="stable")
    return np.column_stack([last.controls, last.targets])[in_time] if lateness < np.inf else None


@kernel
def _clear(
    graph: _Graph, order: np.ndarray, states: tuple[_State, ...], tries: int, draws: np.ndarray
) -> float:
    """Sweeps the bits in order on the first of three states, keeping the best try at each.

    Returns a score that grows with the wires' last layers, and is infinite if a sweep failed.
    """
    now, trial, best = states
    size, least = len(graph.neighbours), np.inf
    for wire in range(size):
        graph.is_home[wire] = False
    for bit in order:
        least, settled = np.inf, now.num_cnots[0]
        for attempt in range(tries):
            _copy(trial, now, settled)
            noise = draws[(attempt * 7919 + bit * 104729) % (len(draws) - 6 * size) :]
            if _sweep(graph, trial, bit, noise):
                lateness = 0.0
                for wire in range(size):
                    lateness += np.exp(max(trial.changed[wire], trial.used[wire]) / 3)
                if lateness < least:
                    least = lateness
                    _copy(best, trial, settled)
        if least == np.inf:
            break
        _copy(now, best, settled)
        graph.is_home[bit] = True
    return least


@helper
def _sweep(graph: _Graph, state: _State, bit: int, noise: np.ndarray) -> bool:
    """Clears a bit from all wires but its own. Returns False if a wire that has it is cut off."""
    parities, distances, size = state.parities, graph.distances, len(state.parities)
    _find_distances(graph, parities, bit, noise)
    # A wire that is home may not hand the bit on, so the bit has to be fetched to its side.
    for wire in range(size):
        is_stuck = graph.is_home[wire] and parities[wire] >> bit & 1
        if is_stuck and not _fetch(graph, state, bit, wire, noise):
            return False
    for index in range(size - 1, 0, -1):
        wire, parent, soonest = graph.by_distance[index], -1, np.inf
        if not parities[wire] >> bit & 1:
            continue
        for side in range(4):
            other = graph.neighbours[wire, side]
            if other < 0 or graph.is_home[other] or distances[other] >= distances[wire]:
                continue
            time = max(state.changed[other], state.used[wire]) + 2 * noise[size + 4 * wire + side]
            if not parities[other] >> bit & 1:
                time = max(time, state.used[other]) + 3
            if time < soonest:
                parent, soonest = other, time
        if parent < 0:
            return False
        if not parities[parent] >> bit & 1:
            _add(state, wire, parent)
        _add(state, parent, wire)
    return True


@helper
def _find_distances(graph: _Graph, parities: np.ndarray, bit: int, noise: np.ndarray) -> None:
    """Runs Dijkstra's algorithm from the bit's wire. A wire that lacks the bit is a longer way."""
    distances, wires, size = graph.distances, graph.by_distance, len(parities)
    for wire in range(size):
        distances[wire], wires[wire] = np.inf, wire
    distances[bit] = 0
    for done in range(size):
        nearest = done
        for index in range(done + 1, size):
            nearest = index if distances[wires[index]] < distances[wires[nearest]] else nearest
        wire, wires[nearest] = wires[nearest], wires[done]
        wires[done] = wire
        step = 1 + noise[wire] + (1 + 2 * noise[size]) * (1 - (parities[wire] >> bit & 1))
        for other in graph.neighbours[wire]:
            if other >= 0 and not graph.is_home[wire]:
                distances[other] = min(distances[other], distances[wire] + step)


@helper
def _fetch(graph: _Graph, state: _State, bit: int, home: int, noise: np.ndarray) -> bool:
    """Clears a bit from a wire that is home, using the nearest wire that has it, if any."""
    queue, toward = graph.queue, graph.toward
    for wire in range(len(toward)):
        toward[wire] = -1
    queue[0], head, tail = home, 0, 1
    while head < tail:
        wire, head = queue[head], head + 1
        if wire != home and state.parities[wire] >> bit & 1:
            while wire != home:
                _add(state, wire, toward[wire])
                wire = toward[wire]
            return True
        for side in range(4):
            other = graph.neighbours[wire, (side + int(64 * noise[wire])) % 4]
            if other >= 0 and toward[other] < 0 and not graph.is_home[other]:
                toward[other], queue[tail], tail = wire, other, tail + 1
    return False


@helper
def _add(state: _State, control: int, target: int) -> None:
    """Applies a CNOT, in the first layer that it can reach and in which its wires are free."""
    layer, busy = max(state.changed[control], state.used[target]), state.busy
    # Layers wrap around, which can only delay a CNOT.
    for _ in range(64):
        word = (layer >> 6) % _BUSY_WORDS
        if not (busy[control, word] | busy[target, word]) >> (layer & 63) & 1:
            break
        layer += 1
    busy[control, word] |= 1 << (layer & 63)
    busy[target, word] |= 1 << (layer & 63)
    state.parities[target] ^= state.parities[control]
    state.used[control] = max(state.used[control], layer + 1)
    state.changed[target] = max(state.changed[target], layer + 1)
    index = state.num_cnots[0]
    state.controls[index], state.targets[index], state.layers[index] = control, target, layer
    state.num_cnots[0] += 1


@helper
def _copy(into: _State, state: _State, settled: int) -> None:
    """Copies a state, except for its first `settled` CNOTs."""
    for wire in range(len(state.parities)):
        into.parities[wire] = state.parities[wire]
        into.changed[wire], into.used[wire] = state.changed[wire], state.used[wire]
        for word in range(_BUSY_WORDS):
            into.busy[wire, word] = state.busy[wire, word]
    for index in range(settled, state.num_cnots[0]):
        into.controls[index], into.targets[index] = state.controls[index], state.targets[index]
        into.layers[index] = state.layers[index]
    into.num_cnots[0] = state.num_cnots[0]
