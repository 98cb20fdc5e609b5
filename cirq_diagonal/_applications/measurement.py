"""The measurement keys that the applications share, and post-selection on them."""

from collections.abc import Mapping, Sequence

import cirq
import numpy as np

from cirq_diagonal import _checks
from cirq_diagonal._limits import check_table_size

DATA_KEY = "data"
# Any key that starts with this one is a flag.
FLAG_KEY = "flag"


def final_measurements(data: Sequence[cirq.Qid], flags: Mapping[str, cirq.Qid]) -> cirq.Moment:
    return cirq.Moment(
        cirq.measure(*data, key=DATA_KEY),
        *(cirq.measure(flag, key=key) for key, flag in flags.items()),
    )


def postselect(result: cirq.Result) -> tuple[np.ndarray, float]:
    """Keeps the repetitions in which every flag reads 1.

    Args:
        result: Samples with the data register, big-endian, under the key "data", and any flags
            under keys that start with "flag". Other keys are ignored.

    Returns:
        The frequency of each of the 2**n outcomes among the kept repetitions, and the fraction of
        repetitions that were kept.

    Raises:
        ValueError: If there is no "data" key, or no repetition is kept.

    >>> circuit = cd.StatePreparation.from_samples([1, 2]).circuit(measure=True)
    >>> distribution, kept = cd.postselect(cirq.Simulator(seed=0).run(circuit, repetitions=50_000))
    >>> distribution.round(1).tolist(), round(kept, 1)
    ([0.2, 0.8], 0.6)
    """
    _checks.instance("result", result, cirq.Result)
    if DATA_KEY not in result.records:
        raise ValueError(
            f'The result has no "{DATA_KEY}" key, only {sorted(result.records)}. '
            "Build the circuit with measure=True."
        )
    repetitions, readings, num_qubits = result.records[DATA_KEY].shape
    check_table_size(num_qubits)
    kept = np.ones(repetitions, dtype=bool)
    for key, bits in result.records.items():
        if key.startswith(FLAG_KEY):
            kept &= bits.all(axis=(1, 2))
    if not kept.any():
        raise ValueError(
            f"None of the {repetitions} repetitions has every flag at 1. "
            "Take more repetitions, or amplify the success probability."
        )
    if readings != 1:
        raise ValueError(f'The key "{DATA_KEY}" must be measured once, not {readings} times.')
    outcomes = result.records[DATA_KEY][kept, 0] @ (1 << np.arange(num_qubits)[::-1])
    return np.bincount(outcomes, minlength=1 << num_qubits) / outcomes.size, float(kept.mean())
