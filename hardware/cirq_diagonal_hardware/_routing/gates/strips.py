"""Choosing the sites of a strip, which is a path or a spine with legs, by a beam search.

1. Start from every site, or from every straight ladder of a given length.
2. Add one site at a time, away from the busy end. A round from the new site steps to one of the
   last three, serves those in between as legs, and goes on as the round from there does. So the
   site adds a known cost to every round that passes it.
3. On a crowded chip, prefer the strips that waste the fewest of the free sites.
4. If every strip runs into a dead end, put the missing sites beside the best one, as legs.
"""

import bisect
from typing import NamedTuple

import numpy as np

from cirq_diagonal_hardware._routing.caching import cached_by_owner
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.patches import Sites
from cirq_diagonal_hardware._routing.strategy import Attempt

# Adding a site takes this much work, and this much more for each strip in the beam.
_SITE_WORK, _STRIP_WORK = 1.2e5, 1500
# On a crowded chip it takes this many times as much.
_CROWDED_FACTOR = 3
_LEAST_WIDTH, _MOST_WIDTH = 30, 3000


class Demand(NamedTuple):
    """What a network asks of its strip.

    Attributes:
        rounds: For each wire, how many rounds pass it.
        layers: About how many layers the network takes.
        leg_price: What a leg costs in each round, on top of its coupler. It stands for the time by
            which the leg holds up the spine. An infinite price asks for a path.
        ladder: How many of the first wires form a straight ladder, rung by rung.
    """

    rounds: np.ndarray
    layers: float
    leg_price: float = np.inf
    ladder: int = 1


def cheapest_strip(chip: Chip, demand: Demand, work: float, attempt: Attempt) -> Sites | None:
    """Returns a site for each wire, coupled to an earlier one, or None if there is no room."""
    size, strips = len(demand.rounds), _ladders(chip, demand.ladder)
    strips = strips[chip.reach[strips[:, 0]] >= size]
    if not len(strips):
        return None
    spare = chip.reach.max() - size
    factor = _CROWDED_FACTOR if spare < size else 1
    width, cnot = _width(work / size / factor), _blurred_costs(chip, attempt)
    is_near = chip.hops <= (1 if demand.leg_price == np.inf else 2)
    waiting, keys = demand.layers * chip.idle, attempt.rng.integers(2**56, size=(2, len(chip)))
    costs = waiting[strips].sum(axis=1) + _ladder_costs(chip, cnot, strips, demand.rounds)
    round_costs = np.zeros((len(strips), min(3, demand.ladder)))
    for wire in range(demand.ladder, size):
        attempt.spent += factor * (_SITE_WORK + _STRIP_WORK * len(strips))
        parents, added = np.nonzero(_without(is_near[strips[:, -1]], strips))
        recent, before = strips[parents, :-4:-1], round_costs[parents]
        each = _round_costs(chip, cnot, added, recent, before, demand.leg_price)
        new = costs[parents] + demand.rounds[wire] * (each - before[:, 0]) + waiting[added]
        kinds = keys[0, strips].sum(axis=1)[parents] + keys[0, added] + keys[1, added]
        kept = _best_of_each_kind(new, kinds)[: factor * width]
        if not len(kept):
            break
        strips = np.column_stack([strips[parents[kept]], added[kept]])
        if spare < size:
            price = 0.3 * chip.typical_cnot * (size / (1 + spare)) ** 2
            best = np.argsort(new[kept] + price * _waste(chip, strips), kind="stable")[:width]
            kept, strips = kept[best], strips[best]
        costs, round_costs = new[kept], np.column_stack([each[kept], before[kept, :2]])
    return _with_legs(chip, strips[np.argmin(costs)].tolist(), size)


def folded_path(chip: Chip, demand: Demand, work: float, attempt: Attempt) -> Sites | None:
    """Returns a path that few SWAPs reverse, or None if none is found.

    It grows from its middle to both ends in turn, and each wire stays near its mirror image.
    """
    size = len(demand.rounds)
    width, cnot = _width(work / size), (1 + chip.merging.reversal) * _blurred_costs(chip, attempt)
    waiting, keys = demand.layers * chip.idle, attempt.rng.integers(2**56, size=(3, len(chip)))
    swaps = np.where(chip.coupled, 3 * chip.cnot, 4 * chip.typical_cnot * chip.hops**1.5)
    paths, costs = np.arange(len(chip))[:, None], waiting
    for length in range(1, size):
        attempt.spent += _SITE_WORK + _STRIP_WORK * len(paths)
        # The paths turn round at each step, so that they always grow at their last site.
        paths, is_pair = paths[:, ::-1], (size - length) % 2
        parents, added = np.nonzero(_without(chip.coupled[paths[:, -1]], paths))
        first, last = paths[parents, 0], paths[parents, -1]
        rounds = demand.rounds[(size + length) // 2 if is_pair else (size - length) // 2]
        new = costs[parents] + rounds * cnot[last, added] + waiting[added]
        new += swaps[first, added] if is_pair else 0
        kinds = keys[0, paths].sum(axis=1)[parents] + keys[1, first] + keys[2, added]
        kept = _best_of_each_kind(new, kinds)[:width]
        paths, costs = np.column_stack([paths[parents[kept]], added[kept]]), new[kept]
    return tuple(paths[0].tolist()) if len(paths) else None


@cached_by_owner
def longest_ladder(chip: Chip, most: int) -> int:
    """Returns the number of wires of the longest straight ladder that fits, up to `most`."""
    return bisect.bisect(range(1, most + 1), False, key=lambda size: not len(_ladders(chip, size)))


@cached_by_owner
def _ladders(chip: Chip, size: int) -> np.ndarray:
    """Returns the sites of every straight ladder, rung by rung, with shape (ladders, size)."""
    if size == 1:
        return np.arange(len(chip))[:, None]
    found = chip.placements_of(np.column_stack(np.divmod(np.arange(size), 2)))
    has_rails = chip.coupled[found[:, :-2], found[:, 2:]].all(axis=1)
    return found[has_rails & chip.coupled[found[:, :-1:2], found[:, 1::2]].all(axis=1)]


def _width(work_per_site: float) -> int:
    return int(np.clip((work_per_site - _SITE_WORK) / _STRIP_WORK, _LEAST_WIDTH, _MOST_WIDTH))


def _blurred_costs(chip: Chip, attempt: Attempt) -> np.ndarray:
    """Returns each CNOT's cost. After the first attempt it has noise, to find other strips."""
    rng = attempt.rng
    noise = np.exp(rng.normal(0, 0 if attempt.is_first else rng.uniform(0, 0.1), len(chip)))
    return (chip.cnot + (chip.pulse[:, None] + chip.pulse) / 2) * np.outer(noise, noise)


def _without(masks: np.ndarray, strips: np.ndarray) -> np.ndarray:
    """Clears each strip's sites from its row of `masks`, and returns that."""
    masks[np.arange(len(strips))[:, None], strips] = False
    return masks


def _best_of_each_kind(costs: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Returns the index of each kind's least finite cost, the cheapest first.

    Strips of a kind have the same sites and the same ends, and so nearly the same future.
    """
    ranked = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
    return ranked[np.sort(np.unique(kinds[ranked], return_index=True)[1])]


def _ladder_costs(
    chip: Chip, cnot: np.ndarray, strips: np.ndarray, rounds: np.ndarray
) -> np.ndarray:
    """Returns the cost of each ladder's CNOTs. Each rail is the spine of every second round."""
    size = strips.shape[1]
    rails = cnot[strips[:, :-2], strips[:, 2:]] @ rounds[2:size] * (1 + chip.merging.reversal) / 2
    return rails + cnot[strips[:, :-1:2], strips[:, 1::2]] @ rounds[1:size:2]


def _round_costs(
    chip: Chip,
    cnot: np.ndarray,
    added: np.ndarray,
    recent: np.ndarray,
    before: np.ndarray,
    leg_price: float,
) -> np.ndarray:
    """Returns the cost of a round from each added site, which is infinite if it has none.

    `recent` has up to three sites before it, the latest first, and `before` the cost from each.
    """
    beside = cnot[added[:, None], recent]
    options = before + (1 + chip.merging.reversal) * beside
    if leg_price == np.inf:
        return options[:, 0]
    for ahead in range(1, recent.shape[1]):
        legs = np.minimum(beside[:, :ahead], cnot[recent[:, [ahead]], recent[:, :ahead]])
        options[:, ahead] += legs.sum(axis=1) + ahead * leg_price
    return options.min(axis=1)


def _waste(chip: Chip, paths: np.ndarray) -> np.ndarray:
    """Scores how badly each path has cut up the free sites, mostly by those that it has lost."""
    is_free, ends = _without(np.ones((len(paths), len(chip)), bool), paths), paths[:, -1]
    coupled, is_next = chip.coupled.astype(np.float32), chip.coupled[ends]
    exits = is_free * (is_free.astype(np.float32) @ coupled)
    # A path can pass through a site only if that has two ways out.
    is_passable = is_free & (exits + is_next > 1)
    reached, count = is_next & is_passable, 0
    while count < (count := int(np.count_nonzero(reached))):
        reached |= is_passable & (reached.astype(np.float32) @ coupled > 0)
    # It also alternates between the two colours of a chessboard.
    colours, free = chip.coordinates.sum(axis=1) % 2, is_free.sum(axis=1)
    others = (is_free & (colours != colours[ends, None])).sum(axis=1)
    room = np.min([reached.sum(axis=1) + 1, 2 * others, 2 * (free - others) + 1], axis=0)
    return (free - room) ** 2 - exits.sum(axis=1) / 2


def _with_legs(chip: Chip, sites: list[int], size: int) -> Sites:
    """Adds free sites to a strip until it has this size, each right after one that it touches."""
    depths = dict.fromkeys(sites, 0)
    while len(sites) < size:
        # Legs hold a spine up least where few rounds pass, and where it has no other.
        _, _, place, added = min(
            (depths[site], chip.idle[free] / (1 + place), place, free)
            for place, site in enumerate(sites)
            for free in chip.neighbours[site]
            if free not in depths
        )
        depths[added] = depths[sites[place]] + 2
        depths[sites[place]] += 1
        sites.insert(place + 1, added)
    return tuple(sites)
