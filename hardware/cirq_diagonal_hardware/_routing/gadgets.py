"""A parity network of any width, without search: gather each term, and undo that."""

from collections.abc import Collection

from cirq_diagonal._shared import gray_rank
from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._routing.steiner import Move
from cirq_diagonal_hardware._routing.wires import serve

# Terms are laid side by side by looking this far ahead.
_WINDOW = 64


def gadget_network(patch: Chip, masks: Collection[int]) -> list[Move]:
    """Serves parities given over positions, and leaves every wire as it was."""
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
