"""Packing couplings into few layers, using the freedom of those that commute."""

import numpy as np

from cirq_diagonal_hardware._jit import kernel

_PASSES = 3


def layers_of(couplings: np.ndarray, is_ancilla: np.ndarray) -> np.ndarray:
    """The layer of each coupling, given as in `Lowered`. Ancillas start late and finish early.

    Packing to one end and then the other, each time in the order of the last packing, never adds a
    layer and often removes some (Valls et al., "Justification and RCPSP", 2005).
    """
    release = np.zeros(len(is_ancilla), np.int64)
    layers = _pack(couplings, np.arange(len(couplings)), release, len(couplings))
    for _ in range(2 * _PASSES):
        layers = _pack(couplings, _reverse_order(layers), release, layers.max() + 1)
    depth = layers.max() + 1
    finish = np.zeros_like(release)
    np.maximum.at(finish, couplings[:, :2], layers[:, None])
    release = np.where(is_ancilla, depth - 1 - finish, 0)
    layers = depth - 1 - _pack(couplings, _reverse_order(layers), release, depth)
    return np.unique(layers, return_inverse=True)[1]


def _reverse_order(layers: np.ndarray) -> np.ndarray:
    return np.argsort(layers, kind="stable")[::-1].copy()


@kernel
def _pack(couplings: np.ndarray, order: np.ndarray, release: np.ndarray, limit: int) -> np.ndarray:
    """Puts each coupling in turn into the first free layer after its sites' earlier spells."""
    busy = np.zeros((len(release), limit), np.uint8)
    spell = np.full(len(release), -1)
    spell_start, spell_end = release.copy(), release.copy()
    layers = np.empty(len(order), np.int64)
    for index in order:
        first, second = couplings[index, 0], couplings[index, 1]
        for end in range(2):
            site = couplings[index, end]
            if spell[site] != couplings[index, 2 + end]:
                spell[site], spell_start[site] = couplings[index, 2 + end], spell_end[site]
        layer = max(spell_start[first], spell_start[second])
        while busy[first, layer] or busy[second, layer]:
            layer += 1
        for site in (first, second):
            busy[site, layer] = 1
            spell_end[site] = max(spell_end[site], layer + 1)
        layers[index] = layer
    return layers
