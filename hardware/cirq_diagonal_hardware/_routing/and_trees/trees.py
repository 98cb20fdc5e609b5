"""Routing thresholds, cubes and marked states as trees of ANDs that are fitted to the couplers.

To apply Walsh terms under a condition, a circuit computes most of the condition into ancillas,
applies phase gates, and uncomputes it. Each AND is a Toffoli gate with relative phases, which the
uncomputation cancels (Maslov, arXiv:1508.03273). The fitting is this project's own, and rests on
simulated annealing:

1. Draw a netlist for the number of ancillas that the aim allows (`netlists.py`).
2. Give its wires first sites, by an embedding or greedily (`netlist_layout.py`).
3. Anneal the sites together with the wiring of the trees (`netlist_annealing.py`).
4. Write the gates, with SWAPs wherever a tree still misses a coupler (`netlist_gates.py`).
5. If the placement is free, move the finished circuit to the best embedding that is found.

The modules of this package use these terms:

- A *block* is one computation, its phase gates and its uncomputation. It may have several trees
  side by side, and the next block may use the same ancillas.
- *Basis CNOTs* open a block in which several marked states share a tree. They make those states
  differ on only a few wires.
- A *template* is the structure of all blocks that differ only in their angles and in the bits that
  they test for. Those blocks use the same sites.
- A *netlist* is a program's blocks and templates, on wires that have no sites yet.
- A *pin* is a place where a template reads a wire: an input of an AND or of the phase gates, or an
  end of a basis CNOT. Annealing rewires a tree by changing the wires that its pins read.
- A *relay* is an ancilla that holds a copy of a pin's wire, to span a gap of two couplers.
"""

from typing import NamedTuple

import attrs
import numpy as np

from cirq_diagonal_hardware._program.program import Gates, Logic
from cirq_diagonal_hardware._routing import patches
from cirq_diagonal_hardware._routing.and_trees.netlist_annealing import annealed
from cirq_diagonal_hardware._routing.and_trees.netlist_arrays import (
    ChipArrays,
    Layout,
    NetlistArrays,
    arrays_of,
)
from cirq_diagonal_hardware._routing.and_trees.netlist_gates import LogicWriter
from cirq_diagonal_hardware._routing.and_trees.netlist_layout import embedded_sites, greedy_layout
from cirq_diagonal_hardware._routing.and_trees.netlists import (
    Netlist,
    fewest_ancillas,
    random_netlist,
)
from cirq_diagonal_hardware._routing.embedding import best_embedding
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.parity.closed_networks import ClosedNetworks
from cirq_diagonal_hardware._routing.patches import Sites
from cirq_diagonal_hardware._routing.plan import Plan, usage_of
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt, Strategy, register

# The work for each pin in one annealing move, and for each wire in the rest of an attempt.
_PIN_WORK, _WIRE_WORK = 15, 6e5
# Annealing gets at least this much work, unless it reaches this many moves for each pair of wires.
_LEAST_WORK, _MAX_STEPS_PER_PAIR = 1.5e7, 200
# A few long attempts do better than many short ones, so each takes the work of several.
_OVERSPEND = 3
# The first temperatures, in typical CNOTs, to find a layout and to improve a nearly right one.
_HOT, _WARM = 25.0, 5.0
_EMBEDDING_WIDTH = 40
# More work gains little on a plan with more wires than this, so it gets shorter and fewer attempts.
_NARROW_WIRES = 26
_EMBEDDING_CHANCE, _RESTART_CHANCE = 0.8, 0.3
# Fewer ancilla counts are searched for a job that is larger than this.
_LONG_JOB = 400


class _Recipe(NamedTuple):
    """A netlist with its arrays and layout. In a plan, the layout's sites are the plan's wires."""

    netlist: Netlist
    arrays: NetlistArrays
    layout: Layout


@register
class Trees(Strategy):
    """Routes a program that has logic, and otherwise only Walsh terms and arithmetic."""

    def suitability(self, job: Job, aim: Aim) -> float:
        steps = job.program.steps_to_route
        most = max((step.most_ancillas for step in steps if isinstance(step, Logic)), default=0)
        if not most or any(isinstance(step, Gates) and not step.is_arithmetic for step in steps):
            return 0
        if job.restore and job.program.renames_wires:
            return 0
        if aim.placement == "columns" and not job.columns:
            return 0
        least = max(job.least_ancillas, fewest_ancillas(job.program))
        # If the counts are many or the circuit is long, only every few counts are searched.
        stride = 1 + max(most // (6 if aim.placement == "columns" else 14), job.size // _LONG_JOB)
        is_searched = (most - aim.ancillas) % stride == 0 or aim.ancillas == job.max_ancillas
        return is_searched and least <= aim.ancillas <= job.least_ancillas + most

    def propose(self, job: Job, attempt: Attempt) -> Plan | None:
        rng, size = attempt.rng, job.program.num_active
        netlist = random_netlist(job.program, attempt.aim.ancillas, rng, attempt.is_first)
        arrays, pin_wires = arrays_of(netlist)
        data = job.fixed_sites[:size] if job.fixed_sites else ()
        if not data and attempt.aim.placement == "columns":
            # The second layout, if there is one, has room for ancillas beside the data.
            data = job.columns[sorted(job.columns)[:2][-1]].sites[:size]
        chip, layout = _chip_arrays(job, attempt, data), None
        temperature = _WARM if len(netlist.templates) == 1 else rng.uniform(_WARM, _HOT)
        if not data and (attempt.is_first or rng.random() < _EMBEDDING_CHANCE):
            embedded = embedded_sites(netlist, arrays, pin_wires, attempt.chip, rng)
            layout = greedy_layout(arrays, pin_wires, chip, embedded, rng) if embedded else None
        if layout is None:
            layout = greedy_layout(arrays, pin_wires, chip, dict(enumerate(data)), rng)
            temperature = _HOT
        return layout and _plan(job, _Recipe(netlist, arrays, layout), chip, temperature, attempt)

    def vary(self, job: Job, plan: Plan, attempt: Attempt) -> Plan | None:
        recipe, rng = plan.recipe, attempt.rng
        # One attempt at a wide netlist overruns a small allowance, so most are skipped.
        if rng.random() > (_NARROW_WIRES / len(plan.sites)) ** 2:
            attempt.spent += attempt.work
            return None
        if not isinstance(recipe, _Recipe) or rng.random() < _RESTART_CHANCE + attempt.boldness / 2:
            return self.propose(job, attempt)
        is_free = not job.fixed_sites and attempt.aim.placement == "compact"
        chip = _chip_arrays(job, attempt, () if is_free else plan.sites[: job.program.num_active])
        layout = recipe.layout._replace(sites=np.array(plan.sites)[recipe.layout.sites])
        return _plan(job, recipe._replace(layout=layout), chip, rng.uniform(_WARM, _HOT), attempt)


def _chip_arrays(job: Job, attempt: Attempt, data: Sites) -> ChipArrays:
    """Returns the attempt's chip, with the sites that data and ancillas may move to.

    `data` has the sites of the data, or is empty if the placement is free. In a given layout the
    data stays put. In a column its wires may change places, and ancillas have to be next to it.
    """
    chip = attempt.chip
    allows_data = allows_ancilla = chip.reach >= job.program.num_active
    if data:
        distances = chip.hops[list(data)].min(axis=0)
        allows_data = (distances == 0) & (not job.fixed_sites)
        allows_ancilla = np.isfinite(distances) if job.fixed_sites else distances == 1
    return ChipArrays(
        cnot=chip.cnot + (chip.pulse + chip.pulse[:, None]) / 2,
        idle=chip.idle,
        hops=np.ascontiguousarray(np.minimum(chip.hops, len(chip)), np.int64),
        neighbours=chip.neighbour_array[:, : max(1, *map(len, chip.neighbours))].copy(),
        allows_data=allows_data,
        allows_ancilla=allows_ancilla,
        layer=chip.layer,
        # Where gates are nearly perfect, the wait that goes with one sets the scale.
        typical_cnot=max(chip.typical_cnot, float(np.median(chip.idle))),
        max_ancillas=attempt.aim.ancillas,
    )


def _plan(
    job: Job, recipe: _Recipe, chip: ChipArrays, temperature: float, attempt: Attempt
) -> Plan | None:
    """Anneals a layout and writes its gates. Returns None if it takes too many sites to connect."""
    netlist, arrays, layout = recipe
    step_work = _PIN_WORK * (len(layout.pin_wires) + len(arrays.links.cnots) + 10)
    width_penalty = max(1, (netlist.num_data + attempt.aim.ancillas) / _NARROW_WIRES) ** 2
    work = max(_OVERSPEND * attempt.work / width_penalty, _LEAST_WORK)
    steps = int(min(work / step_work, _MAX_STEPS_PER_PAIR * netlist.num_wires**2))
    layout = annealed(arrays, chip, layout, steps, temperature, attempt.rng)
    attempt.spent += width_penalty * (steps * step_work + _WIRE_WORK * netlist.num_wires)

    used = dict.fromkeys([*layout.sites.tolist(), *layout.relays[layout.relays >= 0].tolist()])
    if not np.isfinite(job.chip.hops[layout.sites[0], list(used)]).all():
        return None
    sites = patches.bridged(job.chip, tuple(used))
    if len(sites) - netlist.num_data > attempt.aim.ancillas:
        return None
    # The extra entry maps -1, which stands for no relay, to itself.
    wire_at = np.full(len(job.chip) + 1, -1)
    wire_at[list(sites)] = np.arange(len(sites))
    layout = Layout(wire_at[layout.sites], layout.pin_wires, wire_at[layout.relays])

    networks = ClosedNetworks(attempt.chip.patch(sites), attempt.work)
    legs = LogicWriter(netlist, arrays, layout, networks).legs(job.program)
    attempt.spent += networks.spent
    if not job.fixed_sites and attempt.aim.placement == "compact":
        cnots = np.concatenate([leg.cnots for leg in legs])
        usage = usage_of(cnots, len(sites), netlist.num_data, job.chip.merging)
        sites = best_embedding(job.chip, usage, attempt.rng, _EMBEDDING_WIDTH, sites) or sites
    return attrs.evolve(job.plan(sites, legs), recipe=_Recipe(netlist, arrays, layout))
