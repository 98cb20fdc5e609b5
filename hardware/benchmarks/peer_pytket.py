"""pytket with peephole optimisation, noise-aware placement and routing."""

import functools
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np
from peer_attempt import Step, require_cz
from peer_drafts import Draft, for_any_peer
from peer_moving import Routed
from peer_problem import Problem
from peer_search import Formulation
from pytket import passes
from pytket.architecture import Architecture
from pytket.circuit import Circuit, DiagonalBox, Node, OpType, UnitID
from pytket.mapping import LexiLabellingMethod, LexiRouteRoutingMethod
from pytket.placement import NoiseAwarePlacement
from pytket.predicates import CompilationUnit

from cirq_diagonal_hardware._device.device import Device

IS_RANDOM = False

# Past this, one run takes far longer than our whole search.
_MAX_TERMS = 2000
_GATES = {"cx": OpType.CX, "x": OpType.X, "ry": OpType.Ry, "rz": OpType.Rz}

_Builder = Callable[[Problem], Circuit]


def formulations(problem: Problem, device: Device) -> dict[str, Formulation]:
    require_cz("pytket", device)
    routing = _routing(device)

    def compiled(build: _Builder, ends: Sequence[int], rng: np.random.Generator) -> Routed | None:
        circuit = build(problem)
        passes.DecomposeBoxes().apply(circuit)
        passes.FullPeepholeOptimise().apply(circuit)
        # Measurements show where the data ends, through both implicit and routed swaps. The barrier
        # keeps the passes from dropping the phases before them.
        inputs = circuit.qubits
        unit = CompilationUnit(circuit.add_barrier(list(inputs)).measure_all())
        try:
            routing.apply(unit)
        except RuntimeError:
            return None
        result, initial = unit.circuit, unit.initial_map
        final = {c.bits[0]: c.qubits[0] for c in result.commands_of_type(OpType.Measure)}
        return Routed(
            list(_steps(result)),
            [_grid_qubit(initial[qubit]) for qubit in inputs[: problem.num_qubits]],
            [_grid_qubit(final[result.bits[wire]]) for wire in ends],
        )

    return {name: functools.partial(compiled, *way) for name, *way in _builders(problem)}


def _builders(problem: Problem) -> Iterator[tuple[str, _Builder, Sequence[int]]]:
    if len(problem.terms) > _MAX_TERMS and not problem.marked:
        return
    in_place = range(problem.num_qubits)
    if problem.phases is not None and not problem.marked and not problem.is_series:
        yield "DiagonalBox", _diagonal, in_place
    for name, draft in for_any_peer(problem).items():
        yield name, functools.partial(_in_pytket, draft), draft.ends
    if problem.suits_gadgets(max_table_terms=64):
        yield "GreedyPauliSimp", _simplified_gadgets, in_place
        yield "phase gadgets", _gadgets, in_place


def _in_pytket(draft: Draft, problem: Problem) -> Circuit:
    circuit = Circuit(draft.num_wires)
    for name, wires, angle in draft.gates:
        circuit.add_gate(_GATES[name], [] if angle is None else [angle / np.pi], list(wires))
    return circuit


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
