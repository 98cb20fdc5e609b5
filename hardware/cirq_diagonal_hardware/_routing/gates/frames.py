"""The strategy that synthesises a circuit's Clifford gates anew, between its Pauli rotations.

1. Route the circuit quickly with SWAPs, for a cost to beat and perhaps a start.
2. Search with a narrow beam, to learn how well this does and how wide a beam the work allows.
3. Spend the rest of the work on a wide beam or, if the narrow one fell far behind, on SWAPs.

`frame_routing` has the steps of one search, and `frame_kernel` gives the source.
"""

import numpy as np

from cirq_diagonal_hardware._program.program import Gates, Parities, StepToRoute
from cirq_diagonal_hardware._routing.dependencies import circuit_of
from cirq_diagonal_hardware._routing.gates.circuit_strategy import CircuitStrategy
from cirq_diagonal_hardware._routing.gates.frame_routing import FrameRouter, framed
from cirq_diagonal_hardware._routing.gates.paulis import MAX_WIRES
from cirq_diagonal_hardware._routing.gates.routes import Route, Router
from cirq_diagonal_hardware._routing.gates.swap_routing import SwapRouter
from cirq_diagonal_hardware._routing.request import Request
from cirq_diagonal_hardware._routing.strategy import register

# The quick route with SWAPs gets this share of the work. Its start is taken with this chance.
_SWAP_SHARE, _SAME_START_CHANCE = 0.09, 0.3
# A narrow search is not widened if it costs the first of these times as much as that route, and any
# search is given up at the second.
_BEHIND, _HOPELESS = 1.3, 1.5
_NARROW_WIDTH, _MAX_WIDTH = 3, 300
# On few wires the quick route is about the best that SWAPs can do, so the odds are raised.
_FEW_WIRES, _FEW_WIRES_ODDS = 8, 8


@register
class Frames(CircuitStrategy):
    """Routes any circuit whose two-qubit gates need not stay as they are."""

    def suits(self, step: StepToRoute, num_wires: int) -> float:
        if isinstance(step, Parities) or num_wires > MAX_WIRES:
            return 0
        if isinstance(step, Gates) and step.is_arithmetic:
            return 2
        if not isinstance(step, Gates) or step.is_fixed:
            return 0.1 * (not isinstance(step, Gates))
        if step.logic:
            return 0.9
        # The more of a circuit is Clifford gates, the more there is to synthesise anew.
        circuit = circuit_of(step, num_wires, num_wires).gates
        rotations = max(1, len(framed(circuit, num_wires).rotations.angles))
        odds = 1.1 * (len(circuit.gates) / rotations) ** 2
        return float(np.clip(odds * (_FEW_WIRES_ODDS if num_wires <= _FEW_WIRES else 1), 0.25, 3))

    def route(self, request: Request, swaps: SwapRouter) -> tuple[Router, Route]:
        """Returns the cheapest route found, which is one with SWAPs if no search beats that."""
        rng, patch, work = request.attempt.rng, request.patch, request.work
        if not patch.is_connected():
            return swaps, swaps.best(request.wires, 0)
        plain = swaps.best(request.wires, _SWAP_SHARE * work)
        is_moved = swaps.is_free and rng.random() < _SAME_START_CHANCE
        start = plain.start if is_moved else np.array(request.wires)
        circuit = framed(swaps.circuit, len(patch))
        router = FrameRouter(circuit, patch, request.recipe.frames, swaps.homes_from(start))
        routes: list[tuple[Router, Route]] = [(swaps, plain)]
        width, limit = _NARROW_WIDTH, _HOPELESS * plain.cost
        while True:
            before, found = router.spent, router.route(start, width, limit, work / 2)
            routes += [(router, found)] if found else []
            is_promising = found is not None and found.cost <= _BEHIND * plain.cost
            left = work - swaps.spent - router.spent
            widest = min(int(width * left / (router.spent - before)), _MAX_WIDTH)
            # A narrow search often goes astray by chance, so it gets another try if that is cheap.
            if is_promising or widest < 9 * width:
                break
            width *= 3
        if not is_promising:
            routes.append((swaps, swaps.best(plain.start.tolist(), left)))
        elif widest > width and (wide := router.route(start, widest, limit, 2 * work)):
            routes.append((router, wide))
        swaps.spent += router.spent
        return min(routes, key=lambda pair: pair[1].cost)
