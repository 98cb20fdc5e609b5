"""A quick test, from a few samples, of whether a table is worth searching for parts."""

import enum

import numpy as np

from cirq_diagonal._structure.differences import commonest, differences, is_zero, width_of

_ORDER, _SAMPLES = 5, 256
# From this width on, the samples can tell a pattern from chance by this margin.
_LEAST_TELLING_WIDTH, _MARGIN = 8, 0.12


class Promise(enum.Enum):
    """Whether a table has flat places, where its differences of high order vanish."""

    NONE = enum.auto()  # As in a random table or a smooth one.
    CHANCE = enum.auto()  # No more than its values would have in any order: a random truth table.
    REAL = enum.auto()


def promise_of(table: np.ndarray) -> Promise:
    size, rng = width_of(table), np.random.default_rng(0)
    if size < 4:
        return Promise.REAL
    order = min(_ORDER, max(3, size - 2))
    wires = rng.random((_SAMPLES, size)).argsort(axis=1)[:, :order]
    flat = is_zero(differences(table, wires, rng.integers(table.size, size=(_SAMPLES, 1)))).mean()
    if not flat:
        # The narrowest tables have no room for a flat place, but a step still repeats its values.
        return Promise.REAL if size < 7 and commonest(table)[0][1] > 2 else Promise.NONE
    shuffled = rng.choice(table, (_SAMPLES, 2, 1 << order - 1)).sum(axis=2)
    by_chance = is_zero(shuffled[:, 0] - shuffled[:, 1]).mean()
    is_telling = size >= _LEAST_TELLING_WIDTH and 0.05 < by_chance < 0.7
    return Promise.CHANCE if is_telling and flat < by_chance + _MARGIN else Promise.REAL
