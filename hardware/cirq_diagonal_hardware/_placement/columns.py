"""The column layout: the data register and its copies side by side, each folded to some width."""

from collections.abc import Sequence

import numpy as np

from cirq_diagonal_hardware._placement.chip import Chip, Usage
from cirq_diagonal_hardware._placement.patches import compact_patches

_ARRANGING_STEPS = 20_000
# The order of the bits changes only for at least this gain.
_WORTH_REORDERING = 0.02


def cells(count: int, fold: int) -> np.ndarray:
    """The row and column of each cell of a register that is `fold` wide, row by row."""
    return np.stack(np.divmod(np.arange(count), fold), axis=1)


def arranged(weights: np.ndarray, fold: int) -> list[int]:
    """The cell of each wire: in order, unless another order keeps interacting wires closer."""
    shape = cells(len(weights), fold)
    distances = np.abs(shape[:, None] - shape).sum(axis=2)
    register = Chip.uniform(shape)
    annealed = compact_patches(register, weights, np.random.default_rng(0), 1, _ARRANGING_STEPS)[0]
    spread = (weights * distances[np.ix_(annealed, annealed)]).sum()
    is_better = spread < (1 - _WORTH_REORDERING) * (weights * distances).sum()
    return list(annealed if is_better else range(len(weights)))


def best_sites(chip: Chip, shape: np.ndarray, groups: Sequence[int]) -> np.ndarray | None:
    """Where a shape fits best, if anywhere. Couplers within a group of cells are used most."""
    if len(shape) > len(chip):
        return None
    touching = np.triu(np.abs(shape[:, None] - shape).sum(axis=2) == 1)
    same_group = np.equal.outer(groups, groups)
    ones = np.ones(len(shape))
    usage = Usage(touching * np.where(same_group, 1.0, 0.1), ones, 3 * ones)
    found = chip.best_placement(shape, usage)
    return None if found is None else found[0]


def fits(chip: Chip, num_wires: int, fold: int, count: int) -> bool:
    """Whether `count` full registers fit side by side."""
    size = num_wires if count == 1 else -(-num_wires // fold) * fold * count
    return best_sites(chip, cells(size, fold * count), [0] * size) is not None


def least_fold(chip: Chip, num_wires: int) -> int | None:
    """The narrowest register that fits with a copy or, failing that, alone."""
    folds = range(1, int(num_wires**0.5) + 2)
    return next((f for count in (2, 1) for f in folds if fits(chip, num_wires, f, count)), None)
