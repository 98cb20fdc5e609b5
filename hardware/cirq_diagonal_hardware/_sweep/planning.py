"""Setting up the searches for a source, and running their rounds on an executor."""

import concurrent.futures
import contextlib
import os
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._placement.patches import bridged
from cirq_diagonal_hardware._programs.building import programs_of
from cirq_diagonal_hardware._programs.program import Program
from cirq_diagonal_hardware._programs.sources import Source
from cirq_diagonal_hardware._routing.plan import Plan
from cirq_diagonal_hardware._search.job import Job, Mobility
from cirq_diagonal_hardware._search.planner import EFFORTS, Planner
from cirq_diagonal_hardware._sweep.options import Options

_UNDERDOG_SHARE = 0.4

# Told the share of the work that is done, from 0 to 1.
Progress = Callable[[float], None]


def planners_for(source: Source, options: Options, *, best_only: bool) -> list[Planner]:
    planners = []
    for index, program in enumerate(programs_of(source, options.method, options.tags_to_ignore)):
        if _needs_passive_wires(program, options):
            program = programs_of(source, options.method, options.tags_to_ignore, all_active=True)[
                index
            ]
        planners.append(_planner(program, options, best_only))
    smallest = min(planner.job.size for planner in planners)
    return [
        attrs.evolve(planner, share=_UNDERDOG_SHARE) if planner.job.size > smallest else planner
        for planner in planners
    ]


def passive_sites(planner: Planner, plan: Plan, options: Options) -> list[int]:
    """Sites for the wires that never interact: the given ones, or the longest-lived free ones."""
    program = planner.job.program
    if options.initial_sites is not None:
        return _sites_by_wire(program, options.initial_sites)[program.num_active :]
    by_lifetime = np.argsort(planner.job.chip.idle, kind="stable").tolist()
    free = [site for site in by_lifetime if site not in plan.sites]
    return free[: program.num_wires - program.num_active]


def _sites_by_wire(program: Program, sites: Sequence[int]) -> list[int]:
    return [site for _, site in sorted(zip(program.inputs, sites, strict=True))]


def _needs_passive_wires(program: Program, options: Options) -> bool:
    if options.initial_sites is None or program.num_active in (0, program.num_wires):
        return False
    active = _sites_by_wire(program, options.initial_sites)[: program.num_active]
    return not Chip.of(options.device, 0, 0).patch(active).is_connected()


def _planner(program: Program, options: Options, best_only: bool) -> Planner:
    device, model = options.device, options.error_model
    waiting = model.waiting_qubits + program.num_wires - program.num_active
    wants_depth = options.objective == "depth"
    chip = Chip.of(model._applied(device), waiting, program.num_active if wants_depth else 0)
    if program.num_active > chip.reach.max():
        raise ValueError(
            f"This needs {program.num_active} connected qubits, and the largest connected part of "
            f"{device.name} has {chip.reach.max()}."
        )
    room = len(chip) - program.num_wires
    max_ancillas = room if options.max_ancillas is None else min(room, options.max_ancillas)
    fixed = None
    if options.initial_sites is not None and program.num_active:
        sites = _sites_by_wire(program, options.initial_sites)
        chip = chip.without_couplers_at(sites[program.num_active :])
        fixed = bridged(chip, tuple(sites[: program.num_active]))
        if len(fixed) - program.num_active > max_ancillas:
            raise ValueError(
                f"The qubits of initial_layout are not connected. Joining them takes "
                f"{len(fixed) - program.num_active} ancillas, and only {max_ancillas} are allowed."
            )
    time_is_costly = (
        wants_depth
        or options.max_duration_ns is not None
        or waiting > program.num_active / 2
        or np.median(chip.idle) > chip.typical_cnot
    )
    job = Job(program, chip, options.restore_layout, Mobility.FIXED if fixed else Mobility.FREE)
    return Planner(
        job,
        EFFORTS[options.effort],
        options.placement,
        max_ancillas,
        fixed,
        time_is_costly,
        skips_long_shots=best_only and options.effort == "fast" and not time_is_costly,
        seed=options.seed,
    )


def run(
    planners: Sequence[Planner],
    executor: concurrent.futures.Executor | None,
    progress: Progress | None,
) -> list[list[Plan]]:
    """Every plan that each planner's tasks kept, in an order that does not depend on timing."""
    plans: list[list[Plan]] = [[] for _ in planners]
    num_rounds = sum(len(planner.effort.rounds) for planner in planners)
    rounds_done = 0
    with _executor_or_threads(executor) as pool:
        for planner, kept in zip(planners, plans, strict=True):
            rounds, found = planner.rounds(), None
            with contextlib.suppress(StopIteration):
                while True:
                    tasks = next(rounds) if found is None else rounds.send(found)
                    found = []
                    for candidates in _results(pool, tasks):
                        found.append(candidates)
                        kept += (candidate.plan for candidate in candidates)
                        if progress:
                            progress((rounds_done + len(found) / len(tasks)) / num_rounds)
                    rounds_done += 1
    return plans


def _results(
    executor: concurrent.futures.Executor, tasks: Sequence[Callable[[], list]]
) -> Iterator[list]:
    futures = [executor.submit(task) for task in tasks]
    try:
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()


@contextlib.contextmanager
def _executor_or_threads(
    executor: concurrent.futures.Executor | None,
) -> Iterator[concurrent.futures.Executor]:
    if executor is not None:
        yield executor
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = concurrent.futures.ThreadPoolExecutor(cores)
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
