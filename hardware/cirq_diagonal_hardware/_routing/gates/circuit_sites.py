"""Placing a program whose gates are routed whole.

1. If its gates fit the couplers exactly or nearly, use that embedding (`embedded_sites`).
2. Otherwise anneal a compact patch. Later attempts vary that, or try a path (`varied_sites`).
"""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from cirq_diagonal_hardware._routing import patches
from cirq_diagonal_hardware._routing.caching import cached_by_owner
from cirq_diagonal_hardware._routing.chip import Usage
from cirq_diagonal_hardware._routing.dependencies import Dependencies, circuit_of
from cirq_diagonal_hardware._routing.embedding import best_embedding
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.patches import Sites
from cirq_diagonal_hardware._routing.strategy import Attempt

_EMBEDDING_WORK = 3000
_EMBEDDING_CHANCE = 0.7


def embedded_sites(job: Job, attempt: Attempt) -> Sites | None:
    """Returns the sites of an exact or nearly exact embedding, or None if none is found.

    After the first attempt it also returns None at random, so that other placements are tried.
    """
    rng, size = attempt.rng, job.program.num_active + attempt.aim.ancillas
    known = _exact_sites(job, size)
    if not known and not _is_sparse(job, size):
        return None
    if not attempt.is_first and rng.random() >= _EMBEDDING_CHANCE:
        return None
    width = int(np.clip(attempt.work / _EMBEDDING_WORK / size / 20, 30, 300))
    attempt.spent += _EMBEDDING_WORK * width * size
    return best_embedding(attempt.chip, _usage(job, size), rng, width, known, stretches=not known)


def varied_sites(job: Job, attempt: Attempt) -> Sites | None:
    """Draws sites for a program that is one circuit, or returns None if it finds no room.

    They are a path, or else a compact patch in which the earliest gates may count for most.
    """
    rng, size = attempt.rng, job.program.num_active + attempt.aim.ancillas
    circuit = circuit_of(job.largest_step, job.program.num_active, size).gates
    if rng.random() < 0.1:
        return along_a_path(_in_line(circuit, size).tolist(), attempt)
    weights = circuit.weights(size)
    if rng.random() < 0.5:
        # Bits will move, so their first partners matter most.
        faded = circuit.weights(size, rng.uniform(0, 5))
        weights = faded * (weights.sum() / max(faded.sum(), 1e-9))
    steps = max(3000, 800 * size, int(0.15 * attempt.work / patches.ANNEALING_STEP_WORK))
    attempt.spent += steps * patches.ANNEALING_STEP_WORK
    return patches.compact_patch(attempt.chip, weights, rng, steps)


def along_a_path(bits: Sequence[int], attempt: Attempt) -> Sites | None:
    """Returns each bit's site on a path that has them in this order, or None if none is found."""
    attempt.spent += patches.SNAKE_WORK * len(bits)
    path = patches.snake(attempt.chip, len(bits), attempt.rng)
    return path and tuple(path[index] for index in np.argsort(bits))


def most_cnots(job: Job, attempt: Attempt) -> float:
    """Returns the most CNOTs that a plan may have: the circuit's own, if it fits the chip."""
    program, aim = job.program, attempt.aim
    is_forced = (
        aim.ancillas or aim.placement == "columns" or (job.restore and program.renames_wires)
    )
    if is_forced or not program.is_plain or not _exact_sites(job, program.num_active):
        return np.inf
    return _usage(job, program.num_active).cnots.sum()


def _in_line(circuit: Dependencies, size: int) -> np.ndarray:
    """Returns the bits in the order of the mean times of their gates."""
    bits = circuit.table.bits.ravel()
    totals = np.bincount(bits, np.repeat(circuit.times, 2), size)
    return np.argsort(totals / np.maximum(np.bincount(bits, minlength=size), 1), kind="stable")


@cached_by_owner
def _usage(job: Job, size: int) -> Usage:
    """Returns what the program would ask of `size` wires if every pair of them were coupled."""
    circuits = [
        circuit_of(s, job.program.num_active, size).gates for s in job.program.steps_to_route
    ]
    weights = sum((circuit.weights(size) for circuit in circuits), np.zeros((size, size)))
    layers = sum(circuit.layers for circuit in circuits)
    return Usage(np.triu(weights), 0.7 * weights.sum(axis=1), np.full(size, layers))


@cached_by_owner
def _exact_sites(job: Job, size: int) -> Sites | None:
    """Returns sites on which no gate needs a SWAP, or None if none are found."""
    if job.parities:
        return None
    usage = _usage(job, size)
    if job.fixed_sites:
        is_coupled = job.chip.patch(job.fixed_sites[: job.program.num_active]).coupled
        fits = size == len(is_coupled) and is_coupled[usage.cnots > 0].all()
        return job.fixed_sites if fits else None
    graph = nx.from_numpy_array(usage.cnots)
    # Bits in pieces of their own could not be exchanged at the end, or serve as ancillas.
    needs_one_piece = (job.restore and job.program.renames_wires) or not job.program.is_plain
    if not nx.is_bipartite(graph) or (needs_one_piece and not nx.is_connected(graph)):
        return None
    return best_embedding(job.chip, usage, np.random.default_rng(0), 50)


@cached_by_owner
def _is_sparse(job: Job, size: int) -> bool:
    """Returns whether the gates join the bits in one piece, with few cycles."""
    if job.parities:
        return False
    graph = nx.from_numpy_array(_usage(job, size).cnots)
    return nx.is_connected(graph) and graph.number_of_edges() <= 1.2 * size
