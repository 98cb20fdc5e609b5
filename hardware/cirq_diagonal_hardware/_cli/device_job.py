"""The work of the `devices` command."""

import click

from cirq_diagonal_hardware import _files
from cirq_diagonal_hardware._cli import terminal
from cirq_diagonal_hardware._device.catalogue import DEVICE_NAMES, load_device
from cirq_diagonal_hardware._display import DisplayTable
from cirq_diagonal_hardware._io import device_table
from cirq_diagonal_hardware._io.chip_picture import device_picture
from cirq_diagonal_hardware._io.plot_canvas import write_plot
from cirq_diagonal_hardware._io.plot_chip import plot_chip
from cirq_diagonal_hardware._io.result_tables import csv_text, figures_header


def run(
    name: str | None, gate: str | None, plot: str | None, *, as_json: bool, as_csv: bool
) -> None:
    """Prints the figures of the named device, or else of every built-in device."""
    names = DEVICE_NAMES if name is None else [name]
    devices = [load_device(each, two_qubit_gate=gate) for each in names]
    records = list(map(device_table.record_of, devices))
    if plot:
        write_plot(plot_chip(devices[0]), plot)
    if as_json:
        click.echo(_files.json_text(figures_header() | {"devices": records}), nl=False)
    elif as_csv:
        click.echo(csv_text(records), nl=False)
    else:
        parts = [
            DisplayTable(device_table.COLUMNS, records).to_terminal(),
            terminal.paragraph(device_table.NOTE),
        ]
        if name is not None:
            parts.append(device_picture(devices[0], {}))
        click.echo("\n\n".join(parts))
