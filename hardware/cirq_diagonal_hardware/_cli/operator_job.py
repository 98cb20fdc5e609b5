"""The work of the `sweep` and `compile` commands."""

from collections.abc import Callable
from typing import TypeVar

import attrs
import cirq

from cirq_diagonal import Approximation, BlockEncodingGate, DiagonalOperator
from cirq_diagonal._shared import Source
from cirq_diagonal_hardware._cli import settings, sources, terminal
from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._cli.report import Report, deliver
from cirq_diagonal_hardware._compile.figures import table_of
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.summaries import counted, percentage
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._display import DisplayTable
from cirq_diagonal_hardware._io.circuit_reading import read_circuit
from cirq_diagonal_hardware._io.plot_chip import plot_chip
from cirq_diagonal_hardware._io.plot_sweep import plot_sweep
from cirq_diagonal_hardware._io.result_records import Record, chosen_of, results_of
from cirq_diagonal_hardware._io.result_tables import figures_document

_Compiled = TypeVar("_Compiled")


@attrs.frozen
class Subject:
    """What is compiled, and what the report says about it.

    Attributes:
        source: The operator, gate or circuit to compile.
        title: A description of it, for the first line of the report.
        approximation: The error that the source has before it is compiled.
    """

    source: Source
    title: str
    approximation: Approximation = attrs.field(factory=Approximation)


def compiled_subject(
    arguments: Arguments, compiler: Callable[..., _Compiled]
) -> tuple[Subject, _Compiled]:
    """Returns the arguments' source, and what an entry point makes of it with their options."""
    device, options = settings.device_of(arguments), settings.compile_options(arguments)
    subject = (
        _circuit(arguments) if arguments["circuit"] is not None else _operator(arguments, device)
    )
    if isinstance(epsilon := sources.epsilon_of(arguments), float):
        epsilon = epsilon - subject.approximation.error or None
    with terminal.progress_bar() as progress:
        return subject, compiler(
            subject.source,
            device,
            epsilon=epsilon,
            restore_layout=arguments["restore_layout"],
            progress=progress,
            **options,
        )


def run(arguments: Arguments, compiler: Callable[..., CompileResult | Sweep]) -> None:
    """Compiles the arguments' source with `compile_diagonal` or `sweep_ancillas`, and reports."""
    subject, compiled = compiled_subject(arguments, compiler)
    results = tuple(settings.protected(each, arguments) for each in results_of(compiled))
    compiled = (
        attrs.evolve(compiled, results=results) if isinstance(compiled, Sweep) else results[0]
    )
    sweep = compiled if isinstance(compiled, Sweep) else None
    facts, record = accuracy_of(subject, chosen_of(compiled))
    success, scale = encoding_of(chosen_of(compiled))
    if not sweep and (advice := results[0].advice):
        success["Cheaper"] = advice
    table = sweep._table(every_row=arguments["all"]) if sweep else table_of(results[0])
    if sweep:
        facts = _table_facts(sweep, table) | facts
    report = Report(
        compiled=compiled,
        title=subject.title,
        table=table,
        explanation=sweep.explanation if sweep else None,
        facts=facts | success,
        document=figures_document(compiled) | record | scale,
        plot=lambda: plot_sweep(sweep) if sweep else plot_chip(results[0]),
    )
    deliver(report, arguments)


def _table_facts(sweep: Sweep, table: DisplayTable) -> dict[str, str]:
    """Returns the lines of the report that explain the table."""
    facts = {}
    if hidden := len(sweep.results) - len(table.rows):
        facts["Not shown"] = f"{counted(hidden, 'row')} off the frontier; --all lists every row"
    if "Unchecked" in table.headings:
        facts["Unchecked"] = "the error if no run is discarded on the checks"
    if "Success" in table.headings:
        facts["Columns"] = "Kept passes the checks, with noise. Success passes every flag, without"
    if "Paper" in table.headings:
        facts["Paper"] = "the depth of the paper's method, were all qubits coupled"
    return facts


def _circuit(arguments: Arguments) -> Subject:
    circuit = read_circuit(arguments["circuit"], ignore_barriers=arguments["ignore_barriers"])
    operations = counted(sum(map(len, circuit)), "operation")
    title = f"A circuit of {counted(len(circuit.all_qubits()), 'qubit')} and {operations}"
    return Subject(circuit, title)


def _operator(arguments: Arguments, device: Device) -> Subject:
    operator = sources.operator_of(arguments, device)
    qubits = counted(operator.num_qubits, "qubit")
    if not isinstance(operator, DiagonalOperator):
        return Subject(operator, f"A diagonal unitary of {qubits}", operator.approximation)
    # Without --alpha, the normalization and the flags are the compiler's to choose.
    source = (
        operator if arguments["alpha"] is None else BlockEncodingGate(operator, arguments["alpha"])
    )
    return Subject(
        source, f"A block-encoded diagonal of {qubits} and a flag", operator.approximation
    )


def encoding_of(result: CompileResult) -> tuple[dict[str, str], Record]:
    """Returns the report's line and the JSON fields on a block-encoding, if the result is one."""
    if result.normalization is None:
        return {}, {}
    rule = "the flag reads 1"
    if result._num_flags > 1:
        last = result.final_layout[-1]
        rule = f"the flag on {last.row},{last.col} reads 1 and every check 0"
    line = (
        f"when {rule}, as in {percentage(result.success_probability, 2)} of noiseless runs on a "
        f"uniform input; the normalization is {result.normalization:.6g}"
    )
    record = {name: getattr(result, name) for name in ("normalization", "success_probability")}
    return {"Success": line}, record


def accuracy_of(subject: Subject, result: CompileResult) -> tuple[dict[str, str], Record]:
    """Returns the report's lines and the JSON fields on accuracy.

    The distance includes any approximation that was made before compiling.
    """
    if isinstance(subject.source, cirq.AbstractCircuit) and result.epsilon is None:
        return {}, {}
    distance = subject.approximation + result.approximation
    kind = "exact" if distance.is_exact else "estimated"
    facts = {"Approximation": f"error {distance.error:.3g} in spectral norm ({kind})"}
    if distance == Approximation():
        facts["Approximation"] = "none: the operator is exact"
    elif result.epsilon is not None:
        facts["Total error"] = (
            f"{result.total_error:.3g} predicted: approximation {result.approximation_error:.3g}, "
            f"hardware {result.error:.3g}"
        )
    return facts, {"approximation": attrs.asdict(distance)}
