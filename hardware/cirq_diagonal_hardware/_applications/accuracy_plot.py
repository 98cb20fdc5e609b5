"""The plot of approximation error against hardware error."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._applications.compiled_state import CompiledState
from cirq_diagonal_hardware._sweep.summaries import counted

_CURVES = {
    "approximation_error": ("Approximation", "tab:blue", "s--"),
    "hardware_error": ("Hardware, predicted", "tab:orange", "^--"),
    "total_error": ("Total, predicted", "black", "o-"),
}


def plot_accuracy(compiled: CompiledState, ax: Axes | None = None) -> Figure:
    """Plots both parts of each candidate's infidelity against its terms, and marks the choice.

    For a heat equation, each term count shows its best number of modes.

    Args:
        compiled: What `compile_preparation` or `compile_heat` returned.
        ax: Where to draw. The default is a new figure, which pyplot does not know of.

    >>> state = cdh.compile_preparation([1, 2, 3, 4], effort="fast")
    >>> cdh.plot_accuracy(state).savefig("accuracy.png")
    """
    checks.instance("compiled", compiled, CompiledState)
    if ax is None:
        ax = Figure(figsize=(6.4, 4), layout="constrained").subplots()
    table = compiled.to_dataframe()
    table = table.loc[table.groupby("terms")["total_error"].idxmin()]
    for column, (label, color, style) in _CURVES.items():
        ax.plot(table["terms"], table[column], style, color=color, label=label, markersize=4)
    ax.plot(
        compiled.terms,
        compiled.total_error,
        "*",
        color="tab:red",
        markersize=15,
        label=f"Chosen: {counted(compiled.terms, 'term')}, {counted(compiled.ancillas, 'ancilla')}",
    )
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_ylim(bottom=0)
    ax.set_xlabel("Walsh terms of the preparation")
    ax.set_ylabel("Infidelity after post-selection")
    ax.set_title(
        f"{counted(compiled.application.num_qubits, 'qubit')} on {compiled.result.device.name}"
    )
    ax.grid(alpha=0.3)
    ax.legend()
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure
