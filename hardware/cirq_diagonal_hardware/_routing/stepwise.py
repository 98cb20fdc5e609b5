"""Strategies that choose a patch, and then route a program's steps on it one after another.

To propose a plan:

1. Choose the sites, unless the job or a column layout fixes them.
2. Route each step from the order of the bits that the step before it left.
3. Reuse a network, forwards or backwards, for a later step with the same parities.
4. Undo a computation by running its leg backwards, once the bits are back where it left them.

To vary a plan, change its recipe a little. Then either route it all again, perhaps on slightly
different sites, or keep it up to a random point and route the rest again.
"""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._program.program import Parities, StepToRoute, Undo
from cirq_diagonal_hardware._routing import patches
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.patches import Sites
from cirq_diagonal_hardware._routing.plan import NO_CNOTS, Leg, Order, Plan
from cirq_diagonal_hardware._routing.request import Recipe, Request
from cirq_diagonal_hardware._routing.strategy import STRATEGIES, Aim, Attempt, Strategy

# Placing a program takes this share of an attempt's work.
_PLACING_SHARE = 0.12
_LEG_WORK = 4e5


class Stepwise(Strategy):
    """A strategy that routes the steps that it suits, and leaves the rest to others of its kind."""

    # Whether `leg` continues from `Request.prefix`.
    keeps_cnots = False
    # How much its patches gain from being round, as in `compact_patch`. Other gates gain in full.
    roundness = 1.0

    @abc.abstractmethod
    def suits(self, step: StepToRoute, num_wires: int) -> float:
        """Returns the odds of trying this strategy on one step, as `suitability` does for a job."""

    @abc.abstractmethod
    def leg(self, request: Request) -> Leg | None:
        """Returns the step routed, or None if this strategy cannot route it on this patch."""

    def sites(self, job: Job, attempt: Attempt) -> Sites | None:
        """Returns a site for each wire when the layout is free, or None if there is no room."""
        weights = job.weights(attempt.aim.ancillas)
        affordable = int(_PLACING_SHARE * attempt.work / patches.ANNEALING_STEP_WORK)
        steps = max(4000, 500 * len(weights), affordable)
        attempt.spent += steps * patches.ANNEALING_STEP_WORK
        is_all_parities = len(job.parities) == len(job.program.steps_to_route)
        roundness = self.roundness if is_all_parities else 1.0
        return patches.compact_patch(attempt.chip, weights, attempt.rng, steps, roundness)

    def varied_sites(self, job: Job, sites: Sites, attempt: Attempt) -> Sites | None:
        """Returns sites that differ a little from the given ones, or None if it finds none."""
        return patches.mutated(attempt.chip, sites, attempt.rng)

    def opening(self, request: Request) -> tuple[Order, Leg] | None:
        """Routes a first step whose bits may start anywhere, if the strategy can make use of that.

        Returns the wire on which each bit should start and the step's leg, or else None.
        """
        return None

    def suitability(self, job: Job, aim: Aim) -> float:
        if not job.program.steps_to_route:
            return 0
        if aim.ancillas != job.least_ancillas or (aim.placement == "columns" and not job.columns):
            return 0
        return self.suits(job.largest_step, job.program.num_active + aim.ancillas)

    def propose(self, job: Job, attempt: Attempt) -> Plan | None:
        sites: Sites | None
        if attempt.aim.placement == "columns":
            sites = job.columns[0].sites
        elif job.fixed_sites:
            extra = attempt.aim.ancillas - job.least_ancillas
            sites = patches.with_neighbours(job.chip, job.fixed_sites, extra)
        else:
            sites = self.sites(job, attempt)
        return self._afresh(job, sites, Recipe.first(job, attempt), attempt)

    def vary(self, job: Job, plan: Plan, attempt: Attempt) -> Plan | None:
        if plan.ancillas != attempt.aim.ancillas or not isinstance(plan.recipe, Recipe):
            return self.propose(job, attempt)
        rng, recipe = attempt.rng, plan.recipe.varied(job, attempt.rng)
        is_free = not job.fixed_sites and attempt.aim.placement == "compact"
        if attempt.work > 2 * recipe.work:
            # Of a much shorter search, only the placement is worth keeping.
            recipe = attrs.evolve(recipe, weights=Recipe.first(job, attempt).weights)
            return self._afresh(job, plan.sites, recipe, attempt)
        if is_free and rng.random() < attempt.boldness:
            return self._afresh(job, self.varied_sites(job, plan.sites, attempt), recipe, attempt)
        has_parts = self.keeps_cnots or len(plan.legs) > 1
        if not has_parts or recipe.stays_home != plan.recipe.stays_home or rng.random() < 0.2:
            return self._afresh(job, plan.sites, recipe, attempt)
        if _is_reversible(job, plan, is_free) and rng.random() < 0.5:
            plan = _reversed(plan)
        index = int(rng.integers(len(plan.legs)))
        cnots = plan.legs[index].cnots
        prefix = cnots[: int(self.keeps_cnots * len(cnots) * rng.random())]
        return self._completed(job, plan.sites, recipe, attempt, plan.legs[:index], prefix)

    def _afresh(
        self, job: Job, sites: Sites | None, recipe: Recipe, attempt: Attempt
    ) -> Plan | None:
        """Returns a plan on these sites with every step routed anew, or None if that fails."""
        if sites is None:
            return None
        recipe = attrs.evolve(recipe, work=attempt.work)
        if not job.fixed_sites and len(sites) == job.program.num_active:
            router = StepRouter(job, attempt.chip.patch(sites), recipe, attempt, self)
            first = router.request(0, router.start, router.goal(0, []))
            if opening := router.backwards(first) or self.opening(first):
                wires, leg = opening
                return self._completed(job, [sites[w] for w in wires], recipe, attempt, [leg])
        return self._completed(job, sites, recipe, attempt)

    def _completed(
        self,
        job: Job,
        sites: Sequence[int],
        recipe: Recipe,
        attempt: Attempt,
        done: Sequence[Leg] = (),
        prefix: np.ndarray = NO_CNOTS,
    ) -> Plan | None:
        """Returns a plan that starts with the legs `done` and the CNOTs `prefix`, or None."""
        router = StepRouter(job, attempt.chip.patch(sites), recipe, attempt, self)
        legs = router.legs(done, prefix)
        return None if legs is None else attrs.evolve(job.plan(sites, legs), recipe=recipe)


def _is_reversible(job: Job, plan: Plan, is_free: bool) -> bool:
    """Returns whether the plan is a single parity network that would also serve backwards."""
    is_one_network = len(plan.legs) == 1 and not plan.legs[0].has_gates
    return is_one_network and not job.program.renames_wires and (job.restore or is_free)


def _reversed(plan: Plan) -> Plan:
    """Returns the plan with its network backwards, starting from where that left the bits."""
    (leg,) = plan.legs
    bit_on = np.array(leg.order)
    wires = np.argsort(bit_on).tolist()
    backwards = Leg(bit_on[leg.cnots[::-1]], tuple(wires))
    return attrs.evolve(plan, sites=tuple(plan.sites[wire] for wire in wires), legs=[backwards])


@attrs.frozen(eq=False)
class StepRouter:
    """Routes a program on one patch, carrying the order of the bits from each step to the next.

    Attributes:
        leader: The strategy that has to route the largest step, and is asked first for the others.
            Without one, each step goes to the strategy that suits it best.
    """

    job: Job
    patch: Chip
    recipe: Recipe
    attempt: Attempt
    leader: Stepwise | None = None

    @property
    def start(self) -> Order:
        return tuple(range(len(self.patch)))

    def legs(
        self,
        done: Sequence[Leg] = (),
        prefix: np.ndarray = NO_CNOTS,
        known: Mapping[tuple[frozenset[int], Order], Leg] | None = None,
    ) -> list[Leg] | None:
        """Returns a leg for every step, or None if some step cannot be routed.

        Args:
            done: The legs of the first steps, which are kept.
            prefix: The CNOTs with which the next step starts.
            known: Networks to reuse, by their parities and the order from which they start.
        """
        legs, found, order = list[Leg](), dict(known or {}), self.start
        steps = self.job.program.steps_to_route
        for index, step in enumerate(steps):
            goal = self.goal(index, legs)
            masks = step.masks if isinstance(step, Parities) else None
            leg = None if masks is None else found.get((masks, order))
            if index < len(done):
                leg = done[index]
            elif isinstance(step, Undo):
                first = steps.index(step.computed)
                before = legs[first - 1].order if first else self.start
                leg = legs[first].undone(self.request(index, order, goal).finished([], before))
            elif leg is None or goal not in (None, leg.order):
                start = prefix if index == len(done) else NO_CNOTS
                leg = self._leg(self.request(index, order, goal, start))
            if leg is None:
                return None
            if masks is not None and (masks, order) not in found:
                found[masks, order] = leg
                # Backwards, a network meets the same parities and undoes its own permutation.
                found.setdefault((masks, leg.order), Leg(leg.cnots[::-1].copy(), order))
            legs.append(leg)
            order = leg.order
        return legs

    def request(
        self, index: int, order: Order, goal: Order | None, prefix: np.ndarray = NO_CNOTS
    ) -> Request:
        """Returns the request to route the step with this index, starting from `order`."""
        step, attempt = self.job.program.steps_to_route[index], self.attempt
        work = attempt.work * step.size / max(1, self.job.size)
        return Request(
            step,
            self.patch,
            self.job.program.num_active,
            order,
            goal,
            self.recipe,
            work,
            attempt,
            prefix,
            next(iter(self.job.program.steps_to_route[index + 1 : index + 2]), None),
        )

    def goal(self, index: int, legs: Sequence[Leg]) -> Order | None:
        """Returns the order in which the step after `legs` has to leave the bits, or None."""
        program, steps = self.job.program, self.job.program.steps_to_route
        for later, step in enumerate(steps[index + 1 :] if program.has_arithmetic else ()):
            if isinstance(step, Undo) and (first := steps.index(step.computed)) <= index:
                return legs[first].order if first < index and not later else None
        if self.job.restore and index == len(program.steps_to_route) - 1:
            return (*np.argsort(program.homes).tolist(), *self.start[program.num_active :])
        return self.start if self.recipe.stays_home else None

    def backwards(self, first: Request) -> tuple[Order, Leg] | None:
        """Does what `Stepwise.opening` does, if the first step is a computation.

        It is routed from its end, so that its result lies on the sites that were chosen for g.
        """
        undoing = (s for s in self.job.program.steps_to_route if isinstance(s, Undo))
        undo = next((step for step in undoing if step.computed is first.step), None)
        leg = self._leg(attrs.evolve(first, step=undo, following=None)) if undo else None
        if leg is None:
            return None
        wires = tuple(np.argsort(leg.order).tolist())
        return wires, leg.undone(Leg(NO_CNOTS, self.start)).moved(leg.order, wires)

    def _leg(self, request: Request) -> Leg | None:
        is_largest = request.step is self.job.largest_step
        is_closed = isinstance(request.step, Parities) and request.goal == request.order
        if not is_closed or not self.job.program.has_arithmetic:
            return self._routed(request, is_largest)
        # The result of a computation is a few of many wires, so its network is searched on those.
        wires, narrow = request.narrowed()
        leg = self._routed(narrow, is_largest)
        return leg and leg.moved(wires, request.order)

    def _routed(self, request: Request, is_largest: bool) -> Leg | None:
        self.attempt.spent += _LEG_WORK
        if self.leader and is_largest:
            return self.leader.leg(request)
        stepwise = (each for each in STRATEGIES.values() if isinstance(each, Stepwise))
        odds = {each: each.suits(request.step, len(request.patch)) for each in stepwise}
        ranked = sorted(filter(odds.get, odds), key=lambda s: (s is not self.leader, -odds[s]))
        return next(filter(None, (each.leg(request) for each in ranked)), None)
