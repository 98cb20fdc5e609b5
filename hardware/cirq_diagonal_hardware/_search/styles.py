"""Choosing styles to try, and varying them."""

import attrs
import numpy as np

from cirq_diagonal_hardware._routing.network import SEARCHED_TERMS, Heuristic
from cirq_diagonal_hardware._routing.parities import suits_swaps
from cirq_diagonal_hardware._routing.steiner import MAX_TABLE_WIRES
from cirq_diagonal_hardware._routing.style import Network, Style
from cirq_diagonal_hardware._search.job import Job, Mobility

# In wires, where one that is in few terms counts for little.
_LEAST_BREADTH_FOR_SWAPS = 14
# A network that is less likely than this, beside the likeliest, is no rival.
_LEAST_ODDS = 0.2


def required_networks(job: Job) -> list[Network]:
    """The networks that every search tries, the likeliest first.

    Where the wires cannot move to suit the likeliest, it may do badly, so rivals are included.
    """
    chances = _chances(job)
    likeliest, *others = sorted(chances, key=lambda network: -chances[network])
    rivals = [other for other in others if chances[other] > _LEAST_ODDS * chances[likeliest]]
    return [likeliest] if job.mobility is Mobility.FREE else [likeliest, *rivals]


def first_style(job: Job, index: int, rng: np.random.Generator) -> Style:
    """The required networks in turn, and then others by their chances."""
    required = required_networks(job)
    is_required = index < len(required)
    network = required[index] if is_required else _drawn_network(job, rng)
    rounds = (_degree(job) - 1) * job.program.num_active**0.5 / 3 * rng.uniform(0.7, 1.3)
    is_dense = 2 * len(job.largest_step.terms) > 2 ** len(job.largest_step.wires)
    takes_the_other = not is_required and rng.random() < 0.2
    heuristic = Heuristic.for_dense_terms() if is_dense != takes_the_other else Heuristic()
    style = Style(network, heuristic, swap_rounds=max(1, round(rounds)))
    return style if is_required else varied_style(job, style, rng)


def varied_style(job: Job, style: Style, rng: np.random.Generator) -> Style:
    may_stay_home = job.restore and len(job.program.diagonals) > 1
    return attrs.evolve(
        style,
        heuristic=style.heuristic.varied(rng, rng.choice([0.08, 0.25])),
        swap_rounds=max(1, style.swap_rounds + int(rng.integers(-1, 2))),
        core_shape=style.core_shape + int(rng.integers(4) if rng.random() < 0.3 else 0),
        lookahead=float(np.clip(style.lookahead + rng.normal(0, 0.06), 0.3, 0.98)),
        stays_home=may_stay_home and style.stays_home != (rng.random() < 0.15),
    )


def _drawn_network(job: Job, rng: np.random.Generator) -> Network:
    chances = _chances(job)
    weights = np.array(list(chances.values()))
    return list(chances)[rng.choice(len(chances), p=weights / weights.sum())]


def _degree(job: Job) -> float:
    """How many others a wire has to meet, in the busiest step that SWAPs could serve."""
    links = max((step.links for step in job.parities if suits_swaps(step)), default=0)
    return 2 * links / job.program.num_active


def _chances(job: Job) -> dict[Network, float]:
    size, degree = job.program.num_active, _degree(job)
    largest = job.largest_step
    terms = len(largest.terms)
    if largest.shared_wire is not None:
        density = terms / 2 ** (len(largest.wires) - 1)
        # The search does better on a few terms, or where a walk would pass many unwanted ones.
        return {Network.WALKERS: density**2 * terms**0.5, Network.SEARCH: 4}
    if suits_swaps(largest) and not largest.is_pairwise:
        # The search builds one parity from another, which pays where a few wires are in most terms.
        shares = np.array(largest.shares)
        if shares.sum() ** 2 / (shares**2).sum() > _LEAST_BREADTH_FOR_SWAPS:
            return {Network.SWAPS: 1, Network.SEARCH: 0.4 * (terms < 2 * size)}
        if terms <= SEARCHED_TERMS / 2:
            return {Network.SEARCH: 2, Network.SWAPS: 1}
        degree = 0
    if terms > SEARCHED_TERMS / 2 and 2 * degree * size < terms:
        if terms <= SEARCHED_TERMS:
            return {Network.SEARCH: 2, Network.COSETS: 1}
        return {Network.COSETS: 1, Network.SEARCH: 0.9 * (terms <= 8 * SEARCHED_TERMS)}
    if not degree:
        return {Network.SEARCH: 1}
    # The search is at its best on few wires, SWAPs on sparse graphs and the chain on full ones.
    density = degree / (size - 1)
    search = 3 * density if size <= MAX_TABLE_WIRES else 0
    chain = 2 * max(density - 0.2, 0) * (size > MAX_TABLE_WIRES / 2)
    return {Network.SEARCH: search, Network.SWAPS: 1.1 - density, Network.CHAIN: chain}
