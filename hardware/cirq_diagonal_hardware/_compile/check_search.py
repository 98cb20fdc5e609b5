"""Searching routed circuits for the checks and the sites that leave the fewest faults in kept runs.

1. Start from the best results, and from the archive's best plans on as many patches as it has.
2. Give each circuit a short search for added checks and better sites (`_checks/annealing.py`).
3. Polish the best circuits that have copies or the like: anneal their CNOTs again, now for the
   faults that checks miss. They were made for the least depth, so many of their CNOTs can go.
4. Repeat 2 and 3 for the best third, with more work for each, and 2 for the best third of those.

Each search has its own seed, so the number of cores changes nothing.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from cirq_diagonal_hardware._checks.annealing import Annealer
from cirq_diagonal_hardware._checks.design import Design, Setting
from cirq_diagonal_hardware._checks.slots import NONE, SlottedCircuit
from cirq_diagonal_hardware._compile.archive import Archive, by_patch
from cirq_diagonal_hardware._compile.draft import Draft
from cirq_diagonal_hardware._compile.options import Options
from cirq_diagonal_hardware._compile.sweep import lost_to_approximation
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.parity.polishing import can_polish, polished
from cirq_diagonal_hardware._routing.plan import Plan

_ROUNDS, _THINNING = 3, 3
# A circuit's first search needs this much work, and this much more for each CNOT.
_OPENING_WORK, _OPENING_CNOT_WORK = 2.5e7, 1e5
# A plan is tried if it has at most this many times the best one's faults. Ancillas add faults, but
# are checks too.
_REACH, _REACH_WITH_ANCILLAS = 1.4, 2.2
# Polishing gains up to about this factor.
_POLISHING_GAIN = 1.15
# This many circuits are polished in each round. In columns, the main search leaves time for more.
_POLISHED, _POLISHED_IN_COLUMNS = (1, 0, 0), (3, 2, 0)


class Found(NamedTuple):
    """A design for a draft, with its estimated faults and those of any approximation."""

    faults: float
    draft: Draft
    design: Design

    def with_checks(self) -> Draft:
        return attrs.evolve(self.draft, routed=self.design.routed())


@attrs.frozen(eq=False)
class _Entry:
    """One circuit in the search, with its job and its plan if it came from the archive."""

    draft: Draft
    annealer: Annealer
    origin: tuple[Job, Plan] | None

    @property
    def has_cnots(self) -> bool:
        return bool((self.annealer.design.controls != NONE).any())

    def found(self) -> list[Found]:
        lost, designs = lost_to_approximation(self.draft.accuracy), self.annealer.best.values()
        return [Found(self.annealer.missed(each) + lost, self.draft, each) for each in designs]

    @property
    def faults(self) -> float:
        return min(each.faults for each in self.found())

    def to_polish(self) -> tuple[Job, Plan] | None:
        """Returns its job and its plan on the sites that it has reached, if polishing may help."""
        if self.origin is None:
            return None
        (job, plan), design = self.origin, self.annealer.design
        new_site = dict(zip(design.circuit.sites.tolist(), design.sites.tolist(), strict=False))
        if not (plan.ancillas and can_polish(job, plan) and new_site.keys() >= set(plan.sites)):
            return None
        return job, attrs.evolve(plan, sites=tuple(new_site[site] for site in plan.sites))

    def run(self, work: float) -> _Entry:
        return attrs.evolve(self, annealer=self.annealer.run(work))


@attrs.frozen(eq=False)
class CheckSearch:
    """The search for one source.

    Attributes:
        draft_of: Writes out a plan of the archive.
        setting: The device.
        options: The options of the compilation.
    """

    draft_of: Callable[[Job, Plan], Draft]
    setting: Setting
    options: Options
    _numbers: Iterator[int] = attrs.field(factory=itertools.count, init=False)

    def run(self, drafts: Sequence[Draft], archive: Archive) -> list[Found]:
        """Returns each circuit's best design for each ancilla count, the best first."""
        budget, size = self.options.budget, min(each.job.size for each in archive.plans)
        # A dense table gains little from more routing, but its checks gain as much as any others.
        work = budget.checking_share * budget.work_for(size, is_dense=False) / _ROUNDS
        count = 1 + int(work / (_OPENING_WORK + _OPENING_CNOT_WORK * size))
        entries = [self._entry(draft, None) for draft in drafts]
        entries += (self._entry(self.draft_of(*each), each) for each in _plans_in(archive, count))
        running = [each for each in entries if each.has_cnots]
        if not running:
            return []
        finished: list[_Entry] = []
        counts = _POLISHED_IN_COLUMNS if self.options.placement == "columns" else _POLISHED
        for number in range(_ROUNDS):
            running = self._advanced(running, work / len(running))
            new = self._polished(running, counts[number], budget.polishing_share * work)
            running += self._advanced(new, work / len(running) / _THINNING**number)
            running.sort(key=lambda entry: entry.faults)
            survivors = -(-len(running) // _THINNING)
            finished, running = finished + running[survivors:], running[:survivors]
            self.options.report((number + 1) / (_ROUNDS + 1))
        found = (each for entry in running + finished for each in entry.found())
        return sorted(found, key=lambda each: each.faults)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self.options.seed, next(self._numbers)])

    def _entry(self, draft: Draft, origin: tuple[Job, Plan] | None) -> _Entry:
        limit = self.options.max_ancillas
        annealer = Annealer(
            design=Design.of(SlottedCircuit.of(draft.routed), self.setting),
            placement=draft.placement,
            max_ancillas=len(self.setting.chip) if limit is None else limit,
            min_kept_fraction=self.options.min_kept_fraction,
            max_nodes=self.options.budget.trellis_nodes,
            rng=self._rng(),
        )
        return _Entry(draft, annealer, origin)

    def _advanced(self, entries: Sequence[_Entry], work: float) -> list[_Entry]:
        assert self.options.executor is not None
        # Dask's executor needs the length of every argument.
        return list(self.options.executor.map(_Entry.run, entries, [work] * len(entries)))

    def _polished(self, entries: Iterable[_Entry], count: int, work: float) -> list[_Entry]:
        """Polishes up to `count` of the entries, and returns the new ones."""
        assert self.options.executor is not None
        ranked = sorted(entries, key=lambda entry: entry.faults)
        near = (each for each in ranked if each.faults < _POLISHING_GAIN * ranked[0].faults)
        tasks = list(filter(None, map(_Entry.to_polish, near)))[:count]
        chip, submit = self.setting.checked_chip, self.options.executor.submit
        futures = [submit(polished, job, plan, chip, work, self._rng()) for job, plan in tasks]
        plans = [(job, future.result()) for (job, _), future in zip(tasks, futures, strict=True)]
        return [self._entry(self.draft_of(*each), each) for each in plans]


def _plans_in(archive: Archive, count: int) -> Iterator[tuple[Job, Plan]]:
    """Yields about `count` good plans, each from another patch while there are any.

    Checks do more for some kinds of plan than for others, so every kind has a turn. A kind is a
    job and a strategy, with or without ancillas. The kind of the best plan has half of the turns.
    """
    found = ((each.job, plan) for each, plans in archive.plans.items() for plan in plans)
    kinds: dict[tuple[Job, str, bool], list[Plan]] = {}
    for job, plan in sorted(found, key=lambda each: each[1].faults):
        kinds.setdefault((job, plan.strategy, bool(plan.ancillas)), []).append(plan)
    least = min(plans[0].faults for plans in kinds.values())
    rivals = [
        (job, plans)
        for (job, _, has_ancillas), plans in kinds.items()
        if plans[0].faults <= (_REACH_WITH_ANCILLAS if has_ancillas else _REACH) * least
    ]
    for index, (job, plans) in enumerate(rivals):
        near = [plan for plan in plans if plan.faults <= _REACH * plans[0].faults]
        in_turn = itertools.chain.from_iterable(itertools.zip_longest(*by_patch(near)))
        turns = count // (2 * len(rivals)) + (1 if index else -(-count // 2))
        yield from ((job, plan) for plan in itertools.islice(filter(None, in_turn), turns))
