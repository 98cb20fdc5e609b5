"""Sharing Walsh terms among registers that stand side by side, and copying the data into them."""

import collections
import itertools
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from cirq_diagonal._bits import gray_rank, relabel, union, wires_of
from cirq_diagonal_hardware._routing.steiner import Move

# A share may grow or shrink by this fraction to end where a higher bit changes.
_CUT_FREEDOM = 0.15


@attrs.frozen
class Register:
    """A share of the terms, as masks of cells, and the rows of the data that it needs.

    Attributes:
        offset: How many registers to the right of the data it stands; negative for the left.
    """

    offset: int
    masks: Sequence[int]
    rows: range


def share_out(masks: Collection[int], num_cells: int, fold: int, count: int) -> list[Register]:
    """Registers from the data outwards, each with a stretch of Gray order.

    The rarest bits are the most significant. So a stretch of a dense operator is a coset, and the
    first stretches of a sparse one need few bits. Those go outermost.
    """
    offsets = sorted(range(-((count - 1) // 2), count // 2 + 1), key=lambda o: (abs(o), -o))
    uses = collections.Counter(cell for mask in masks for cell in wires_of(mask))
    commonest_first = sorted(range(num_cells), key=lambda cell: (-uses[cell], -cell))
    significance = np.argsort(commonest_first).tolist()
    ranked = sorted((gray_rank(relabel(mask, significance)), mask) for mask in masks)
    # An outer register starts later and has to finish sooner.
    delays = np.array([2 * fold * max(abs(offset), 1) for offset in reversed(offsets)])
    shares = np.maximum((len(masks) + delays.sum()) / count - delays, len(masks) / count / 4)
    cuts = _cuts([rank for rank, _ in ranked], shares / shares.sum())
    registers: dict[int, Register] = {}
    for offset, (start, stop) in zip(reversed(offsets), itertools.pairwise(cuts), strict=True):
        own = [mask for _, mask in ranked[start:stop]]
        rows = [cell // fold for cell in (wires_of(union(own)) if offset else (0, num_cells - 1))]
        if offset and (outer := registers.get(offset + (1 if offset > 0 else -1))):
            rows += outer.rows
        registers[offset] = Register(offset, own, range(min(rows), max(rows) + 1))
    return [registers[offset] for offset in offsets]


def _cuts(ranks: Sequence[int], shares: np.ndarray) -> list[int]:
    freedom = int(_CUT_FREEDOM * len(ranks) / len(shares))
    cuts = [0]
    for left, ideal in enumerate(np.rint(np.cumsum(shares[:-1]) * len(ranks)).astype(int)):
        lowest, highest = cuts[-1] + 1, len(ranks) - (len(shares) - 1 - left)
        near = {
            min(max(cut, lowest), highest) for cut in range(ideal - freedom, ideal + freedom + 1)
        }
        cuts.append(
            max(near, key=lambda c: ((ranks[c - 1] ^ ranks[c]).bit_length(), -abs(c - ideal)))
        )
    return [*cuts, len(ranks)]


def spread(line: Sequence[int]) -> list[Move]:
    """CNOTs along a line after which its second half, at first zero, spans what the first does.

    A register needs only some basis of the bits. At width w that takes w**2 CNOTs in 2w - 1 layers.
    """
    width = len(line) // 2
    return [
        (line[index], line[index + 1])
        for start in range(width - 1, -1, -1)
        for index in range(start, start + width)
    ]
