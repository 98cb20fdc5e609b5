"""Routing a finished circuit with SWAPs, for marked states that no AND tree on the grid serves.

Each SWAP is the one that most shortens the waiting CNOT and, less so, those that follow it (after
Li, Ding and Xie, arXiv:1809.02573).
"""

from collections.abc import Sequence

import numpy as np

from cirq_diagonal._shared import GateList, Kind, Op, cnot
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.program import Diagonal, Logic
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.plan import Leg, Move
from cirq_diagonal_hardware._routing.request import MOVE_WORK, Request
from cirq_diagonal_hardware._routing.stepwise import Stepwise
from cirq_diagonal_hardware._routing.strategy import Aim, register

_LOOKAHEAD = 24
_ANCILLA_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)


@register
class SwapInsertion(Stepwise):
    def suits(self, step: Diagonal, num_wires: int) -> float:
        return isinstance(step, Logic)

    def suitability(self, job: Job, aim: Aim) -> float:
        step, extra = job.largest_step, aim.ancillas - job.least_ancillas
        if not extra:
            return super().suitability(job, aim)
        is_useful = isinstance(step, Logic) and extra <= len(step.wires) - 2
        return 0.1 * (is_useful and aim.placement == "compact" and extra in _ANCILLA_COUNTS)

    def leg(self, request: Request) -> Leg:
        assert isinstance(request.step, Logic)
        gates = request.step.gates(request.num_active, len(request.order))
        fade = 0.8**request.recipe.dial**2
        ops, wires = insert_swaps(request.patch, gates.ops, request.wires, fade)
        request.attempt.spent += 2 * MOVE_WORK * len(ops)
        back = request.finished([], tuple(np.argsort(wires).tolist()))
        ops += [cnot(*move) for move in back.moves.tolist()]
        return Leg.of_gates(GateList(ops, gates.global_phase), back.order)


def insert_swaps(
    patch: Chip, ops: Sequence[Op], positions: Sequence[int], fade: float
) -> tuple[list[Op], list[int]]:
    """The gates on positions, and where each wire ends, given where each starts.

    Each later CNOT weighs `fade` times as much as the one before.
    """
    router = _Inserter(patch, positions, fade)
    cnots = [(op.value, op.wire) for op in ops if op.kind is Kind.CNOT]
    done = 0
    for op in ops:
        if op.kind is Kind.CNOT:
            router.bring_together(cnots[done : done + _LOOKAHEAD])
            router.add_cnot(router.position[op.value], router.position[op.wire])
            done += 1
        else:
            router.ops.append(op._replace(wire=router.position[op.wire]))
    return router.ops, router.position


class _Inserter:
    def __init__(self, patch: Chip, positions: Sequence[int], fade: float) -> None:
        self.neighbours, self.hops = patch.neighbours, patch.hops.tolist()
        self.costs = (patch.cnot / patch.cnot[patch.coupled].mean()).tolist()
        self.weights = [fade**index for index in range(_LOOKAHEAD)]
        self.position = list(positions)
        self.ops: list[Op] = []
        self.last_cnot: dict[int, Move] = {}

    def add_cnot(self, control: int, target: int) -> None:
        self.ops.append(cnot(control, target))
        self.last_cnot[control] = self.last_cnot[target] = control, target

    def bring_together(self, upcoming: Sequence[Move]) -> None:
        """Every SWAP shortens the first CNOT, so this ends."""
        while True:
            a, b = (self.position[wire] for wire in upcoming[0])
            if self.hops[a][b] == 1:
                return
            steps = [
                (here, step)
                for here, there in ((a, b), (b, a))
                for step in self.neighbours[here]
                if self.hops[step][there] < self.hops[a][b]
            ]
            a, b = min(steps, key=lambda swap: self._score(swap, upcoming))
            # Starting as the last CNOT on the pair did lets the two merge.
            a, b = (b, a) if self.last_cnot.get(a) == (b, a) else (a, b)
            for control, target in ((a, b), (b, a), (a, b)):
                self.add_cnot(control, target)
            self.position = self._after((a, b))

    def _after(self, swap: Move) -> list[int]:
        position = list(self.position)
        position[self.position.index(swap[0])] = swap[1]
        position[self.position.index(swap[1])] = swap[0]
        return position

    def _score(self, swap: Move, upcoming: Sequence[Move]) -> float:
        position, hops = self._after(swap), self.hops
        pairs = zip(self.weights, upcoming, strict=False)
        distance = sum(weight * hops[position[a]][position[b]] for weight, (a, b) in pairs)
        return distance + 0.5 * self.costs[swap[0]][swap[1]]
