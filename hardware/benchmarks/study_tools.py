"""What the benchmarks share: their arguments, tables and images."""

import argparse
import pathlib
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure

Function = Callable[[np.ndarray], np.ndarray]

_DOTS_PER_INCH = 90


def gaussian(sigma: float, mean: float = 0.5) -> Function:
    return lambda x: np.exp(-0.5 * (x - mean) ** 2 / sigma**2)


def parse_arguments(description: str | None) -> tuple[pathlib.Path, str]:
    """The output folder, which is created, and the compiler's effort."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=pathlib.Path, help="where to write the images")
    parser.add_argument("--effort", choices=("fast", "normal", "high"), default="normal")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    return arguments.folder, arguments.effort


def table_text(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = headings, ["---"] * len(headings), *rows
    return "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in lines)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, with a blank line after it."""
    print(table_text(headings, rows), flush=True)


def new_figure(width_inches: float, height_inches: float) -> Figure:
    return Figure(figsize=(width_inches, height_inches), layout="constrained")


def save(figure: Figure, path: pathlib.Path) -> None:
    figure.savefig(path, dpi=_DOTS_PER_INCH, metadata={"Software": None})
