"""Sharing Walsh terms among registers that stand side by side."""

import collections
import itertools
from collections.abc import Collection, Sequence

import numpy as np

from cirq_diagonal._shared import gray_rank, relabel, union, wires_of

# A share may grow or shrink by this fraction to end where a higher bit changes.
_CUT_FREEDOM = 0.15


def share_out(
    masks: Collection[int], num_cells: int, fold: int, offsets: Sequence[int]
) -> dict[int, list[int]]:
    """A stretch of Gray order for the register at each offset, outermost first.

    The rarest bits are the most significant. So a stretch of a dense operator is a coset, and the
    first stretches of a sparse one need few bits.
    """
    uses = collections.Counter(cell for mask in masks for cell in wires_of(mask))
    commonest_first = sorted(range(num_cells), key=lambda cell: (-uses[cell], -cell))
    significance = np.argsort(commonest_first).tolist()
    ranked = sorted((gray_rank(relabel(mask, significance)), mask) for mask in masks)
    # An outer register starts later and has to finish sooner.
    delays = np.array([2 * fold * max(abs(offset), 1) for offset in reversed(offsets)])
    even = len(masks) / len(offsets)
    sizes = np.maximum(even + delays.mean() - delays, even / 4)
    cuts = _cuts([rank for rank, _ in ranked], sizes / sizes.sum())
    stretches = zip(reversed(offsets), itertools.pairwise(cuts), strict=True)
    return {offset: [mask for _, mask in ranked[a:b]] for offset, (a, b) in stretches}


def rows_needed(shares: dict[int, list[int]], fold: int) -> dict[int, range]:
    """For each copy, the rows that its own terms need, and those that pass through it."""
    needed: dict[int, range] = {}
    for offset, masks in shares.items():
        rows = [cell // fold for cell in wires_of(union(masks))]
        rows += needed.get(offset + (1 if offset > 0 else -1), ())
        if offset:
            needed[offset] = range(min(rows), max(rows) + 1)
    return needed


def _cuts(ranks: Sequence[int], shares: np.ndarray) -> list[int]:
    freedom = int(_CUT_FREEDOM * len(ranks) / len(shares))
    cuts = [0]
    for done, ideal in enumerate(np.rint(np.cumsum(shares[:-1]) * len(ranks)).astype(int)):
        lowest, highest = cuts[-1] + 1, len(ranks) - (len(shares) - 1 - done)
        near = np.clip(np.arange(ideal - freedom, ideal + freedom + 1), lowest, highest).tolist()
        merits = [((ranks[c - 1] ^ ranks[c]).bit_length(), -abs(c - ideal), c) for c in near]
        cuts.append(max(merits)[-1])
    return [*cuts, len(ranks)]
