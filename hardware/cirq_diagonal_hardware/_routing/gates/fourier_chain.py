"""The strategy for circuits that are shaped like a Fourier transform, in about n**2 CNOTs or fewer.

In such a circuit, each bit has diagonal gates with the bits before it, then one *middle* gate that
is not diagonal, and then diagonal gates with the bits after it.

1. Order the bits by their middle gates.
2. Split each middle gate into an X rotation, and Z rotations that move to the circuit's two ends.
3. Build a network of `twine`, with the bits placed so that their rounds come in that order.
4. Before each round, apply its bit's X rotation. Only the wire that sets out holds that bit.

The construction follows arXiv:2408.10907.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cirq_diagonal._shared import (
    IDENTITY,
    GateList,
    Op,
    cnot,
    exp_z,
    is_symbolic,
    matrix_of_op,
    matrix_op,
    moved,
    one_qubit,
)
from cirq_diagonal_hardware._program.interaction import exp_x
from cirq_diagonal_hardware._program.program import Gates, StepToRoute
from cirq_diagonal_hardware._routing.caching import cached_by_owner
from cirq_diagonal_hardware._routing.dependencies import Dependencies, circuit_of
from cirq_diagonal_hardware._routing.gates.twine import Twine
from cirq_diagonal_hardware._routing.gates.twine_strategy import Network, Search, TwineStrategy
from cirq_diagonal_hardware._routing.graphs import swap_cnots, swaps_between
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.plan import Cnot, Leg, Order, cnot_array
from cirq_diagonal_hardware._routing.request import CNOT_WORK, Request
from cirq_diagonal_hardware._routing.strategy import Aim, register

# With fewer of the pairs than this, most of the network would serve nothing.
_LEAST_SHARE = 0.4
# If each bit meets this many others, and most of them, the searches for any circuit cannot compete.
_MANY_PARTNERS = 8


@register
class FourierChain(TwineStrategy):
    """Routes a program that is one such circuit."""

    def suitability(self, job: Job, aim: Aim) -> float:
        return super().suitability(job, aim) if len(job.program.steps_to_route) == 1 else 0

    def suits(self, step: StepToRoute, num_wires: int) -> float:
        is_plain = isinstance(step, Gates) and not step.is_fixed and not step.logic
        if not is_plain or not _bit_order(step, num_wires):
            return 0
        partners = 2 * len(circuit_of(step, num_wires, num_wires).gates.gates) / num_wires
        return 3 if partners >= max(_MANY_PARTNERS, 0.75 * num_wires) else 1.5

    def networks(self, search: Search) -> Iterator[Network]:
        bits, twines = _bit_order(search.step, search.size), list(search.twines())
        if search.order is not None:
            # The bits may lie along a path already.
            path = tuple(search.order.index(bit) for bit in bits)
            if search.is_path(path):
                twines.append((path, search.line(path)))
        for sites, twine in twines:
            yield Network(sites, twine.cnots, _placed(bits, twine), twine.starts)

    def written(self, request: Request, network: Network) -> Leg:
        size, wires = len(request.patch), network.sites
        circuit, phase = circuit_of(request.step, size, size)
        bits = _bit_order(request.step, size)
        there = swap_cnots(
            swaps_between(request.patch, request.order, network.by_site(network.before))
        )
        back = request.finished([], network.by_site(network.after))
        cnots = np.concatenate([cnot_array(there), np.take(wires, network.cnots), back.cnots])
        request.attempt.spent += CNOT_WORK * len(there)

        def gates() -> GateList:
            ops = moved(_gates(circuit, bits, network), wires)
            return GateList([*_ops(there), *ops, *_ops(back.cnots.tolist())], phase)

        return Leg(cnots, back.order, gates)


@cached_by_owner
def _bit_order(step: StepToRoute, size: int) -> list[int]:
    """Returns the bits in the order of their middle gates, or none for another shape of circuit."""
    circuit = circuit_of(step, size, size).gates
    singles = circuit.singles
    is_full = size > 3 and len(circuit.gates) >= _LEAST_SHARE * size * (size - 1) / 2
    pairs = {frozenset(gate.wires) for gate in circuit.gates}
    # The network serves each pair once, and gives every bit a round.
    is_regular = len(pairs) == len(circuit.gates) and len(frozenset().union(*pairs)) == size
    if not is_full or not is_regular or circuit.table.runs.max() > 1:
        return []
    middles = (op for runs in singles.values() if len(runs) == 3 for op in runs[1])
    if not all(gate.is_diagonal for gate in circuit.gates) or any(map(is_symbolic, middles)):
        return []
    # A bit with one commuting run has no middle gate, so it may meet the others on either side.
    is_before = np.zeros((size, size), bool)
    for (a, b, *_), runs in zip(circuit.gates, circuit.runs, strict=True):
        for bit, other, run in zip((a, b), (b, a), runs, strict=True):
            if len(singles[bit]) == 3:
                is_before[(bit, other) if run else (other, bit)] = True
    order: list[int] = []
    while len(order) < size:
        free = [bit for bit in np.flatnonzero(~is_before.any(axis=0)).tolist() if bit not in order]
        if not free:
            return []
        order.append(free[0])
        is_before[free[0]] = False
    return order


def _placed(bits: Sequence[int], twine: Twine) -> Order:
    """Returns the bit that each wire has to start with, for the bits to set out in this order."""
    parities, used, wires = [1 << wire for wire in range(len(bits))], 0, []
    for index, (control, target) in enumerate(twine.cnots):
        if index in twine.starts:
            own = parities[twine.starts[index]] & ~used
            wires.append(own.bit_length() - 1)
            used |= own
        parities[target] ^= parities[control]
    return tuple(bits[number] for number in np.argsort(wires))


def _gates(circuit: Dependencies, bits: Sequence[int], network: Network) -> list[Op]:
    """Returns the circuit's gates on the network's wires."""
    ops, closing, tilts, after_all = [], [], {}, network.after
    for bit in bits:
        first, last = network.before.index(bit), after_all.index(bit)
        singles = circuit.singles[bit]
        middle = IDENTITY
        for op in singles[1] if len(singles) == 3 else ():
            middle = one_qubit.product(matrix_of_op(op), middle)
        # Only the X rotation has to stay in its place. The Z rotations commute to the ends.
        before, tilts[bit], after, phase = one_qubit.euler_angles(middle)
        ops += [op._replace(wire=first) for op in singles[0]]
        ops.append(matrix_op(first, (1, 0, 0, np.exp(1j * before))))
        closing.append(matrix_op(last, (np.exp(1j * phase), 0, 0, np.exp(1j * (phase + after)))))
        closing += [op._replace(wire=last) for op in singles[-1]]
    angles = {1 << gate.first | 1 << gate.second: gate.zz for gate in circuit.gates}
    parities, waiting = [1 << bit for bit in network.before], iter(bits)
    for index, (control, target) in enumerate(network.cnots):
        if index in network.turns:
            bit = next(waiting)
            ops.append(exp_x(network.turns[index], -tilts[bit] / 2))
        ops.append(cnot(control, target))
        parity = parities[target] = parities[target] ^ parities[control]
        # Two later bits may meet early, but their gate has to wait for the first one's round.
        if parity >> bit & 1 and parity in angles:
            ops.append(exp_z(target, angles.pop(parity)))
    assert not angles
    return ops + closing


def _ops(cnots: Sequence[Cnot]) -> list[Op]:
    return [cnot(*pair) for pair in cnots]
