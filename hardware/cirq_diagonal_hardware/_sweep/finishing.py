"""Lowering the most promising plans, and keeping the best for each ancilla count."""

import collections
from collections.abc import Iterable, Iterator, Sequence

import cirq

from cirq_diagonal_hardware._native.schedule import schedule
from cirq_diagonal_hardware._programs.sources import Source
from cirq_diagonal_hardware._routing.assembly import assemble
from cirq_diagonal_hardware._routing.plan import Plan
from cirq_diagonal_hardware._search.planner import Planner
from cirq_diagonal_hardware._sweep.options import Options
from cirq_diagonal_hardware._sweep.planning import passive_sites
from cirq_diagonal_hardware._sweep.result import CompileResult
from cirq_diagonal_hardware._sweep.sweep import rank

# Estimates miss a few percent, so each kind of plan has finalists with this many CNOTs in all.
_FINALIST_CNOTS = {"fast": 200, "normal": 4000, "high": 30_000}
_MAX_FINALISTS = 24
# Lowering to gates other than CZ takes this many times as long.
_MERGING_FACTOR = 10


def best_by_count(
    source: Source, options: Options, planners: Sequence[Planner], plans: Sequence[Sequence[Plan]]
) -> list[CompileResult]:
    def best(results: Iterable[CompileResult]) -> CompileResult:
        return min(results, key=lambda r: rank(r, options.objective, options.max_duration_ns))

    by_count = collections.defaultdict(list)
    for planner, found in zip(planners, plans, strict=True):
        for plan in _finalists(found, options):
            result = _finished(source, options, planner, plan)
            if result.ancillas <= planner.max_ancillas:
                by_count[result.ancillas].append(result)
    results = [best(by_count[count]) for count in sorted(by_count)]
    return [
        result for index, result in enumerate(results) if not _is_outdone(result, results[:index])
    ]


def _is_outdone(result: CompileResult, with_fewer: Sequence[CompileResult]) -> bool:
    """Copies are of no use where another method does better in every way with fewer ancillas."""
    return len(result.registers) > 1 and any(
        other.method != result.method
        and other.faults <= result.faults
        and other.moment_depth <= result.moment_depth
        and other.duration <= result.duration
        for other in with_fewer
    )


def _finalists(plans: Sequence[Plan], options: Options) -> Iterator[Plan]:
    kinds: dict[tuple[int, str], dict[float, Plan]] = collections.defaultdict(dict)
    for plan in plans:
        kinds[len(plan.sites), plan.placement].setdefault(plan.cost, plan)
    allowance = _FINALIST_CNOTS[options.effort]
    allowance //= 1 if options.device.two_qubit_gate == "cz" else _MERGING_FACTOR
    for by_cost in kinds.values():
        ranked = [by_cost[cost] for cost in sorted(by_cost)]
        yield from ranked[: min(_MAX_FINALISTS, 1 + allowance // (1 + ranked[0].num_cnots))]


def _finished(source: Source, options: Options, planner: Planner, plan: Plan) -> CompileResult:
    device, program = options.device, planner.job.program
    routed = assemble(program, plan, passive_sites(planner, plan, options))
    timeline, phase = schedule(routed, device.two_qubit_gate, device._optional.arbitrary_cz)

    def qubits(sites: Iterable[int]) -> tuple[cirq.GridQubit, ...]:
        return tuple(device.qubits[site] for site in sites)

    copies = (qubits(plan.sites[position] for position in copy) for copy in plan.copies if copy)
    return CompileResult(
        source,
        device,
        options.error_model,
        qubits(routed.initial_sites),
        qubits(routed.final_sites),
        (qubits(routed.initial_sites), *copies),
        phase,
        program.method,
        plan.placement if options.initial_layout is None else "fixed",
        timeline,
    )
