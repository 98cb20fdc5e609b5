"""Improving a pool of plans: vary a good one's placement, style or last moves, and search again."""

from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._placement import patches
from cirq_diagonal_hardware._placement.patches import Sites
from cirq_diagonal_hardware._routing.legs import LegRouter
from cirq_diagonal_hardware._routing.meter import Meter
from cirq_diagonal_hardware._routing.plan import Leg, Plan
from cirq_diagonal_hardware._routing.style import Network, Style
from cirq_diagonal_hardware._search.job import Candidate, Job, Mobility, fittest
from cirq_diagonal_hardware._search.styles import first_style, required_networks, varied_style

# What an attempt costs besides its routing, in all and for each CNOT.
_ATTEMPT_NS, _CNOT_NS = 1e6, 300
_ANNEALING_STEP_NS, _SNAKE_NS_PER_SITE = 100, 6e5
# An attempt should afford this much search for each pair of terms, or a beam is too narrow to tell.
_LEAST_NS_PER_TERM_PAIR = 100


def survey(
    job: Job, ancillas: int, work: float, attempts: int, seed: Sequence[int]
) -> list[Candidate]:
    """Finds patches for the data and that many ancillas, and races them."""
    rng = np.random.default_rng(seed)
    weights = job.weights(ancillas if job.marked else 0)
    steps = max(3000, 400 * len(weights), int(0.05 * work / _ANNEALING_STEP_NS))
    count = max(1, _affordable(job, work, attempts) // 3)
    runs = min(count, 3)
    found = [
        sites
        for _ in range(runs)
        for sites in patches.compact_patches(job.chip, weights, rng, count // runs, steps // runs)
    ]
    spares = job.program.num_active + ancillas - len(weights)
    grown = [patches.with_neighbours(job.chip, sites, spares) for sites in found]
    return evolve(job, [sites for sites in grown if sites], [], work, attempts, [*seed, 1])


def evolve(
    job: Job,
    starts: Sequence[Sites],
    pool: Sequence[Candidate],
    work: float,
    attempts: int,
    seed: Sequence[int],
    moving: float = 0.6,
) -> list[Candidate]:
    """Tries `starts`, and then variations on the pool, of which `moving` move a wire."""
    attempts = _affordable(job, work, attempts)
    evolution = _Evolution(job, work / attempts, np.random.default_rng(seed))
    pool, meter, rng = fittest(pool), evolution.meter, evolution.rng
    required = len(required_networks(job)) if starts else 0
    starts = [*starts, *(starts[0] for _ in range(len(starts), required))]
    for index in range(max(2 * attempts, required) if starts or pool else 0):
        if index < len(starts):
            candidate = evolution.started(starts[index], first_style(job, index, rng))
        else:
            candidate = evolution.varied(pool[min(len(pool), rng.geometric(0.45)) - 1], moving)
        pool = fittest([*pool, candidate])
        meter.charge(_ATTEMPT_NS + _CNOT_NS * candidate.plan.num_cnots)
        if index + 1 >= required and meter.spent * (1 + 0.5 / (index + 1)) > work:
            break
    return pool


def _affordable(job: Job, work: float, attempts: int) -> int:
    terms = min(job.program.distinct_terms, 1024)
    each = 2 * _ATTEMPT_NS + _LEAST_NS_PER_TERM_PAIR * terms**2
    return int(np.clip(work / each, 1, attempts))


@attrs.frozen
class _Evolution:
    job: Job
    work: float
    rng: np.random.Generator
    meter: Meter = attrs.field(factory=Meter)

    def started(self, sites: Sites, style: Style) -> Candidate:
        if style.network is Network.CHAIN and self.job.mobility is Mobility.FREE:
            self.meter.charge(_SNAKE_NS_PER_SITE * len(sites))
            sites = patches.snake(self.job.chip, len(sites), self.rng) or sites
        return self.searched(sites, style)

    def varied(self, parent: Candidate, moving: float) -> Candidate:
        plan, style = parent.plan, varied_style(self.job, parent.style, self.rng)
        if self.job.mobility is Mobility.FREE and self.rng.random() < moving:
            if style.network is Network.CHAIN:
                return self.started(plan.sites, style)
            return self.searched(patches.mutated(self.job.chip, plan.sites, self.rng), style)
        keeps_moves = style.network is Network.SEARCH
        if self.rng.random() < 0.25 or style.stays_home != parent.style.stays_home:
            return self.searched(plan.sites, style)
        if len(plan.legs) == 1 and not keeps_moves:
            return self.searched(plan.sites, style)
        if self._is_reversible(plan) and self.rng.random() < 0.5:
            plan = _reversed(plan)
        index = int(self.rng.integers(len(plan.legs)))
        moves = plan.legs[index].moves
        prefix = moves[: int(keeps_moves * len(moves) * self.rng.random())]
        legs = self._router(plan.sites, style).legs(plan.legs[:index], prefix)
        return Candidate(self.job.plan(plan.sites, legs), style)

    def searched(self, sites: Sites, style: Style) -> Candidate:
        router, done = self._router(sites, style), list[Leg]()
        if self.job.mobility is not Mobility.FIXED:
            positions, done = router.best_start()
            if done:
                sites = tuple(sites[position] for position in positions)
                router = self._router(sites, style)
        return Candidate(self.job.plan(sites, router.legs(done)), style)

    def _router(self, sites: Sites, style: Style) -> LegRouter:
        job, meter = self.job, self.meter
        # Plans rest on a guess at the network's length, which the attempts so far correct.
        work = self.work * (meter.planned / meter.spent if meter.spent else 1)
        patch = job.chip.patch(sites)
        return LegRouter(job.program, patch, job.restore, style, work, self.rng, meter)

    def _is_reversible(self, plan: Plan) -> bool:
        if len(plan.legs) > 1 or self.job.marked or self.job.program.renames_wires:
            return False
        return self.job.restore or self.job.mobility is Mobility.FREE


def _reversed(plan: Plan) -> Plan:
    """The same network backwards, starting from where it left the wires."""
    (leg,) = plan.legs
    wire_at = np.array(leg.order)
    positions = np.argsort(wire_at).tolist()
    backwards = Leg(wire_at[leg.moves[::-1]], tuple(positions))
    return attrs.evolve(plan, sites=tuple(plan.sites[p] for p in positions), legs=[backwards])
