"""How much work a search does, and how that is split. Nothing depends on the number of cores."""

from collections.abc import Sequence
from typing import NamedTuple


class Round(NamedTuple):
    """The settings of a round's tasks, as in `Task`.

    Attributes:
        patches: How many of an aim's best patches are still in the race.
    """

    attempts: int
    novelty: float
    boldness: float
    patches: int = 1


class Effort(NamedTuple):
    """A budget of work.

    Attributes:
        work: For the leading aims of a job of `_FULL_SIZE` or more. The others get as much again.
        tasks: For the leading aims, in each round.
        rounds: Later ones make fewer, longer and less bold attempts.
    """

    work: float
    tasks: int
    rounds: Sequence[Round]

    def work_for(self, size: int) -> float:
        full = self.work * min(1, size / _FULL_SIZE) ** 1.5
        # A search that is small beside building the circuit itself would be a false economy.
        for_building = min(_WORK_PER_GATE * size, _MOST_FOR_BUILDING)
        return max(full, for_building, _WORK_PER_SMALL_GATE * min(size, _SMALL_SIZE))


EFFORTS = {
    "fast": Effort(6e7, 2, [Round(8, 0.4, 0.5)]),
    "normal": Effort(
        6.5e9,
        4,
        [Round(90, 0.4, 0.8), Round(40, 0, 0.6, 16), Round(16, 0, 0.3, 8), Round(8, 0, 0, 2)],
    ),
    "high": Effort(
        1.3e11,
        16,
        [Round(200, 0.4, 0.8), Round(80, 0, 0.6, 16), Round(30, 0, 0.3, 8), Round(12, 0, 0, 4)],
    ),
}

_FULL_SIZE = 40
_WORK_PER_GATE, _MOST_FOR_BUILDING = 6e4, 2e9
# Even fast effort makes several attempts at a small job, since one alone is often unlucky.
_WORK_PER_SMALL_GATE, _SMALL_SIZE = 2.5e6, 16
