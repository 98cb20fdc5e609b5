"""Ever finer preparations of one target, with terms chosen by gain against routing cost."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_diagonal import StatePreparation

# Each preparation has this many times the terms of the one before, and at least one more.
_GROWTH = 1.25
_EXACT_INFIDELITY = 1e-12
# Only this many terms for each one that is wanted, those of most gain, are priced.
_SHORTLIST_FACTOR = 32
# In CNOTs: visiting any term, each wire by which it differs from the nearest kept term, and each
# wire that no kept term has.
_VISIT_COST, _DISTANCE_COST, _NEW_WIRE_COST = 0.0, 1.0, 1.0
_SUCCESS_LOSS = 0.1


def refinements(exact: StatePreparation) -> Iterator[StatePreparation]:
    """From one term up to an exact preparation, each with the terms of the last and refitted."""
    current = StatePreparation.from_samples(exact._samples, terms=1, alpha=exact.gate.alpha).refit()
    kept = current._kept_terms()
    yield current
    while current.infidelity > _EXACT_INFIDELITY:
        wanted = max(1, math.floor(len(kept) * (_GROWTH - 1)))
        added = best_value(current._term_gains(), kept, wanted)
        if not added:
            return
        kept += added
        current = current._restricted(kept, _SUCCESS_LOSS)
        yield current


def best_value(gains: np.ndarray, kept: Sequence[int], count: int) -> list[int]:
    """Up to `count` more terms, each with the most gain for its cost given those before it.

    Args:
        gains: By wire mask, the infidelity that each term would save.
        kept: The masks of the terms that are paid for already.
        count: How many to add.
    """
    gains = gains.copy()
    gains[list(kept)] = 0
    # Rounding makes equal gains tie, so that the choice is the same on every machine.
    gains = (gains / (gains.max() or 1)).round(9)
    masks = np.argsort(-gains, kind="stable")[: _SHORTLIST_FACTOR * count]
    masks = masks[gains[masks] > 0]
    distances = np.bitwise_count(masks[:, None] ^ np.array(kept)).min(axis=1)
    used = np.bitwise_or.reduce(kept)
    added: list[int] = []
    for _ in range(min(count, len(masks))):
        new_wires = np.bitwise_count(masks & ~used)
        costs = _VISIT_COST + _DISTANCE_COST * distances + _NEW_WIRE_COST * new_wires
        best = np.argmax(gains[masks] / costs)
        added.append(int(masks[best]))
        used |= masks[best]
        distances = np.minimum(distances, np.bitwise_count(masks ^ masks[best]))
        masks, distances = np.delete(masks, best), np.delete(distances, best)
    return added
