"""Plans in the column layout, with and without copies of the data."""

import functools
from collections.abc import Collection, Iterator, Sequence

import attrs
import numpy as np

from cirq_diagonal._shared import mask_of, relabel
from cirq_diagonal_hardware._placement import columns
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.program import Parities, Program
from cirq_diagonal_hardware._routing.bank import Bank, register_offsets
from cirq_diagonal_hardware._routing.cosets import Cosets, core_shapes
from cirq_diagonal_hardware._routing.legs import LegRouter
from cirq_diagonal_hardware._routing.network import NO_MOVES, usage_of
from cirq_diagonal_hardware._routing.plan import Leg
from cirq_diagonal_hardware._routing.sharing import rows_needed, share_out
from cirq_diagonal_hardware._routing.steiner import Move
from cirq_diagonal_hardware._routing.style import Style
from cirq_diagonal_hardware._routing.wires import Wires
from cirq_diagonal_hardware._search.evolution import evolve
from cirq_diagonal_hardware._search.job import Candidate, Job, Mobility

_ATTEMPTS = 8
# With fewer terms than this for each register, reaching its cosets costs more than it saves.
_LEAST_TERMS_FOR_COSETS = 100


def one_register(job: Job, fold: int, work: float, seed: Sequence[int]) -> list[Candidate]:
    size = job.program.num_active
    shape = columns.cells(size, fold)[columns.arranged(job.weights(), fold)]
    sites = columns.best_sites(job.chip, shape, [0] * size)
    assert sites is not None
    rigid = attrs.evolve(job, mobility=Mobility.RIGID)
    pool = evolve(rigid, [tuple(sites.tolist())], [], work, 2 * _ATTEMPTS, seed)
    return [Candidate(attrs.evolve(found.plan, placement="columns")) for found in pool]


@attrs.frozen(eq=False)
class CopySearch:
    """Runs the program's largest step on `count` registers, and any others on the data alone."""

    job: Job
    fold: int
    count: int
    placement: str
    max_ancillas: int
    work: float
    seed: Sequence[int]

    def __call__(self) -> list[Candidate]:
        job, size = self.job, self.job.program.num_active
        step = job.largest_step
        cell_of = columns.arranged(job.weights(), self.fold)
        masks = [relabel(mask, cell_of) for mask in step.terms]
        offsets, cosets = register_offsets(self.count), self._cosets(masks)
        shares = {} if cosets else share_out(masks, size, self.fold, offsets)
        rows = dict.fromkeys(offsets, range(-(-size // self.fold)))
        bank = Bank(cell_of, self.fold, rows | rows_needed(shares, self.fold))
        sites = columns.best_sites(job.chip, bank.shape, [offset for offset, _ in bank.position])
        if sites is None or bank.num_copied_bits > self.max_ancillas:
            return []
        patch = job.chip.patch(sites.tolist())
        walks = (
            self._by_cosets(bank, patch, cosets, masks)
            if cosets
            else self._by_shares(bank, patch, shares)
        )
        used, moves = bank.pruned([*bank.copy_moves, *walks, *reversed(bank.copy_moves)])
        start, rng = tuple(range(size)), np.random.default_rng(self.seed)
        style, data = Style(stays_home=True), patch.patch(start)
        router = LegRouter(job.program, data, job.restore, style, self.work / 4, rng)
        legs = router.legs(known={(step.masks, start): Leg(moves, start)})
        plan = job.plan(sites[used].tolist(), legs)
        return [Candidate(attrs.evolve(plan, copies=bank.copies(used), placement=self.placement))]

    def _cosets(self, masks: Sequence[int]) -> Cosets | None:
        size = self.job.program.num_active
        if len(masks) < _LEAST_TERMS_FOR_COSETS * max(self.count, 5) or len(masks) < 2**size / 8:
            return None
        register = Chip.uniform(columns.cells(size, self.fold))
        return Cosets.of(register, np.array(masks), *core_shapes(size, self.count)[0])

    def _by_shares(self, bank: Bank, patch: Chip, shares: dict[int, list[int]]) -> Iterator[Move]:
        """Half the work is spread evenly. The rest goes to whichever register finishes last."""
        walks, work = {}, self.work / self.count / 2
        for offset, share in shares.items():
            basis = Wires(bank.basis(offset))
            masks = [basis.wires_for(mask >> bank.cells(offset).start) for mask in share]
            walks[offset] = _Walk(patch.patch(bank.positions(offset)), masks)

        def finish(offset: int) -> int:
            return walks[offset].depth + 2 * self.fold * abs(offset)

        for turn, offset in enumerate(walks):
            walks[offset].improve(work, [*self.seed, turn])
        for turn in range(self.count, 2 * self.count):
            walks[max(walks, key=finish)].improve(work, [*self.seed, turn])
        for offset, walk in walks.items():
            yield from bank.positions(offset)[walk.moves].tolist()

    def _by_cosets(
        self, bank: Bank, patch: Chip, cosets: Cosets, masks: Sequence[int]
    ) -> Iterator[Move]:
        """Every register repeats the same core network, each over its own stretch of cosets."""
        size = len(bank.cell_of)
        registers = [patch.patch(bank.positions(offset)[:size]) for offset in bank.rows]
        costs = {
            name: np.mean([getattr(r, name) for r in registers], axis=0)
            for name in ("cnot", "pulse", "idle")
        }
        typical = attrs.evolve(cosets, patch=attrs.evolve(registers[0], **costs))
        core = _Walk(typical.core_patch(), cosets.core_masks.tolist())
        core.improve(0.9 * self.work, [*self.seed, 0])
        repeats, low = cosets.repeats, mask_of(cosets.core[: -cosets.num_gateways])
        for index, offset in enumerate(bank.rows):
            # The data gets the last stretch, which is never longer than another, and the low terms.
            first, last = (
                -(-len(repeats) * (self.count - i) // self.count) for i in (index + 1, index)
            )
            moves = cosets.repeated(core.moves, repeats[first:last])
            if not offset:
                rest = _Walk(registers[0], [mask for mask in masks if not mask & ~low])
                rest.improve(0.1 * self.work, [*self.seed, 1])
                moves = np.concatenate([moves, rest.moves])
            tidying = bank.tidying_moves(offset)
            yield from (*tidying, *bank.positions(offset)[moves].tolist(), *reversed(tidying))


@attrs.define(slots=False, eq=False)
class _Walk:
    """The best network so far that serves some masks and leaves the patch as it was."""

    patch: Chip
    masks: Collection[int]
    _pool: list[Candidate] = attrs.field(factory=list)

    @property
    def moves(self) -> np.ndarray:
        return self._pool[0].plan.legs[0].moves if self._pool else NO_MOVES

    @property
    def depth(self) -> int:
        return int(usage_of(self.moves, len(self.patch), len(self.patch)).live_layers.max())

    def improve(self, work: float, seed: Sequence[int]) -> None:
        if self._job.largest_step.terms:
            starts = [] if self._pool else [tuple(range(len(self.patch)))]
            self._pool = evolve(self._job, starts, self._pool, work, _ATTEMPTS, seed)

    @functools.cached_property
    def _job(self) -> Job:
        terms = {mask: 1.0 for mask in self.masks if mask.bit_count() > 1}
        wires = tuple(range(len(self.patch)))
        program = Program([Parities(terms)], 0.0, wires, wires, len(wires), "walsh")
        return Job(program, self.patch, restore=True, mobility=Mobility.FIXED)
