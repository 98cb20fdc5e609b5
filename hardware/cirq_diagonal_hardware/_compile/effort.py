"""The one table of how much work each effort spends. Nothing depends on the number of cores."""

import math
from collections.abc import Sequence
from typing import NamedTuple

# A job's size is about the number of its CNOTs. From the first size on it gets an effort's full
# work, and from the second on, lowering its circuits takes a large part of the time.
_FULL_SIZE, _LARGE_SIZE = 40, 2000
# Building a circuit takes about this much work for each gate, up to a limit.
_WORK_PER_GATE, _MOST_FOR_BUILDING = 3e4, 3e8
# Even fast effort makes several attempts at a small job, since one alone is often unlucky.
_WORK_PER_SMALL_GATE, _SMALL_SIZE = 3.5e6, 16


class Round(NamedTuple):
    """The settings of one round of the search.

    Attributes:
        tasks: How many tasks the leading subproblems get.
        patches: How many of a subproblem's best patches are still worked on.
        attempts: How many plans a task makes for a job of full size. A larger job gets fewer.
        novelty: The share of a task's work that goes to new plans, and not to varying old ones.
        boldness: How far plans are varied, as in `Attempt`.
    """

    tasks: int
    patches: int
    attempts: int
    novelty: float
    boldness: float

    def attempts_for(self, size: int, share: float) -> int:
        """Returns the attempts of a task that has this share of a leading task's work."""
        return math.ceil(self.attempts * min(1, share * (_FULL_SIZE / max(size, 1)) ** 0.7))


class Effort(NamedTuple):
    """The budgets of one effort, for every stage of a compilation.

    Attributes:
        work: What the search spends on the leading subproblems of a job of full size.
        dense_share: The share of that work which a dense table gets, as it gains least from more.
        rounds: The search's rounds. Later ones make fewer, longer and less bold attempts.
        follows_objective: Whether the search leaves out aims that the objective hardly needs.
        finalist_cnots: How many CNOTs are lowered for each subproblem, over all its best plans.
        embedding_width: The width of the beam that moves a finished circuit to better qubits.
        thoroughness: How hard a short series within a spectral norm is looked for. 1 is thorough.
        scouting_work: What the search spends to judge each such series.
        rerouting_work: What is spent on choosing the best one's terms and network again, together.
        annealed_networks: How many networks are annealed for the least total error.
        loader_work: How many amplitudes the fits of a direct state loader may update.
        checking_share: What the search for checks spends, as a share of the main search's work.
        polishing_share: What polishing one network for checks spends, as a share of one round of
            that search.
        trellis_nodes: How large a trellis may be, which bounds the wires that one check can see.
        checked_finalists: How many of the best designs with checks are lowered.
    """

    work: float
    dense_share: float
    rounds: Sequence[Round]
    follows_objective: bool
    finalist_cnots: int
    embedding_width: int
    thoroughness: float
    scouting_work: float
    rerouting_work: float
    annealed_networks: int
    loader_work: float
    checking_share: float
    polishing_share: float
    trellis_nodes: int
    checked_finalists: int

    def work_for(self, size: int, is_dense: bool) -> float:
        """Returns what the search spends on the leading subproblems of a job of this size."""
        most = self.work * (self.dense_share if is_dense else 1)
        full = most * min(1, size / _FULL_SIZE) ** 1.5
        # Lowering the circuits of a large job takes its own time, which comes out of the search's.
        full *= max(0.5, min(1, _LARGE_SIZE / max(size, 1)))
        # A search that is much quicker than building the circuit would save no noticeable time.
        for_building = min(_WORK_PER_GATE * size, _MOST_FOR_BUILDING)
        return max(full, for_building, min(most, _WORK_PER_SMALL_GATE * min(size, _SMALL_SIZE)))


EFFORTS = {
    "fast": Effort(
        work=1e8,
        dense_share=0.55,
        rounds=[Round(tasks=2, patches=1, attempts=8, novelty=0.5, boldness=0.6)],
        follows_objective=True,
        finalist_cnots=200,
        embedding_width=30,
        thoroughness=0.1,
        scouting_work=6e7,
        rerouting_work=3e8,
        annealed_networks=6,
        loader_work=6e7,
        checking_share=1.0,
        polishing_share=1.0,
        trellis_nodes=400_000,
        checked_finalists=1,
    ),
    "normal": Effort(
        work=6.5e9,
        dense_share=1.0,
        rounds=[
            Round(tasks=4, patches=1, attempts=50, novelty=0.4, boldness=0.8),
            Round(tasks=4, patches=16, attempts=20, novelty=0, boldness=0.6),
            Round(tasks=4, patches=8, attempts=8, novelty=0, boldness=0.3),
            Round(tasks=2, patches=2, attempts=8, novelty=0, boldness=0),
        ],
        follows_objective=False,
        finalist_cnots=2000,
        embedding_width=200,
        thoroughness=0.7,
        scouting_work=4e8,
        rerouting_work=4e9,
        annealed_networks=280,
        loader_work=7e8,
        checking_share=0.4,
        polishing_share=1.5,
        trellis_nodes=2_000_000,
        checked_finalists=5,
    ),
    "high": Effort(
        work=1.3e11,
        dense_share=1.0,
        rounds=[
            Round(tasks=16, patches=1, attempts=200, novelty=0.4, boldness=0.8),
            Round(tasks=16, patches=16, attempts=80, novelty=0, boldness=0.6),
            Round(tasks=16, patches=8, attempts=30, novelty=0, boldness=0.3),
            Round(tasks=16, patches=4, attempts=12, novelty=0, boldness=0),
        ],
        follows_objective=False,
        finalist_cnots=30_000,
        embedding_width=2000,
        thoroughness=3,
        scouting_work=4e9,
        rerouting_work=1e11,
        annealed_networks=1100,
        loader_work=4e9,
        checking_share=0.4,
        polishing_share=1.0,
        trellis_nodes=20_000_000,
        checked_finalists=30,
    ),
}
