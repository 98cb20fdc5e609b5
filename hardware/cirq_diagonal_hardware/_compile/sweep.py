"""The results for each ancilla count, and the choice among them."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence

import attrs
import pandas as pd

from cirq_diagonal._shared import Accuracy, paper_depth
from cirq_diagonal_hardware._compile.figures import columns_of, figures_of
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.summaries import counted, percentage, repetition_advice
from cirq_diagonal_hardware._display import DisplayTable

NO_CHECK_PAYS = "no check pays within the limits, so no run is discarded on one"
# A row within this factor of the least faults may be the better buy, as it keeps more runs.
_NEARLY = 1.05


def rank(result: CompileResult, objective: str, max_duration_ns: float | None) -> tuple[float, ...]:
    """Returns a sort key that is lower for better results. Circuits that are too long come last."""
    overrun = max(0, float(result.duration.total_nanos()) - (max_duration_ns or float("inf")))
    lost = lost_to_approximation(result._accuracy)
    faults = float(f"{result.faults + lost:.10g}")  # Sums of the same faults should tie.
    first, second = (faults, result.moment_depth)[:: 1 if objective == "error" else -1]
    return overrun, first, second, result.ancillas


def lost_to_approximation(accuracy: Accuracy | None) -> float:
    """Returns the faults that would do as much harm as an approximation that "auto" chose."""
    if accuracy is None or accuracy.epsilon != "auto":
        return 0.0
    return -math.log1p(-min(accuracy.gap.infidelity, 1 - 1e-12))


@attrs.frozen(slots=False, eq=False, repr=False)
class Sweep:
    """The best circuit for each ancilla count, and the choice among them. See `sweep_ancillas`.

    Attributes:
        results: The best circuit found for each ancilla count, in ascending order. With
            `epsilon="auto"` there are such rows for each accuracy, the coarsest first.
        objective: What the chosen circuit has least of: "error" or "depth".
        max_duration_ns: The longest circuit that may be chosen, if there is a limit.

    >>> sweep = cdh.sweep_ancillas(cirq.CCZ, cdh.grid_device(2, 3), effort="fast")
    >>> sweep.best.faults == min(result.faults for result in sweep.results)
    True
    """

    results: Sequence[CompileResult]
    objective: str
    max_duration_ns: float | None = None

    @functools.cached_property
    def best(self) -> CompileResult:
        """The result that the objective chooses."""
        return min(self.results, key=self._rank)

    @functools.cached_property
    def frontier(self) -> Sequence[CompileResult]:
        """The results that no other beats or ties in ancillas, moments and faults at once.

        With `epsilon="auto"`, the approximation's error is a fourth measure. So are the flags of a
        product.

        >>> operator = cd.DiagonalUnitary.from_function(np.exp, 6)
        >>> sweep = cdh.sweep_ancillas(operator, effort="fast")
        >>> sweep.frontier[0].ancillas, sweep.frontier[-1].moment_depth < sweep.best.moment_depth
        (0, True)
        """
        return frontier_of(self.results)

    @property
    def explanation(self) -> str:
        """A few sentences on why `best` was chosen, and on what any checks do for it."""
        note = None if self.best._checks is None else self._check_note
        return " ".join(filter(None, [self._reason, note, self.best.advice]))

    @property
    def _reason(self) -> str:
        """Why the objective chooses `best` among the rows."""
        best, fewest = self.best, self.results[0]
        if best.epsilon == "auto" and self.objective == "error":
            return idle_note(best) or (
                f"This accuracy, with {counted(best.ancillas, 'ancilla')}, gives the least total "
                f"error: {best.approximation_error:.3g} from the approximation, and "
                f"{best.error:.3g} from the hardware."
            )
        allowed = [result for result in self.results if not self._rank(result)[0]]
        goal = "the least error" if self.objective == "error" else "the least depth"
        if len(allowed) < len(self.results):
            goal += f" within {self.max_duration_ns:g} ns"
        choice = counted(best.ancillas, "ancilla") if best.ancillas else "Zero ancillas"
        claim = f"{choice} {'gives' if best.ancillas == 1 else 'give'} {goal}"
        if best.checks and self.objective == "error":
            return f"{claim} in the kept runs: {_against_others(best, allowed)}."
        if best is not fewest:
            return f"{claim}: against {fewest.ancillas}, {_trade(best, fewest)}.{self._logic_note}"
        if len(allowed) == 1:
            return f"{claim}: no other count gave a useful circuit within the limits."
        rivals = [result for result in allowed if result is not best]
        rival = min(rivals, key=lambda result: (result not in self.frontier, self._rank(result)))
        return f"{claim}: with {rival.ancillas}, the next best, {_trade(rival, best)}."

    @property
    def _check_note(self) -> str:
        """What the checks of `best` gain and cost, or why it has none."""
        best = self.best
        if best._num_flags > 1:
            return (
                f"Its {best._num_flags} flags all succeed in "
                f"{percentage(best.success_probability, 2)} of runs without noise, on a uniform "
                "input. The last must read 1, and the others are checks."
            )
        if best.checks:
            advice = repetition_advice(best.kept_fraction, has_flag=best.normalization is not None)
            return (
                f"Discarding on {counted(len(best.checks), 'check')} takes this circuit's error "
                f"from {best._forecast.undiscarded_budget.error:.3g} to {best.error:.3g}, and "
                f"keeps {percentage(best.kept_fraction)} of runs, so {advice}."
            )
        alike = [result for result in self.results if result._row[0] == best._row[0]]
        if better := [result for result in alike if result.checks and result.faults < best.faults]:
            rival = min(better, key=lambda result: result.faults)
            return (
                f"This circuit has no checks. One of {counted(rival.moment_depth, 'moment')} with "
                f"{counted(len(rival.checks), 'check')} has an error of {rival.error:.3g} in the "
                f"{percentage(rival.kept_fraction)} of runs that it keeps."
            )
        return f"{NO_CHECK_PAYS.capitalize()}."

    @property
    def _logic_note(self) -> str:
        """A note on the logic that the ancillas hold, if any, and on why more do not pay."""
        best = self.best
        if best.method not in ("sequential", "structured") or not best.structure:
            return ""
        note = f" They hold the ANDs of {best.structure}."
        if more := [result for result in self.results if result.ancillas > best.ancillas]:
            rival = min(more, key=self._rank)
            note += f" With {rival.ancillas}, {_trade(rival, best)}."
        return note

    def to_dataframe(self) -> pd.DataFrame:
        """Returns a row of figures for each result, with `chosen` true for the best."""
        return pd.DataFrame(
            {**figures_of(result), "chosen": result is self.best} for result in self.results
        )

    def _rank(self, result: CompileResult) -> tuple[float, ...]:
        return rank(result, self.objective, self.max_duration_ns)

    def _paper_depth(self, result: CompileResult) -> int | None:
        """Returns `paper_depth(result)`, which is computed only once for each result."""
        if result not in self._paper_depths:
            self._paper_depths[result] = paper_depth(result.source, result.method, result.ancillas)
        return self._paper_depths[result]

    @functools.cached_property
    def _paper_depths(self) -> dict[CompileResult, int | None]:
        return {}

    def _table(self, *, every_row: bool = False) -> DisplayTable:
        """Returns a table of the frontier and the choice, with the paper's depth if it is known."""
        shown = [r for r in self.results if every_row or r in self.frontier or r is self.best]
        records = [figures_of(result) for result in shown]
        columns = columns_of(self.best)
        if "paper_depth" in columns and self._paper_depth(self.best) is not None:
            for record, result in zip(records, shown, strict=True):
                record["paper_depth"] = self._paper_depth(result)
        return DisplayTable(columns, records, shown.index(self.best))

    def __repr__(self) -> str:
        return self._table().to_text(self.explanation)

    def _repr_html_(self) -> str:
        # Plots are of a later stage, so they are imported only when a notebook asks.
        from cirq_diagonal_hardware import _notebook

        return self._table().to_html(self.explanation) + _notebook.sweep_html(self)


def frontier_of(results: Sequence[CompileResult]) -> tuple[CompileResult, ...]:
    """Returns the results that no other beats, keeping only the first of any that tie."""
    points = [
        (
            r.ancillas,
            r._num_flags,
            r.moment_depth,
            r.faults,
            r.approximation_error * (r.epsilon == "auto"),
        )
        for r in results
    ]
    return tuple(
        result
        for index, (result, point) in enumerate(zip(results, points, strict=True))
        if point not in points[:index]
        and not any(other != point and all(map(operator.le, other, point)) for other in points)
    )


def idle_note(result: CompileResult) -> str | None:
    """Returns a notice if the circuit is an approximation with no two-qubit gate, and else None."""
    if result.two_qubit_count or result.approximation.error < 1e-9:
        return None
    return (
        f"DOING NOTHING WINS: on {result.device.name} any two-qubit gate adds more error than it "
        f"removes, so the circuit has none. It is {result.approximation.error:.3g} from the "
        "request in spectral norm. If a few entries matter, as in an oracle, give a number."
    )


def _against_others(best: CompileResult, results: Sequence[CompileResult]) -> str:
    """Sets a result's faults beside its rivals'.

    They are the one with the fewest ancillas, the first that is nearly as good, and the best of
    those with more.
    """
    near = next(result for result in results if result.faults <= _NEARLY * best.faults)
    rivals = [result for result in dict.fromkeys([results[0], near]) if result is not best]
    if more := [result for result in results if result.ancillas > best.ancillas]:
        rivals.append(min(more, key=lambda result: result.faults))
    *first, last = [f"{r.faults:.3g} with {r.ancillas or 'none'}" for r in rivals] or [""]
    others = " and ".join(filter(None, [", ".join(first), last]))
    return f"{best.faults:.3g} faults" + (f", against {others}" if others else "")


def _trade(new: CompileResult, old: CompileResult) -> str:
    """Describes how depth and faults change from one result to another."""
    idle = new.error_budget.idle - old.error_budget.idle
    return (
        f"depth changes by {new.moment_depth - old.moment_depth:+d} moments, gate faults by "
        f"{new.faults - old.faults - idle:+.3g} and idle faults by {idle:+.3g}"
    )
