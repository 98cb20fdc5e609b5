"""The weights that steer the searches.

`hardware/benchmarks/fit_weights.py` fits them on random operators. Its optimum is flat and
its results are noisy, so these are rounded blends of several runs and trials. Most are only where a
search starts: it varies them for each operator, and keeps what works.
"""

from typing import NamedTuple, TypeVar

import numpy as np


class BeamWeights(NamedTuple):
    """How the beam search scores a state, in units of a typical CNOT's cost.

    Attributes:
        reward: For each outstanding term.
        pull: For each CNOT that such a term is away.
        flattening: How quickly further CNOTs of distance cease to matter.
        crowding: How quickly distance ceases to matter as there are more terms for each wire.
        restore: For a bit or parity that is out of place, times its distance to `restore_power`.
        fade: Restoring fades while more than this many terms for each wire are outstanding.
        depth: A layer counts this many times its true cost.
        slack: The share of that which is charged to each wire as it advances. The rest is charged
            when the deepest one does.
    """

    reward: float
    pull: float
    flattening: float
    crowding: float
    restore: float
    restore_power: float
    fade: float
    depth: float
    slack: float


class LayerWeights(NamedTuple):
    """How the annealer scores a layer, where a served term scores 1, and how it spends its work.

    Attributes:
        foresight: The most that a term scores for being the sum of a few connected wires.
        crowding: How quickly that ceases to matter as more of those sums are terms.
        saturation: How many sums of two wires a term needs for half of that score.
        falloff: What a sum of one more wire counts for.
        scarcity: Sums of four count once less than this share of the sums of three are terms.
        spread: For each wire that is not zero.
        price: Against each CNOT.
        hot: The first temperature.
        cold: The last.
        hope: A change that loses more than this many near terms are worth is not looked into.
        sweeps: The steps of one annealing, for each possible CNOT.
        breadth: The share of a layer's annealings that the beam keeps.
        trust: The beam's weight on the terms that are near, beside those that are served.
    """

    foresight: float
    crowding: float
    saturation: float
    falloff: float
    scarcity: float
    spread: float
    price: float
    hot: float
    cold: float
    hope: float
    sweeps: float
    breadth: float
    trust: float


class SwapWeights(NamedTuple):
    """How the search for SWAPs looks ahead. The last four are as in `swap_search.Rules`.

    Attributes:
        pull: For each hop between the bits of a gate that could run next, in CNOTs.
        horizon: After waiting for this many gates, a gate counts 1 / e as much.
        depth: A layer counts this many times its true cost.
    """

    pull: float
    horizon: float
    depth: float
    reward: float
    usual: float
    stretch: float
    softness: float


class FrameWeights(NamedTuple):
    """How the search for Clifford gates looks ahead. The last four are as in `frame_search.Rules`.

    Attributes:
        pull: For each CNOT that the first rotation is away.
        horizon: After this many layers of the circuit, a rotation counts 1 / e as much.
        floor: The share of `pull` that even the farthest rotation has.
        guide: The share for each string of the circuit's own frame, `lead` layers ahead.
        ending: The further share that those have as the last rotations are done.
        power: A string's penalty is its distance to this power.
    """

    pull: float
    horizon: float
    floor: float
    guide: float
    lead: float
    ending: float
    power: float
    blocked: float
    depth: float
    slack: float
    reward: float


SWAPS = SwapWeights(3.6, 1.2, 1.1, 3.8, 1.4, 0.79, 1.8)
FRAMES = FrameWeights(2.3, 4.0, 0.027, 0.22, 2.7, 0.32, 0.59, 0.55, 0.75, 0.12, 6.6)
SPARSE_BEAM = BeamWeights(1.9, 3.4, 1.1, 1.0, 0.5, 1.2, 0.12, 1.1, 0.22)
WIDE_BEAM = BeamWeights(2.0, 3.4, 1.05, 0.6, 0.5, 1.2, 0.15, 0.5, 0.2)
DENSE_BEAM = BeamWeights(0.9, 2.7, 1.5, 0.55, 0.45, 0.95, 0.42, 1.25, 0.19)
SPARSE_LAYERS = LayerWeights(0.8, 3.3, 0.5, 0.17, 0.3, 0.7, 0.007, 0.08, 0.005, 2.3, 3.7, 0.45, 1.5)
DENSE_LAYERS = LayerWeights(
    1.2, 5.5, 0.85, 0.13, 0.25, 1.0, 0.008, 0.17, 0.008, 1.4, 10.0, 0.45, 1.8
)

_Weights = TypeVar("_Weights", BeamWeights, SwapWeights, FrameWeights)


def varied(weights: _Weights, rng: np.random.Generator) -> _Weights:
    factors = np.exp(rng.normal(0, rng.choice([0.08, 0.25]), len(weights)))
    return type(weights)(*(factors * weights).tolist())
