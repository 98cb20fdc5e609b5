"""A Cirq transformer that resynthesises diagonal parts."""

import itertools

import cirq

from cirq_diagonal import _checks
from cirq_diagonal._circuits.blocks import Block, expanded, merged, stages_of
from cirq_diagonal._gates.methods import gate_for
from cirq_diagonal._operators.unitary import DiagonalUnitary

# Gates that cost no more as they stand than the two-qubit gates they are worth.
_ELEMENTARY = (cirq.ZPowGate, cirq.CZPowGate, cirq.ZZPowGate)


@cirq.transformer(add_deep_support=True)
def resynthesize_diagonals(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    ancillas: int = 0,
) -> cirq.Circuit:
    """Merges neighbouring diagonal operations, and rebuilds them from CNOTs and one-qubit gates.

    The unitary is unchanged, global phase included. Nothing moves across a measurement or across an
    ignored operation on the same qubit. A run of Z, CZ and ZZ gates stays as it is unless
    rebuilding saves two-qubit gates, or depth by using ancillas. A qubit whose gates all cancel
    keeps an identity.

    Args:
        circuit: Any circuit. It is not changed.
        context: The usual options, `tags_to_ignore` and `deep`.
        ancillas: How many new clean qubits the blocks may share to save depth.
    """
    ancillas = _checks.ancilla_budget(ancillas)
    ignored = set(context.tags_to_ignore if context else ())

    def is_ignored(op: cirq.Operation) -> bool:
        return not ignored.isdisjoint(op.tags)

    operations = [
        part
        for op in circuit.all_operations()
        for part in ([op] if is_ignored(op) else expanded(op))
    ]
    manager = cirq.GreedyQubitManager(_unused_prefix(circuit), maximize_reuse=True)
    rebuilt: list[cirq.Operation] = []
    for stage in stages_of(operations, is_ignored):
        for block in merged(stage.diagonals, split_disconnected=True):
            rebuilt += _rebuilt(block, ancillas, manager)
        rebuilt += stage.others
    # Measurements get moments of their own, so that nothing slides past them.
    runs = (cirq.Circuit(run) for _, run in itertools.groupby(rebuilt, key=cirq.is_measurement))
    result = cirq.Circuit.from_moments(*itertools.chain.from_iterable(runs), tags=circuit.tags)
    result.insert(0, cirq.I.on_each(sorted(circuit.all_qubits() - result.all_qubits())))
    return result


def _rebuilt(block: Block, ancillas: int, manager: cirq.QubitManager) -> list[cirq.Operation]:
    if not block.qubits:
        return list(block.operations)
    gate = gate_for(DiagonalUnitary(block.form), "auto", ancillas)
    if all(isinstance(op.gate, _ELEMENTARY) for op in block.operations):
        cost = sum(1 if op.gate == cirq.CZ else 2 for op in block.operations if len(op.qubits) == 2)
        resources = gate.resources()
        saves_gates = resources.cnot_count < cost or resources.size < len(block.operations)
        if not saves_gates and not resources.ancillas:
            return list(block.operations)
    return cirq.decompose_once(gate.on(*block.qubits), context=cirq.DecompositionContext(manager))


def _unused_prefix(circuit: cirq.AbstractCircuit) -> str:
    prefix = "ancilla"
    while any(str(qubit).startswith(prefix) for qubit in circuit.all_qubits()):
        prefix += "_"
    return prefix
