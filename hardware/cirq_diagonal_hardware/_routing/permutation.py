"""Moving bits to given wires with SWAPs."""

from collections.abc import Sequence

import networkx as nx

from cirq_diagonal_hardware._placement.chip import Chip
from cirq_diagonal_hardware._routing.plan import Move


def swaps_between(patch: Chip, order: Sequence[int], wanted: Sequence[int]) -> list[Move]:
    """SWAPs that take the bits from one order to another."""
    goals, swaps = [wanted.index(bit) for bit in order], []
    if goals == sorted(goals):
        return []
    graph, squares = nx.from_numpy_array(patch.coupled), (patch.hops**2).tolist()

    def swap(a: int, b: int) -> None:
        goals[a], goals[b] = goals[b], goals[a]
        swaps.append((a, b))

    def gain(edge: Move) -> float:
        a, b = edge
        now = squares[a][goals[a]] + squares[b][goals[b]]
        return now - squares[b][goals[a]] - squares[a][goals[b]]

    while goals != sorted(goals):
        if helpful := sorted((edge for edge in graph.edges if gain(edge) > 0), key=gain)[::-1]:
            used: set[int] = set()
            for edge in helpful:
                if used.isdisjoint(edge):
                    swap(*edge)
                    used.update(edge)
            continue
        # No SWAP helps, so finish one wire that the others can do without.
        removable = sorted(set(graph) - set(nx.articulation_points(graph)))
        last = min(removable, key=lambda wire: squares[wire][goals.index(wire)])
        for edge in nx.utils.pairwise(nx.shortest_path(graph, goals.index(last), last)):
            swap(*edge)
        graph.remove_node(last)
    return swaps


def swap_moves(swaps: Sequence[Move]) -> list[Move]:
    return [move for a, b in swaps for move in ((a, b), (b, a), (a, b))]
