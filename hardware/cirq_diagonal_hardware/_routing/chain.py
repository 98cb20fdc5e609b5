"""Every pair of wires in two CNOTs a pair, along a path (Dreier et al., arXiv:2501.14020)."""

import itertools
from collections.abc import Sequence

import numpy as np

from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._routing.steiner import Move

_WALKS = 20


def path_through(patch: Chip, rng: np.random.Generator) -> list[int] | None:
    """The cheapest of some paths through all positions, each taking the most cornered one next."""
    in_order = list(range(len(patch)))
    paths = [in_order] if patch.coupled[in_order[:-1], in_order[1:]].all() else []
    for _ in range(_WALKS):
        path, left = list[int](), set(range(len(patch)))
        choices = sorted(left)
        while choices:
            exits = [len(left.intersection(patch.neighbours[wire])) for wire in choices]
            path.append(choices[np.argmin(exits + 1.3 * rng.random(len(choices)))])
            left.remove(path[-1])
            choices = sorted(left.intersection(patch.neighbours[path[-1]]))
        if not left:
            paths.append(path)
    return min(paths, key=lambda path: patch.cnot[path[:-1], path[1:]].sum(), default=None)


def chain_network(path: Sequence[int]) -> list[Move]:
    """Leaves the wires in reverse order along the path.

    Each pass carries the first row to the far end, and leaves its sum with every row that it meets.
    What the rows had in common cancels, so each sum is a pair.
    """
    moves = []
    for length in range(len(path), 1, -1):
        for here, ahead in itertools.pairwise(path[:length]):
            moves += [(ahead, here), (here, ahead)]
    return moves + list(itertools.pairwise(reversed(path)))
