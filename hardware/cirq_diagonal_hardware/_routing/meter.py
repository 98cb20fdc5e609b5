"""Counting work in nominal nanoseconds, so that no result depends on a clock."""

import attrs


@attrs.define
class Meter:
    """Work planned from the size of a problem, and work then counted while doing it."""

    planned: float = 0.0
    spent: float = 0.0

    def charge(self, work: float) -> None:
        """For work that is known beforehand."""
        self.planned += work
        self.spent += work
