"""Registers side by side on a chip, and the CNOTs that copy the data into them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._routing.steiner import Move
from cirq_diagonal_hardware._routing.wires import restore

# A register's offset from the data, negative for the left, and a cell of it.
Place = tuple[int, int]


def register_offsets(count: int) -> list[int]:
    """From the data outwards."""
    return sorted(range(-((count - 1) // 2), count // 2 + 1), key=lambda o: (abs(o), -o))


@attrs.frozen(slots=False, eq=False)
class Bank:
    """The positions of a patch of registers. The data comes first, by wire.

    Attributes:
        cell_of: The cell of each wire. Any later cells pad a register's last row.
        fold: The width of a register.
        rows: By offset, from the data outwards, the rows that each register has.
    """

    cell_of: Sequence[int]
    fold: int
    rows: dict[int, range]

    def cells(self, offset: int) -> range:
        return range(self.rows[offset].start * self.fold, self.rows[offset].stop * self.fold)

    @functools.cached_property
    def position(self) -> dict[Place, int]:
        data = [(0, cell) for cell in self.cell_of]
        places = [(offset, cell) for offset in self.rows for cell in self.cells(offset)]
        return {place: index for index, place in enumerate(dict.fromkeys(data + places))}

    def positions(self, offset: int) -> np.ndarray:
        return np.array([self.position[offset, cell] for cell in self.cells(offset)])

    @property
    def shape(self) -> np.ndarray:
        fold = self.fold
        return np.array(
            [(cell // fold, offset * fold + cell % fold) for offset, cell in self.position]
        )

    @property
    def num_copied_bits(self) -> int:
        return sum(offset != 0 and cell < len(self.cell_of) for offset, cell in self.position)

    @functools.cached_property
    def copy_moves(self) -> list[Move]:
        """Gives each register some basis of its rows: at width w, w**2 CNOTs for each row."""
        moves, fold = list[Move](), self.fold
        for offset in list(self.rows)[1:]:
            direction = 1 if offset > 0 else -1
            for row in self.rows[offset]:
                cells = range(row * fold, (row + 1) * fold)[::direction]
                line = [
                    self.position[p] for p in itertools.product((offset - direction, offset), cells)
                ]
                for start in reversed(range(fold)):
                    moves += itertools.pairwise(line[start : start + fold + 1])
        return moves

    def basis(self, offset: int) -> list[int]:
        """What each cell of a register holds after the copy, over that register's cells."""
        # Padding counts as an input, so that every basis is full.
        held = [0 if register else 1 << cell for register, cell in self.position]
        for control, target in self.copy_moves:
            held[target] ^= held[control]
        return [held[position] >> self.cells(offset).start for position in self.positions(offset)]

    def tidying_moves(self, offset: int) -> list[Move]:
        """Takes a register from its basis to the plain bits."""
        fold, basis, positions = self.fold, self.basis(offset), self.positions(offset).tolist()
        line = [[near for near in (cell - 1, cell + 1) if 0 <= near < fold] for cell in range(fold)]
        return [
            (positions[start + control], positions[start + target])
            for start in range(0, len(basis), fold)
            for control, target in restore(
                line, [row >> start for row in basis[start : start + fold]], True
            )
        ]

    def pruned(self, moves: Sequence[Move]) -> tuple[list[int], np.ndarray]:
        """The positions in use, and the moves among them, less those whose control is zero."""
        size, kept = len(self.cell_of), []
        rows = [(position < size) << position for position in self.position.values()]
        for control, target in moves:
            if rows[control]:
                rows[target] ^= rows[control]
                kept.append((control, target))
        used = sorted({*range(size), *itertools.chain.from_iterable(kept)})
        return used, np.searchsorted(used, np.array(kept, np.int64).reshape(-1, 2))

    def copies(self, used: Sequence[int]) -> list[list[int]]:
        """The cells in use of each copy, in the order of the data's wires."""
        cells = [*self.cell_of, *self.cells(0)[len(self.cell_of) :]]
        positions = ([self.position.get((offset, cell)) for cell in cells] for offset in self.rows)
        return [[used.index(p) for p in register if p in used] for register in positions][1:]
