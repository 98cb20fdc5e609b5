"""pytket with peephole optimisation, noise-aware placement and routing."""

import time
from collections.abc import Callable, Iterator

import cirq
import numpy as np
from peer_attempt import Attempt, Step, layered_circuit, note_skipped, require_cz
from peer_problem import Problem
from pytket import passes
from pytket.architecture import Architecture
from pytket.circuit import Circuit, DiagonalBox, Node, Op, OpType, QControlBox, UnitID
from pytket.mapping import LexiLabellingMethod, LexiRouteRoutingMethod
from pytket.placement import NoiseAwarePlacement
from pytket.predicates import CompilationUnit

from cirq_diagonal import DiagonalUnitary
from cirq_diagonal_hardware._device.device import Device


def attempts(operator: DiagonalUnitary, device: Device) -> Iterator[Attempt]:
    """An attempt for each formulation that applies and that pytket can route."""
    require_cz("pytket", device)
    problem, routing = Problem.of(operator), _routing(device)
    for name, build in _formulations(problem):
        start = time.perf_counter()
        circuit = build(problem)
        passes.DecomposeBoxes().apply(circuit)
        passes.FullPeepholeOptimise().apply(circuit)
        # Measurements show where the data ends, through both implicit and routed swaps. The barrier
        # keeps the passes from dropping the phases before them.
        inputs = circuit.qubits
        unit = CompilationUnit(circuit.add_barrier(list(inputs)).measure_all())
        try:
            routing.apply(unit)
        except RuntimeError as error:
            note_skipped("pytket", name, error)
            continue
        seconds = time.perf_counter() - start
        compiled, initial = unit.circuit, unit.initial_map
        final = {c.bits[0]: c.qubits[0] for c in compiled.commands_of_type(OpType.Measure)}
        yield Attempt(
            seconds,
            layered_circuit(_steps(compiled), device),
            tuple(_grid_qubit(initial[qubit]) for qubit in inputs),
            tuple(_grid_qubit(final[bit]) for bit in compiled.bits),
        )


def _formulations(problem: Problem) -> Iterator[tuple[str, Callable[[Problem], Circuit]]]:
    if problem.phases is not None:
        yield "DiagonalBox", _diagonal
    if problem.suits_gadgets(max_table_terms=64):
        yield "phase gadgets", _gadgets
        yield "phase gadgets, GreedyPauliSimp", _simplified_gadgets
    if problem.marked:
        yield "QControlBox", _controlled_phases


def _diagonal(problem: Problem) -> Circuit:
    assert problem.phases is not None
    circuit = Circuit(problem.num_qubits)
    return circuit.add_gate(DiagonalBox(np.exp(1j * problem.phases)), circuit.qubits)


def _gadgets(problem: Problem) -> Circuit:
    circuit = Circuit(problem.num_qubits)
    for qubits, angle in problem.terms:
        circuit.add_gate(OpType.PhaseGadget, -2 * angle / np.pi, list(qubits))
    return circuit


def _simplified_gadgets(problem: Problem) -> Circuit:
    circuit = _gadgets(problem)
    passes.GreedyPauliSimp().apply(circuit)
    return circuit


def _controlled_phases(problem: Problem) -> Circuit:
    circuit, target = Circuit(problem.num_qubits), problem.num_qubits - 1
    for bits, angle in problem.marked:
        box = QControlBox(Op.create(OpType.U1, angle / np.pi), target, list(map(bool, bits[:-1])))
        if not bits[target]:
            circuit.X(target)
        circuit.add_gate(box, circuit.qubits)
        if not bits[target]:
            circuit.X(target)
    return circuit


def _routing(device: Device) -> passes.BasePass:
    nodes = {qubit: Node("grid", qubit.row, qubit.col) for qubit in device.qubits}
    errors = {(nodes[a], nodes[b]): error for (a, b), error in device.couplers.items()}
    architecture = Architecture(list(errors))
    placement = NoiseAwarePlacement(
        architecture,
        node_errors={nodes[q]: device._qubits[q].one_qubit_error for q in device.qubits},
        link_errors=errors | {(b, a): error for (a, b), error in errors.items()},
    )
    methods = [LexiLabellingMethod(), LexiRouteRoutingMethod()]
    return passes.SequencePass(
        [
            passes.FullMappingPass(architecture, placement, methods),
            passes.NaivePlacementPass(architecture),
            # This expands swaps and bridges. DecomposeSwapsToCXs can crash pytket 2.18.
            passes.AutoRebase({OpType.CX, OpType.TK1}),
            passes.KAKDecomposition(allow_swaps=False),
            passes.CliffordSimp(allow_swaps=False),
            passes.SynthesiseTket(),
            passes.AutoRebase({OpType.CZ, OpType.TK1}),
        ],
        strict=False,
    )


def _grid_qubit(node: UnitID) -> cirq.GridQubit:
    return cirq.GridQubit(*node.index)


def _steps(circuit: Circuit) -> Iterator[Step]:
    for command in circuit.get_commands():
        op = command.op
        if op.type not in (OpType.Barrier, OpType.Measure):
            qubits = [_grid_qubit(node) for node in command.qubits]
            yield qubits, None if op.type == OpType.CZ else op.get_unitary()
