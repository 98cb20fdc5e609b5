"""Writing the comparison's figures into the manual."""

import pathlib
import re

ROOT = pathlib.Path(__file__).parents[2]
BENCHMARKS, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"


def replace(page: pathlib.Path, pattern: str, new: str) -> None:
    text = page.read_text(encoding="utf-8")
    text, count = re.subn(pattern, lambda _: new, text, flags=re.MULTILINE)
    if count != 1:
        raise ValueError(f"{page} should have one match of {pattern!r}, and has {count}.")
    page.write_text(text, encoding="utf-8")


def replace_table(page: pathlib.Path, table: str) -> None:
    """In place of the table that has the same line of headings."""
    replace(page, rf"^{re.escape(table.splitlines()[0])}\n(?:\|.*\n)*", table)
