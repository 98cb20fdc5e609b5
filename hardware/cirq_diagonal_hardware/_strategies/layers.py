"""The least depth: the data and its ancillas searched as one patch, a layer at a time."""

import attrs
import numpy as np

from cirq_diagonal_hardware._placement import patches
from cirq_diagonal_hardware._placement.patches import Sites
from cirq_diagonal_hardware._programs.program import Parities
from cirq_diagonal_hardware._routing import tuning
from cirq_diagonal_hardware._routing.annealing import MAX_BITS, Outward, anneal_network
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.plan import Plan, move_array
from cirq_diagonal_hardware._routing.spreading import spread_plan, spread_step
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt, Strategy, register
from cirq_diagonal_hardware._routing.wires import serve

# Compact patches have this many ancillas for each data wire, or all that are allowed.
_ANCILLAS_PER_WIRE = (0.5, 1.5, 2.5, 4.5, 6.5, 12.5, 20.5)


@attrs.frozen(eq=False)
class _Recipe:
    """`sites` include ancillas that the plan did not use. The first `copying` layers copy."""

    aim: Aim
    sites: Sites
    copies: list[list[int]]
    copying: Outward
    out: Outward
    weights: tuning.LayerWeights


@register
class Layers(Strategy):
    def suitability(self, job: Job, aim: Aim) -> float:
        size = job.program.num_active
        if spread_step(job, aim) is None or size > MAX_BITS:
            return 0
        if aim.placement == "columns":
            return aim.ancillas in job.columns
        counts = (int(size * each) for each in _ANCILLAS_PER_WIRE)
        return aim.ancillas == job.max_ancillas or aim.ancillas in counts

    def propose(self, job: Job, attempt: Attempt) -> Plan | None:
        aim, step = attempt.aim, spread_step(job, attempt.aim)
        assert step is not None
        sites: Sites | None
        if aim.placement == "columns":
            bank = job.columns[aim.ancillas]
            sites, copies, moves = bank.sites, bank.copies, bank.copy_moves
        else:
            sites, copies, moves = _compact_sites(job, attempt), [], []
        if sites is None:
            return None
        weights = tuning.DENSE_LAYERS if step.density > 0.25 else tuning.SPARSE_LAYERS
        weights = weights if attempt.is_first else tuning.varied(weights, attempt.rng)
        copying = Outward.of_moves(moves, len(sites))
        return _continued(job, _Recipe(aim, sites, copies, copying, copying, weights), attempt)

    def vary(self, job: Job, plan: Plan, attempt: Attempt) -> Plan | None:
        recipe, rng = plan.recipe, attempt.rng
        if not isinstance(recipe, _Recipe) or recipe.aim.ancillas != attempt.aim.ancillas:
            return self.propose(job, attempt)
        kept = int(len(recipe.out.lengths) * rng.random())
        out = recipe.out.head(kept) if kept > len(recipe.copying.lengths) else recipe.copying
        weights = tuning.varied(recipe.weights, rng)
        return _continued(job, attrs.evolve(recipe, out=out, weights=weights), attempt)


def _compact_sites(job: Job, attempt: Attempt) -> Sites | None:
    """A round patch. The data is scattered near its middle, unless other steps need it together."""
    chip, rng, size = job.chip, attempt.rng, job.program.num_active
    total = size + attempt.aim.ancillas
    if job.fixed_sites:
        return patches.with_neighbours(chip, job.fixed_sites, total - len(job.fixed_sites))
    sites = patches.round_patch(chip, total, rng)
    if sites is None:
        return None
    is_alone = not job.program.renames_wires and all(
        isinstance(step, Parities) and step.masks == job.parities[0].masks
        for step in job.program.diagonals
    )
    inner = min(total, int(size * rng.uniform(1, 2.5))) if is_alone else size
    return (*rng.permutation(sites[:inner]).tolist(), *sites[inner:])


def _continued(job: Job, recipe: _Recipe, attempt: Attempt) -> Plan | None:
    step, patch = job.largest_step, job.chip.patch(recipe.sites)
    assert isinstance(step, Parities)
    out, moves, missed, spent = anneal_network(
        patch,
        step.mask_array,
        job.program.num_active,
        recipe.out,
        recipe.weights,
        attempt.work,
        int(attempt.rng.integers(2**62)),
    )
    attempt.spent += spent
    if len(missed) > len(step.terms) / 8:
        return None
    # The way through an ancilla cancels whatever it holds, so these may follow any network.
    gathers = (move_array(serve(patch.neighbours, mask)) for mask in missed.tolist())
    moves = np.concatenate([moves, *(np.concatenate([each, each[::-1]]) for each in gathers)])
    plan = spread_plan(job, attempt, recipe.sites, moves, recipe.copies)
    return plan and attrs.evolve(plan, recipe=attrs.evolve(recipe, out=out))
