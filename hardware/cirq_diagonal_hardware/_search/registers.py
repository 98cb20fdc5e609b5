"""Plans in the column layout, with and without copies of the data."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from cirq_diagonal._bits import relabel
from cirq_diagonal_hardware._placement import columns
from cirq_diagonal_hardware._programs.program import Parities, Program
from cirq_diagonal_hardware._routing.copies import Register, share_out, spread
from cirq_diagonal_hardware._routing.legs import LegRouter, Style
from cirq_diagonal_hardware._routing.network import NO_MOVES
from cirq_diagonal_hardware._routing.plan import Leg
from cirq_diagonal_hardware._routing.steiner import Move
from cirq_diagonal_hardware._routing.wires import Wires
from cirq_diagonal_hardware._search.evolution import evolve
from cirq_diagonal_hardware._search.job import Candidate, Job, Mobility

_ATTEMPTS = 8

# A register's offset, and a cell of it.
Place = tuple[int, int]


def one_register(job: Job, fold: int, work: float, seed: Sequence[int]) -> list[Candidate]:
    size = job.program.num_active
    shape = columns.cells(size, fold)[columns.arranged(job.weights(), fold)]
    sites = columns.best_sites(job.chip, shape, [0] * size)
    assert sites is not None
    rigid = attrs.evolve(job, mobility=Mobility.RIGID)
    pool = evolve(rigid, [tuple(sites.tolist())], [], work, 2 * _ATTEMPTS, seed)
    return [Candidate(attrs.evolve(found.plan, placement="columns")) for found in pool]


def with_copies(
    job: Job,
    fold: int,
    count: int,
    placement: str,
    max_ancillas: int,
    work: float,
    seed: Sequence[int],
) -> list[Candidate]:
    """Runs the program's largest step on `count` registers, and any others on the data alone."""
    size, step = job.program.num_active, max(job.parities, key=lambda step: len(step.terms))
    cell_of = columns.arranged(job.weights(), fold)
    registers = share_out([relabel(mask, cell_of) for mask in step.terms], size, fold, count)
    places = list(dict.fromkeys([(0, cell) for cell in cell_of] + _places(registers, fold)))
    shape = np.array([(cell // fold, offset * fold + cell % fold) for offset, cell in places])
    sites = columns.best_sites(job.chip, shape, [offset for offset, _ in places])
    # Padding may go unused, so only a layout that is too large without it is ruled out here.
    if sites is None or sum(cell < size for _, cell in places) - size > max_ancillas:
        return []
    position = {place: index for index, place in enumerate(places)}
    copy = _copy_moves(registers, fold, position)
    # Cells that only pad the data to a rectangle count as inputs, so that every basis is full.
    held = [0 if offset else 1 << cell for offset, cell in places]
    for control, target in copy:
        held[target] ^= held[control]
    walks: list[Move] = []
    for index, register in enumerate(registers):
        own = np.array([position[place] for place in _places([register], fold)])
        first_cell = register.rows.start * fold
        basis = Wires(held[each] >> first_cell for each in own)
        masks = [basis.wires_for(mask >> first_cell) for mask in register.masks]
        moves = _walk(job, sites[own].tolist(), masks, work / count, [*seed, index])
        walks += own[moves].tolist()
    used, moves = _pruned([*copy, *walks, *reversed(copy)], size, len(places))
    data, rng = job.chip.patch(sites[:size].tolist()), np.random.default_rng(seed)
    start = tuple(range(size))
    router = LegRouter(job.program, data, job.restore, Style(stays_home=True), work / 4, rng)
    legs = router.legs(known={(step.masks, start): Leg(moves, start)})
    by_wire = [*cell_of, *range(size, len(registers[0].rows) * fold)]
    copies = [
        [used.index(p) for cell in by_wire if (p := position.get((r.offset, cell))) in used]
        for r in registers[1:]
    ]
    plan = job.plan(sites[used].tolist(), legs)
    return [Candidate(attrs.evolve(plan, copies=copies, placement=placement))]


def _places(registers: Sequence[Register], fold: int) -> list[Place]:
    return [
        (register.offset, cell)
        for register in registers
        for cell in range(register.rows.start * fold, register.rows.stop * fold)
    ]


def _copy_moves(registers: Sequence[Register], fold: int, position: dict[Place, int]) -> list[Move]:
    moves = []
    for register in registers[1:]:
        direction = 1 if register.offset > 0 else -1
        for row in register.rows:
            cells = range(row * fold, (row + 1) * fold)[::direction]
            line = itertools.product((register.offset - direction, register.offset), cells)
            moves += spread([position[place] for place in line])
    return moves


def _walk(
    job: Job, sites: list[int], masks: Sequence[int], work: float, seed: Sequence[int]
) -> np.ndarray:
    """A network on one register that leaves it as it was."""
    terms = {mask: 1.0 for mask in masks if mask.bit_count() > 1}
    if not terms:
        return NO_MOVES
    wires = range(len(sites))
    program = Program([Parities(terms)], 0.0, wires, wires, len(sites), job.program.method)
    own = Job(program, job.chip.patch(sites), restore=True, mobility=Mobility.FIXED)
    return evolve(own, [tuple(wires)], [], work, _ATTEMPTS, seed)[0].plan.legs[0].moves


def _pruned(moves: Sequence[Move], num_data: int, size: int) -> tuple[list[int], np.ndarray]:
    """The positions in use, and the moves among them, without those whose control is zero."""
    rows, kept = [(position < num_data) << position for position in range(size)], []
    for control, target in moves:
        if rows[control]:
            rows[target] ^= rows[control]
            kept.append((control, target))
    used = sorted({*range(num_data), *itertools.chain.from_iterable(kept)})
    return used, np.searchsorted(used, np.array(kept, np.int64).reshape(-1, 2))
