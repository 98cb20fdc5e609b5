"""Which searches to run for a job, in which rounds, and with how much work."""

import functools
from collections.abc import Callable, Generator, Iterator, Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._placement import columns, patches
from cirq_diagonal_hardware._placement.patches import Sites
from cirq_diagonal_hardware._routing.parities import MAX_SPARES
from cirq_diagonal_hardware._routing.plan import Plan
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES
from cirq_diagonal_hardware._search import evolution, registers, tree_search
from cirq_diagonal_hardware._search.job import Candidate, Job, fittest

Task = Callable[[], list[Candidate]]
# Yields a round of tasks, and is sent what each returned.
Rounds = Generator[list[Task], list[list[Candidate]], None]


@attrs.frozen
class Effort:
    """The work of the main search, and how it is split. Nothing depends on the number of cores.

    Attributes:
        work: For a job of `_FULL_SIZE` or more.
        tasks: In each round.
        rounds: For each, the attempts of a task and the share of them that move a wire.
    """

    work: float
    tasks: int
    rounds: Sequence[tuple[int, float]]


EFFORTS = {
    "fast": Effort(6e7, 2, [(8, 0.5)]),
    "normal": Effort(5e9, 6, [(60, 0.7), (24, 0.4), (10, 0.0)]),
    "high": Effort(1e11, 16, [(100, 0.7), (40, 0.5), (16, 0.2), (8, 0.0)]),
}

_FULL_SIZE = 40
# Even fast effort makes several attempts at a small job, since one alone is often unlucky.
_LEAST_NS_PER_GATE, _SMALL_SIZE = 2.5e6, 16
# A search that is small beside building the circuit itself would be a false economy.
_LEAST_NS_PER_TERM, _MOST_FOR_TERMS = 6e4, 1e10
# Each side search gets this share of the main one's work. The share does not depend on which
# others run, so a result is the same alone as in a sweep.
_SIDE_SHARE = 0.03
_REGISTER_COUNTS = (2, 3, 4, 5, 6, 7, 8, 12, 16, 24, 32)
_LEAST_TERMS_PER_REGISTER = 4
# With more terms than this, some are always near, and a spare wire shortens nothing.
_MOST_WITH_SPARES = 200
_WORK_ANCILLA_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)


@attrs.frozen(eq=False)
class Planner:
    """The searches for one job.

    Attributes:
        fixed_sites: The sites of the active wires and of any bridges between them, if given.
        time_is_costly: Whether ancillas may be worth their gates for the time that they save.
        skips_long_shots: Whether to leave out the searches that then have no real chance.
        share: Of the effort's work, where another method is likelier to win.
    """

    job: Job
    effort: Effort
    placement: str
    max_ancillas: int
    fixed_sites: Sites | None
    time_is_costly: bool
    skips_long_shots: bool
    seed: int
    share: float = 1.0

    def rounds(self) -> Rounds:
        if not self.job.program.num_active:
            yield [_nothing_to_route]
            return
        main = [self._first_task(index) for index in range(self.effort.tasks)]
        main = main if self.placement != "columns" else []
        found = yield [*main, *self._side_tasks()]
        for number, (attempts, moving) in enumerate(self.effort.rounds[1:], 1):
            pool = fittest(each for candidates in found[: len(main)] for each in candidates)
            evolve = functools.partial(
                evolution.evolve, self.job, [], pool, self._task_work, attempts
            )
            main = [
                functools.partial(evolve, [self.seed, number, index], moving)
                for index in range(self.effort.tasks if pool else 0)
            ]
            found = yield [*main, *(self._spare_tasks(pool) if number == 1 else ())]

    @property
    def _work(self) -> float:
        full = self.effort.work * min(1, self.job.size / _FULL_SIZE) ** 2
        for_terms = min(_LEAST_NS_PER_TERM * self.job.program.distinct_terms, _MOST_FOR_TERMS)
        full = max(full, for_terms, _LEAST_NS_PER_GATE * min(self.job.size, _SMALL_SIZE))
        return self.share * (full / 5 if self.job.marked else full)

    @property
    def _task_work(self) -> float:
        return self._work / self.effort.tasks / len(self.effort.rounds)

    def _first_task(self, index: int) -> Task:
        return self._survey(0, self._task_work, self.effort.rounds[0][0], [self.seed, 0, index])

    def _survey(self, ancillas: int, work: float, attempts: int, seed: list[int]) -> Task:
        if self.fixed_sites is None:
            return functools.partial(evolution.survey, self.job, ancillas, work, attempts, seed)
        sites = patches.with_neighbours(self.job.chip, self.fixed_sites, ancillas)
        starts = [sites] * max(1, attempts // 8) if sites else []
        return functools.partial(evolution.evolve, self.job, starts, [], work, attempts, seed)

    def _side_tasks(self) -> Iterator[Task]:
        if self.job.marked and self.placement != "columns":
            yield from self._marked_tasks()
        if self.fixed_sites is None and (self.placement == "columns" or not self.skips_long_shots):
            yield from self._register_tasks()

    def _marked_tasks(self) -> Iterator[Task]:
        work = 5 * _SIDE_SHARE * self._work
        trees = tree_search.tree_ancilla_counts(self.job) if self.fixed_sites is None else range(0)
        for count in trees:
            if count <= self.max_ancillas:
                seed = [self.seed, 10, count]
                yield functools.partial(tree_search.best_trees, self.job, count, work, seed)
        widest = max(len(step.wires) for step in self.job.marked)
        for count in _WORK_ANCILLA_COUNTS:
            # A tree with a small top always wins, where one fits.
            has_good_tree = bool(trees) and widest - 2 * count <= 4 and widest <= 16
            if count <= min(self._ancillas_left, widest - 2) and not has_good_tree:
                yield self._survey(count, work, 16, [self.seed, 11, count])

    def _spare_tasks(self, pool: Sequence[Candidate]) -> Iterator[Task]:
        """Free neighbours join the best patches so far."""
        is_searchable = bool(pool) and not self.job.marked and self.job.size <= _MOST_WITH_SPARES
        for count in range(1, min(MAX_SPARES, self._ancillas_left) + 1):
            if is_searchable and len(pool[0].plan.sites) + count <= MAX_TABLE_WIRES:
                grown = (
                    patches.with_neighbours(self.job.chip, c.plan.sites, count) for c in pool[:3]
                )
                starts, seed = [sites for sites in grown if sites], [self.seed, 12, count]
                work = 2 * _SIDE_SHARE * self._work
                yield functools.partial(evolution.evolve, self.job, starts, [], work, 12, seed)

    @property
    def _ancillas_left(self) -> int:
        bridges = len(self.fixed_sites) - self.job.program.num_active if self.fixed_sites else 0
        return self.max_ancillas - bridges

    def _register_tasks(self) -> Iterator[Task]:
        job, size = self.job, self.job.program.num_active
        work = _SIDE_SHARE * self._work * (2 if self.time_is_costly else 1)
        column_fold = columns.least_fold(job.chip, size)
        folds = {}
        if self.placement != "columns" and size >= 4:
            folds[max(2, round(size**0.5 / 1.4))] = "compact"
        if self.placement != "compact" and column_fold is not None:
            folds[column_fold] = "columns"
            seed = [self.seed, 13]
            yield functools.partial(registers.one_register, job, column_fold, 2 * work, seed)
        terms = len(job.largest_step.terms)
        room = min(self.max_ancillas, int(np.max(job.chip.reach)) - size)
        for fold, placement in folds.items():
            for count in _REGISTER_COUNTS:
                # Copies of a sparse operator can be partial, but a term needs two wires.
                if terms < _LEAST_TERMS_PER_REGISTER * count or 2 * (count - 1) > room:
                    break
                seed = [self.seed, 14, fold, count]
                yield registers.CopySearch(
                    job, fold, count, placement, self.max_ancillas, work, seed
                )


def _nothing_to_route() -> list[Candidate]:
    return [Candidate(Plan((), [], 0.0))]
