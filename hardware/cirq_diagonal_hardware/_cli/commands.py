"""The subcommands and their help. Each imports the module that does its work only when it runs."""

from typing import Any

import click

from cirq_diagonal_hardware._cli import argument_checks, options


@click.command("sweep")
@options.operator
@options.compiling
@options.restore_layout
@click.option("--all", is_flag=True, help="List every row, even one that others beat.")
@options.plot
@options.outputs
def sweep_command(**arguments: Any) -> None:
    """Compare depth and error across ancilla counts.

    Give the operator as --phases, --values, --terms, or --function with --qubits. Or give a whole
    --circuit.
    """
    argument_checks.check_operator(arguments)
    from cirq_diagonal_hardware._api import sweep_ancillas
    from cirq_diagonal_hardware._cli import operator_job

    operator_job.run(arguments, sweep_ancillas)


@click.command("study")
@options.error_rates
@options.operator
@options.search
@options.noise
@options.restore_layout
@click.option("--all", is_flag=True, help="List every ancilla count, even one that others beat.")
@options.plot
@options.save
@options.tables
def study_command(**arguments: Any) -> None:
    """Sweep the ancilla count at several two-qubit error rates.

    Give the operator as --phases, --values, --terms, or --function with --qubits. Or give a whole
    --circuit. The circuits that are found for one rate compete at the others.
    """
    argument_checks.check_operator(arguments)
    from cirq_diagonal_hardware._cli import study_job

    study_job.run(arguments)


@click.command("compile")
@options.operator
@options.compiling
@options.restore_layout
@options.plot_chip
@options.outputs
def compile_command(**arguments: Any) -> None:
    """Compile one circuit, with the best ancilla count.

    Give the operator as --phases, --values, --terms, or --function with --qubits. Or give a whole
    --circuit.
    """
    argument_checks.check_operator(arguments)
    from cirq_diagonal_hardware._api import compile_diagonal
    from cirq_diagonal_hardware._cli import operator_job

    operator_job.run(arguments, compile_diagonal)


@click.command("prepare")
@options.state
@options.compiling
@options.plot
@options.outputs
def prepare_command(**arguments: Any) -> None:
    """Compile the preparation of a state.

    Give its amplitudes as --values, or --function with --qubits. The circuit ends by measuring
    the keys "data" and "flag". Keep the runs in which the flag is 1. A direct loader has no flag.
    """
    argument_checks.check_state(arguments)
    from cirq_diagonal_hardware._cli import state_job

    state_job.run_preparation(arguments)


@click.command("heat")
@click.option("--time", type=float, required=True, metavar="T", help="How long to evolve.")
@click.option("--kappa", type=float, default=1.0, metavar="K", help="The diffusion coefficient.")
@click.option(
    "--stencil",
    type=click.Choice(["paper", "compact"]),
    default="paper",
    help="The second difference: over the next nearest neighbours, or the nearest.",
)
@options.count("--modes", 1, "Instead of --epsilon, how many Fourier modes to keep.")
@options.state
@options.compiling
@options.plot
@options.outputs
def heat_command(**arguments: Any) -> None:
    """Compile the heat equation on a ring.

    Give the initial condition as --values, or --function with --qubits. The ring is --domain. A
    number for --epsilon bounds the error of the preparation and that of the dropped modes, each.
    Keep the runs in which "flag_preparation" and "flag_propagator" are both 1. A direct loader has
    only the second.
    """
    argument_checks.check_state(arguments)
    from cirq_diagonal_hardware._cli import state_job

    state_job.run_heat(arguments)


@click.command("run")
@click.argument("result")
@click.option(
    "--sampler",
    default="virtual",
    metavar="virtual|noiseless|MODULE:NAME",
    help="The offline virtual machine, Cirq's simulator, or a cirq.Sampler to import.",
)
@click.option(
    "--two-qubit-error", type=float, metavar="P", help="Of a study, the rate whose circuit to run."
)
@options.count("--repetitions", 1, "How many runs to make in all.", default=1000)
@options.count("--twirls", 0, "How many twirled circuits share them.", default=8)
@options.decouple
@click.option("--correct-readout", is_flag=True, help="Undo the calibration's readout errors.")
@options.experiment
@click.option(
    "--flag-keys",
    type=options.flag_keys,
    metavar="KEY,...|none",
    help="Keep the runs in which these keys or registers read 1.  [default: those that start flag]",
)
@click.option(
    "--set",
    type=options.assignment,
    multiple=True,
    metavar="NAME=NUMBER",
    help="Give a symbol a value.",
)
@options.count("--seed", 0, "Chooses the twirls and the simulated faults.", default=0)
@options.tables
def run_command(**arguments: Any) -> None:
    """Sample a saved circuit, and show the counts beside the ideal ones.

    RESULT is a file from --save. Of a sweep, the chosen circuit is run. If it was compiled with
    --checks, the runs in which a check reads 1 are discarded.
    """
    argument_checks.check_outputs(arguments)
    from cirq_diagonal_hardware._cli import run_job

    run_job.run(arguments)


@click.command("devices")
@click.argument("device", required=False)
@options.two_qubit_gate
@click.option("--json", "as_json", is_flag=True, help="Print the table as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV.")
@options.plot_chip
def devices_command(
    device: str | None, two_qubit_gate: str | None, as_json: bool, as_csv: bool, plot: str | None
) -> None:
    """List the built-in devices, or show one.

    DEVICE is a name, a device file, or ROWSxCOLUMNS for a plain grid.
    """
    if as_json and as_csv:
        raise click.UsageError("Give either --json or --csv, and not both.")
    if two_qubit_gate and device is None:
        raise click.UsageError("--two-qubit-gate needs a DEVICE.")
    if plot is not None and device is None:
        raise click.UsageError("--plot needs a DEVICE.")
    argument_checks.check_outputs({"device": device, "plot": plot, "json": None, "csv": None})
    from cirq_diagonal_hardware._cli import device_job

    device_job.run(device, two_qubit_gate, plot, as_json=as_json, as_csv=as_csv)
