"""The last steps of every compiling command: verifying, writing files and printing a report."""

from collections.abc import Callable, Sequence

import attrs
import click
from matplotlib.figure import Figure

from cirq_diagonal_hardware import _files
from cirq_diagonal_hardware._cli import terminal
from cirq_diagonal_hardware._cli.check_facts import check_facts
from cirq_diagonal_hardware._cli.options import STDOUT, Arguments
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.summaries import counted
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._display import DisplayTable
from cirq_diagonal_hardware._io.chip_picture import chip_picture
from cirq_diagonal_hardware._io.circuit_writing import export_circuit
from cirq_diagonal_hardware._io.plot_canvas import write_plot
from cirq_diagonal_hardware._io.result_files import save
from cirq_diagonal_hardware._io.result_records import Record, chosen_of
from cirq_diagonal_hardware._io.result_tables import csv_text
from cirq_diagonal_hardware._native.coherence import is_twirling_advised
from cirq_diagonal_hardware._text import one_line
from cirq_diagonal_hardware._verification.verify import Verification, VerificationError

_FILE_OPTIONS = ("output", "save", "plot", "json", "csv")


@attrs.frozen(kw_only=True)
class Report:
    """A command's findings, for people and for programs.

    Attributes:
        compiled: What `--save` writes.
        title: What was compiled.
        table: The figures of each circuit that is shown.
        explanation: Why the marked row was chosen, if there was a choice.
        facts: Lines about the chosen circuit, by label.
        document: What `--json` writes. Its "results" are what `--csv` writes.
        plot: Draws what `--plot` writes.
    """

    compiled: CompileResult | Sweep
    title: str
    table: DisplayTable
    explanation: str | None
    facts: dict[str, str]
    document: Record
    plot: Callable[[], Figure]


def deliver(report: Report, arguments: Arguments) -> None:
    """Verifies the chosen circuit, writes the files that were asked for, and prints the report."""
    result = chosen_of(report.compiled)
    verification = verified(result)
    document: Record = {
        **report.document,
        "verification": verification and attrs.asdict(verification),
    }
    # Files come first, so that a reader who closes the pipe early still gets them.
    if arguments["output"]:
        export_circuit(result, arguments["output"], google_gates=arguments["google_gates"])
    if arguments["save"]:
        save(report.compiled, arguments["save"])
    if arguments["plot"]:
        write_plot(report.plot(), arguments["plot"])
    if write_figures(document, document["results"], arguments):
        return
    facts = report.facts | check_facts(result, arguments)
    if (rate := arguments["two_qubit_error"]) is not None:
        facts["Error model"] = f"{rate:g} on every coupler, and no one-qubit or readout error"
    facts |= _circuit_facts(result, verification)
    if not arguments["twirl"] and is_twirling_advised(
        result._timeline, result.device, result.faults
    ):
        facts["Advice"] = "coherent errors are likely to add up here: use --twirl and --coherent"
    parts = [
        terminal.paragraph(f"{report.title} on {result.device.name}"),
        report.table.to_terminal(),
        report.explanation and terminal.paragraph(f"* {report.explanation}"),
        chip_picture(result),
        terminal.labelled(facts | files_written(arguments)),
    ]
    click.echo("\n\n".join(filter(None, parts)))


def write_figures(document: Record, rows: Sequence[Record], arguments: Arguments) -> bool:
    """Writes what --json and --csv ask for. Returns whether that took the place of the report."""
    texts = {"json": _files.json_text(document), "csv": csv_text(rows) if rows else ""}
    printed = [texts.pop(name) for name in list(texts) if arguments[name] == STDOUT]
    for name, text in texts.items():
        if arguments[name]:
            _files.write_atomically(arguments[name], text)
    click.echo("".join(printed), nl=False)
    return bool(printed)


def files_written(arguments: Arguments) -> dict[str, str]:
    """Returns the report's line on the files that were asked for, if any were."""
    written = [arguments[name] for name in _FILE_OPTIONS if arguments.get(name)]
    return {"Wrote": ", ".join(written)} if written else {}


def verified(result: CompileResult) -> Verification | None:
    """Verifies the result. Warns and returns None if it is too large to simulate."""
    try:
        return result.verify()
    except VerificationError as error:
        raise click.ClickException(
            one_line(f"{error} This is a fault in cirq-diagonal, so nothing was written.")
        ) from None
    except ValueError as error:
        terminal.warn(f"The circuit could not be verified. {error}")
        return None


def _circuit_facts(result: CompileResult, verification: Verification | None) -> dict[str, str]:
    """Returns the lines on the circuit's structure, faults, final layout and verification."""
    budget = result.error_budget
    causes = {
        "2q": budget.two_qubit,
        "1q": budget.one_qubit,
        "idle": budget.idle,
        "readout": budget.readout,
    }
    parts = ", ".join(f"{cause} {faults:.3g}" for cause, faults in causes.items() if faults)
    facts = {"Structure": result.structure} if result.structure else {}
    runs = " in the kept runs" if result.checks else ""
    facts["Error budget"] = f"{budget.faults:.3g} faults{runs}: {parts}" if parts else "no faults"
    if result.final_layout != result.initial_layout:
        facts["Final layout"] = " ".join(f"{q.row},{q.col}" for q in result.final_layout)
    if verification is None:
        return facts | {"Verification": "not verified: the circuit is too large to simulate"}
    if not verification.is_exhaustive:
        inputs = counted(verification.inputs, "sampled basis state")
    elif verification.inputs == 1:
        inputs = "a random superposition of all inputs"
    else:
        inputs = f"all {verification.inputs} basis states"
    silence = "; no check fires without noise" if result.checks else ""
    if result._num_flags > 1:
        silence = ", in the runs that succeed"
    return facts | {"Verification": f"circuit verified on {inputs}{silence}"}
