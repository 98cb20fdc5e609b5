"""A device as arrays of costs, which placement and routing minimise."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._jit import kernel

# Of two networks that are otherwise as good, the shallower is better.
_TIE_BREAK = 0.01
# The searches take a CNOT to cost at least this share of a qubit's wait for a layer.
_LEAST_CNOT = 0.7
_SYMMETRIES = np.array(
    [[[r, 0], [0, c]] for r in (1, -1) for c in (1, -1)]
    + [[[0, r], [c, 0]] for r in (1, -1) for c in (1, -1)]
)


class Merging(NamedTuple):
    """The cost of CNOTs in a row on one pair, which lowering merges. One alone costs 1.

    Attributes:
        repeat: The cost of a second CNOT in the same direction, as in a ZZ rotation.
        reversal: The cost of a second CNOT in the opposite direction.
        swap: The cost of three in all, as in a SWAP.
    """

    repeat: float
    reversal: float
    swap: float


# A CNOT takes two SYC or √iSWAP gates. So does a ZZ rotation, and a SWAP takes three.
_MERGING = {
    "cz": Merging(repeat=1.0, reversal=1.0, swap=3.0),
    "syc": Merging(repeat=0.1, reversal=0.5, swap=1.5),
    "sqrt_iswap": Merging(repeat=0.1, reversal=0.0, swap=1.5),
}
# With CZs of any angle, a ZZ rotation is one gate.
_PARTIAL_CZ_REPEAT = 0.3


@attrs.frozen(slots=False, eq=False)
class Chip:
    """The estimated cost, in expected faults, of using each site and coupler of a device.

    Attributes:
        coordinates: The row and column of each site, with shape (sites, 2).
        cnot: The cost of a CNOT, with shape (sites, sites). It is infinite without a coupler.
        pulse: The cost of a one-qubit gate, with shape (sites,).
        idle: The cost of being live for one layer of CNOTs, with shape (sites,).
        layer: The cost of a layer, whichever sites are live. It stands for the qubits that wait
            elsewhere, and for any wish for low depth.
        merging: What is saved when CNOTs follow each other on one pair.
        pulse_share: The share of a layer's time that is saved if no qubit needs a pulse before it.
    """

    coordinates: np.ndarray
    cnot: np.ndarray
    pulse: np.ndarray
    idle: np.ndarray
    layer: float
    merging: Merging = _MERGING["cz"]
    pulse_share: float = 0.0

    @classmethod
    def of(cls, device: Device, waiting_qubits: int) -> Chip:
        """Returns the costs of a device, on which `waiting_qubits` more qubits idle throughout."""
        times, couplings = device._times, 1 if device.two_qubit_gate == "cz" else 2
        calibrations = [device._qubits[qubit] for qubit in device.qubits]
        rates = np.array([qubit.idle_faults_per_ns for qubit in calibrations])
        pulse = -np.log1p(-np.array([qubit.one_qubit_error for qubit in calibrations]))
        # A qubit is not idle during its own gates, so those are credited with their duration.
        pulse = np.maximum(pulse - rates * times.one_qubit_ns, 0)
        site = {qubit: index for index, qubit in enumerate(device.qubits)}
        cnot = np.full((len(site), len(site)), np.inf)
        for (first, second), error in device._couplers.items():
            a, b = site[first], site[second]
            gate = -math.log1p(-error)
            cost = max(gate - (rates[a] + rates[b]) * times.two_qubit_ns, gate / 4, 1e-9)
            cnot[a, b] = cnot[b, a] = couplings * cost + (couplings - 1) * 1.5 * (
                pulse[a] + pulse[b]
            )
        idle = rates * layer_ns(device)
        typical = float(np.median(cnot[np.isfinite(cnot)])) if device._couplers else 0.0
        layer = waiting_qubits * float(np.median(idle)) + _TIE_BREAK * typical
        coordinates = np.array([(qubit.row, qubit.col) for qubit in device.qubits])
        merging = _MERGING[device.two_qubit_gate]
        if device._optional.arbitrary_cz:
            merging = merging._replace(repeat=_PARTIAL_CZ_REPEAT)
        pulse_share = times.one_qubit_ns / layer_ns(device) if couplings == 1 else 0.0
        return cls(coordinates, cnot, pulse, idle, layer, merging, pulse_share)

    @classmethod
    def uniform(cls, coordinates: np.ndarray, coupled: np.ndarray | None = None) -> Chip:
        """Returns a chip whose sites are all alike. By default, all adjacent sites are coupled."""
        if coupled is None:
            coupled = np.abs(coordinates[:, None] - coordinates).sum(axis=2) == 1
        ones = np.ones(len(coordinates))
        return cls(coordinates, np.where(coupled, 1.0, np.inf), 0.05 * ones, 0.3 * ones, 0.0)

    def with_layer_price(self, num_wires: float) -> Chip:
        """Returns a chip whose layers cost more, by a typical CNOT and its wait for each wire."""
        price = num_wires * (self.typical_cnot + 3 * float(np.median(self.idle)))
        return attrs.evolve(self, layer=self.layer + price) if price else self

    def for_steering(self) -> Chip:
        """Returns a chip on which a typical CNOT costs about a qubit's wait for a layer, or more.

        The searches see a few gates ahead. If gates were free they would fill the layers with
        useless ones, which take more layers to undo later.
        """
        surcharge = _LEAST_CNOT * float(np.median(self.idle)) - self.typical_cnot
        if surcharge <= 0:
            return self
        layer = self.layer + _TIE_BREAK * surcharge
        return attrs.evolve(self, cnot=self.cnot + surcharge, layer=layer)

    def without_couplers_at(self, sites: Sequence[int]) -> Chip:
        cnot = self.cnot.copy()
        cnot[list(sites), :] = cnot[:, list(sites)] = np.inf
        return attrs.evolve(self, cnot=cnot)

    def __len__(self) -> int:
        return len(self.pulse)

    def patch(self, sites: Sequence[int] | np.ndarray) -> Chip:
        """Returns the chip cut down to some sites, which are renumbered in the order given."""
        index = np.asarray(sites, np.int64)
        return attrs.evolve(
            self,
            coordinates=self.coordinates[index],
            cnot=self.cnot[np.ix_(index, index)],
            pulse=self.pulse[index],
            idle=self.idle[index],
        )

    @functools.cached_property
    def coupled(self) -> np.ndarray:
        return np.isfinite(self.cnot)

    @functools.cached_property
    def typical_cnot(self) -> float:
        return float(np.median(self.cnot[self.coupled])) if self.coupled.any() else 1.0

    @functools.cached_property
    def neighbours(self) -> list[list[int]]:
        return [np.flatnonzero(row).tolist() for row in self.coupled]

    @functools.cached_property
    def neighbour_array(self) -> np.ndarray:
        """The `neighbours` as an array for kernels, with shape (sites, 4) and padded with -1."""
        padded = [adjacent + [-1] * (4 - len(adjacent)) for adjacent in self.neighbours]
        return np.array(padded, np.int64)

    @functools.cached_property
    def hops(self) -> np.ndarray:
        """The fewest couplers between each pair of sites, or infinity if there is no path."""
        return self.path_costs(np.ones(self.cnot.shape))

    def path_costs(self, weights: np.ndarray) -> np.ndarray:
        """Returns the cost of the cheapest path between any two sites, given each coupler's."""
        return shortest_paths(self.coupled, weights)

    @functools.cached_property
    def reach(self) -> np.ndarray:
        """The number of sites that are connected to each site, itself included."""
        return np.isfinite(self.hops).sum(axis=1)

    def is_connected(self) -> bool:
        return bool(self.reach[0] == len(self))

    def placements_of(self, shape: np.ndarray) -> np.ndarray:
        """Returns the sites under a shape, for each rotation, mirror image and shift that fits.

        `shape` has the coordinates of each wire. The result has shape (placements, wires).
        """
        turned = np.einsum("sij,pj->spi", _SYMMETRIES, shape - shape[0])
        keys = (turned @ _KEY)[:, None, :] + self._keys[None, :, None]
        order = np.argsort(self._keys)
        sites = order[np.searchsorted(self._keys[order], keys).clip(max=len(self) - 1)]
        return sites[(self._keys[sites] == keys).all(axis=2)]

    @functools.cached_property
    def _keys(self) -> np.ndarray:
        return self.coordinates @ _KEY

    def best_placement(self, shape: np.ndarray, usage: Usage) -> tuple[np.ndarray, float] | None:
        """Returns the sites and cost of a shape's cheapest placement, or None if it has none."""
        placements = self.placements_of(shape)
        costs = self.cost(placements, usage)
        if not np.isfinite(costs).any():
            return None
        return placements[np.argmin(costs)], float(costs.min())

    def cost(self, sites: np.ndarray, usage: Usage) -> np.ndarray:
        """Returns the cost of a circuit for each placement, where wire w is at sites[..., w]."""
        first, second = np.nonzero(usage.cnots)
        gates = self.cnot[sites[..., first], sites[..., second]] @ usage.cnots[first, second]
        waiting = self.idle[sites] @ usage.live_layers + self.layer * usage.live_layers.max(
            initial=0
        )
        return gates + self.pulse[sites] @ usage.pulses + waiting


def shortest_paths(graph: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns the least total weight between any two nodes, or infinity if there is no path."""
    starts, ends = np.nonzero(graph)
    costs = np.where(np.eye(len(graph), dtype=bool), 0.0, np.inf)
    _shorten(costs, starts.copy(), ends.copy(), weights[starts, ends])
    return costs


@kernel
def _shorten(costs: np.ndarray, starts: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> None:
    """Lowers the costs of all paths along the given edges, by the Bellman-Ford algorithm.

    It sweeps the edges forwards and backwards in turn, and a grid needs only a few sweeps.
    """
    fallen, backwards = 1, 0
    while fallen:
        fallen = 0
        for index in range(len(weights)):
            edge = len(weights) - 1 - index if backwards else index
            here, there, weight = costs[starts[edge]], costs[ends[edge]], weights[edge]
            for goal in range(len(here)):
                through = weight + there[goal]
                fallen += through < here[goal]
                here[goal] = through if through < here[goal] else here[goal]
        backwards = 1 - backwards


def layer_ns(device: Device) -> float:
    """Returns the duration of a layer of CNOTs, with its one-qubit gates."""
    couplings = 1 if device.two_qubit_gate == "cz" else 2
    return couplings * (device._times.one_qubit_ns + device._times.two_qubit_ns)


# A product with this packs a site's coordinates into one sortable number.
_KEY = np.array([1 << 32, 1])


@attrs.frozen(eq=False)
class Usage:
    """What a circuit asks of its wires.

    Attributes:
        cnots: The number of CNOTs on each pair of wires, with shape (wires, wires).
        pulses: The number of one-qubit gates on each wire, with shape (wires,).
        live_layers: The number of layers for which each wire is live, with shape (wires,).
    """

    cnots: np.ndarray
    pulses: np.ndarray
    live_layers: np.ndarray
