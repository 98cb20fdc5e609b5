"""The panels of a sweep's plot. Each draws one figure of the results, for one sweep or several."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.sweep import Sweep, lost_to_approximation
from cirq_diagonal_hardware._io import plot_scales
from cirq_diagonal_hardware._io.plot_canvas import BLUE, DARK_GREY, GREEN, GREY, ORANGE, RED, ink
from cirq_diagonal_hardware._io.plot_scales import ACCURACY, ANCILLAS, Abscissa

Value = Callable[[CompileResult], float]

_PLACEMENTS = {"compact": ("o", BLUE), "columns": ("s", GREEN), "fixed": ("D", BLUE)}
# The causes differ in lightness, and sweeps in their dashes, so that neither depends on colour.
_CAUSES = {
    "two_qubit": ("two-qubit gates", "#5e4b8b"),
    "one_qubit": ("one-qubit gates", "#f3e3a1"),
    "idle": ("idling", ORANGE),
    "readout": ("readout", DARK_GREY),
}
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, DARK_GREY)
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)))
# Errors above this are too close to 1 to tell apart.
_SATURATED = 0.9


@attrs.define
class Panel:
    """Axes, with the sweeps to draw on them.

    Attributes:
        ax: Where to draw.
        sweeps: Each sweep with its label. The label of a sweep that stands alone is None.
        x: What the results are drawn against.
        keys: The legend's entries for what has been drawn.
    """

    ax: Axes
    sweeps: Sequence[tuple[str | None, Sweep]]
    x: Abscissa
    keys: list[Artist] = attrs.Factory(list)

    @property
    def alone(self) -> Sweep | None:
        """The sweep, unless this is a comparison."""
        label, sweep = self.sweeps[0]
        return sweep if label is None else None

    @property
    def results(self) -> list[CompileResult]:
        return [result for _, sweep in self.sweeps for result in self.rows(sweep)]

    def rows(self, sweep: Sweep) -> list[CompileResult]:
        """Returns the best result for each x. Unless x is the accuracy, that is the chosen one."""
        alike = [r for r in sweep.results if self.x is ACCURACY or r._row[0] == sweep.best._row[0]]
        best = {self.x.of(r): r for r in sorted(alike, key=sweep._rank)[::-1]}
        return [best[x] for x in sorted(best)]

    def points(self, results: Sequence[CompileResult], value: Value) -> tuple[list, list]:
        return list(map(self.x.of, results)), list(map(value, results))

    def line(
        self, results: Sequence[CompileResult], value: Value, ms: int = 5, **style: Any
    ) -> None:
        self.keys += self.ax.plot(*self.points(results, value), ms=ms, **style)

    def key(self, label: str, marker: str, ms: int = 5, **style: Any) -> None:
        self.keys.append(Line2D([], [], ls="", marker=marker, label=label, ms=ms, **style))


def _draw(
    panel: Panel, label: str, value: Value, others: Sequence[float] = (), *, is_linear: bool = False
) -> None:
    """Draws a figure of the results, on a scale that has room for some other values too."""
    if sweep := panel.alone:
        _draw_alone(panel, sweep, value)
    else:
        _draw_several(panel, value)
    values = [*map(value, panel.results), *others]
    plot_scales.scale_values(panel.ax, values, is_linear=is_linear)
    panel.ax.set_ylabel(label + "\n(log scale)" * (panel.ax.get_yscale() == "log"))


def _draw_alone(panel: Panel, sweep: Sweep, value: Value) -> None:
    rows, ax = panel.rows(sweep), panel.ax
    if panel.x is ANCILLAS:
        for placement, (marker, colour) in _PLACEMENTS.items():
            if placed := [result for result in rows if result.placement == placement]:
                panel.line(placed, value, marker=marker, color=colour, label=placement)
                beaten = panel.points([r for r in placed if r not in sweep.frontier], value)
                hollow: dict[str, Any] = {"fc": ax.get_facecolor(), "ec": colour, "zorder": 2.5}
                ax.scatter(*beaten, s=25, marker=marker, **hollow)
        if any(result not in sweep.frontier for result in rows):
            panel.key("off the frontier", "o", color=GREY, mfc="none")
    else:
        ax.plot(*panel.points(rows, value), "o-", ms=4, color=ink())
    ax.axvline(panel.x.of(sweep.best), color=RED, linewidth=0.8, linestyle=":", zorder=0.9)
    panel.line([sweep.best], value, marker="*", ls="", color=RED, ms=14, zorder=3, label="chosen")


def _draw_several(panel: Panel, value: Value) -> None:
    styles = zip(itertools.cycle(_COLOURS), itertools.cycle(_DASHES))
    star: dict[str, Any] = {"ms": 14, "mec": ink(), "mew": 0.7, "zorder": 3}
    for (label, sweep), (colour, dashes) in zip(panel.sweeps, styles, strict=False):
        rows = panel.rows(sweep)
        panel.line(rows, value, color=colour, linestyle=dashes, label=label)
        for placement, (marker, _) in _PLACEMENTS.items():
            placed = panel.points([r for r in rows if r.placement == placement], value)
            panel.ax.scatter(*placed, s=18, marker=marker, color=colour, zorder=2.5)
        panel.ax.plot(*panel.points([sweep.best], value), "*", color=colour, **star)
    for placement, (marker, _) in _PLACEMENTS.items():
        if any(result.placement == placement for result in panel.results):
            panel.key(placement, marker, color=GREY)
    panel.key("chosen", "*", color=GREY, **star)


def _depth(panel: Panel) -> None:
    _draw(panel, "Routed moment depth", lambda result: result.moment_depth)
    if panel.alone and panel.x is ANCILLAS:
        _draw_paper_depth(panel, panel.alone)


def _draw_paper_depth(panel: Panel, sweep: Sweep) -> None:
    """Adds the paper's depth on an axis of its own, since its layers are not moments."""
    rows, ax = panel.rows(sweep), panel.ax
    depths = {r: depth for r in rows if r in sweep.frontier and (depth := sweep._paper_depth(r))}
    if not depths or not all(result.moment_depth for result in rows):
        return
    # The curve stays well below the routed one, since a crossing would mean nothing.
    ratio = 0.65 * min(result.moment_depth / depth for result, depth in depths.items())
    scaled = Affine2D().scale(1, ratio) + ax.transData
    style: dict[str, Any] = {"marker": ".", "ls": "--", "lw": 1, "color": DARK_GREY, "zorder": 1.5}
    panel.line(
        list(depths), depths.__getitem__, transform=scaled, label="paper, all-to-all", **style
    )
    lowest = ratio * min(depths.values())
    ax.set_ylim(bottom=min(ax.get_ylim()[0], lowest / 1.3))
    right = ax.secondary_yaxis(
        "right", functions=(lambda y: np.divide(y, ratio), lambda y: ratio * np.array(y))
    )
    right.set_ylabel("Paper's all-to-all layers", color=DARK_GREY)
    right.set_ticks([])  # As in `add_error_axis`, this keeps the locator from being reset.
    right.tick_params(colors=DARK_GREY)
    plot_scales.set_ticks(right.yaxis, list(depths.values()), is_log=ax.get_yscale() == "log")


def _error(panel: Panel, *, is_total: bool = True) -> None:
    """Draws the error, or the faults with the error beside them if several errors are near 1."""
    results = panel.results
    is_total = is_total and any(result.epsilon == "auto" for result in results)

    def error(result: CompileResult) -> float:
        return result.total_error if is_total and result.epsilon == "auto" else result.error

    def faults(result: CompileResult) -> float:
        return result.faults + is_total * lost_to_approximation(result._accuracy)

    is_saturated = sum(result.error > _SATURATED for result in results) >= min(2, len(results))
    others: list[float] = []

    def add(label: str, part: Value, marker: str, colour: str) -> None:
        """Adds a thin curve for other faults of the same results."""
        value = part if is_saturated else lambda result: -math.expm1(-part(result))
        panel.line(results, value, marker=marker, color=colour, ls="--", lw=1, ms=4, label=label)
        others.extend(map(value, results))

    is_checked = any(result.checks for result in results)
    if panel.x is ACCURACY:
        add("approximation", lambda result: lost_to_approximation(result._accuracy), "s", BLUE)
        add("hardware", lambda result: result.faults, "^", ORANGE)
        panel.keys.append(Line2D([], [], marker="o", ms=4, color=ink(), label="total"))
        # Each part tends to zero at one end, so the axis has room only for where they cross.
        others = [min(map(faults if is_saturated else error, results)) / 4]
    elif panel.alone and panel.x is ANCILLAS and is_checked:
        add("no run discarded", lambda r: r._forecast.undiscarded_budget.faults, "^", GREY)
    name = "Total error" if is_total else "Error in kept runs" if is_checked else "Predicted error"
    if is_saturated:
        _draw(panel, "Faults in kept runs" if is_checked else "Expected faults", faults, others)
        plot_scales.add_error_axis(panel.ax, name)
    else:
        _draw(panel, name, error, others)
        if panel.ax.get_yscale() == "linear":
            panel.ax.set_ylim(top=min(1.08, panel.ax.get_ylim()[1]))


def _faults(panel: Panel) -> None:
    """Draws each result's faults as a bar that is stacked by cause, over its placement's mark."""
    results, ax = panel.results, panel.ax
    places, below = list(map(panel.x.of, results)), np.zeros(len(results))
    for cause, (label, colour) in _CAUSES.items():
        parts = np.array([getattr(result.error_budget, cause) for result in results])
        if parts.any():
            ax.bar(places, parts, bottom=below, color=colour, label=label)
            panel.keys.append(Patch(color=colour, label=label))
            below = below + parts
    drop = 0.06 * (below.max() or 1)
    for placement, (marker, colour) in _PLACEMENTS.items():
        if placed := [result for result in results if result.placement == placement]:
            panel.line(placed, lambda _: -drop, marker=marker, color=colour, ls="", label=placement)
    ax.axvline(panel.x.of(panel.sweeps[0][1].best), color=RED, lw=0.8, ls=":", zorder=0.9)
    plot_scales.scale_values(ax, below.tolist(), is_linear=True)
    ax.set_ylim(bottom=-2 * drop)
    is_checked = any(result.checks for result in results)
    ax.set_ylabel("Kept faults by cause" if is_checked else "Faults by cause")


def _share(panel: Panel, label: str, value: Value) -> None:
    _draw(panel, label, value, is_linear=True)
    panel.ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


PANELS: dict[str, Callable[[Panel], None]] = {
    "depth": _depth,
    "error": _error,
    "hardware": lambda panel: _error(panel, is_total=False),
    "faults": _faults,
    "kept": lambda panel: _share(panel, "Runs kept", lambda result: result.kept_fraction),
    "success": lambda panel: _share(panel, "Noiseless success", lambda r: r.success_probability),
    "gates": lambda panel: _draw(panel, "Two-qubit gates", lambda result: result.two_qubit_count),
    "ancillas": lambda panel: _draw(panel, "Ancillas", lambda r: r.ancillas, is_linear=True),
}
