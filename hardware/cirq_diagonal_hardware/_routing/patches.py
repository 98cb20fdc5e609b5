"""Compact placement, which finds connected patches of good sites that keep partners close.

The usual placement is `compact_patch`:

1. Start from the sites nearest to a random one.
2. Anneal them, by exchanging two wires or moving one to a free site beside the patch. The energy is
   the distance between each pair of wires times its CNOTs, plus each site's cost of idling.
3. Repeat from other starts while steps are left, and keep the best.

The other functions give the shapes that particular strategies want, or change a patch a little.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cirq_diagonal._shared import wires_of
from cirq_diagonal_hardware._jit import helper, kernel
from cirq_diagonal_hardware._routing.chip import Chip

Sites = tuple[int, ...]

# The interactions of a longer list of terms are judged from this many.
_SAMPLED_TERMS = 2000
_SNAKE_TRIES, _GROWN_PATCHES = 30, 150
# The work of one step of `compact_patch`, and of one site of a `snake`.
ANNEALING_STEP_WORK, SNAKE_WORK = 100, 6e5


class _SiteCosts(NamedTuple):
    """The chip as the annealer sees it.

    Attributes:
        distances: The cost of a CNOT between any two sites, with shape (sites, sites).
        idle: The cost of using each site for the whole circuit, with shape (sites,).
        neighbours: The sites coupled to each, with shape (sites, 4) and padded with -1.
    """

    distances: np.ndarray
    idle: np.ndarray
    neighbours: np.ndarray


def affinities(masks: Collection[int], num_wires: int) -> np.ndarray:
    """Returns about how many CNOTs the parities need between each pair of wires.

    The result is symmetric, with shape (wires, wires). Each parity counts as one CNOT, which is
    shared among its pairs.
    """
    ordered = sorted(masks)
    stride = len(ordered) // _SAMPLED_TERMS + 1 | 1
    sample = ordered[::stride]
    members = np.zeros((len(sample), num_wires))
    for is_member, mask in zip(members, sample, strict=True):
        is_member[wires_of(mask)] = 1
    sizes = members.sum(axis=1)
    weights = stride * (members.T / np.maximum(sizes * (sizes - 1) / 2, 1)) @ members
    np.fill_diagonal(weights, 0)
    return weights


def compact_patch(
    chip: Chip, weights: np.ndarray, rng: np.random.Generator, steps: int, roundness: float = 1.0
) -> Sites | None:
    """Returns each wire's site after about `steps` annealing steps, or None if there is no room.

    `weights` has shape (wires, wires), and gives the CNOTs between each pair. A `roundness`
    below 1 gives less weight to short distances, and so more to good sites.
    """
    num_wires = len(weights)
    starts = np.flatnonzero(chip.reach >= num_wires)
    run_length = min(steps, 4 * num_wires**3 + 100 * num_wires)
    starts = rng.permutation(starts)[: max(1, steps // run_length)]
    # Each hop adds depth, for which all the wires wait.
    typical, layer = chip.typical_cnot, num_wires * float(np.median(chip.idle)) + chip.layer
    hop_cost = roundness * np.exp(rng.uniform(-1.5, 0.5)) * (layer + typical / 2)
    distances = chip.path_costs(chip.cnot + (chip.pulse[:, None] + chip.pulse) / 2 + hop_cost)
    distances[~np.isfinite(distances)] = 0  # A patch is connected, so these are never used.
    # Idling counts for less than it will cost, as the patch later slides to the best sites anyway.
    layers = rng.uniform(1, 2.6) / roundness**0.5 * max(weights.sum() / 2, 1) / num_wires**0.75
    costs = _SiteCosts(distances, layers * chip.idle, chip.neighbour_array)
    found: list[tuple[float, Sites]] = []
    temperature = 1.75 * (typical + hop_cost) * max(weights.sum(), 1) / num_wires**1.5
    for start in starts:
        # Nearest first, so that every site has a neighbour earlier in the list.
        sites = np.argsort(np.where(np.isfinite(chip.hops[start]), distances[start], np.inf))
        sites = sites[:num_wires].copy()
        draws = rng.random((run_length, 3))
        _anneal(sites, weights, costs, temperature, draws)
        energy = (weights * distances[np.ix_(sites, sites)]).sum() / 2
        found.append((float(energy + layers * chip.idle[sites].sum()), tuple(sites.tolist())))
    return min(found)[1] if found else None


def busy_patches(chip: Chip, size: int) -> list[Sites]:
    """Returns patches of `size` sites for a circuit that keeps every coupler busy, the best first.

    A beam search grows them a site at a time. For such a circuit, `compact_patch` overrates
    roundness.
    """
    costs = np.where(chip.coupled, chip.cnot + 1.5 * chip.pulse, 0)
    keys = np.random.default_rng(0).integers(2**56, size=len(chip))
    members = np.eye(len(chip), dtype=np.int64)[chip.reach >= size]
    for count in range(2, size + 1):
        links, link_costs = members @ (1.0 * chip.coupled), members @ (costs + costs.T)
        parents, added = np.nonzero(links * (1 - members))
        distinct = np.unique((members @ keys)[parents] + keys[added], return_index=True)[1]
        parents, added = parents[distinct], added[distinct]
        ends = (links * members).sum(axis=1)[parents] + 2 * links[parents, added]
        gates = (link_costs * members).sum(axis=1)[parents] / 2 + link_costs[parents, added]
        layer = (members @ chip.idle)[parents] + chip.idle[added] + chip.layer
        # With more couplers to choose from, fewer CNOTs are wasted and more run at once.
        sparsity = count / ends
        scores = gates / ends * sparsity**0.6 + 4.5 * layer / count * sparsity**1.2
        best = np.argsort(scores, kind="stable")[:_GROWN_PATCHES]
        members = members[parents[best]]
        members[np.arange(len(best)), added[best]] = 1
    return [tuple(np.flatnonzero(patch).tolist()) for patch in members]


def snake(chip: Chip, length: int, rng: np.random.Generator) -> Sites | None:
    """Returns a cheap path that tends to coil, or None if every try runs into a dead end."""
    costs = chip.cnot + 3 * chip.idle + chip.pulse
    paths = []
    for _ in range(_SNAKE_TRIES):
        path = [int(rng.integers(len(chip)))]
        while len(path) < length and (free := sorted({*chip.neighbours[path[-1]]} - {*path})):
            exits = [len({*chip.neighbours[site]} - {*path}) or 9 for site in free]
            scores = costs[path[-1], free] / chip.typical_cnot + exits * rng.random(len(free))
            path.append(free[np.argmin(scores)])
        if len(path) == length:
            paths.append(tuple(path))
    return min(paths, key=lambda path: costs[path[:-1], path[1:]].sum(), default=None)


def round_patch(chip: Chip, size: int, rng: np.random.Generator) -> Sites | None:
    """Returns connected sites near the chip's centre, from the middle outwards, or None."""
    if size > chip.reach.max():
        return None
    remoteness = np.sort(chip.hops, axis=1)[:, :size].sum(axis=1)
    middle = rng.choice(np.flatnonzero(remoteness <= 1.01 * remoteness.min()))
    offsets = chip.coordinates - chip.coordinates[middle] + rng.uniform(-0.5, 0.5, 2)
    # A rounded square has more couplers than a disc.
    radii, is_near = (np.abs(offsets) ** 3).sum(axis=1), np.arange(len(chip)) == middle
    sites = []
    for _ in range(size):
        sites.append(int(np.argmin(np.where(is_near, radii, np.inf))))
        radii[sites[-1]], is_near = np.inf, is_near | chip.coupled[sites[-1]]
    return tuple(sites)


def scattered(chip: Chip, sites: Sequence[int], count: int, rng: np.random.Generator) -> Sites:
    """Returns the same sites, reordered so that the first `count` are scattered among the rest.

    Those are the earliest sites whose removal leaves the rest connected and beside each of them. If
    there are too few, the earliest of the others make up the number.
    """
    rest, chosen = dict.fromkeys(sites), list[int]()
    for site in sites:
        others = rest.keys() - {site}
        reached, border = set[int](), {min(others)}
        while border:
            reached |= border
            border = {n for each in border for n in chip.neighbours[each]} & (others - reached)
        if reached == others and all(others.intersection(chip.neighbours[s]) for s in chosen):
            chosen.append(site)
            del rest[site]
        if len(chosen) == count or len(rest) == 1:
            break
    ordered = [*chosen, *rest]
    return (*rng.permutation(ordered[:count]).tolist(), *ordered[count:])


def with_neighbours(chip: Chip, sites: Sites, count: int) -> Sites | None:
    """Returns the sites and the `count` free ones that touch them most, or None without room."""
    grown = list(sites)
    for _ in range(count):
        free = {n for site in grown for n in chip.neighbours[site]}.difference(grown)
        if not free:
            return None
        grown.append(
            min(free, key=lambda n: (-chip.coupled[n, grown].sum(), _cost(chip, n, grown)))
        )
    return tuple(grown)


def _cost(chip: Chip, site: int, patch: list[int]) -> tuple[float, int]:
    """Returns a key that sorts the sites that could join a patch, the cheapest first."""
    return chip.cnot[site, patch].min() + 3 * chip.idle[site], site


def bridged(chip: Chip, sites: Sites) -> Sites:
    """Returns the sites, followed by free ones along shortest paths that make them connected."""
    grown = list(sites)
    while not (patch := chip.patch(grown)).is_connected():
        joined = np.isfinite(patch.hops[0])
        inside, outside = np.array(grown)[joined], np.array(grown)[~joined]
        gaps = chip.hops[np.ix_(inside, outside)]
        if not np.isfinite(gaps).any():
            raise ValueError("The device's couplers do not connect the qubits of initial_layout.")
        source, goal = np.unravel_index(np.argmin(gaps), gaps.shape)
        steps = chip.neighbours[inside[source]]
        grown.append(min(steps, key=lambda n: (chip.hops[n, outside[goal]], _cost(chip, n, grown))))
    return tuple(grown)


def mutated(chip: Chip, sites: Sites, rng: np.random.Generator) -> Sites:
    """Returns the sites with two wires exchanged, or one moved. The patch stays connected."""
    for _ in range(20):
        changed = list(sites)
        wire = rng.integers(len(sites))
        site = int(rng.choice(chip.neighbours[sites[rng.integers(len(sites))]]))
        if site in sites:
            changed[sites.index(site)] = sites[wire]
        changed[wire] = site
        if changed != list(sites) and (site in sites or chip.patch(changed).is_connected()):
            return tuple(changed)
    return sites


@kernel
def _anneal(
    sites: np.ndarray,
    weights: np.ndarray,
    costs: _SiteCosts,
    temperature: float,
    draws: np.ndarray,
) -> None:
    """Anneals the placement `sites` in place, keeping it connected.

    Args:
        sites: The site of each wire, with shape (wires,).
        weights: The CNOTs between each pair of wires, with shape (wires, wires).
        costs: The chip's costs.
        temperature: The temperature at the start, from which it falls to zero.
        draws: Three uniform random numbers for each step, with shape (steps, 3).
    """
    num_wires, (distances, site_costs, neighbours) = len(sites), costs
    wire_at = np.full(len(site_costs), -1)
    for wire in range(num_wires):
        wire_at[sites[wire]] = wire
    queue, seen = np.empty(num_wires, np.int64), np.empty(num_wires, np.int64)
    wire_draws, site_draws, acceptance_draws = draws.T
    for step in range(len(draws)):
        wire, pick = int(wire_draws[step] * num_wires), int(site_draws[step] * 4 * num_wires)
        old, new = sites[wire], neighbours[sites[pick // 4], pick % 4]
        if new < 0 or new == old:
            continue
        other = wire_at[new]
        change = site_costs[new] - site_costs[old] if other < 0 else 0.0
        for third in range(num_wires):
            if third != wire and third != other:
                pull = weights[wire, third] - (weights[other, third] if other >= 0 else 0.0)
                change += pull * (distances[new, sites[third]] - distances[old, sites[third]])
        if change > -temperature * (1 - step / len(draws)) ** 2 * np.log(
            1 - acceptance_draws[step]
        ):
            continue
        sites[wire], wire_at[new], wire_at[old] = new, wire, other
        if other >= 0:
            sites[other] = old
        elif not _is_connected(sites, wire_at, neighbours, queue, seen):
            sites[wire], wire_at[old], wire_at[new] = old, wire, -1


@helper
def _is_connected(
    sites: np.ndarray,
    wire_at: np.ndarray,
    neighbours: np.ndarray,
    queue: np.ndarray,
    seen: np.ndarray,
) -> bool:
    """Returns whether the sites are connected. `queue` and `seen` are scratch, one entry a wire."""
    for wire in range(len(sites)):
        seen[wire] = wire == 0
    queue[0], head, tail = 0, 0, 1
    while head < tail:
        for direction in range(4):
            site = neighbours[sites[queue[head]], direction]
            if site >= 0 and wire_at[site] >= 0 and not seen[wire_at[site]]:
                seen[wire_at[site]] = 1
                queue[tail] = wire_at[site]
                tail += 1
        head += 1
    return tail == len(sites)
