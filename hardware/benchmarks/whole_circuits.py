"""Whole circuits on Willow, beside Qiskit at level 3 and Cirq's router."""

import argparse
import collections
import statistics
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import circuit_peers
import cirq
import numpy as np
from circuit_workloads import FAMILIES, circuit_of
from peer_attempt import Attempt
from study_tools import print_table

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

# Wider circuits may be too entangled to simulate.
_VERIFIED_QUBITS = 16


class Score(NamedTuple):
    faults: float
    czs: int


def _best(attempts: Iterator[Attempt], device: cdh.Device) -> Score:
    return min(
        Score(
            cdh.ErrorModel().budget(a.circuit, device, a.initial_layout, a.final_layout).faults,
            sum(len(op.qubits) == 2 for op in a.circuit.all_operations()),
        )
        for a in attempts
    )


def _ours(circuit: cirq.Circuit, device: cdh.Device, effort: str) -> Score:
    result = cdh.compile_diagonal(circuit, device, restore_layout=False, effort=effort)
    if len(result.qubits) + result.ancillas <= _VERIFIED_QUBITS:
        result.verify()
    return Score(result.faults, result.two_qubit_count)


def _quality(names: list[str], device: cdh.Device) -> None:
    """Prints a row for each circuit as it is done, and then the table of the families."""
    ratios: dict[str, list[list[float]]] = collections.defaultdict(list)
    for family, sizes in FAMILIES.items():
        for size in sizes if family.__name__ in names else ():
            whole = circuit_of(family, size)
            for form, circuit in ("whole", whole), ("decomposed", circuit_peers.decomposed(whole)):
                qiskit = _best(circuit_peers.qiskit_attempts(circuit, device), device)
                routed = _best(circuit_peers.cirq_attempts(circuit, device), device)
                ours, fast = (_ours(circuit, device, effort) for effort in ("normal", "fast"))
                scores = {"Qiskit": qiskit, "Cirq": routed, "ours": ours, "fast": fast}
                cells = (f"{name} {s.faults:.3g} ({s.czs} CZs)" for name, s in scores.items())
                print(f"{family.__name__}-{size}, {form}: {', '.join(cells)}", flush=True)
                pairs = (ours, qiskit), (fast, qiskit), (ours, routed)
                label = f"{family.__name__}, {', '.join(map(str, sizes))}"
                ratios[label].append([a.faults / b.faults for a, b in pairs])
    ratios["**All**"] = [row for rows in ratios.values() for row in rows]
    print()
    print_table(
        ["Family and qubits", "Over Qiskit", "Decomposed", "Worst", "Fast", "Over Cirq"],
        ([label, *_summary(np.array(rows))] for label, rows in ratios.items()),
    )


def _summary(ratios: np.ndarray) -> list[str]:
    columns = ratios[::2, 0], ratios[1::2, 0], [ratios[:, 0].max()], ratios[:, 1], ratios[:, 2]
    return [f"{statistics.geometric_mean(column):.2f}" for column in columns]


def _timed_sources() -> Iterator[tuple[str, cirq.Circuit | cd.DiagonalUnitary, list[str]]]:
    rng, qubits = np.random.default_rng(0), cirq.LineQubit.range(20)
    pairs = (rng.choice(20, 2, replace=False) for _ in range(500))
    gates = ([cirq.CNOT(qubits[a], qubits[b]), cirq.rx(rng.random())(qubits[a])] for a, b in pairs)
    yield "500 random CNOTs on 20 qubits", cirq.Circuit(gates), ["normal", "fast"]
    (qaoa,) = (family for family in FAMILIES if family.__name__ == "qaoa")
    for times in 1, 10:
        name = f"{2 * times} layers of QAOA on 20 qubits"
        yield name, circuit_of(qaoa, 20) * times, ["normal", "fast"]
    terms = {tuple(np.flatnonzero(rng.random(100) < 0.5)): rng.random() for _ in range(1000)}
    heavy = cd.DiagonalUnitary.from_walsh_terms(terms, 100)
    yield "1,000 terms, each on half of 100 qubits", heavy, ["fast"]


def _speed(device: cdh.Device) -> None:
    rows = []
    for name, source, efforts in _timed_sources():
        cdh.compile_diagonal(source, device, restore_layout=False, effort="fast")  # Loads kernels.
        for effort in efforts:
            clock, cpu = time.perf_counter(), time.process_time()
            cdh.compile_diagonal(source, device, restore_layout=False, effort=effort)
            seconds = time.perf_counter() - clock, time.process_time() - cpu
            rows.append([name, effort, *(f"{each:.1f}" for each in seconds)])
    print_table(["Source", "Effort", "Seconds", "CPU seconds"], rows)


def main() -> None:
    names = [family.__name__ for family in FAMILIES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="*", choices=names, default=names)
    families, device = parser.parse_args().families, cdh.load_device("willow_pink")
    warnings.simplefilter("ignore", cdh.HighErrorWarning)
    warnings.simplefilter("ignore", cdh.DeviceLimitWarning)
    if families:
        _quality(families, device)
    _speed(device)


if __name__ == "__main__":
    main()
