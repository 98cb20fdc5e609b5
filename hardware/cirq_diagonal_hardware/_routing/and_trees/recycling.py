"""Routing cubes and marked states with few ancillas, by keeping ANDs on the controls' wires.

1. Let marked states share their ANDs, which leaves Walsh terms under cubes.
2. For each cube, search for ANDs along the couplers that leave a few flags (`reduction_search.py`).
3. Apply the Walsh terms under those flags, and undo the ANDs.

With no ancilla, a phase of pi can borrow any other wire. Steps 2 and 3 then run twice, with the
first AND and without it, so that whatever the wire held cancels (Khattar and Gidney,
arXiv:2407.17966).
"""

from collections.abc import Sequence

import numpy as np

from cirq_diagonal._shared import (
    Condition,
    Cube,
    GateList,
    Terms,
    cnot,
    conjugated,
    flip,
    is_half_turn,
    mask_of,
    on_cube,
    relabel,
    terms_under,
    union,
    wires_of,
    with_shared_trees,
)
from cirq_diagonal_hardware._program.program import Gates, Logic, StepToRoute
from cirq_diagonal_hardware._routing import patches
from cirq_diagonal_hardware._routing.and_trees.patch_gates import phase_gates, routed
from cirq_diagonal_hardware._routing.and_trees.reduction import Reduction
from cirq_diagonal_hardware._routing.and_trees.reduction_search import ReductionSearch, Weights
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.parity.closed_networks import ClosedNetworks
from cirq_diagonal_hardware._routing.patches import Sites
from cirq_diagonal_hardware._routing.plan import Leg
from cirq_diagonal_hardware._routing.request import CNOT_WORK, Request
from cirq_diagonal_hardware._routing.stepwise import Stepwise
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt, register

_ANCILLA_COUNTS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16)
# From this width on, trees of ANDs are hard to fit to the couplers.
_WIDE = 12
# The phase gates act on about this many wires at most, since each one doubles their cost.
_PHASE_WIRES = 4
# Marked states that share their ANDs may differ on this many wires.
_FREE_WIRES = 3
# The search gets at least this much work for each control, and the placement this many steps.
_LEAST_WORK, _PLACEMENT_STEPS = 2.5e6, 300


@register
class Recycling(Stepwise):
    """Routes logic of cubes that lacks the ancillas for a tree of ANDs."""

    def suits(self, step: StepToRoute, num_wires: int) -> float:
        return 2 * (_width(step) > _PHASE_WIRES)

    def suitability(self, job: Job, aim: Aim) -> float:
        step, extra = job.largest_step, aim.ancillas - job.least_ancillas
        is_listed = extra in _ANCILLA_COUNTS or aim.ancillas == job.max_ancillas
        size = job.program.num_active
        if not is_listed or aim.placement != "compact" or not self.suits(step, size):
            return 0
        assert isinstance(step, Logic)
        if not aim.ancillas:
            parts = with_shared_trees(step.parts, _FREE_WIRES)
            can_borrow = all(_borrows(part.terms) and part.condition.width < size for part in parts)
            return can_borrow * self.suits(step, size)
        width = _width(step)
        if 2 * aim.ancillas >= width:
            return 0
        # A tree of ANDs does better if it is small, and leaves few wires to its phase gates.
        return 2 if width >= _WIDE or width - 2 * aim.ancillas >= _PHASE_WIRES else 0.5

    def sites(self, job: Job, attempt: Attempt) -> Sites | None:
        """Returns a compact patch, with the ancillas spread out among the data."""
        active, size = job.program.num_active, job.program.num_active + attempt.aim.ancillas
        steps = _PLACEMENT_STEPS * size
        attempt.spent += steps * patches.ANNEALING_STEP_WORK
        found = patches.compact_patch(attempt.chip, _weights(job, size), attempt.rng, steps)
        if found is None:
            return None
        sites, nearest = list(found), np.full(len(attempt.chip), np.inf)
        for ancilla in range(active, size):
            wires = [*range(active), *range(ancilla, size)]
            hops = np.minimum(attempt.chip.hops[[sites[wire] for wire in wires]], nearest)
            best = int(np.argmin((hops[:, sites] ** 2).sum(axis=1)))
            sites[ancilla], sites[wires[best]] = sites[wires[best]], sites[ancilla]
            nearest = hops[best]
        return tuple(sites)

    def leg(self, request: Request) -> Leg | None:
        step, attempt = request.step, request.attempt
        assert isinstance(step, Logic)
        if not request.patch.is_connected():
            return None
        networks, gates = ClosedNetworks(request.patch, request.work), GateList()
        free = _FREE_WIRES if attempt.is_first else int(attempt.rng.integers(_FREE_WIRES + 2))
        parts = list(with_shared_trees(step.parts, min(free, _FREE_WIRES)))
        for cnots, condition, terms in parts:
            basis = routed(networks, [cnot(*each[:2]) for each in cnots], request.wires)
            ((mask, ones),) = condition.relabelled(basis.wires).layers
            placed = {relabel(own, basis.wires): angle for own, angle in terms.items()}
            placed = on_cube(placed, Cube(mask, ones))
            ancillas = basis.wires[request.num_active :]
            work = request.work / len(parts)
            middle = _on_ones(wires_of(mask), placed, ancillas, networks, attempt, work)
            if middle is None:
                return None
            gates.extend(conjugated([*basis.ops, *map(flip, wires_of(mask ^ ones))], middle))
        attempt.spent += networks.spent + CNOT_WORK * len(gates.ops)
        back = request.finished([], request.order)
        gates.ops += [cnot(*pair) for pair in back.cnots.tolist()]
        return Leg.of_gates(gates, back.order)


def _width(step: StepToRoute) -> int:
    """Returns the width of the widest cube, or 0 unless the step is logic of cubes alone."""
    conditions = step.parts if isinstance(step, Logic) else {}
    are_cubes = all(len(each.layers) == 1 for each in conditions)
    return are_cubes * max((each.width for each in conditions), default=0)


def _borrows(terms: Terms) -> bool:
    return len(terms) == 1 and is_half_turn(terms)


def _weights(job: Job, size: int) -> np.ndarray:
    """Returns about how many CNOTs each pair of wires needs. Any control may meet any other."""
    steps = job.program.steps_to_route
    if any(isinstance(step, Gates) for step in steps):
        return job.weights(size - job.program.num_active)
    weights, ancillas = np.zeros((size, size)), mask_of(range(job.program.num_active, size))
    for parities in job.parities:
        weights += patches.affinities(parities.masks, size)
    for step in (each for each in steps if isinstance(each, Logic)):
        for cnots, condition, terms in with_shared_trees(step.parts, _FREE_WIRES):
            wires = condition.mask | union(terms) | ancillas
            weights += 6 * wires.bit_count() * patches.affinities([wires], size)
            for control, target, _ in cnots:
                weights[[control, target], [target, control]] += 4
    return weights


def _on_ones(
    controls: Sequence[int],
    terms: Terms,
    ancillas: Sequence[int],
    networks: ClosedNetworks,
    attempt: Attempt,
    work: float,
) -> GateList | None:
    """Returns gates that apply Walsh terms where all the controls read 1, or None on failure."""
    patch, rng = networks.patch, attempt.rng
    others = wires_of(union(terms))
    most = max(2, _PHASE_WIRES - len(others))
    weights = Weights()
    if not attempt.is_first:
        weights = Weights(*(np.array(weights) * np.exp(rng.normal(0, 0.4, len(weights)))).tolist())

    def remoteness(wire: int) -> float:
        return patch.hops[wire, controls].sum()

    is_dirty = not ancillas and len(controls) > most
    if is_dirty:
        idle = [wire for wire in range(len(patch)) if wire not in controls]
        if not idle or not _borrows(terms):
            return None
        ancillas = [min(idle, key=remoteness)]
    start, without_first = Reduction(patch, controls, ancillas), []
    if len(controls) > most:
        # Three inputs take longer than two, but leave one more wire to work on.
        is_crowded = len(controls) > 4 * len(ancillas) * (
            1 if attempt.is_first else 2 * rng.random()
        )
        without_first = start.begin(min(ancillas, key=remoteness), 2 + is_crowded)

    def placed(reduction: Reduction) -> Terms:
        wires = {began: wire for wire, began in reduction.others.items()}
        flags = Condition((Cube(mask_of(reduction.flags), mask_of(reduction.flags)),))
        return terms_under(flags, {relabel(mask, wires): angle for mask, angle in terms.items()})

    def cost(reduction: Reduction) -> float:
        # The phase gates run once, and the reduction runs twice.
        count = sum(mask.bit_count() > 1 for mask in placed(reduction))
        return search.cost(reduction, 0.7 * count)

    search, work = ReductionSearch(patch, weights), max(work, _LEAST_WORK * len(controls))
    beside = others if len(others) <= _FREE_WIRES else ()
    best = min(search.reductions(start, most, work, beside), key=cost, default=None)
    attempt.spent += search.spent
    if best is None:
        return None
    middle = GateList(phase_gates(networks, placed(best)), placed(best).get(0, 0.0))
    gates = conjugated(best.ops, middle)
    if is_dirty:
        gates.extend(conjugated(without_first + best.ops[len(start.ops) :], middle))
    return gates
