"""`cirq-diagonal devices`."""

import click

from cirq_diagonal_hardware._cli import options


@click.command("devices")
@click.argument("device", required=False)
@options.two_qubit_gate
@click.option("--json", "as_json", is_flag=True, help="Print the table as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV.")
def devices_command(
    device: str | None, two_qubit_gate: str | None, as_json: bool, as_csv: bool
) -> None:
    """List the built-in devices, or show one.

    DEVICE is a name, a device file, or ROWSxCOLUMNS for a plain grid.
    """
    if as_json and as_csv:
        raise click.UsageError("Give either --json or --csv, and not both.")
    if two_qubit_gate and device is None:
        raise click.UsageError("--two-qubit-gate needs a DEVICE.")
    from cirq_diagonal_hardware._cli import device_job

    device_job.run(device, two_qubit_gate, as_json=as_json, as_csv=as_csv)
