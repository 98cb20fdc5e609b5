"""The work of `sweep` and `compile`."""

import functools
from collections.abc import Callable

import attrs

from cirq_diagonal import Approximation, BlockEncodingGate, DiagonalOperator
from cirq_diagonal_hardware._cli import settings, sources, terminal
from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._cli.report import Report, deliver
from cirq_diagonal_hardware._reports.records import chosen_of, results_of
from cirq_diagonal_hardware._reports.sweep_plot import plot_sweep
from cirq_diagonal_hardware._reports.tables import figures_document
from cirq_diagonal_hardware._sweep.result import CompileResult
from cirq_diagonal_hardware._sweep.summaries import counted, table_rows
from cirq_diagonal_hardware._sweep.sweep import Sweep


def run(arguments: Arguments, compiler: Callable[..., CompileResult | Sweep]) -> None:
    device, options = settings.device_of(arguments), settings.compile_options(arguments)
    operator = sources.operator_of(arguments, device)
    gate = None
    if isinstance(operator, DiagonalOperator):
        gate = BlockEncodingGate(operator, sources.alpha_of(arguments))
    with terminal.progress_bar() as progress:
        compiled = compiler(
            operator if gate is None else gate,
            device,
            restore_layout=arguments["restore_layout"],
            progress=progress,
            **options,
        )
    results = tuple(settings.protected(each, arguments) for each in results_of(compiled))
    compiled = (
        attrs.evolve(compiled, results=results) if isinstance(compiled, Sweep) else results[0]
    )
    title = f"A diagonal unitary of {counted(operator.num_qubits, 'qubit')}"
    facts = {"Approximation": _approximation(operator.approximation)}
    document = figures_document(compiled) | {"approximation": attrs.asdict(operator.approximation)}
    if gate is not None:
        title = f"A block-encoded diagonal of {counted(operator.num_qubits, 'qubit')} and a flag"
        facts["Success"] = f"when the flag reads 1; the normalization is {gate.normalization:.6g}"
        document["normalization"] = gate.normalization
    sweep = compiled if isinstance(compiled, Sweep) else None
    rows = table_rows(results_of(compiled), chosen_of(compiled))
    report = Report(
        compiled=compiled,
        title=title,
        table=rows if sweep else [row[1:] for row in rows],
        explanation=sweep.explanation if sweep else None,
        facts=facts,
        document=document,
        plot=functools.partial(plot_sweep, sweep) if sweep else None,
    )
    deliver(report, arguments)


def _approximation(approximation: Approximation) -> str:
    if approximation.is_exact and not approximation.error:
        return "none: the operator is exact"
    kind = "exact" if approximation.is_exact else "estimated"
    return f"error {approximation.error:.3g} in spectral norm ({kind})"
