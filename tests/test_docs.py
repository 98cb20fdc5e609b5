"""Runs the manual's examples. `sh` blocks install things or run benchmarks, and are left out."""

import doctest
import os
import pathlib
import re
import subprocess
import sysconfig

import pytest

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

ROOT = pathlib.Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text_of(page), re.MULTILINE | re.DOTALL)


def for_pages(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


@for_pages(page for page in PAGES if blocks(page, "pycon"))
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(source, {}, page.name, None, 0)
    runner = doctest.DocTestRunner(False, False, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples)
    assert attempted and not failed


@for_pages(page for page in PAGES if blocks(page, "console"))
def test_shell_examples(page, tmp_path):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        run = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            capture_output=True,
            encoding="utf-8",
        )
        assert run.returncode == 0, f"{command}\n{run.stderr}"
        # The title only: a search's figures can differ with the processor's rounding.
        assert run.stdout.startswith(shown.partition("\n")[0])


@for_pages(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#\s]*)#?([\w-]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_reference_has_every_public_name():
    listed = re.findall(r"`(\w+)[(`]", text_of(ROOT / "docs" / "api.md"))
    assert {*cd.__all__, *cdh.__all__} <= set(listed)
