"""Searching for the AND tree, and the order of the data under it, that costs least."""

from collections.abc import Mapping

import attrs
import numpy as np

from cirq_diagonal._shared import Angle, relabel, reverse_bits
from cirq_diagonal_hardware._placement.trees import Tree, grown_tree
from cirq_diagonal_hardware._programs.program import Marked
from cirq_diagonal_hardware._routing.and_tree import tree_circuit
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.plan import Leg, Plan
from cirq_diagonal_hardware._routing.strategy import Aim, Attempt, Strategy, register

# The top of a tree visits all its parities, which doubles in cost with each wire.
_MAX_TOP = 8
_CNOT_WORK = 1.6e4
_GROWTHS_PER_ATTEMPT = 12


@register
class Trees(Strategy):
    """For a program whose only diagonal step is marked states."""

    def suitability(self, job: Job, aim: Aim) -> float:
        size, step = job.program.num_active, job.largest_step
        if len(job.program.diagonals) > 1 or not isinstance(step, Marked) or len(step.wires) < size:
            return 0
        if job.fixed_sites or aim.placement != "compact" or aim.is_timed:
            return 0
        if job.restore and job.program.renames_wires:
            return 0
        return max(1, (size - _MAX_TOP) / 2) <= aim.ancillas < size - 1

    def propose(self, job: Job, attempt: Attempt) -> Plan | None:
        tree = _new_tree(job, attempt.aim.ancillas, _states(job), attempt.rng)
        return _plan(job, tree, attempt) if tree else None

    def vary(self, job: Job, plan: Plan, attempt: Attempt) -> Plan | None:
        if not isinstance(plan.recipe, Tree) or plan.ancillas != attempt.aim.ancillas:
            return self.propose(job, attempt)
        return _plan(job, _varied(plan.recipe, job.program.num_active, attempt.rng), attempt)


def _states(job: Job) -> dict[int, Angle]:
    step = job.largest_step
    assert isinstance(step, Marked)
    return {
        relabel(reverse_bits(index, len(step.wires)), step.wires): angle
        for index, angle in step.form.entries.items()
    }


def _plan(job: Job, tree: Tree, attempt: Attempt) -> Plan:
    attempt.spent += _CNOT_WORK * job.size
    gates = tree_circuit(tree, job.chip, _states(job))
    leg = Leg.of_gates(gates, tuple(range(job.program.num_active)))
    return attrs.evolve(job.plan(tree.sites, [leg]), recipe=tree)


def _new_tree(
    job: Job, ancillas: int, states: Mapping[int, Angle], rng: np.random.Generator
) -> Tree | None:
    size = job.program.num_active
    smallest = max(2, size - 2 * ancillas)
    for _ in range(_GROWTHS_PER_ATTEMPT):
        top_size = min(smallest + rng.geometric(0.5) - 1, size - ancillas, _MAX_TOP)
        triples = size - top_size - ancillas
        fan_ins = rng.permutation([3] * triples + [2] * (ancillas - triples)).tolist()
        if tree := grown_tree(job.chip, top_size, fan_ins, rng):
            # Wires that change at the same times share a subtree. The busiest go to the top.
            ordered = sorted(states)
            changes = [
                [(ones ^ ordered[0]) >> wire & 1 for ones in ordered] for wire in range(size)
            ]
            wires = sorted(range(size), key=lambda wire: (sum(changes[wire]), changes[wire], wire))
            return tree.renamed([*wires, *range(size, size + ancillas)])
    return None


def _varied(tree: Tree, size: int, rng: np.random.Generator) -> Tree:
    if rng.random() < 0.3:
        parent = size + int(rng.integers(len(tree.children)))
        shuffled = tuple(rng.permutation(tree.children[parent]).tolist())
        return attrs.evolve(tree, children={**tree.children, parent: shuffled})
    names = list(range(len(tree.sites)))
    first, second = rng.choice(size, 2, replace=False).tolist()
    names[first], names[second] = second, first
    return tree.renamed(names)
