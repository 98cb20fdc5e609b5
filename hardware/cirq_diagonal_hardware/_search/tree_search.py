"""Searching for the AND tree, and the order of the data under it, that costs least."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from cirq_diagonal._shared import Angle, relabel, reverse_bits
from cirq_diagonal_hardware._placement.trees import Tree, grown_tree
from cirq_diagonal_hardware._routing.and_tree import tree_circuit
from cirq_diagonal_hardware._routing.plan import Leg
from cirq_diagonal_hardware._search.job import Candidate, Job, fittest

# The top of a tree visits all its parities, which doubles in cost with each wire.
_MAX_TOP = 8
_ATTEMPT_NS, _CNOT_NS = 6e5, 8e3
_LEAST_ATTEMPTS = 4
_GROWTHS_PER_ATTEMPT = 12


def tree_ancilla_counts(job: Job) -> range:
    """Trees apply where the program's only diagonal step is marked states."""
    size, diagonals = job.program.num_active, job.program.diagonals
    if len(diagonals) > 1 or not job.marked or len(job.marked[0].wires) < size:
        return range(0)
    if job.restore and job.program.renames_wires:
        return range(0)
    return range(max(1, -(-(size - _MAX_TOP) // 2)), size - 1)


def best_trees(job: Job, ancillas: int, work: float, seed: Sequence[int]) -> list[Candidate]:
    rng, (step,) = np.random.default_rng(seed), job.marked
    size = len(step.wires)
    states = {
        relabel(reverse_bits(index, size), step.wires): angle
        for index, angle in step.form.entries.items()
    }
    attempts = max(_LEAST_ATTEMPTS, int(work / (_ATTEMPT_NS + _CNOT_NS * job.size)))
    pool: list[Candidate] = []
    best = None
    for attempt in range(attempts):
        if best is None or attempt < 0.6 * attempts:
            tree = _new_tree(job, ancillas, states, rng)
        else:
            tree = _varied(best, size, rng)
        if tree is not None:
            leg = Leg.of_gates(tree_circuit(tree, job.chip, states), tuple(range(size)))
            candidate = Candidate(job.plan(tree.sites, [leg]))
            pool = fittest([*pool, candidate])
            best = tree if pool[0] is candidate else best
    return pool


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
