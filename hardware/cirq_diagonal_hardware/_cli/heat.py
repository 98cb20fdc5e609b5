"""`cirq-diagonal heat`."""

from typing import Any

import click

from cirq_diagonal_hardware._cli import options
from cirq_diagonal_hardware._cli.argument_checks import check_state_arguments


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
    check_state_arguments(arguments)
    from cirq_diagonal_hardware._cli import state_job

    state_job.run_heat(arguments)
