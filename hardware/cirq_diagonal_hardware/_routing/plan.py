"""A plan, which is a program's sites on the chip and the CNOTs of each of its routed steps."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from cirq_diagonal._shared import GateList, Kind, cnot, inverse
from cirq_diagonal_hardware._jit import kernel
from cirq_diagonal_hardware._routing.chip import Merging, Usage

# A CNOT's control and target wires.
Cnot = tuple[int, int]
# The bit that each wire holds.
Order = tuple[int, ...]


def cnot_array(cnots: Sequence[Cnot] | np.ndarray) -> np.ndarray:
    """Returns the CNOTs as an array of controls and targets, with shape (CNOTs, 2)."""
    return np.array(cnots, np.int64).reshape(-1, 2)


NO_CNOTS = cnot_array([])


@attrs.frozen(slots=False, eq=False)
class Leg:
    """The part of a plan that routes one step.

    Attributes:
        cnots: The control and target wire of each CNOT in time order, with shape (CNOTs, 2).
        order: The bit that each wire holds afterwards. Wires past its end keep their bits.
    """

    cnots: np.ndarray
    order: Order
    # Most plans are never built, so this may be a function that writes the gates.
    _gates: GateList | Callable[[], GateList] | None = None

    @property
    def has_gates(self) -> bool:
        """Whether the leg has its own gates. A parity network has none, as its CNOTs imply them."""
        return self._gates is not None

    @functools.cached_property
    def gates(self) -> GateList | None:
        return self._gates() if callable(self._gates) else self._gates

    def undone(self, then: Leg) -> Leg:
        """Returns the inverse of a leg that has gates, followed by the SWAPs of `then`."""
        gates = functools.partial(_inverse_gates, self, then.cnots)
        return Leg(np.concatenate([self.cnots[::-1], then.cnots]), then.order, gates)

    def moved(self, wires: Sequence[int], order: Order) -> Leg:
        """Returns the leg with each wire w renamed `wires[w]`, leaving the bits in `order`."""
        gates = functools.partial(_moved_gates, self, wires) if self.has_gates else None
        return Leg(np.array(wires)[self.cnots], order, gates)

    @classmethod
    def of_gates(cls, gates: GateList, order: Order) -> Leg:
        """Returns the leg for gates that are already written out on coupled wires."""
        cnots = [(op.value, op.wire) for op in gates.ops if op.kind is Kind.CNOT]
        return cls(cnot_array(cnots), order, gates)


def _moved_gates(leg: Leg, wires: Sequence[int]) -> GateList:
    assert leg.gates is not None
    return leg.gates.moved(wires)


def _inverse_gates(leg: Leg, then: np.ndarray) -> GateList:
    assert leg.gates is not None
    swaps = [cnot(*pair) for pair in then.tolist()]
    return GateList(inverse(leg.gates.ops) + swaps, -leg.gates.global_phase)


@attrs.frozen(eq=False)
class Plan:
    """A routed program. `Job.plan` makes one, with its estimates.

    Attributes:
        sites: The site of each wire: the program's active wires, and then the ancillas.
        legs: The leg of each routed step, in time order.
        ancillas: How many wires are ancillas.
        faults: The chip's estimate of the expected number of faults.
        layers: The depth in CNOTs. The native circuit has about twice as many moments.
        placement: Either "compact" or "columns".
        copies: The wires of each copy of the data.
        strategy: The name of the strategy that made the plan.
        recipe: Whatever that strategy needs to vary the plan.
    """

    sites: tuple[int, ...]
    legs: Sequence[Leg]
    ancillas: int
    faults: float
    layers: float
    placement: str = "compact"
    copies: Sequence[Sequence[int]] = ()
    strategy: str = ""
    recipe: Any = None

    @property
    def num_cnots(self) -> int:
        return sum(len(leg.cnots) for leg in self.legs)


def usage_of(cnots: np.ndarray, num_wires: int, num_data: int, merging: Merging) -> Usage:
    """Returns what CNOTs with shape (CNOTs, 2) ask of each wire.

    Wires past the first `num_data` are ancillas, which are live only between their first CNOT and
    their last. The data is live throughout.
    """
    counts, pulses = np.zeros((num_wires, num_wires)), np.zeros(num_wires)
    ends = _tally(cnots, merging, counts, pulses)
    live_layers = np.full(num_wires, ends.max(initial=0))
    if num_data < num_wires:
        until_end = last_layers(cnots[::-1].copy(), num_wires, merging)
        live_layers[num_data:] = np.maximum(ends + until_end - live_layers, 0)[num_data:]
    return Usage(counts, pulses, live_layers)


def last_layers(cnots: np.ndarray, num_wires: int, merging: Merging) -> np.ndarray:
    """Returns the layer of each wire's last CNOT, when every CNOT runs as early as it can."""
    return _tally(cnots, merging, np.zeros((num_wires, num_wires)), np.zeros(num_wires))


@kernel
def _tally(
    cnots: np.ndarray, merging: Merging, counts: np.ndarray, pulses: np.ndarray
) -> np.ndarray:
    """Returns each wire's last layer, and adds the gates to `counts` and `pulses`.

    `counts` has shape (wires, wires), by control and target, and `pulses` has shape (wires,). A
    CNOT is taken as a CZ with a pulse on its target, and one more when that wire is next a control.
    One that merges with the CNOT before it counts as a share of a gate, and of a layer.
    """
    layers, was_target = np.zeros(len(pulses)), np.zeros(len(pulses), np.int64)
    # Each wire's last partner, and the CNOTs and cost of their run so far.
    partners, lengths, paid = np.full(len(pulses), -1), was_target.copy(), layers.copy()
    for control, target in cnots:
        share, length, before = 1.0, 0, 0.0
        if partners[control] == target and partners[target] == control and lengths[target] < 3:
            length, before = lengths[target], paid[target]
            second = merging.repeat if was_target[target] else merging.reversal
            share = second if length == 1 else min(1.0, merging.swap - before)
        partners[control], partners[target] = target, control
        lengths[control] = lengths[target] = length + 1
        paid[control] = paid[target] = before + share
        layers[control] = layers[target] = max(layers[control], layers[target]) + share
        counts[control, target] += share
        pulses[target] += share
        pulses[control] += share * was_target[control]
        was_target[control], was_target[target] = 0, 1
    return layers
