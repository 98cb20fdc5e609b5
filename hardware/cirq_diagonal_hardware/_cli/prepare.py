"""`cirq-diagonal prepare`."""

from typing import Any

import click

from cirq_diagonal_hardware._cli import options
from cirq_diagonal_hardware._cli.argument_checks import check_state_arguments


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
    check_state_arguments(arguments)
    from cirq_diagonal_hardware._cli import state_job

    state_job.run_preparation(arguments)
