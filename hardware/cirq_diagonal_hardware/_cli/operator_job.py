"""The work of `sweep` and `compile`."""

import functools
from collections.abc import Callable

import attrs

from cirq_diagonal import Approximation, BlockEncodingGate, DiagonalOperator
from cirq_diagonal_hardware._cli import settings, sources, terminal
from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._cli.report import Report, deliver
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._programs.sources import Source
from cirq_diagonal_hardware._reports.circuit_reading import read_circuit
from cirq_diagonal_hardware._reports.records import Record, chosen_of, results_of
from cirq_diagonal_hardware._reports.sweep_plot import plot_sweep
from cirq_diagonal_hardware._reports.tables import figures_document
from cirq_diagonal_hardware._sweep.result import CompileResult
from cirq_diagonal_hardware._sweep.summaries import counted, table_rows
from cirq_diagonal_hardware._sweep.sweep import Sweep


@attrs.frozen
class _Subject:
    """What is compiled, and what the report and the JSON say of it."""

    source: Source
    title: str
    facts: dict[str, str]
    record: Record


def run(arguments: Arguments, compiler: Callable[..., CompileResult | Sweep]) -> None:
    device, options = settings.device_of(arguments), settings.compile_options(arguments)
    subject = (
        _circuit(arguments) if arguments["circuit"] is not None else _operator(arguments, device)
    )
    with terminal.progress_bar() as progress:
        compiled = compiler(
            subject.source,
            device,
            restore_layout=arguments["restore_layout"],
            progress=progress,
            **options,
        )
    results = tuple(settings.protected(each, arguments) for each in results_of(compiled))
    compiled = (
        attrs.evolve(compiled, results=results) if isinstance(compiled, Sweep) else results[0]
    )
    sweep = compiled if isinstance(compiled, Sweep) else None
    rows = table_rows(results_of(compiled), chosen_of(compiled))
    report = Report(
        compiled=compiled,
        title=subject.title,
        table=rows if sweep else [row[1:] for row in rows],
        explanation=sweep.explanation if sweep else None,
        facts=subject.facts,
        document=figures_document(compiled) | subject.record,
        plot=functools.partial(plot_sweep, sweep) if sweep else None,
    )
    deliver(report, arguments)


def _circuit(arguments: Arguments) -> _Subject:
    circuit = read_circuit(arguments["circuit"])
    operations = counted(sum(map(len, circuit)), "operation")
    title = f"A circuit of {counted(len(circuit.all_qubits()), 'qubit')} and {operations}"
    return _Subject(circuit, title, {}, {})


def _operator(arguments: Arguments, device: Device) -> _Subject:
    operator = sources.operator_of(arguments, device)
    qubits = counted(operator.num_qubits, "qubit")
    facts = {"Approximation": _approximation(operator.approximation)}
    record: Record = {"approximation": attrs.asdict(operator.approximation)}
    if not isinstance(operator, DiagonalOperator):
        return _Subject(operator, f"A diagonal unitary of {qubits}", facts, record)
    gate = BlockEncodingGate(operator, sources.alpha_of(arguments))
    facts["Success"] = f"when the flag reads 1; the normalization is {gate.normalization:.6g}"
    record["normalization"] = gate.normalization
    return _Subject(gate, f"A block-encoded diagonal of {qubits} and a flag", facts, record)


def _approximation(approximation: Approximation) -> str:
    if approximation.is_exact and not approximation.error:
        return "none: the operator is exact"
    kind = "exact" if approximation.is_exact else "estimated"
    return f"error {approximation.error:.3g} in spectral norm ({kind})"
