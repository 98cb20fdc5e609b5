"""Finding one parity network on one patch, by search or, where that stalls, by construction.

1. If the terms are dense and too many for the beam, serve most of them with `greedy`.
2. Run the beam search of `beam_kernel` on as many of the rest as the work allows it to see.
3. If it makes no progress, serve one term along a Steiner tree or, if none is left, restore the
   wires by Gaussian elimination.
4. Repeat from step 2 until every term is served and the wires are restored.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import attrs
import numpy as np

from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.graphs import MAX_TABLE_WIRES, balls_of, distance_table
from cirq_diagonal_hardware._routing.parity import beam_kernel, greedy
from cirq_diagonal_hardware._routing.parity.parity_state import ParityState, replay, restore, serve
from cirq_diagonal_hardware._routing.plan import NO_CNOTS, Leg, cnot_array
from cirq_diagonal_hardware._routing.request import Request
from cirq_diagonal_hardware._routing.tuning import BeamWeights

# A step of the search takes time in proportion to the terms that it sees, which is within these.
_FEWEST_SEARCHED, SEARCHED_TERMS = 32, 1024
# More sparse terms than this pull the beam every way at once, so it sees half as many at a time.
_MOST_SPARSE = 512
# Below this share of all parities, the greedy lookups find too few terms.
_LEAST_DENSITY = 1 / 32
# Unless the terms are dense, a beam that is narrower than the first of these goes astray.
_LEAST_WIDTH, _MAX_WIDTH = 6, 4000
# Past this much work, most of any more goes to a wider beam, and the rest to seeing more terms.
_WORK_FOR_LEAST_WIDTH, _WIDENING = 1e8, 0.8
_SETUP_WORK, _LOOKUP_WORK = 5e5, 25


def searched_leg(request: Request, prefix: np.ndarray, work: float) -> Leg | None:
    """Extends the CNOTs in `prefix` to serve all of a step's terms and reach its goal.

    Returns None if the patch is too wide, or if the search would take too long.
    """
    if len(request.patch) > beam_kernel.MAX_WIRES:
        return None
    # The search takes bit i home to wire i, so each bit is named after its goal.
    bits = request.goal or tuple(range(len(request.order)))
    names = np.argsort(bits)
    first_parities = 1 << names[list(request.order)]
    goal = beam_kernel.ANY_ORDER if request.goal is None else beam_kernel.HOME
    search = NetworkSearch(request.patch, request.masks(names.tolist()), goal, first_parities)
    cnots = search.complete(prefix, request.recipe.weights, work, request.most_work)
    request.attempt.spent += search.spent
    if cnots is None:
        return None
    last_parities = replay(cnots, first_parities)[0].tolist()
    return Leg(cnots, tuple(bits[parity.bit_length() - 1] for parity in last_parities))


def closed_network(
    patch: Chip, masks: np.ndarray, weights: BeamWeights, work: float
) -> tuple[np.ndarray, float]:
    """Returns CNOTs that serve the masks and leave every wire as it was, and the work done."""
    search = NetworkSearch(patch, masks, beam_kernel.HOME, 1 << np.arange(len(patch)))
    cnots = search.complete(NO_CNOTS, weights, work)
    assert cnots is not None
    return cnots, search.spent


@attrs.define(slots=False, eq=False)
class NetworkSearch:
    """The search for one parity network.

    Attributes:
        patch: A connected patch of at most `beam_kernel.MAX_WIRES` wires.
        masks: The parities to serve. Bit i belongs on wire i.
        goal: The wanted last state of the wires, which is `beam_kernel.HOME` or `ANY_ORDER`.
        first_parities: The bit that each wire starts with, as a mask.
        spent: The work so far.
    """

    patch: Chip
    masks: np.ndarray
    goal: int
    first_parities: np.ndarray
    spent: float = 0.0

    @property
    def is_dense(self) -> bool:
        """Whether table lookups can serve the bulk of the terms."""
        size = 1 << len(self.patch)
        return size * _LEAST_DENSITY < len(self.masks) and size <= greedy.MAX_TABLE_SIZE

    def complete(
        self, prefix: np.ndarray, weights: BeamWeights, work: float, most_work: float = math.inf
    ) -> np.ndarray | None:
        """Extends `prefix` to a whole network, with as wide a beam as `work` allows.

        A search that needs more takes up to about `most_work`. It returns None as soon as it is
        plain that this will not do.
        """
        count, window = len(self._after(prefix)[1]), SEARCHED_TERMS
        least_width = 1.0 if self.is_dense else _LEAST_WIDTH
        if self.is_dense:
            count, most_work = min(count, 2 * self._searched_count), math.inf
        else:
            window = _MOST_SPARSE if count <= _MOST_SPARSE else _MOST_SPARSE // 2
            wanted = least_width * max(1, work / _WORK_FOR_LEAST_WIDTH) ** _WIDENING
            while window > _FEWEST_SEARCHED and self._work(count, window) * wanted > work:
                window //= 2
        if self._work(count, window) > most_work:
            return None
        least_width = min(least_width, most_work / 2 / self._work(count, window))
        width = max(least_width, work / self._work(count, window))
        cnots = np.concatenate([prefix, self._bulk(prefix, weights)])
        while True:
            parities, waiting = self._after(cnots)
            if not len(waiting) and self._is_restored(parities):
                return cnots
            if self.spent > most_work * (1.5 - 1.2 * len(waiting) / max(1, count)):
                return None
            goal = self.goal if len(waiting) <= window else beam_kernel.ANY_STATE
            more = self._search(cnots, parities, waiting[:window], goal, weights, width)
            cnots = np.concatenate([cnots, more])

    def _work(self, count: int, window: int) -> float:
        """Estimates the work of serving `count` terms, for each state that the beam keeps."""
        num_wires = len(self.patch)
        sparsity = 1 - len(self.masks) / 2**num_wires
        cnots_per_term = 1.4 + (self._mean_weight - 1) * sparsity**4 * (num_wires / 16) ** 2
        length = count * cnots_per_term + 4 * num_wires
        mean_count = min(count, window) / 2
        new_sets = (mean_count + num_wires) * self._mean_weight / num_wires / 4
        is_wide = num_wires > MAX_TABLE_WIRES
        return length * (self._state_work(mean_count) + is_wide * new_sets * self._set_work)

    @functools.cached_property
    def _cnots(self) -> np.ndarray:
        """Every possible CNOT, as (control, target) pairs that are sorted by target."""
        return np.ascontiguousarray(np.argwhere(self.patch.coupled)[:, ::-1])

    @functools.cached_property
    def _mean_weight(self) -> float:
        return float(np.bitwise_count(self.masks).sum()) / max(1, len(self.masks))

    @property
    def _searched_count(self) -> int:
        """How many terms the greedy search leaves to the beam."""
        return max(SEARCHED_TERMS, int(2 ** len(self.patch) * _LEAST_DENSITY))

    def _state_work(self, num_terms: Any) -> Any:
        """Returns the work of trying every CNOT from a state, for a count or an array of them."""
        return 200 + 20 * len(self._cnots) + (3 + len(self._cnots) / 25) * num_terms

    @property
    def _set_work(self) -> float:
        """The work of meeting a set of wires for the first time."""
        return (7 if len(self.patch) <= MAX_TABLE_WIRES else 30) * len(self._cnots)

    def _after(self, cnots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns each wire's parity after the CNOTs, and the terms that are still outstanding."""
        parities, visited = replay(cnots, self.first_parities)
        met = np.sort(np.concatenate([visited, self.first_parities]))
        return parities, self.masks[
            met.take(met.searchsorted(self.masks), mode="clip") != self.masks
        ]

    def _is_restored(self, parities: np.ndarray) -> bool:
        if self.goal == beam_kernel.HOME:
            return bool((parities == 1 << np.arange(len(parities))).all())
        return bool((np.bitwise_count(parities) == 1).all())

    def _costs(self, weights: BeamWeights) -> beam_kernel.Costs:
        patch, slack = self.patch, min(weights.slack, 1)
        controls, targets = self._cnots.T.copy()
        cnot, layer = patch.cnot[controls, targets], patch.idle.sum() + patch.layer
        unit = np.median(cnot) + 1.5 * patch.pulse.mean() + layer / max(1, len(patch) / 3.5)
        return beam_kernel.Costs(
            controls=controls,
            targets=targets,
            cnot=cnot / unit,
            pulse=patch.pulse / unit,
            wire_layer=weights.depth * layer * (slack / len(patch)) / unit,
            layer=weights.depth * layer * (1 - slack) / unit,
            repeat=patch.merging.repeat,
        )

    def _rules(
        self, weights: BeamWeights, goal: int, num_terms: int, width: float
    ) -> beam_kernel.Rules:
        num_wires, counts = len(self.patch), np.arange(num_terms + 1)
        steps, load = np.arange(1.0, 4 * num_wires + 2), counts / num_wires
        is_restoring = (load < 16 * weights.fade) * (goal != beam_kernel.ANY_STATE)
        # States are cheaper near the end, where a wide beam also gains most.
        state_work = self._state_work(counts)
        widening = state_work**-1.5 * state_work.mean() / (state_work**-0.5).mean()
        return beam_kernel.Rules(
            goal=goal,
            costs=self._costs(weights),
            distances=distance_table(self.patch.neighbours),
            balls=balls_of(self.patch.hops),
            # Each further CNOT of distance matters less than the one before.
            term_penalties=np.append([0, 0], np.cumsum(steps**-weights.flattening)),
            restore_penalties=np.append(0, steps**weights.restore_power),
            reward=weights.reward,
            pulls=weights.pull / (1 + load) ** weights.crowding,
            restore_pulls=is_restoring * weights.restore / (1 + load / weights.fade),
            widths=np.clip(width * widening, 1, _MAX_WIDTH).astype(np.int64),
            patience=12 + 3 * num_wires,
        )

    def _bulk(self, prefix: np.ndarray, weights: BeamWeights) -> np.ndarray:
        """Returns greedy CNOTs that serve the terms that are too many for the beam."""
        if not self.is_dense or len(self.masks) <= self._searched_count:
            return NO_CNOTS
        parities, waiting = self._after(prefix)
        wanted = np.zeros(1 << len(self.patch), np.uint8)
        wanted[waiting] = 1
        to_serve = max(0, len(waiting) - self._searched_count)
        path = greedy.serve_greedily(self._costs(weights), weights, parities, wanted, to_serve)
        self.spent += _LOOKUP_WORK * len(path) * len(self._cnots)
        return self._cnots[path]

    def _search(
        self,
        done: np.ndarray,
        parities: np.ndarray,
        waiting: np.ndarray,
        goal: int,
        weights: BeamWeights,
        width: float,
    ) -> np.ndarray:
        """Returns CNOTs to follow `done` that serve a term or, if none waits, restore wires."""
        neighbours, wires = self.patch.neighbours, ParityState(parities.tolist())
        terms = np.zeros_like(waiting)
        for bit, mask in enumerate(wires.inputs):
            terms ^= (waiting >> bit & 1) * mask
        rules = self._rules(weights, goal, len(terms), width)
        path, states, terms_seen, sets = beam_kernel.search(rules, done, wires, terms)
        self.spent += _SETUP_WORK + states * self._state_work(terms_seen / states)
        self.spent += sets * self._set_work
        if len(path):
            return self._cnots[path]
        if len(terms):
            return cnot_array(serve(neighbours, int(terms[np.argmin(np.bitwise_count(terms))])))
        return cnot_array(restore(neighbours, wires.parities, goal == beam_kernel.HOME))
