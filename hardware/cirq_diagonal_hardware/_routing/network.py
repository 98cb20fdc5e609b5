"""Finding one parity network on one patch: search where it works, construction where it stalls."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from cirq_diagonal_hardware._jit import kernel
from cirq_diagonal_hardware._placement.chip import Chip, Usage
from cirq_diagonal_hardware._routing import beam, dense_walk
from cirq_diagonal_hardware._routing.meter import Meter
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES, distance_table
from cirq_diagonal_hardware._routing.wires import Wires, restore, serve

# A step of the search takes time in proportion to the outstanding terms, so it sees at most these.
SEARCHED_TERMS = 1024
# Below this share of all parities, lookups find too few terms for the dense walk.
_LEAST_DENSITY = 1 / 256
_SEARCH_SETUP_NS = 2e5
_WALK_NS_PER_CANDIDATE = 25

NO_MOVES = np.empty((0, 2), np.int64)


@attrs.frozen(eq=False)
class Problem:
    """Parities to bring onto wires.

    Attributes:
        masks: The parities, over the inputs. Input i belongs on wire i.
        goal: The wanted last state of the wires, as in `beam`.
        first_rows: The input that each wire starts with, as a mask.
        num_spares: How many of the last inputs are known to be zero.
    """

    masks: np.ndarray
    goal: int
    first_rows: np.ndarray
    num_spares: int = 0


@attrs.frozen
class Heuristic:
    """How the search scores a state, in units of a typical CNOT's cost.

    The values were fitted on random operators, and the search varies them for each problem.

    Attributes:
        reward: For each outstanding term.
        pull: For each CNOT that such a term is away.
        flattening: How quickly further CNOTs of distance cease to matter.
        crowding: How quickly distance ceases to matter as there are more terms for each wire.
        restore: For an input or row that is out of place, times its distance to `restore_power`.
        fade: Restoring fades while more than this many terms for each wire are outstanding.
        depth: A layer counts this many times its true cost.
        slack: The share of that which is charged to each wire as it advances. The rest is charged
            when the deepest one does.
    """

    reward: float = 2.7
    pull: float = 1.1
    flattening: float = 0.75
    crowding: float = 0.4
    restore: float = 0.4
    restore_power: float = 1.0
    fade: float = 0.4
    depth: float = 0.67
    slack: float = 0.13

    @classmethod
    def for_dense_terms(cls) -> Heuristic:
        """Where most parities are wanted, only the terms that are one CNOT away matter."""
        return cls(
            reward=1.15,
            pull=2.8,
            flattening=1.45,
            crowding=0.64,
            restore_power=1.2,
            fade=0.45,
            depth=1.05,
            slack=0.18,
        )

    def varied(self, rng: np.random.Generator, spread: float) -> Heuristic:
        values = np.array(attrs.astuple(self)) * np.exp(rng.normal(0, spread, 9))
        varied = Heuristic(*values.tolist())
        return attrs.evolve(varied, slack=min(varied.slack, 1))


@attrs.frozen(slots=False, eq=False)
class Router:
    """Searches for networks on one connected patch of at most `beam.MAX_WIRES` wires."""

    patch: Chip
    problem: Problem
    meter: Meter = attrs.field(factory=Meter)

    @functools.cached_property
    def _moves(self) -> np.ndarray:
        return np.ascontiguousarray(np.argwhere(self.patch.coupled)[:, ::-1])

    @property
    def is_dense(self) -> bool:
        """Whether table lookups can serve the bulk of the terms."""
        size = self._data_mask + 1
        return size * _LEAST_DENSITY < len(self.problem.masks) and size <= dense_walk.MAX_TABLE_SIZE

    def work_per_width(self, prefix: np.ndarray) -> float:
        """About the nanoseconds that completing a prefix takes, for each state that is kept."""
        masks, num_wires = (
            self._outstanding(replay(prefix, self.problem.first_rows)[1]),
            len(self.patch),
        )
        if not len(masks):
            return self._state_ns(0) * 4 * num_wires
        density = len(self.problem.masks) / (self._data_mask + 1)
        count = len(masks)
        if self.is_dense:
            count = min(count, 2 * max(SEARCHED_TERMS, int(self._data_mask * _LEAST_DENSITY)))
        moves_per_term = 1.4 + (self._mean_weight - 1) * (1 - density) ** 4 * num_wires / 25
        return (count * moves_per_term + 4 * num_wires) * self._state_ns(
            min(count, SEARCHED_TERMS) / 2
        )

    @functools.cached_property
    def _mean_weight(self) -> float:
        return float(np.bitwise_count(self.problem.masks).sum()) / max(1, len(self.problem.masks))

    def _state_ns(self, num_terms: float) -> float:
        """The time to try every move from one state."""
        num_wires, spares = len(self.patch), self.problem.num_spares
        if num_wires <= MAX_TABLE_WIRES:
            per_move, per_term = 75, 0.4 + 1.5 * (2**spares - 1)
        else:
            per_move, per_term = 20 * num_wires, 10 * self._mean_weight
        return 600 + len(self._moves) * (per_move + per_term * num_terms)

    def complete(self, prefix: np.ndarray, heuristic: Heuristic, width: int) -> np.ndarray:
        """Extends `prefix` to a whole network, as (control, target) pairs."""
        first_rows = self.problem.first_rows
        moves, has_walked = prefix, False
        while True:
            state, visited, _ = replay(moves, first_rows)
            waiting = self._outstanding(np.concatenate([first_rows, visited]))
            if not len(waiting) and self._is_restored(state[0]):
                return moves
            if len(waiting) > SEARCHED_TERMS and not has_walked:
                more, has_walked = self._walk(waiting, state[0], heuristic), True
            else:
                more = self._search(waiting, state, heuristic, width)
            moves = np.concatenate([moves, more])

    @property
    def _data_mask(self) -> int:
        return (1 << len(self.patch) - self.problem.num_spares) - 1

    def _outstanding(self, visited: np.ndarray) -> np.ndarray:
        return self.problem.masks[~np.isin(self.problem.masks, visited & self._data_mask)]

    def _is_restored(self, rows: np.ndarray) -> bool:
        if self.problem.goal == beam.HOME:
            return bool((rows == 1 << np.arange(len(rows))).all())
        return self.problem.goal == beam.ANY_STATE or bool((np.bitwise_count(rows) == 1).all())

    def _scaled_costs(self, heuristic: Heuristic) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        patch = self.patch
        move_costs = patch.cnot[self._moves[:, 0], self._moves[:, 1]]
        layer = patch.idle.sum() + patch.layer
        unit = np.median(move_costs) + 1.5 * patch.pulse.mean() + layer / max(1, len(patch) / 3.5)
        by_wire = heuristic.slack * np.full(len(patch), layer / len(patch))
        depth_costs = heuristic.depth * np.append(by_wire, (1 - heuristic.slack) * layer)
        return move_costs / unit, patch.pulse / unit, depth_costs / unit

    def _rules(self, heuristic: Heuristic, goal: int, num_terms: int) -> beam.Rules:
        num_wires, spares = len(self.patch), self.problem.num_spares
        distances = distance_table(self.patch.neighbours)
        steps = np.arange(1.0, 4 * num_wires + 2)
        # Each further CNOT of distance matters less than the one before.
        remoteness = np.append(0, np.cumsum(steps**-heuristic.flattening))[:-1]
        term_penalties = np.append(0, beam.TERM + np.rint(remoteness * beam.PENALTY_UNIT))
        term_penalties = term_penalties.astype(np.int64)
        load = np.arange(num_terms + 1) / num_wires
        restoring = (load < 16 * heuristic.fade) * (goal != beam.ANY_STATE)
        weights = [
            np.full(len(load), heuristic.reward),
            heuristic.pull / (1 + load) ** heuristic.crowding,
            restoring * heuristic.restore / (1 + load / heuristic.fade),
        ]
        return beam.Rules(
            goal,
            spares,
            self._moves,
            *self._scaled_costs(heuristic),
            self.patch.repeat,
            distances,
            self.patch.hops.astype(np.int64),
            term_penalties,
            term_penalties.astype(np.int32)[distances],
            np.append(0, steps**heuristic.restore_power),
            np.stack(weights, axis=1),
        )

    def _walk(self, waiting: np.ndarray, rows: np.ndarray, heuristic: Heuristic) -> np.ndarray:
        size = self._data_mask + 1
        if size > dense_walk.MAX_TABLE_SIZE:
            return NO_MOVES
        to_serve = len(waiting) - max(SEARCHED_TERMS, int(size * _LEAST_DENSITY))
        if to_serve <= 0:
            return NO_MOVES
        wanted = np.zeros(size, np.uint8)
        wanted[waiting] = 1
        move_costs, pulse_costs, depth_costs = self._scaled_costs(heuristic)
        move_costs = move_costs + pulse_costs[self._moves[:, 1]]
        path = dense_walk.walk(
            wanted,
            to_serve,
            rows & self._data_mask,
            self._moves,
            move_costs,
            depth_costs,
            1.5 * heuristic.reward,
            0.4 * heuristic.pull,
        )
        self.meter.charge(_WALK_NS_PER_CANDIDATE * len(path) * len(self._moves))
        return self._moves[path]

    def _search(
        self, waiting: np.ndarray, state: np.ndarray, heuristic: Heuristic, width: int
    ) -> np.ndarray:
        """Moves that serve at least one term or, if none is waiting, restore the wires."""
        num_wires, neighbours = len(self.patch), self.patch.neighbours
        goal = self.problem.goal if len(waiting) <= SEARCHED_TERMS else beam.ANY_STATE
        wires = Wires(state[0].tolist())
        state[1] = wires.inputs
        waiting = waiting[:SEARCHED_TERMS]
        terms = np.zeros_like(waiting)
        for index, mask in enumerate(wires.inputs):
            terms ^= (waiting >> index & 1) * mask
        rules = self._rules(heuristic, goal, len(terms))
        moves, states, mean_terms = beam.search(rules, state, terms, width, 12 + 3 * num_wires)
        self.meter.spent += _SEARCH_SETUP_NS + states * self._state_ns(mean_terms)
        if len(moves):
            return moves
        if len(terms):
            nearest = int(terms[np.argmin(np.bitwise_count(terms))])
            return np.array(serve(neighbours, nearest), np.int64)
        return np.array(restore(neighbours, wires.rows, goal == beam.HOME), np.int64)


def usage_of(moves: np.ndarray, num_wires: int, num_data: int) -> Usage:
    """Wires past the first `num_data` are ancillas, which are live only while in use."""
    state, _, counts = replay(moves, np.zeros(num_wires, np.int64))
    depths, live_layers = state[beam.DEPTHS], np.full(num_wires, state[beam.DEPTHS].max(initial=0))
    if num_data < num_wires:
        until_end = replay(moves[::-1].copy(), np.zeros(num_wires, np.int64))[0][beam.DEPTHS]
        live_layers[num_data:] = np.maximum(depths + until_end - live_layers, 0)[num_data:]
    return Usage(counts[:-1], counts[-1], live_layers)


def final_inputs(moves: np.ndarray, first_rows: np.ndarray) -> list[int]:
    """Which input each wire holds after a whole network."""
    return [row.bit_length() - 1 for row in replay(moves, first_rows)[0][beam.ROWS].tolist()]


@kernel
def replay(moves: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the search's state after `moves`, each new parity, and the CNOT and pulse counts."""
    num_wires = len(rows)
    state = np.zeros((4, num_wires), np.int64)
    visited = np.empty(len(moves), np.int64)
    counts = np.zeros((num_wires + 1, num_wires))
    for wire in range(num_wires):
        state[0, wire], state[3, wire] = rows[wire], beam.NO_PARTNER
    for step in range(len(moves)):
        control, target = moves[step, 0], moves[step, 1]
        state[0, target] ^= state[0, control]
        visited[step] = state[0, target]
        state[2, control] = state[2, target] = max(state[2, control], state[2, target]) + 1
        counts[control, target] += 1
        counts[num_wires, target] += 1
        counts[num_wires, control] += state[3, control] >= 64
        state[3, control], state[3, target] = target, control + 64
    return state, visited, counts
