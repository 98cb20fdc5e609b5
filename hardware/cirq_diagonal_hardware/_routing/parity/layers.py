"""The strategy for the least depth, which searches the data and its ancillas as one patch.

1. Choose the sites: a round patch, or the column layout with its copying CNOTs.
2. Anneal a network that serves the terms, a layer at a time, with `layer_annealing`.
3. Drop the CNOTs that feed no term.
4. Restore the wires by the mirror image, or by the elimination in `clearing` if that is shallower.
5. Add a phase gadget for each term that was missed.

A plan is varied by keeping its first layers and annealing the rest again.
"""

import attrs
import numpy as np

from cirq_diagonal_hardware._program.program import Parities
from cirq_diagonal_hardware._routing import patches, tuning
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.parity.clearing import clearing_cnots
from cirq_diagonal_hardware._routing.parity.layer_annealing import (
    MAX_BITS,
    anneal_network,
    cnots_of,
    in_layers,
)
from cirq_diagonal_hardware._routing.parity.parity_state import gadget, pruned, replay
from cirq_diagonal_hardware._routing.parity.spreading import spread_plan, spread_step
from cirq_diagonal_hardware._routing.patches import Sites
from cirq_diagonal_hardware._routing.plan import Plan, cnot_array, last_layers
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt, Strategy, register

# Compact patches have this many ancillas for each data wire, or all that are allowed.
_ANCILLAS_PER_WIRE = (0.75, 1.5, 2.5, 4.5, 6.5, 12.5, 20.5)
# The data lies among about this many times as many of the most central sites.
_SCATTER = 5
# Elimination is tried on networks with more layers a bit than this, with this share of the work.
_CLEARING_LAYERS_PER_BIT, _CLEARING_SHARE = 3.5, 0.1


@attrs.frozen(eq=False)
class _Recipe:
    """The choices behind a plan.

    Attributes:
        sites: The site of each wire, including ancillas that the plan did not use.
        copies: The wires of each copy of the data, in the column layout.
        copying: The first layers of the network, which make those copies.
        network: The layers that serve the terms, as `layer_annealing` stores them.
        work: The work of the attempt that chose the network's first layers.
    """

    sites: Sites
    copies: list[list[int]]
    copying: np.ndarray
    network: np.ndarray
    work: float


@register
class Layers(Strategy):
    """Routes Walsh terms in few layers, by spreading their parities over ancillas."""

    def least_work(self, job: Job) -> float:
        return 1.2e6 * job.size

    def suitability(self, job: Job, aim: Aim) -> float:
        size = job.program.num_active
        if spread_step(job, aim) is None or size > MAX_BITS:
            return 0
        if aim.placement == "columns":
            return aim.ancillas in job.columns
        counts = (int(size * each) for each in _ANCILLAS_PER_WIRE)
        return aim.ancillas == job.max_ancillas or aim.ancillas in counts

    def propose(self, job: Job, attempt: Attempt) -> Plan | None:
        aim = attempt.aim
        sites: Sites | None
        if aim.placement == "columns":
            layout = job.columns[aim.ancillas]
            sites, copies, cnots = layout.sites, layout.copies, layout.copy_cnots
        else:
            sites, copies, cnots = _compact_sites(job, attempt), [], []
        if sites is None:
            return None
        copying = in_layers(cnots, len(sites))
        recipe = _Recipe(sites, copies, copying, network=copying, work=attempt.work)
        return _continued(job, recipe, attempt)

    def vary(self, job: Job, plan: Plan, attempt: Attempt) -> Plan | None:
        recipe, rng = plan.recipe, attempt.rng
        total = job.program.num_active + attempt.aim.ancillas
        if not isinstance(recipe, _Recipe) or len(recipe.sites) != total:
            return self.propose(job, attempt)
        if attempt.work > 1.8 * recipe.work:
            # Of a much shorter search, only the placement is worth keeping.
            afresh = attrs.evolve(recipe, network=recipe.copying, work=attempt.work)
            return _continued(job, afresh, attempt)
        # The last few layers alone leave too little freedom to save one.
        kept = int(len(recipe.network) * rng.uniform(-0.3, 0.8))
        head = recipe.network[:kept] if kept > len(recipe.copying) else recipe.copying
        return _continued(job, attrs.evolve(recipe, network=head), attempt)


def _compact_sites(job: Job, attempt: Attempt) -> Sites | None:
    """Returns a round patch. The data is scattered in it, unless other steps need it together."""
    chip, rng, size = job.chip, attempt.rng, job.program.num_active
    total = size + attempt.aim.ancillas
    if job.fixed_sites:
        return patches.with_neighbours(chip, job.fixed_sites, total - len(job.fixed_sites))
    sites = patches.round_patch(chip, total, rng)
    if sites is None:
        return None
    is_alone = not job.program.renames_wires and all(
        isinstance(step, Parities) and step.masks == job.parities[0].masks
        for step in job.program.steps_to_route
    )
    if not is_alone:
        return (*rng.permutation(sites[:size]).tolist(), *sites[size:])
    nearness = np.arange(total) + rng.uniform(0, _SCATTER, total) * size
    return patches.scattered(chip, [sites[i] for i in np.argsort(nearness)], size, rng)


def _continued(job: Job, recipe: _Recipe, attempt: Attempt) -> Plan | None:
    """Returns a plan that continues the recipe's network, or None if too many terms are missed."""
    step, patch, size = job.largest_step, job.chip.patch(recipe.sites), job.program.num_active
    assert isinstance(step, Parities)
    masks, seed = step.mask_array, int(attempt.rng.integers(2**62))
    # Annealing is random enough: varying its weights as well only does harm.
    weights = tuning.DENSE_LAYERS if step.density > 0.25 else tuning.SPARSE_LAYERS
    network, spent = anneal_network(patch, masks, size, recipe.network, weights, attempt.work, seed)
    attempt.spent += spent
    first_parities = np.append(1 << np.arange(size), np.zeros(len(patch) - size, np.int64))
    out = pruned(cnots_of(network), first_parities, masks)
    parities, visited = replay(out, first_parities)
    missed = np.setdiff1d(masks, visited).tolist()
    if len(missed) > len(masks) / 8:
        return None
    gadgets = [cnot_array(gadget(patch.neighbours, mask)) for mask in missed]
    cnots = [_closed(out, parities, patch, size, attempt), *gadgets]
    plan = spread_plan(job, attempt, recipe.sites, np.concatenate(cnots), recipe.copies)
    if plan is None:
        return None
    # Of two networks that are as deep, the one with less in its last layer is nearer to saving it.
    last_terms = np.setdiff1d(masks, replay(cnots_of(network[:-1]), first_parities)[1])
    layers = plan.layers - 1 / (2 + len(last_terms))
    return attrs.evolve(plan, layers=layers, recipe=attrs.evolve(recipe, network=network))


def _closed(
    out: np.ndarray, parities: np.ndarray, patch: Chip, num_bits: int, attempt: Attempt
) -> np.ndarray:
    """Returns the CNOTs `out`, which leave `parities`, and then the shallower way back."""
    ends, ways_back = last_layers(out, len(patch), patch.merging), [out[::-1]]
    if ends.max() > _CLEARING_LAYERS_PER_BIT * num_bits:
        work = _CLEARING_SHARE * attempt.work
        attempt.spent += work
        cleared = clearing_cnots(patch, parities, ends, num_bits, work, attempt.rng)
        ways_back += [] if cleared is None else [cleared]
    weight = attempt.aim.cnot_weight
    networks = (np.concatenate([out, back]) for back in ways_back)
    return min(
        networks,
        key=lambda cnots: last_layers(cnots, len(patch), patch.merging).max() + weight * len(cnots),
    )
