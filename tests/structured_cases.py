"""Random sums of parts, as plain NumPy tables."""

import numpy as np

KINDS = ("step", "well", "ramp", "parabola", "cube", "states", "chain", "czs", "parity")


def bits_of(num_qubits):
    """Row q holds qubit q's value in each basis state."""
    return np.arange(2**num_qubits) >> np.arange(num_qubits - 1, -1, -1)[:, None] & 1


def random_part(kind, num_qubits, rng):
    bits, size, angle = bits_of(num_qubits), 2**num_qubits, rng.uniform(0.3, 2.5)
    order = [np.arange(num_qubits), np.arange(num_qubits)[::-1], rng.permutation(num_qubits)]
    bits = bits[order[rng.integers(3)]]
    x = 2 ** np.arange(num_qubits)[::-1] @ bits
    low, high = np.sort(rng.choice(np.arange(1, size), 2, replace=False))
    fixed = rng.integers(2, num_qubits + 1)
    return {
        "step": angle * (x < low),
        "well": angle * ((x >= low) & (x < high)),
        "ramp": angle * np.maximum(x - low, 0) / size,
        "parabola": angle * (x >= high) * (x / size) ** 2,
        "cube": angle * (rng.integers(2, size=fixed) == bits[:fixed].T).all(axis=1),
        "states": np.isin(x, rng.integers(size, size=rng.integers(1, 7))) * rng.uniform(1, 2, size),
        "chain": angle * (bits[1:] ^ bits[:-1]).sum(axis=0),
        "czs": np.pi * ((bits[1:] & bits[:-1]).sum(axis=0) % 2),
        "parity": np.pi * (bits[:fixed].sum(axis=0) % 2),
    }[kind]


def random_sum(kinds, num_qubits, seed):
    """The parts and an offset, with whole turns added at random."""
    rng = np.random.default_rng(seed)
    table = sum(random_part(kind, num_qubits, rng) for kind in kinds) + rng.uniform(-3, 3)
    return table + 2 * np.pi * rng.integers(-1, 2, table.size) * rng.integers(2)
