"""Sets the predicted error of compiled Willow circuits beside Cirq's noisy simulation of them."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import workloads
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from study_tools import gaussian, new_figure, parse_arguments, print_table, save

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

LEAST_ERROR, MOST_ERROR = 0.02, 0.5
TARGET_GAP = 0.15
# Keeps every circuit within reach of a density matrix.
MAX_QUBITS = 9


@attrs.frozen
class Comparison:
    """`incoherent` is simulated with the same rates, but the fSim errors made depolarizing."""

    family: str
    result: cdh.CompileResult
    simulated: float
    incoherent: float

    @property
    def gap(self) -> float:
        return self.result.error / self.simulated - 1

    @property
    def incoherent_gap(self) -> float:
        return self.result.error / self.incoherent - 1


def cases() -> Iterator[tuple[str, cd.DiagonalUnitary | cd.DiagonalOperator, dict[str, Any]]]:
    for n in 3, 4, 5, 6, 7:
        yield "Dense", workloads.dense(n), {}
        yield "Dense, least depth", workloads.dense(n), {"objective": "depth"}
    for n, terms in (4, 6), (5, 10), (6, 8), (6, 20), (7, 14), (7, 32), (7, 48), (8, 45), (8, 64):
        yield "Gaussian series", workloads.gaussian_encoding(n, terms), {}
    for n in 3, 4, 5, 6:
        yield "Block-encoding", cd.DiagonalOperator.from_function(gaussian(0.2, 0.4), n), {}
    for n in 4, 6, 8:
        yield "MaxCut", workloads.maxcut(n), {}
    for n in range(4, 10):
        yield "All pairs", workloads.all_pairs(n), {}
    for n, states in (4, 1), (4, 2), (5, 1), (5, 2), (5, 3), (6, 1), (6, 2), (6, 4), (7, 3):
        yield "Marked states", workloads.marked(n, states), {"method": "sequential"}


def comparisons(effort: str) -> Iterator[Comparison]:
    for family, operator, options in cases():
        room = MAX_QUBITS - operator.num_qubits - isinstance(operator, cd.DiagonalOperator)
        result = cdh.compile_diagonal(operator, max_ancillas=room, effort=effort, **options)
        if LEAST_ERROR <= result.error <= MOST_ERROR:
            rates_only = attrs.evolve(result.device, fsim_errors={})
            simulated = cdh.simulate_noise(result).simulated
            incoherent = cdh.simulate_noise(attrs.evolve(result, device=rates_only)).simulated
            yield Comparison(family, result, simulated, incoherent)


def summary(name: str, group: Sequence[Comparison]) -> list[object]:
    errors, gaps = [c.result.error for c in group], [c.gap for c in group]
    return [
        name,
        len(group),
        f"{min(errors):.2f} to {max(errors):.2f}",
        f"{statistics.median(map(abs, gaps)):.1%}",
        f"{min(gaps):+.0%} to {max(gaps):+.0%}",
        f"{statistics.median(abs(c.incoherent_gap) for c in group):.1%}",
    ]


def plot(families: dict[str, list[Comparison]]) -> Figure:
    figure = new_figure(6, 5)
    ax = figure.subplots()
    line = np.array([0.015, 0.8])
    band = line / (1 + TARGET_GAP), line / (1 - TARGET_GAP)
    ax.fill_between(line, *band, color="0.9", label=f"Within {TARGET_GAP:.0%}")
    ax.plot(line, line, color="0.4", linewidth=1)
    for (family, group), marker in zip(families.items(), "osD^vP*", strict=False):
        ax.plot([c.result.error for c in group], [c.simulated for c in group], marker, label=family)
    ax.set(xscale="log", yscale="log", xlim=line, ylim=line, title="Compiled for willow_pink")
    ax.set(xlabel="Predicted error", ylabel="Simulated infidelity on random inputs")
    ticks = [0.02, 0.05, 0.1, 0.2, 0.5]
    for axis in ax.xaxis, ax.yaxis:
        axis.set_ticks(ticks, labels=map(str, ticks))
        axis.set_minor_locator(NullLocator())
    ax.legend(loc="lower right")
    return figure


def main() -> None:
    folder, effort = parse_arguments(__doc__)
    everything = list(comparisons(effort))
    families: dict[str, list[Comparison]] = {}
    for comparison in everything:
        families.setdefault(comparison.family, []).append(comparison)
    print_table(
        ["Operators", "Circuits", "Predicted", "Median gap", "Range", "Median gap, no fSim error"],
        [*(summary(*family) for family in families.items()), summary("**All**", everything)],
    )
    save(plot(families), folder / "noise-study.png")


if __name__ == "__main__":
    main()
