"""The work of the `study` command."""

import functools

import attrs
import click

from cirq_diagonal_hardware._api import sweep_error_rates
from cirq_diagonal_hardware._cli import settings, terminal
from cirq_diagonal_hardware._cli.operator_job import accuracy_of, compiled_subject, encoding_of
from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._cli.report import files_written, verified, write_figures
from cirq_diagonal_hardware._compile.study import ErrorRateStudy
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._io.plot_canvas import write_plot
from cirq_diagonal_hardware._io.plot_sweep import plot_sweep
from cirq_diagonal_hardware._io.result_files import save
from cirq_diagonal_hardware._io.result_tables import figures_document


def run(arguments: Arguments) -> None:
    """Studies the arguments' source, verifies each rate's choice, writes the files and reports."""
    compiler = functools.partial(
        sweep_error_rates,
        two_qubit_errors=[rate for rates in arguments["two_qubit_errors"] for rate in rates],
        scale_coherence=arguments["scale_coherence"],
    )
    subject, study = compiled_subject(arguments, compiler)
    study = attrs.evolve(study, sweeps=tuple(_protected(each, arguments) for each in study.sweeps))
    document = figures_document(study)
    for record, sweep in zip(document["rates"], study.sweeps, strict=True):
        verification = verified(sweep.best)
        record |= accuracy_of(subject, sweep.best)[1] | encoding_of(sweep.best)[1]
        record["verification"] = verification and attrs.asdict(verification)

    # Files come first, so that a reader who closes the pipe early still gets them.
    if arguments["save"]:
        save(study, arguments["save"])
    if arguments["plot"]:
        write_plot(plot_sweep(study), arguments["plot"])
    if not write_figures(document, document["results"], arguments):
        facts = {}
        if distance := max(r.get("approximation", {}).get("error", 0) for r in document["rates"]):
            facts["Approximation"] = f"error up to {distance:.3g} in spectral norm"
        facts["Verification"] = "the chosen circuit of each rate is verified"
        if not all(record["verification"] for record in document["rates"]):
            facts["Verification"] = "not verified: a chosen circuit is too large to simulate"
        _print(subject.title, study, facts | files_written(arguments), arguments["all"])


def _protected(sweep: Sweep, arguments: Arguments) -> Sweep:
    results = tuple(settings.protected(each, arguments) for each in sweep.results)
    return attrs.evolve(sweep, results=results)


def _print(title: str, study: ErrorRateStudy, facts: dict[str, str], every_row: bool) -> None:
    parts = [
        terminal.paragraph(f"{title} on {study.sweeps[0].best.device.name}"),
        terminal.paragraph(study._errors_caption),
        *(table.to_terminal() for table in study._errors(every_row=every_row)),
        terminal.paragraph(study.explanation),
        study._choices().to_terminal(),
        terminal.labelled(facts),
    ]
    click.echo("\n\n".join(parts))
