"""Any Walsh terms on a few dozen wires, by searching for the network one CNOT at a time."""

from cirq_diagonal_hardware._programs.program import Diagonal, Parities
from cirq_diagonal_hardware._routing.beam import MAX_WIRES
from cirq_diagonal_hardware._routing.network import searched_leg
from cirq_diagonal_hardware._routing.plan import Leg
from cirq_diagonal_hardware._routing.request import Request
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES
from cirq_diagonal_hardware._routing.stepwise import Stepwise
from cirq_diagonal_hardware._routing.strategy import register


@register
class BeamSearch(Stepwise):
    keeps_moves = True

    def suits(self, step: Diagonal, num_wires: int) -> float:
        if not isinstance(step, Parities) or not step.terms or num_wires > MAX_WIRES:
            return 0
        return 1 if num_wires <= MAX_TABLE_WIRES else 0.3

    def leg(self, request: Request) -> Leg | None:
        return searched_leg(request, request.prefix, request.work)
