"""Improving a pool of plans: vary a good one's placement, style or last moves, and search again."""

from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._placement import patches
from cirq_diagonal_hardware._placement.patches import Sites
from cirq_diagonal_hardware._programs.program import Parities
from cirq_diagonal_hardware._routing.legs import LegRouter, Style
from cirq_diagonal_hardware._routing.network import NO_MOVES
from cirq_diagonal_hardware._routing.plan import Leg, Plan
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES
from cirq_diagonal_hardware._search.job import Candidate, Job, Mobility, fittest

# What an attempt costs besides its search, in all and for each CNOT.
_ATTEMPT_NS, _CNOT_NS, _INSERTED_CNOT_NS = 1.5e6, 500, 2e4
_ANNEALING_STEP_NS = 100
# An attempt should afford this much search for each pair of terms, or a beam is too narrow to tell.
_LEAST_NS_PER_TERM_PAIR = 100


def survey(
    job: Job, ancillas: int, work: float, attempts: int, seed: Sequence[int]
) -> list[Candidate]:
    """Finds patches for the data and that many ancillas, and races them."""
    rng = np.random.default_rng(seed)
    weights = job.weights(ancillas if job.marked else 0)
    steps = max(3000, 400 * len(weights), int(0.05 * work / _ANNEALING_STEP_NS))
    count = max(1, _affordable(job, work, attempts) // 4)
    found = [
        sites
        for _ in range(min(count, 3))
        for sites in patches.compact_patches(job.chip, weights, rng, -(-count // 3), steps // 3)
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
    """Tries each of `starts`, and then variations on the pool, of which `moving` move a wire."""
    attempts = max(_affordable(job, work, attempts), len(starts))
    evolution = _Evolution(job, work / attempts, np.random.default_rng(seed))
    pool = fittest(pool)
    for index in range(attempts):
        if index < len(starts):
            style = evolution.first_style(index, len(starts[index]))
            candidate = evolution.searched(starts[index], style)
        elif pool:
            parent = pool[min(len(pool), evolution.rng.geometric(0.45)) - 1]
            candidate = evolution.varied(parent, moving)
        else:
            break
        pool = fittest([*pool, candidate])
    return pool


def _affordable(job: Job, work: float, attempts: int) -> int:
    terms = min(job.size, 1024)
    each = _ATTEMPT_NS + job.size * (_INSERTED_CNOT_NS * 8 if job.marked else _CNOT_NS)
    each += 0 if job.marked else _LEAST_NS_PER_TERM_PAIR * terms**2
    return int(np.clip(work / (1.5 * each), 1, attempts))


@attrs.frozen
class _Evolution:
    job: Job
    work: float
    rng: np.random.Generator

    def first_style(self, index: int, num_wires: int) -> Style:
        style = self._varied_style(Style()) if index else Style()
        pairwise = [step for step in self.job.parities if step.is_pairwise]
        if not pairwise:
            return style
        degree = 2 * max(len(step.terms) for step in pairwise) / num_wires
        # The search is at its best on few wires, and on graphs that are nearly complete.
        favours_swaps = num_wires > MAX_TABLE_WIRES and degree < num_wires / 2
        if self.rng.random() < (0.85 if favours_swaps else 0.25) if index else favours_swaps:
            rounds = (degree - 1) * num_wires**0.5 / 3 * self.rng.uniform(0.7, 1.3)
            return attrs.evolve(style, swap_rounds=max(1, round(rounds)))
        return style

    def varied(self, parent: Candidate, moving: float) -> Candidate:
        plan, style = parent.plan, self._varied_style(parent.style)
        if self.job.mobility is Mobility.FREE and self.rng.random() < moving:
            return self.searched(patches.mutated(self.job.chip, plan.sites, self.rng), style)
        if self.rng.random() < 0.25 or style.stays_home != parent.style.stays_home:
            return self.searched(plan.sites, style)
        if self._is_reversible(plan) and self.rng.random() < 0.5:
            plan = _reversed(plan)
        index = int(self.rng.integers(len(plan.legs)))
        leg = plan.legs[index]
        prefix = leg.moves[: int(len(leg.moves) * self.rng.random())]
        if leg.gates is not None or style.swap_rounds:
            prefix = NO_MOVES
        legs = self._router(plan.sites, style).legs(plan.legs[:index], prefix)
        return Candidate(self.job.plan(plan.sites, legs), style)

    def searched(self, sites: Sites, style: Style) -> Candidate:
        first, done = self.job.program.diagonals[0], []
        if style.swap_rounds and isinstance(first, Parities) and first.is_pairwise and first.terms:
            may_rearrange = self.job.mobility is not Mobility.FIXED
            if may_rearrange and len(sites) == self.job.program.num_active:
                positions, leg = self._router(sites, style).best_start()
                sites, done = tuple(sites[position] for position in positions), [leg]
        return Candidate(self.job.plan(sites, self._router(sites, style).legs(done)), style)

    def _router(self, sites: Sites, style: Style) -> LegRouter:
        job, work = self.job, max(self.work - _ATTEMPT_NS, self.work / 2)
        return LegRouter(job.program, job.chip.patch(sites), job.restore, style, work, self.rng)

    def _varied_style(self, style: Style) -> Style:
        rng, rounds = self.rng, style.swap_rounds
        may_stay = self.job.restore and len(self.job.program.diagonals) > 1
        return Style(
            style.heuristic.varied(rng, rng.choice([0.08, 0.25])),
            max(1, rounds + int(rng.integers(-1, 2))) if rounds else 0,
            float(np.clip(style.lookahead + rng.normal(0, 0.06), 0.3, 0.98)),
            may_stay and style.stays_home != (rng.random() < 0.15),
        )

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
