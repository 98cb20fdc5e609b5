"""The native circuit as a file for other programs."""

import json

import cirq
import cirq_google

from cirq_diagonal._shared import checks
from cirq_diagonal_hardware import _files
from cirq_diagonal_hardware._reports.qasm import qasm_text
from cirq_diagonal_hardware._reports.records import layout_record
from cirq_diagonal_hardware._reports.suffixes import CIRCUIT_SUFFIXES, suffix_of
from cirq_diagonal_hardware._sweep.result import CompileResult

# This equals SYC, and Cirq reads it without cirq_google.
_PLAIN_SYC = cirq.FSimGate(cirq_google.SYC.theta, cirq_google.SYC.phi)


def export_circuit(result: CompileResult, path: _files.PathLike) -> None:
    """Writes the native circuit as Cirq JSON (.json) or OpenQASM 2 (.qasm).

    Neither needs this package to be read. Both state the layouts and the global phase: the JSON
    in keys that `cirq.read_json` ignores, and the QASM in comments.

    Raises:
        ValueError: If the circuit has symbols that the format cannot hold.
    """
    checks.instance("result", result, CompileResult)
    is_qasm = suffix_of(path, CIRCUIT_SUFFIXES) == ".qasm"
    with _files.blamed_on(path):
        text = qasm_text(result) if is_qasm else _cirq_json_text(result)
    _files.write_atomically(path, text)


def _cirq_json_text(result: CompileResult) -> str:
    def plain(op: cirq.Operation) -> cirq.Operation:
        return _PLAIN_SYC.on(*op.qubits) if isinstance(op.gate, cirq_google.SycamoreGate) else op

    circuit = cirq.Circuit(cirq.Moment(map(plain, moment)) for moment in result.circuit)
    stored, phase = json.loads(cirq.to_json([circuit, result.global_phase], indent=None))
    return _files.json_text(layout_record(result) | {"global_phase": phase} | stored)
