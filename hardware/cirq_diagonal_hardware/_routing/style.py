"""The choices that one attempt at routing makes."""

import enum

import attrs

from cirq_diagonal_hardware._routing.network import Heuristic


class Network(enum.Enum):
    """How Walsh terms are routed. A step that does not suit the choice is searched."""

    SEARCH = enum.auto()
    SWAPS = enum.auto()
    CHAIN = enum.auto()
    COSETS = enum.auto()
    WALKERS = enum.auto()


@attrs.frozen
class Style:
    """An attempt's choices.

    Attributes:
        network: The kind of parity network.
        heuristic: For the beam search.
        swap_rounds: For SWAPS.
        core_shape: For COSETS, which of the best few shapes, counted cyclically.
        lookahead: For SWAP insertion, the weight of each CNOT against the one before.
        stays_home: Whether every step restores the layout, and not only the last.
    """

    network: Network = Network.SEARCH
    heuristic: Heuristic = attrs.field(factory=Heuristic)
    swap_rounds: int = 1
    core_shape: int = 0
    lookahead: float = 0.8
    stays_home: bool = False
