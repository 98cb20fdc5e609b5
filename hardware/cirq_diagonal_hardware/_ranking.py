"""For beam searches: candidates in order of score, without sorting those that are never reached.

numba takes seconds to compile `np.argsort` into each kernel that uses it.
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
