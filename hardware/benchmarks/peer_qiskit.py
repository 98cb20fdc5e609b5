"""Qiskit at optimisation level 3, on a target with the device's errors and times."""

# mypy: disable-error-code="import-untyped"

import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np
from peer_attempt import Attempt, Step, layered_circuit, require_cz
from peer_problem import Problem, Term
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit.transpiler.passes import HLSConfig

from cirq_diagonal import DiagonalUnitary
from cirq_diagonal_hardware._device.device import Device

SEEDS = 5
SEEDS_WHEN_LARGE = 2
LARGE_TERM_COUNT = 2000

_NANOSECOND = 1e-9
_RUSTIQ = "PauliEvolutionGate, Rustiq"


def attempts(operator: DiagonalUnitary, device: Device) -> Iterator[Attempt]:
    """An attempt for each seed and each formulation that applies."""
    require_cz("Qiskit", device)
    problem, target = Problem.of(operator), _target(device)
    seeds = SEEDS_WHEN_LARGE if len(problem.terms) > LARGE_TERM_COUNT else SEEDS
    # The terms commute and the global phase is free, so Rustiq may reorder them and drop it.
    rustiq = HLSConfig(PauliEvolution=[("rustiq", {"preserve_order": False, "upto_phase": True})])
    for (name, build), seed in itertools.product(_formulations(problem), range(seeds)):
        start = time.perf_counter()
        compiled = transpile(
            build(problem),
            target=target,
            optimization_level=3,
            seed_transpiler=seed,
            hls_config=rustiq if name == _RUSTIQ else None,
            # The operator acts on any state, so data qubits must not serve as clean ancillas.
            qubits_initially_zero=False,
        )
        seconds = time.perf_counter() - start
        initial = compiled.layout.initial_index_layout(filter_ancillas=True)
        final = compiled.layout.final_index_layout()
        yield Attempt(
            seconds,
            layered_circuit(_steps(compiled, device), device),
            tuple(device.qubits[index] for index in initial),
            tuple(device.qubits[index] for index in final),
        )


def _formulations(problem: Problem) -> Iterator[tuple[str, Callable[[Problem], QuantumCircuit]]]:
    if problem.phases is not None:
        yield "DiagonalGate", _diagonal
    if problem.terms:
        yield "Gray-ordered CNOT walk", lambda p: _walk(p, p.terms)
        yield (
            "Gray-ordered CNOT walk, big-endian",
            lambda p: _walk(p, p.terms_in_big_endian_order()),
        )
    if problem.suits_gadgets(max_table_terms=256):
        yield "PauliEvolutionGate", _evolution
        yield _RUSTIQ, _evolution
    if problem.marked:
        yield "MCPhaseGate", _controlled_phases


def _diagonal(problem: Problem) -> QuantumCircuit:
    assert problem.phases is not None
    circuit = QuantumCircuit(problem.num_qubits)
    # Qiskit's first qubit is the least significant bit.
    circuit.append(library.DiagonalGate(np.exp(1j * problem.phases).tolist()), circuit.qubits[::-1])
    return circuit


def _walk(problem: Problem, ordered_terms: list[Term]) -> QuantumCircuit:
    """Each term's parity is gathered on its last qubit, starting from that of the term before."""
    circuit = QuantumCircuit(problem.num_qubits)
    for target, terms in itertools.groupby(ordered_terms, key=lambda term: term[0][-1]):
        held = {target}
        for qubits, angle in [*terms, ((target,), 0.0)]:
            for control in sorted(held.symmetric_difference(qubits)):
                circuit.cx(control, target)
            if angle:
                circuit.rz(-2 * angle, target)
            held = set(qubits)
    return circuit


def _evolution(problem: Problem) -> QuantumCircuit:
    strings = [("Z" * len(qubits), qubits, -angle) for qubits, angle in problem.terms]
    hamiltonian = SparsePauliOp.from_sparse_list(strings, problem.num_qubits)
    circuit = QuantumCircuit(problem.num_qubits)
    circuit.append(library.PauliEvolutionGate(hamiltonian), circuit.qubits)
    return circuit


def _controlled_phases(problem: Problem) -> QuantumCircuit:
    circuit = QuantumCircuit(problem.num_qubits)
    *controls, target = range(problem.num_qubits)
    for bits, angle in problem.marked:
        zeros = [qubit for qubit, bit in enumerate(bits) if not bit]
        for qubit in zeros:
            circuit.x(qubit)
        circuit.mcp(angle, controls, target)
        for qubit in zeros:
            circuit.x(qubit)
    return circuit


def _target(device: Device) -> Target:
    calibrations = [device._qubits[qubit] for qubit in device.qubits]
    lifetimes = [
        QubitProperties(t1=c.t1_ns * _NANOSECOND, t2=_NANOSECOND / (0.5 / c.t1_ns + 1 / c.tphi_ns))
        if c.idle_faults_per_ns
        else QubitProperties()
        for c in calibrations
    ]
    target = Target(num_qubits=len(calibrations), qubit_properties=lifetimes)
    pulses = {
        (index,): InstructionProperties(device._times.one_qubit_ns * _NANOSECOND, c.one_qubit_error)
        for index, c in enumerate(calibrations)
    }
    virtual = {qubits: InstructionProperties(0.0, 0.0) for qubits in pulses}
    target.add_instruction(library.RZGate(Parameter("angle")), virtual)
    # Like PhasedXZ, U is any one-qubit gate in one pulse.
    target.add_instruction(library.UGate(*map(Parameter, ("theta", "phi", "lam"))), pulses)
    index_of = {qubit: index for index, qubit in enumerate(device.qubits)}
    couplers = {
        (index_of[a], index_of[b]): InstructionProperties(
            device._times.two_qubit_ns * _NANOSECOND, error
        )
        for pair, error in device.couplers.items()
        for a, b in (pair, pair[::-1])
    }
    target.add_instruction(library.CZGate(), couplers)
    return target


def _steps(circuit: QuantumCircuit, device: Device) -> Iterator[Step]:
    on_device = dict(zip(circuit.qubits, device.qubits, strict=True))
    for instruction in circuit.data:
        qubits = [on_device[qubit] for qubit in instruction.qubits]
        yield qubits, None if instruction.name == "cz" else instruction.matrix
