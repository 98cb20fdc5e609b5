"""What beam searches share.

numba takes seconds to compile `np.argsort` or a slice assignment into each kernel that uses one.
"""

import numpy as np

from cirq_diagonal_hardware._jit import helper


@helper
def start_ranking(heap: np.ndarray, scores: np.ndarray, size: int) -> None:
    """Prepares `heap` to hand out the indices of the first `size` scores."""
    for index in range(size):
        heap[index] = index
    for index in range(size // 2 - 1, -1, -1):
        _sift_down(heap, scores, index, size)


@helper
def take_lowest(heap: np.ndarray, scores: np.ndarray, size: int) -> int:
    """The index of the lowest of the `size` scores that are left."""
    lowest, heap[0] = heap[0], heap[size - 1]
    _sift_down(heap, scores, 0, size - 1)
    return lowest


@helper
def is_new(seen: np.ndarray, key: int) -> bool:
    """Notes a key in a table that may forget it again."""
    slot = key % len(seen)
    known, seen[slot] = seen[slot] == key, key
    return not known


@helper
def copy_rows(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for row in range(count):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@helper
def turn_around(history: np.ndarray, node: int) -> int:
    """Makes the parents in column 0 lead towards a node instead, and returns the first."""
    later = -1
    while node >= 0:
        earlier = history[node, 0]
        history[node, 0], later, node = later, node, earlier
    return later


@helper
def _sift_down(heap: np.ndarray, scores: np.ndarray, index: int, size: int) -> None:
    moving = heap[index]
    while 2 * index + 1 < size:
        child = 2 * index + 1
        if child + 1 < size and scores[heap[child + 1]] < scores[heap[child]]:
            child += 1
        if scores[moving] <= scores[heap[child]]:
            break
        heap[index], index = heap[child], child
    heap[index] = moving
