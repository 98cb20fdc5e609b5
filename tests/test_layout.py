"""Holds the packages to docs/architecture.md."""

import ast
import pathlib
import re
import subprocess
import sys

import pytest

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal import _shared

ARCHITECTURE = pathlib.Path(__file__).parents[1] / "docs" / "architecture.md"
for_packages = pytest.mark.parametrize("package", [cd, cdh], ids=lambda p: p.__name__)


def stages_of(package):
    section = ARCHITECTURE.read_text(encoding="utf-8").split(f"{package.__name__}`\n\n|")[1]
    return re.findall(r"^\| `(_\w+)`", section.split("\n\n")[0], re.MULTILINE)


def imports_of(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@for_packages
def test_a_stage_imports_no_later_stage(package):
    root, stages = pathlib.Path(package.__file__).parent, stages_of(package)
    assert set(stages) == {path.parent.name for path in root.glob("*/__init__.py")}
    for index, stage in enumerate(stages):
        later = tuple(f"{package.__name__}.{name}." for name in stages[index + 1 :])
        assert [name for name in imports_of(root / stage) if name.startswith(later)] == [], stage


def test_the_gates_know_nothing_of_devices():
    imported = {name.split(".")[0] for name in imports_of(pathlib.Path(cd.__file__).parent)}
    assert imported.isdisjoint({"cirq_google", "cirq_diagonal_hardware", "numba"})


def test_the_hardware_package_uses_all_of_the_shared_layer_and_nothing_else_private():
    imported = imports_of(ARCHITECTURE.parents[1] / "hardware")
    private = {name for name in imported if name.startswith("cirq_diagonal._")}
    assert private == {f"cirq_diagonal._shared.{name}" for name in _shared.__all__}


@for_packages
def test_only_documented_names_are_public(package):
    assert {name for name in dir(package) if not name.startswith("_")} == set(package.__all__)
    assert all(getattr(package, name).__doc__ and name[0] != "_" for name in package.__all__)
    assert list(pathlib.Path(package.__file__).parent.glob("[!_]*.py")) == []


def test_importing_the_packages_does_not_load_numba():
    code = "import sys, cirq_diagonal_hardware as cdh; cdh.Sweep; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
