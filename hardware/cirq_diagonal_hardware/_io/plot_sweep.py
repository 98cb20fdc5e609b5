"""The plot of one sweep or several: which panels it has, where they go, and its title."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._compile.study import ErrorRateStudy
from cirq_diagonal_hardware._compile.summaries import counted, percentage
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._io import plot_canvas
from cirq_diagonal_hardware._io.chip_picture import flags_of
from cirq_diagonal_hardware._io.plot_panels import PANELS, Panel
from cirq_diagonal_hardware._io.plot_scales import ACCURACY, ANCILLAS, FLAGS, Abscissa

Sweeps = Sweep | ErrorRateStudy | Iterable[Sweep] | Mapping[Any, Sweep]
Names = str | Iterable[str] | None
Labelled = Sequence[tuple[str | None, Sweep]]


@overload
def plot_sweep(sweep: Sweeps, ax: None = None, *, panels: Names = None) -> Figure: ...
@overload
def plot_sweep(sweep: Sweeps, ax: Axes, *, panels: Names = None) -> Axes: ...
@overload
def plot_sweep(
    sweep: Sweeps, ax: FigureBase | Iterable[Axes], *, panels: Names = None
) -> list[Axes]: ...
def plot_sweep(
    sweep: Sweeps, ax: Axes | FigureBase | Iterable[Axes] | None = None, *, panels: Names = None
) -> Figure | Axes | list[Axes]:
    """Plots routed moment depth and predicted error against ancillas, and marks the choice.

    One sweep has a curve for each placement, and its faults by cause. With `epsilon="auto"` it is
    drawn against the accuracy, and a product with several flags against those. Several sweeps have
    a curve each, against ancillas. Where errors are too near 1 to tell apart, the panel shows the
    expected faults, with the error on its right. The paper's all-to-all depth counts layers and
    not moments, so it has its own axis.

    Args:
        sweep: A sweep, a list of them, a mapping from labels to them, or an `ErrorRateStudy`.
        ax: Where to draw: one `Axes`, one for each panel, or an empty figure or subfigure. The
            default is a new figure, which pyplot does not know of.
        panels: The name of a panel, or several: "depth", "error", "faults" (by cause, for one
            sweep), "gates", "kept", "success", "ancillas", or "hardware" for the error without
            that of an automatic accuracy. One `Axes` gets the sweep's objective by default.

    Returns:
        The new figure, or else the `Axes` that was given, or a list of those that were drawn on.

    >>> sweep = cdh.sweep_ancillas(cirq.CCZ, cdh.grid_device(2, 3), effort="fast")
    >>> cdh.plot_sweep(sweep).savefig("sweep.png")
    >>> other = cdh.sweep_ancillas(cirq.CCZ, "rainbow", effort="fast")
    >>> cdh.plot_sweep({"grid": sweep, "Sycamore": other}, panels="error").savefig("both.png")
    """
    sweeps, is_study = _labelled(sweep), isinstance(sweep, ErrorRateStudy)
    if panels is None and is_study:
        panels = "error"
    elif panels is None and isinstance(ax, Axes):
        panels = sweeps[0][1].objective
    names = _usual_panels(sweeps) if panels is None else _checked_names(panels, sweeps)
    if ax is None:
        inches = {1: 3.8, 2: 2.6}.get(len(names), 2)
        figure, axes = plot_canvas.stacked_panels(_title(sweep, sweeps), len(names), inches)
    elif isinstance(ax, FigureBase):
        if ax.axes:
            raise ValueError("The figure has axes already. Give those, or an empty figure.")
        axes = plot_canvas.panels_in(ax, len(names))
    else:
        axes = _checked_axes(ax, names)
    drawn = [Panel(a, sweeps, _abscissa(n, sweeps)) for a, n in zip(axes, names, strict=True)]
    explained: set[str] = set()
    for panel, name in zip(drawn, names, strict=True):
        PANELS[name](panel)
        panel.x.set_up(panel.ax, panel.results)
        keys = _new_keys(panel, explained) if name != "faults" else panel.keys
        if keys and ax is None:
            plot_canvas.legend_above(panel.ax, keys)
        elif name == "faults":
            # Bars leave no gap for a legend, so room is made above them.
            panel.ax.set_ylim(top=1.3 * panel.ax.get_ylim()[1])
            plot_canvas.add_legend(panel.ax, keys, loc="upper left", ncols=3, columnspacing=1)
        elif keys:
            plot_canvas.add_legend(panel.ax, keys, loc="best")
    if ax is None or isinstance(ax, FigureBase):
        _share_axes(drawn)
    if ax is None:
        figure.align_ylabels()
        return figure
    return ax if isinstance(ax, Axes) else axes


def _labelled(sweeps: Sweeps) -> Labelled:
    """Returns each sweep with its label, which is None for a sweep that is not in a collection."""
    if isinstance(sweeps, Sweep):
        return [(None, sweeps)]
    if isinstance(sweeps, ErrorRateStudy):
        return [(f"rate {rate:.3g}", sweep) for rate, sweep in sweeps._from_worst()]
    if isinstance(sweeps, str) or not isinstance(sweeps, Iterable):
        raise TypeError(
            "sweep must be a Sweep, a list or mapping of them, or an ErrorRateStudy, "
            f"not {type(sweeps).__name__}."
        )
    listed = list(sweeps.values() if isinstance(sweeps, Mapping) else sweeps)
    if not listed:
        raise ValueError("There is no sweep to plot.")
    for each in listed:
        checks.instance("Each sweep", each, Sweep)
    labels = list(map(str, sweeps)) if isinstance(sweeps, Mapping) else _default_labels(listed)
    return list(zip(map(plot_canvas.shortened, labels), listed, strict=True))


def _default_labels(sweeps: Sequence[Sweep]) -> list[str]:
    """Returns labels that tell sweeps apart, by the first trait that does, or else by number."""
    traits = [
        (
            sweep.best.device.name,
            _register(sweep),
            "with checks" if sweep.best._checks is not None else "without checks",
            f"least {sweep.objective}",
            f"sweep {number}",
        )
        for number, sweep in enumerate(sweeps, 1)
    ]
    return next(list(each) for each in zip(*traits, strict=True) if len({*each}) == len(sweeps))


def _usual_panels(sweeps: Labelled) -> list[str]:
    label, x = sweeps[0][0], _abscissa("error", sweeps)
    is_checked = any(each.best._checks is not None for _, each in sweeps)
    if x is ACCURACY:
        return ["error", "depth", "ancillas", *["hardware", "kept"] * is_checked]
    if x is FLAGS:
        return ["gates", "error", "success"]
    return ["depth", "error", *["kept"] * is_checked, *["faults"] * (label is None)]


def _checked_names(panels: str | Iterable[str], sweeps: Labelled) -> list[str]:
    names = (
        list(panels) if isinstance(panels, Iterable) and not isinstance(panels, str) else [panels]
    )
    if not names:
        raise ValueError("panels must name at least one panel.")
    for name in names:
        checks.one_of("panels", name, PANELS)
    if "faults" in names and len(sweeps) > 1:
        raise ValueError('The panel "faults" shows one sweep. To compare several, use "error".')
    return names


def _checked_axes(ax: Any, names: Sequence[str]) -> list[Axes]:
    axes = list(getattr(ax, "flat", ax)) if isinstance(ax, Iterable) else [ax]
    for each in axes:
        checks.instance("ax", each, Axes)
    if len(axes) != len(names):
        raise ValueError(
            f"ax has {len(axes)} axes for {counted(len(names), 'panel')}: {', '.join(names)}. "
            "Give one for each, or choose with panels."
        )
    return axes


def _abscissa(name: str, sweeps: Labelled) -> Abscissa:
    """Returns what a panel's results are drawn against."""
    label, sweep = sweeps[0]
    if label is not None:
        return ANCILLAS
    if sweep.best.epsilon == "auto":
        return ANCILLAS if name in ("hardware", "kept", "faults") else ACCURACY
    return FLAGS if any(result._num_flags > 1 for result in sweep.results) else ANCILLAS


def _new_keys(panel: Panel, explained: set[str]) -> list[Artist]:
    """Returns the legend entries that no earlier panel has, and adds them to `explained`."""
    keys = [key for key in panel.keys if key.get_label() not in explained]
    explained.update(str(key.get_label()) for key in keys)
    return keys


def _share_axes(panels: Sequence[Panel]) -> None:
    """Labels a horizontal axis only below the last of the stacked panels that have it."""
    for above, below in reversed(list(itertools.pairwise(panels))):
        if above.x is below.x:
            above.ax.sharex(below.ax)
            above.ax.tick_params(labelbottom=False)
            above.ax.set_xlabel("")
    if any(panel.x is ACCURACY for panel in panels) and panels[-1].x is ANCILLAS:
        panels[-1].ax.set_xlabel(f"{panels[-1].ax.get_xlabel()}, at the chosen accuracy")


def _register(sweep: Sweep) -> str:
    flags = len(flags_of(sweep.best))
    qubits = counted(len(sweep.best.qubits) - flags, "qubit")
    return f"{qubits} and {counted(flags, 'flag')}" if flags else qubits


def _title(given: Sweeps, sweeps: Labelled) -> str:
    """Returns what was compiled, if the sweeps agree on that, and for one sweep what was chosen."""
    registers = {_register(sweep) for _, sweep in sweeps}
    devices = {plot_canvas.shortened(sweep.best.device.name) for _, sweep in sweeps}
    title = registers.pop() if len(registers) == 1 else counted(len(sweeps), "sweep")
    title += f" on {devices.pop()}" if len(devices) == 1 else ""
    if isinstance(given, ErrorRateStudy):
        others = "scale with it" if given.scale_coherence else "stay fixed"
        return f"{title}\nat each two-qubit error rate; the other errors {others}"
    return f"{title}\n{_choice(given)}" if isinstance(given, Sweep) else title


def _choice(sweep: Sweep) -> str:
    best, goal = sweep.best, f"least {sweep.objective}"
    if sweep.max_duration_ns is not None:
        goal += f" within {sweep.max_duration_ns:g} ns"
    parts = [counted(best.ancillas, "ancilla"), counted(best.moment_depth, "moment")]
    if best.epsilon == "auto":
        parts.append(f"{best.approximation.error:.2g} in spectral norm")
        parts.append(f"total error {best.total_error:.3g}")
    else:
        parts.append(
            f"error {best.error:.3g}" if best.error < 0.99 else f"{best.faults:.3g} faults"
        )
    note = "" if best._checks is None else ", no checks"
    if best.checks:
        passed = counted(len(best.checks), "check")
        note = f"\nin the {percentage(best.kept_fraction)} of runs that pass {passed}"
    if best._num_flags > 1:
        note += f"; {best._num_flags} flags, success {percentage(best.success_probability, 2)}"
    return f"{goal}: {', '.join(parts)}{note}"
