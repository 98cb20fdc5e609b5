"""The compilers and settings that the comparison runs, behind one interface."""

import importlib
import time
from collections.abc import Iterator
from typing import Any

from peer_attempt import Attempt

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

# The peers may leave the data permuted, so that is our default here too.
OUR_SETTINGS: dict[str, dict[str, Any]] = {
    "normal": {"restore_layout": False},
    "fast": {"restore_layout": False, "effort": "fast"},
    "depth": {"restore_layout": False, "objective": "depth"},
    "restored": {"restore_layout": True},
}
PEERS = ("Qiskit", "pytket", "Cirq")


def attempts(contender: str, operator: cd.DiagonalUnitary, device: cdh.Device) -> Iterator[Attempt]:
    if contender in PEERS:
        yield from importlib.import_module(f"peer_{contender.lower()}").attempts(operator, device)
        return
    start = time.perf_counter()
    result = cdh.compile_diagonal(operator, device, **OUR_SETTINGS[contender])
    circuit = result.circuit
    seconds = time.perf_counter() - start
    layouts = result.initial_layout, result.final_layout
    yield Attempt(seconds, circuit, *layouts, result.global_phase)
