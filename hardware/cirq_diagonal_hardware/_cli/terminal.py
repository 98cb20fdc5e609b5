"""Text, tables and progress. Users' text is never read as markup or as a control sequence."""

import contextlib
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence

import click
import rich.box
import rich.console
import rich.progress
import rich.table
from rich.text import Text

WIDTH = 80
_LABEL_WIDTH = 15


def one_line(text: str) -> str:
    line = " ".join(text.split())
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)


def warn(message: str) -> None:
    click.echo(f"Warning: {one_line(message)}", err=True)


def paragraph(text: str) -> str:
    return textwrap.fill(one_line(text), WIDTH, break_on_hyphens=False)


def labelled(facts: dict[str, str]) -> str:
    return "\n".join(
        textwrap.fill(
            one_line(fact),
            WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_on_hyphens=False,
        )
        for label, fact in facts.items()
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    """From the headings and then the rows. A row that starts with "*" is the chosen one."""
    headings, *body = rows
    grid = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for heading, first in zip(headings, body[0], strict=True):
        grid.add_column(
            heading, justify="right" if first[:1].isdigit() else "left", overflow="fold"
        )
    for row in body:
        cells = (Text(one_line(cell)) for cell in row)
        grid.add_row(*cells, style="bold green" if row[0] == "*" else None)
    console = rich.console.Console(width=WIDTH)
    with console.capture() as capture:
        console.print(grid)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float], None] | None]:
    """A callback that shows the share that is done, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    with rich.progress.Progress(
        "Compiling",
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        console=rich.console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        # The bar is never full, so its clock runs on while the circuits are lowered.
        task = bar.add_task("", total=100)
        yield lambda share: bar.update(task, completed=99 * share)
