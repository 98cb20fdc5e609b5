"""The figures of results as CSV and JSON."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from cirq_diagonal_hardware import _files
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.study import ErrorRateStudy
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._io import guarded_json
from cirq_diagonal_hardware._io.result_records import (
    Compiled,
    Record,
    check_compiled,
    chosen_of,
    figure_records,
    layout_record,
)
from cirq_diagonal_hardware._io.suffixes import TABLE_SUFFIXES, suffix_of

FIGURES_FORMAT = "cirq-diagonal-figures"
_VERSION = 1
_FORMULA_STARTS = "=+-@"
# A spreadsheet that splits on one of these, as many locales do, starts a new cell after it.
_OTHER_SEPARATORS = ",;\t\r\n"


def export_table(compiled: Compiled, path: _files.PathLike) -> None:
    """Writes a row of figures for each result, as .csv or .json by the name's ending.

    >>> import pandas as pd
    >>> cdh.export_table(cdh.compile_diagonal(cirq.CZ, effort="fast"), "figures.csv")
    >>> pd.read_csv("figures.csv")["two_qubit_count"].tolist()
    [1]
    """
    check_compiled(compiled)
    if suffix_of(path, TABLE_SUFFIXES) == ".csv":
        _files.write_atomically(path, csv_text(figure_records(compiled)))
    else:
        _files.write_atomically(path, _files.json_text(figures_document(compiled)))


def figures_header() -> Record:
    """Returns the fields with which every JSON file of figures starts."""
    return {"format": FIGURES_FORMAT, "format_version": _VERSION}


def figures_document(compiled: Compiled) -> Record:
    """Returns the figures of each result, and the layouts and phase of the chosen one.

    A study has the fields on each rate's choice in a list of its own.
    """
    document = figures_header() | {"results": figure_records(compiled)}
    if not isinstance(compiled, ErrorRateStudy):
        return document | _choice_record(compiled)
    rates = [
        {"two_qubit_error": rate, "ancillas": sweep.best.ancillas} | _choice_record(sweep)
        for rate, sweep in zip(compiled.two_qubit_errors, compiled.sweeps, strict=True)
    ]
    return document | {
        "scale_coherence": compiled.scale_coherence,
        "explanation": compiled.explanation,
        "rates": rates,
    }


def _choice_record(compiled: CompileResult | Sweep) -> Record:
    chosen, record = chosen_of(compiled), {}
    if isinstance(compiled, Sweep):
        record = {"objective": compiled.objective, "explanation": compiled.explanation}
    phase = guarded_json.encode(chosen.global_phase)
    return record | layout_record(chosen) | {"global_phase": phase}


def csv_text(records: Sequence[Record]) -> str:
    """Returns the records as CSV, with the first record's keys as the header."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0])
    writer.writerows(map(_cell, record.values()) for record in records)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """Puts an apostrophe wherever a spreadsheet could see a formula start."""
    if not isinstance(value, str):
        return value
    letters, at_start = [], True
    for letter in value:
        letters.append(f"'{letter}" if at_start and letter in _FORMULA_STARTS else letter)
        is_padding = letter.isspace() or letter == '"'
        at_start = letter in _OTHER_SEPARATORS or (at_start and is_padding)
    return "".join(letters)
