"""The plot of a chip: its calibration, and over that what a circuit uses."""

import collections
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, overload

import cirq
import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Rectangle, RegularPolygon
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.summaries import counted
from cirq_diagonal_hardware._device.calibration import QubitCalibration
from cirq_diagonal_hardware._device.device import Coupler, Device
from cirq_diagonal_hardware._io import plot_canvas
from cirq_diagonal_hardware._io.chip_picture import labels_of, lines_shown

# The centre of each qubit that is drawn. Lengths here are in units of the qubits' spacing.
Places = Mapping[cirq.Qid, tuple[int, int]]
_QUBIT_RADIUS, _COUPLER_WIDTH = 0.35, 0.3
# What a circuit leaves unused is drawn this much smaller, so that the rest stands out.
_UNUSED_SCALE = 0.5
_LEAST_SPAN = 3


class _Role(NamedTuple):
    """How a kind of qubit is shown. Shape and lightness tell the kinds apart without colour."""

    meaning: str
    marker: str
    face: str
    text: str


_ROLES = {
    "d": _Role("dK: data qubit K", "o", "black", "white"),
    "f": _Role("f: flag", "D", "black", "white"),
    "c": _Role("cJ: copy J", "s", "white", "black"),
    "a": _Role("a: other ancilla", "o", "white", "black"),
}


@overload
def plot_chip(subject: CompileResult | Device, ax: None = None) -> Figure: ...
@overload
def plot_chip(subject: CompileResult | Device, ax: Axes) -> Axes: ...
def plot_chip(subject: CompileResult | Device, ax: Axes | None = None) -> Figure | Axes:
    """Draws a device's calibration, and over it the qubits and couplers that a result uses.

    Couplers are shaded by their error and qubits by their T2, and darker is worse. For a result,
    those are the rates of its error model. Its qubits have the labels of `chip_picture`, columns
    are outlined, checks are ringed, and a line on a coupler is as wide as its gates are many.
    A chip with more than 18 rows or columns is cropped to the part in use.

    Args:
        subject: A result or a device.
        ax: Where to draw. The default is a new figure, which pyplot does not know of.

    Returns:
        The new figure, or else `ax`.

    >>> result = cdh.compile_diagonal(cirq.CCZ, "rainbow", effort="fast")
    >>> cdh.plot_chip(result).savefig("chip.png")
    >>> cdh.plot_chip(result.device).savefig("rainbow.png")
    """
    if isinstance(subject, CompileResult):
        device, labels = subject.error_model._applied(subject.device), labels_of(subject)
    elif isinstance(subject, Device):
        device, labels = subject, {}
    else:
        raise TypeError(
            "subject must be a CompileResult, such as a sweep's best, or a Device, such as "
            f"load_device returns, not {type(subject).__name__}."
        )
    rows, columns = lines_shown(device, labels)
    if ax is None:
        width, height = (max(len(lines), _LEAST_SPAN) for lines in (columns, rows))
        inches = min(0.8, max(0.4, 6.5 / max(width, height)), 16 / max(width, height))
        figure = plot_canvas.new_figure(max(7, 2.7 + inches * width), 2.2 + inches * height)
        # The layout of axes with a fixed aspect is not exact, so it gets a margin.
        figure.set_layout_engine("compressed", rect=(0.02, 0.02, 0.96, 0.96))
        plot_chip(subject, figure.subplots())
        return figure
    checks.instance("ax", ax, Axes)
    places: Places = {
        qubit: (columns.index(qubit.col), rows.index(qubit.row))
        for qubit in device.qubits
        if qubit.row in rows and qubit.col in columns
    }
    _draw_frame(ax, rows, columns)
    gates = _gate_counts(subject) if isinstance(subject, CompileResult) else {}
    keys = _draw_calibration(ax, device, places, used={*labels, *gates})
    if isinstance(subject, CompileResult):
        keys = [
            *_draw_roles(ax, labels, places),
            *_draw_checks(ax, subject, places),
            *_draw_ends(ax, subject, labels, places),
            *_draw_registers(ax, subject, labels, places),
            *_draw_gates(ax, gates, places),
            *keys,
        ]
    if keys:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        plot_canvas.add_legend(ax, keys, ncols=2, frameon=False, labelspacing=0.7, **place)
    title = _title(subject, is_cropped=len(places) < len(device.qubits))
    ax.set_title(title, fontsize="medium", **plot_canvas.PLAIN_TEXT)
    return ax


def _title(subject: CompileResult | Device, is_cropped: bool) -> str:
    if isinstance(subject, Device):
        return (
            f"{plot_canvas.shortened(subject.name)}\n{counted(len(subject.qubits), 'qubit')}, "
            f"{counted(len(subject.couplers), f'{subject.two_qubit_gate} coupler')}"
        )
    return (
        f"{'Part of ' * is_cropped}{plot_canvas.shortened(subject.device.name)}\n"
        f"{counted(subject.ancillas, 'ancilla')}, "
        f"{counted(subject.two_qubit_count, 'two-qubit gate')}, {subject.faults:.3g} faults"
        f"{' in the kept runs' if subject.checks else ''}"
    )


def _draw_frame(panel: Axes, rows: Sequence[int], columns: Sequence[int]) -> None:
    """Numbers the rows and columns, with the first of each at the top left as Cirq has them."""
    limits = []
    for axis, lines in (panel.xaxis, columns), (panel.yaxis, rows):
        step = math.ceil(len(lines) / 20)
        axis.set_ticks(range(0, len(lines), step), labels=map(str, lines[::step]))
        margin = 0.65 + max(0, _LEAST_SPAN - len(lines)) / 2
        limits.append((-margin, len(lines) - 1 + margin))
    panel.set(xlim=limits[0], ylim=limits[1][::-1], aspect="equal", frame_on=False)
    panel.tick_params(length=0, labelsize="small", labeltop=True, labelbottom=False)
    panel.grid(False)


def _draw_calibration(
    panel: Axes, device: Device, places: Places, used: Collection[object]
) -> list[Artist]:
    """Shades the couplers and the qubits. Like each function below, it returns legend entries."""

    def scale(part: object) -> float:
        return _UNUSED_SCALE if used and part not in used else 1

    errors = {pair: error for pair, error in device.couplers.items() if places.keys() >= set(pair)}
    bands = [_band(pair, places, scale(pair) * _COUPLER_WIDTH) for pair in errors]
    discs = [Circle(place, scale(qubit) * _QUBIT_RADIUS) for qubit, place in places.items()]
    times = [_t2_us(device._qubits[qubit]) for qubit in device.qubits if qubit in places]
    return [
        *_shade(panel, discs, times, "Qubit T2 (µs)", "Blues_r", zorder=3),
        *_shade(panel, bands, list(errors.values()), "Coupler error", "Oranges", zorder=1),
    ]


def _t2_us(qubit: QubitCalibration) -> float:
    rate = 1 / (2 * qubit.t1_ns) + 1 / qubit.tphi_ns
    return 1e-3 / rate if rate else math.inf


def _shade(
    panel: Axes, shapes: list[Any], values: list[float], name: str, colours: str, zorder: int
) -> list[Artist]:
    """Colours shapes by their values, with a colour bar, or a legend entry if all are alike."""
    if not shapes:
        return []
    # The palest shades would vanish on the page, and the darkest would hide what is drawn on them.
    shades = ListedColormap(matplotlib.colormaps[colours](np.linspace(0.15, 0.85, 128)))
    collection = PatchCollection(shapes, cmap=shades, linewidth=0, zorder=zorder, label=name)
    panel.add_collection(collection, autolim=False)
    if math.isclose(min(values), max(values), rel_tol=1e-6):
        colour = shades(0.8 if colours.endswith("_r") else 0.2)
        collection.set_facecolor(colour)
        return [Patch(color=colour, label=f"{name}: all {values[0]:.3g}")]
    # A few outliers would otherwise take up most of the scale.
    finite = np.array([value for value in values if value < math.inf])
    low, usual = finite.min(), np.median(finite)
    high = min(finite.max(), 3 * usual) if usual else finite.max()
    high = high if high > low else 2 * low
    collection.set(array=np.minimum(values, finite.max() + high), clim=(low, high))
    bar = panel.figure.colorbar(
        collection,
        ax=panel,
        extend="max" if max(values) > high else "neither",
        ticks=MaxNLocator(5),
        format=FuncFormatter(lambda value, _: f"{value:.6g}"),
        fraction=0.06,
        pad=0.02,
        shrink=0.8,
        aspect=25,
    )
    bar.ax.set_xlabel(name.replace(" ", "\n", 1), fontsize="small")
    bar.ax.tick_params(labelsize="small")
    return []


def _draw_roles(panel: Axes, labels: Mapping[cirq.Qid, str], places: Places) -> list[Artist]:
    for qubit, label in labels.items():
        role, place = _ROLES[label[0]], places[qubit]
        style: dict[str, Any] = {"fc": role.face, "ec": "black", "lw": 0.6, "zorder": 4}
        if role.marker == "o":
            panel.add_artist(Circle(place, 0.25, **style))
        else:
            turn = math.pi / 4 * (role.marker == "s")
            panel.add_artist(RegularPolygon(place, 4, radius=0.29, orientation=turn, **style))
        panel.add_artist(_Label(place, label, color=role.text))
    kinds = {label[0] for label in labels.values()}
    return [
        _key(role.meaning, role.marker, mfc=role.face, mec=plot_canvas.ink(), ms=8)
        for kind, role in _ROLES.items()
        if kind in kinds
    ]


def _draw_checks(panel: Axes, result: CompileResult, places: Places) -> list[Artist]:
    if not result.checks:
        return []
    rings = [Circle(places[qubit], _QUBIT_RADIUS + 0.03) for qubit in result.checks]
    label, ink = "read as a check", plot_canvas.ink()
    panel.add_artist(PatchCollection(rings, fc="none", ec=ink, lw=1.6, zorder=4, label=label))
    return [_key(label, "o", mfc="none", mec=ink, mew=1.6, ms=12)]


def _draw_ends(
    panel: Axes, result: CompileResult, labels: Mapping[cirq.Qid, str], places: Places
) -> list[Artist]:
    """Tags each qubit on which data or a flag ends, if it started on another."""
    moves = [
        pair for pair in zip(*result._forecast.whole_layouts, strict=True) if pair[0] != pair[1]
    ]
    box = {"boxstyle": "round,pad=0.15", "fc": "#f0e442", "ec": "black", "lw": 0.5}
    for start, end in moves:
        x, y = places[end]
        panel.add_artist(_Label((x + 0.4, y + 0.36), labels[start], color="black", bbox=box))
    return (
        [Patch(fc="#f0e442", ec="black", lw=0.5, label="tag: ends on this qubit")] if moves else []
    )


def _draw_registers(
    panel: Axes, result: CompileResult, labels: Mapping[cirq.Qid, str], places: Places
) -> list[Artist]:
    """Outlines the data and each copy, if there are copies."""
    if len(result.registers) == 1:
        return []
    for register in result.registers:
        cells = {places[qubit] for qubit in register if qubit in labels}
        squares = [Rectangle((x - 0.5, y - 0.5), 1, 1) for x, y in cells]
        panel.add_artist(PatchCollection(squares, fc=plot_canvas.GREY, lw=0, alpha=0.2, zorder=0))
        panel.add_artist(
            LineCollection(_outline(cells), color=plot_canvas.DARK_GREY, lw=1, zorder=0)
        )
    return [Patch(fc=(plot_canvas.GREY, 0.2), ec=plot_canvas.DARK_GREY, label="one register")]


def _outline(cells: Collection[tuple[int, int]]) -> list[list[tuple[float, float]]]:
    """Returns the sides of unit squares that no two of them share."""
    return [
        [(x + (dx + end * dy) / 2, y + (dy + end * dx) / 2) for end in (-1, 1)]
        for x, y in cells
        for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1))
        if (x + dx, y + dy) not in cells
    ]


def _gate_counts(result: CompileResult) -> Mapping[Coupler, int]:
    couplings, qubits = result._timeline.couplings, result.device.qubits
    pairs = zip(couplings.firsts, couplings.seconds, strict=True)
    return collections.Counter((qubits[min(pair)], qubits[max(pair)]) for pair in pairs)


def _draw_gates(panel: Axes, counts: Mapping[Coupler, int], places: Places) -> list[Artist]:
    """Draws a line on each coupler in use, whose width grows with its gates."""
    if not counts:
        return []
    least, most = min(counts.values()), max(counts.values())
    lines = [_band(pair, places, 0.02 + 0.14 * count / most) for pair, count in counts.items()]
    panel.add_artist(PatchCollection(lines, fc="black", lw=0, zorder=2, label="in use"))
    span = f"{least} to {most} gates each, by width"
    if least == most:
        span = f"{counted(most, 'gate')} each"
    coupler = withStroke(linewidth=7, foreground=matplotlib.colormaps["Oranges"](0.3))
    return [Line2D([], [], c="black", lw=3, path_effects=[coupler], label=f"in use: {span}")]


def _band(pair: Coupler, places: Places, width: float) -> Rectangle:
    """Returns a rectangle along a coupler."""
    (x, y), (far_x, far_y) = places[pair[0]], places[pair[1]]
    return Rectangle((x - width / 2, y - width / 2), far_x - x + width, far_y - y + width)


def _key(label: str, marker: str, **style: Any) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, label=label, **style)


class _Label(Text):
    """Text that scales with the chip, so that it fits its qubit on axes of any size."""

    def __init__(self, place: tuple[float, float], text: str, **style: Any) -> None:
        super().__init__(*place, text, ha="center", va="center_baseline", zorder=5, **style)
        self.set(in_layout=False, clip_on=True)

    def draw(self, renderer: RendererBase) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (1, 0)])
        spacing = (right - left) / np.asarray(renderer.points_to_pixels(1)).item()
        self.set_fontsize(max(1, spacing * min(0.27, 0.68 / len(self.get_text()))))
        super().draw(renderer)
