"""JSON lists and objects as tables."""

from typing import Any

import attrs

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware._inputs.expression import quoted
from cirq_diagonal_hardware._inputs.table import REMARK_NAMES, Table

_SECTIONS = ("phases", "values", "terms")


def json_table(document: Any, section: str) -> Table:
    """The table in `document`, which may be wrapped as {section: ..., "num_qubits": ...}."""
    if not isinstance(document, dict) or document.keys().isdisjoint(_SECTIONS):
        return _table(document, section)
    # An ignored key, such as a unit or a bit order, could change what the numbers mean.
    if unknown := sorted(document.keys() - {section, "num_qubits", "name", "title", *REMARK_NAMES}):
        raise ValueError(
            f'Expected the keys "{section}" and "num_qubits", not {quoted(unknown[0])}.'
        )
    size = document.get("num_qubits")
    table = _table(document[section], section)
    return attrs.evolve(table, num_qubits=None if size is None else checks.qubit_count(size))


def _table(content: Any, section: str) -> Table:
    if isinstance(content, dict):
        header = ("term", "angle") if section == "terms" else ("index", "value")
        return Table.of_entries([(key.strip(), value) for key, value in content.items()], header)
    if not isinstance(content, list):
        raise ValueError(f"The {section} must be a JSON list or object, not {quoted(content)}.")
    if content and all(isinstance(entry, dict) for entry in content):
        return _records(content)
    return Table.of_entries([entry if isinstance(entry, list) else (entry,) for entry in content])


def _records(records: list[dict[str, Any]]) -> Table:
    names = [name for name in records[0] if name != "cirq_type"]
    table = Table.of_entries([[record.get(name) for name in names] for record in records], names)
    for row, record in enumerate(records):
        if record.keys() != records[0].keys():
            table.fail(row, f"Its keys are not those of the first entry, {quoted(names)}.")
    return table
