"""AND trees grown on the chip, so that every Toffoli's target touches its controls."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from cirq_diagonal_hardware._placement.chip import Chip


@attrs.frozen(eq=False)
class Tree:
    """Data wires, numbered first, under ancillas.

    Attributes:
        sites: The site of each wire.
        top: The connected wires on which the phase acts: roots, and data under no ancilla.
        children: The two or three wires whose AND each ancilla holds.
    """

    sites: tuple[int, ...]
    top: tuple[int, ...]
    children: Mapping[int, tuple[int, ...]]

    def renamed(self, names: Sequence[int]) -> Tree:
        """The same tree with wire w called names[w]."""
        return Tree(
            tuple(self.sites[wire] for wire in np.argsort(names)),
            tuple(names[wire] for wire in self.top),
            {names[w]: tuple(names[c] for c in below) for w, below in self.children.items()},
        )

    def leaves(self, wire: int) -> list[int]:
        below = self.children.get(wire)
        return [leaf for child in below for leaf in self.leaves(child)] if below else [wire]


def grown_tree(
    chip: Chip, top_size: int, fan_ins: Sequence[int], rng: np.random.Generator
) -> Tree | None:
    """A random tree with an ancilla for each fan-in, or None if it runs out of room.

    The data wires are numbered depth first, ending with those in the top.
    """
    levels = {int(rng.integers(len(chip))): 0}

    def free(site: int) -> list[int]:
        return [neighbour for neighbour in chip.neighbours[site] if neighbour not in levels]

    while len(levels) < top_size:
        border = [neighbour for site in levels for neighbour in free(site)]
        if not border:
            return None
        levels[border[rng.integers(len(border))]] = 0
    top, children = list(levels), dict[int, list[int]]()
    for fan_in in fan_ins:
        roomy = [site for site in levels if site not in children and len(free(site)) >= fan_in]
        if not roomy:
            return None
        parent = min(roomy, key=lambda site: levels[site] + 1.5 * rng.random())
        choices = sorted(free(parent), key=lambda site: len(free(site)) + 2 * rng.random())
        children[parent] = choices[-fan_in:]
        levels.update(dict.fromkeys(children[parent], levels[parent] + 1))
    on_sites = Tree((), tuple(top), {site: tuple(below) for site, below in children.items()})
    roots_first = sorted(top, key=lambda site: -len(on_sites.leaves(site)))
    sites = (*(leaf for root in roots_first for leaf in on_sites.leaves(root)), *children)
    wire = {site: index for index, site in enumerate(sites)}
    return Tree(
        sites,
        tuple(wire[site] for site in top),
        {wire[site]: tuple(wire[child] for child in below) for site, below in children.items()},
    )
