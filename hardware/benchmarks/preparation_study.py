"""Compares automatic accuracy with the extremes, with simpler choices of terms, and with Qiskit.

Every infidelity is that of the prepared state against its target, under Willow's noise model.
"""

import collections
import statistics
import warnings
from collections.abc import Iterator

import cirq
import numpy as np
import peer_qiskit
from peer_attempt import layered_circuit
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from study_tools import Function, gaussian, parse_arguments, print_table, save

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal._shared import normalized
from cirq_diagonal_hardware._applications.noisy_run import NoisyRun

SIZES = (6, 8)
# Keeps every circuit within reach of a density matrix.
MAX_QUBITS = 10

# None of these was used to set the constants of the prediction or of the search.
TARGET_QUBITS = 7
TARGETS: dict[str, Function] = {
    "Gaussian, off centre": gaussian(0.15, 0.4),
    "Exponential": lambda x: np.exp(-4 * x),
    "Beta(3, 6)": lambda x: x**2 * (1 - x) ** 5,
    "Triangle": lambda x: np.maximum(0, 1 - np.abs(x - 0.55) / 0.4),
    "Sigmoid": lambda x: 1 / (1 + np.exp(-20 * (x - 0.4))),
    "Damped cosine": lambda x: np.exp(-2 * x) * np.cos(5 * np.pi * x),
    "Hermite, first": lambda x: (x - 0.5) * gaussian(0.12)(x),
    "Moving packet": lambda x: gaussian(0.2)(x) * np.exp(7j * x),
}
LARGEST_FIRST_TERMS = (*range(1, 13), 15, 18, 22, 27)


def compiled(
    preparation: cd.StatePreparation, epsilon: str | None, effort: str
) -> cdh.CompiledState:
    room = MAX_QUBITS - preparation.num_qubits - 1
    with warnings.catch_warnings(action="ignore", category=cdh.HighErrorWarning):
        return cdh.compile_preparation(
            preparation, epsilon=epsilon, effort=effort, max_ancillas=room
        )


def our_row(name: str, state: cdh.CompiledState) -> list[object]:
    check = cdh.simulate_noise(state)
    assert check.kept_fraction is not None
    return [
        state.application.num_qubits,
        name,
        state.terms,
        state.result.two_qubit_count,
        f"{check.simulated:.3f}",
        f"{1 / check.kept_fraction:.1f}",
    ]


def qiskit_runs(target: np.ndarray, width: int, device: cdh.Device) -> Iterator[tuple[float, int]]:
    """For each seed, the noisy infidelity and the number of CZ gates.

    `StatePreparation` acts on the `width` leading qubits, and a Hadamard on each of the others.
    """
    source = QuantumCircuit(target.size.bit_length() - 1)
    means = target.reshape(2**width, -1).mean(axis=1)
    # Unrounded, the Gaussian's tails make Qiskit's synthesis fail its own check at 8 qubits.
    gate = library.StatePreparation(means.round(8), normalize=True)
    # Qiskit's first qubit is the least significant bit.
    source.append(gate, source.qubits[:width][::-1])
    for qubit in source.qubits[width:]:
        source.h(qubit)
    wanted = normalized(np.repeat(means, target.size // means.size))
    calibrated = peer_qiskit._target(device)
    zeros = cirq.one_hot(shape=target.size, dtype=complex)
    for seed in range(peer_qiskit.SEEDS):
        routed = transpile(source, target=calibrated, optimization_level=3, seed_transpiler=seed)
        circuit = layered_circuit(peer_qiskit._steps(routed, device), device)
        layout = [device.qubits[index] for index in routed.layout.final_index_layout()]
        # Every qubit starts at zero, so where the data start makes no difference.
        run = NoisyRun(circuit, device, cdh.ErrorModel(), layout, layout)
        if abs(np.vdot(wanted, run.ideal(zeros))) < 1 - 1e-6:
            raise RuntimeError(f"Qiskit's circuit for seed {seed} prepares the wrong state.")
        repetitions = 1 if run.simulator == "density" else 500
        fidelity = statistics.mean(run.noisy(zeros).fidelity(target) for _ in range(repetitions))
        yield 1 - fidelity, routed.count_ops().get("cz", 0)


def gaussian_rows(automatic: cdh.CompiledState, effort: str) -> Iterator[list[object]]:
    target, size = automatic.application.target, automatic.application.num_qubits
    yield our_row("Automatic", automatic)
    yield our_row("Exact", compiled(cd.StatePreparation.from_samples(target), None, effort))
    coarsest = cd.StatePreparation.from_samples(target, terms=1)
    yield our_row("Coarsest", compiled(coarsest, None, effort))
    device = automatic.result.device
    by_width = {width: min(qiskit_runs(target, width, device)) for width in range(2, size + 1)}
    best = min(by_width, key=by_width.__getitem__)
    for name, width in ("Qiskit, exact", size), (f"Qiskit, {best} leading qubits", best):
        infidelity, count = by_width[width]
        yield [size, name, "", count, f"{infidelity:.3f}", "1.0"]


def target_figures(function: Function, effort: str) -> tuple[int, dict[str, float]]:
    """The number of terms chosen, and infidelities by heading."""
    exact = cd.StatePreparation.from_function(function, TARGET_QUBITS)
    chosen = compiled(exact, "auto", effort)
    series = [cd.StatePreparation.from_samples(exact.target, terms=t) for t in LARGEST_FIRST_TERMS]
    # The rival gets the same treatment: a quick scan, and the full effort for the best three.
    series.sort(key=lambda each: compiled(each, None, "fast").total_error)
    rival = min((compiled(each, None, effort) for each in series[:3]), key=lambda c: c.total_error)
    return chosen.terms, {
        "Predicted": chosen.total_error,
        "Simulated": cdh.simulate_noise(chosen).simulated,
        "Best candidate, simulated": min(
            cdh.simulate_noise(c).simulated for c in chosen.candidates
        ),
        "Largest terms, predicted": rival.total_error,
        "Largest terms, simulated": cdh.simulate_noise(rival).simulated,
    }


def print_targets(effort: str) -> None:
    rows: list[list[object]] = []
    columns = collections.defaultdict(list)
    for name, function in TARGETS.items():
        terms, errors = target_figures(function, effort)
        rows.append([name, terms, *(f"{error:.3f}" for error in errors.values())])
        for heading, error in errors.items():
            columns[heading].append(error)
    means = (f"{statistics.geometric_mean(column):.3f}" for column in columns.values())
    print_table(["Target", "Terms", *columns], [*rows, ["**Geometric mean**", "", *means]])


def main() -> None:
    folder, effort = parse_arguments(__doc__)
    print_targets(effort)
    exact = [cd.StatePreparation.from_function(gaussian(0.1), size) for size in SIZES]
    automatic = [compiled(each, "auto", effort) for each in exact]
    save(cdh.plot_accuracy(automatic[0]), folder / "automatic-accuracy.png")
    print_table(
        ["Qubits", "Circuit", "Terms", "CZ gates", "Infidelity", "Runs for each kept"],
        [row for each in automatic for row in gaussian_rows(each, effort)],
    )


if __name__ == "__main__":
    main()
