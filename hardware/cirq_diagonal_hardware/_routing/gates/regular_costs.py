"""The cost of a regular network, which `Chip.cost` overrates on a device with CZ.

A wire needs no pulse while it stays a control, or stays a target. If all wires change roles
together, as on a line, then some layers follow each other with no moment of pulses.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.plan import Cnot, cnot_array, usage_of


def faults_of(patch: Chip, cnots: Sequence[Cnot], turns: Mapping[int, int], limit: float) -> float:
    """Returns an estimate of the faults of a network that serves pairs.

    Args:
        patch: The costs of the wires, which are all live.
        cnots: The network.
        turns: The wires that get an X rotation, by the index of the CNOT that follows it.
        limit: Above this the estimate may be too high, which saves time.
    """
    wires, layer = np.arange(len(patch)), patch.idle.sum() + patch.layer
    usage = usage_of(cnot_array(cnots), len(patch), len(patch), patch.merging)
    faults = patch.cost(wires, usage)
    # At best, every second layer needs no pulses.
    if faults - patch.pulse_share * usage.live_layers.max() / 2 * layer < limit:
        faults -= saved_layers(patch, cnots, turns) * layer
    return float(faults)


def saved_layers(patch: Chip, cnots: Sequence[Cnot], turns: Mapping[int, int]) -> float:
    """Returns the time that is saved by moments of pulses which no wire needs, in layers.

    As in the native schedule, a pulse takes a moment that is needed anyway, or else the latest.
    """
    if not patch.pulse_share:
        return 0.0
    to_go, tails = [0] * len(patch), []
    for control, target in reversed(cnots):
        to_go[control] = to_go[target] = max(to_go[control], to_go[target]) + 1
        tails.append(to_go[target])
    depth = max(to_go)
    has_pulses, free_at = [False] * depth, [0] * len(patch)
    latest = [depth - tail for tail in reversed(tails)]
    pulsed = _pulsed_wires(cnots, turns, len(patch))
    for index in sorted(range(len(cnots)), key=latest.__getitem__):
        for wire in pulsed[index]:
            while free_at[wire] < latest[index] and not has_pulses[free_at[wire]]:
                free_at[wire] += 1
            has_pulses[free_at[wire]] = True
        control, target = cnots[index]
        free_at[control] = free_at[target] = max(free_at[control], free_at[target]) + 1
    return patch.pulse_share * has_pulses.count(False)


def _pulsed_wires(
    cnots: Sequence[Cnot], turns: Mapping[int, int], size: int
) -> list[tuple[int, ...]]:
    """Returns the wires that need a pulse before each CNOT. Every new pair counts as rotated."""
    parities, seen, pulsed = [1 << wire for wire in range(size)], set[int](), []
    may_control, may_be_target = [True] * size, [False] * size
    for index, (control, target) in enumerate(cnots):
        if index in turns:
            may_control[turns[index]] = may_be_target[turns[index]] = False
        wires = () if may_control[control] else (control,)
        pulsed.append(wires if may_be_target[target] else (*wires, target))
        may_control[control], may_be_target[control], may_control[target] = True, False, False
        parity = parities[target] = parities[target] ^ parities[control]
        may_be_target[target] = parity in seen or parity.bit_count() != 2
        seen.add(parity)
    return pulsed
