"""Saving and loading results, sweeps and studies. docs/results.md describes the files."""

from typing import Any

from cirq_diagonal._shared import TooLargeError
from cirq_diagonal_hardware import _files
from cirq_diagonal_hardware._compile.study import ErrorRateStudy
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._files import PathLike
from cirq_diagonal_hardware._io.result_documents import document_of, field_of, from_document
from cirq_diagonal_hardware._io.result_records import Compiled, check_compiled
from cirq_diagonal_hardware._io.result_tables import FIGURES_FORMAT

_STUDY_FORMAT = "cirq-diagonal-study"
_STUDY_VERSION = 1


def save(compiled: Compiled, path: PathLike) -> None:
    """Writes a result, a sweep or a study as JSON, with all that `load` needs to bring it back.

    Raises:
        ValueError: If the source has a gate or a symbolic function with no JSON form.

    >>> result = cdh.compile_diagonal(cirq.CCZ, effort="fast")
    >>> cdh.save(result, "result.json")
    >>> cdh.load("result.json").circuit == result.circuit
    True
    """
    check_compiled(compiled)
    with _files.blamed_on(path):
        if isinstance(compiled, ErrorRateStudy):
            text = _files.json_text(_study_document(compiled))
        else:
            text = _files.json_text(document_of(compiled))
        if len(text) > _files.MAX_FILE_BYTES:
            raise TooLargeError(
                f"The file would be past the limit of {_files.MAX_FILE_BYTES >> 20} MiB. "
                "Save one result at a time."
            )
    _files.write_atomically(path, text)


def load(path: PathLike) -> Compiled:
    """Reads what `save` wrote. No text in the file is evaluated.

    The circuit is checked against the device. To check it against the source, call `verify`.

    Raises:
        ValueError: If the file is damaged, or is of another kind or of a later format version.

    >>> cdh.save(cdh.compile_diagonal(cirq.CCZ, effort="fast"), "result.json")
    >>> cdh.load("result.json").verify().is_exhaustive
    True
    """
    with _files.blamed_on(path):
        document = _files.read_document(path)
        kind = document.get("format") if isinstance(document, dict) else None
        if kind == FIGURES_FORMAT:
            raise ValueError(
                "This is a table from --json or export_table, which has no circuits. Give a file "
                "from --save or save."
            )
        return _study(document) if kind == _STUDY_FORMAT else from_document(document)


def _study_document(study: ErrorRateStudy) -> dict[str, Any]:
    return {
        "format": _STUDY_FORMAT,
        "format_version": _STUDY_VERSION,
        "scale_coherence": study.scale_coherence,
        "sweeps": [document_of(sweep) for sweep in study.sweeps],
    }


def _study(document: dict[str, Any]) -> ErrorRateStudy:
    _files.check_format(document, _STUDY_FORMAT, _STUDY_VERSION)
    rates, sweeps = [], []
    for number, entry in enumerate(field_of(document, "sweeps", list), 1):
        with _files.blamed_on(f"sweep {number}"):
            sweep = from_document(entry)
            if not isinstance(sweep, Sweep):
                raise ValueError("It is a single result, and not a sweep.")
            if (rate := sweep.best.error_model.two_qubit_error) is None:
                raise ValueError('Its "error_model" needs a "two_qubit_error".')
        rates.append(rate)
        sweeps.append(sweep)
    if not sweeps:
        raise ValueError("The study has no sweeps.")
    if any(_subject(sweep) != _subject(sweeps[0]) for sweep in sweeps):
        raise ValueError("The sweeps of a study must share one source, device and set of options.")
    return ErrorRateStudy(tuple(rates), tuple(sweeps), field_of(document, "scale_coherence", bool))


def _subject(sweep: Sweep) -> tuple[Any, ...]:
    """Returns what all the sweeps of one study must share."""
    best = sweep.best
    return best.requested, best.epsilon, best.device, best._checks is None, sweep.objective
