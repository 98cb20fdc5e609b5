"""A parity network of any width, without search: gather each term, and undo that."""

from collections.abc import Collection

from cirq_diagonal._shared import gray_rank, relabel
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._programs.program import Diagonal, Parities
from cirq_diagonal_hardware._routing.plan import Leg, Move
from cirq_diagonal_hardware._routing.request import Request
from cirq_diagonal_hardware._routing.stepwise import Stepwise
from cirq_diagonal_hardware._routing.strategy import register
from cirq_diagonal_hardware._routing.wires import serve

# Terms are laid side by side by looking this far ahead.
_WINDOW = 64


@register
class Gadgets(Stepwise):
    def suits(self, step: Diagonal, num_wires: int) -> float:
        """The last resort, which never fails."""
        return 1e-6 * isinstance(step, Parities)

    def leg(self, request: Request) -> Leg:
        wires = request.wires
        masks = [relabel(mask, wires) for mask in request.parities.terms]
        return request.finished(_network(request.patch, masks), request.order)


def _network(patch: Chip, masks: Collection[int]) -> list[Move]:
    """Serves parities of the wires, and leaves every wire as it was."""
    gathers = [serve(patch.neighbours, mask) for mask in sorted(masks, key=gray_rank)]
    waiting = [(gather, {wire for move in gather for wire in move}) for gather in gathers]
    busy_until, moves = [0] * len(patch), []
    while waiting:
        starts = [max(busy_until[wire] for wire in wires) for _, wires in waiting[:_WINDOW]]
        gather, wires = waiting.pop(starts.index(min(starts)))
        moves += gather + gather[::-1]
        for wire in wires:
            busy_until[wire] = min(starts) + 2 * len(gather)
    return moves
