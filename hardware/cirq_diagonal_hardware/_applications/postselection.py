"""What faults cost a state that is post-selected on its flags."""

import math
from collections.abc import Sequence


def postselected(
    faults: float, success_probability: float, misreadings: Sequence[float]
) -> tuple[float, float]:
    """The predicted share of runs that are kept, and the share of those that are spoiled.

    A fault can raise the flags of a run that should have failed, so the rarer success is, the more
    of the kept runs are faulty.

    Args:
        faults: The expected number of faults before the readout.
        success_probability: The chance that every flag is 1 when there is no fault.
        misreadings: The readout error of each flag.
    """
    clean = math.exp(-faults)
    # Half of the faults are taken to leave the flags alone, and the rest to randomize them.
    passing = (success_probability + 0.5 ** len(misreadings)) / 2
    raised = clean * success_probability + (1 - clean) * passing
    read_right = math.prod(1 - error for error in misreadings)
    kept = raised * read_right + (1 - raised) * (1 - read_right) / (2 ** len(misreadings) - 1)
    return kept, max(0.0, 1 - clean * success_probability * read_right / kept)
