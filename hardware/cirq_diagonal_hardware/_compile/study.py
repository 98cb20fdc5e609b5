"""The sweeps of one source at several two-qubit error rates, and how they are shown."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import pandas as pd

from cirq_diagonal_hardware._compile.figures import columns_of, figures_of
from cirq_diagonal_hardware._compile.summaries import counted, short_figure
from cirq_diagonal_hardware._compile.sweep import Sweep
from cirq_diagonal_hardware._display import Column, DisplayTable

# These columns of a sweep's table make room for the rate, within 80 characters.
_LEFT_OUT = "method", "duration_ns", "unchecked_error"
# As many rates as this fit side by side.
_RATES_PER_TABLE = 6


@attrs.frozen(eq=False, repr=False)
class ErrorRateStudy:
    """A `Sweep` for each of several two-qubit error rates. See `sweep_error_rates`.

    Attributes:
        two_qubit_errors: The rates, in the order in which they were given.
        sweeps: The sweep at each of them. Its results have that rate's `error_model`.
        scale_coherence: Whether the device's other errors changed with the rate.

    >>> study = cdh.sweep_error_rates(cirq.CZ, two_qubit_errors=[0.01, 0.001], effort="fast")
    >>> study.to_dataframe()[["two_qubit_error", "ancillas", "two_qubit_count", "chosen"]]
       two_qubit_error  ancillas  two_qubit_count  chosen
    0            0.010         0                1    True
    1            0.001         0                1    True
    """

    two_qubit_errors: Sequence[float]
    sweeps: Sequence[Sweep]
    scale_coherence: bool

    @property
    def explanation(self) -> str:
        """A few sentences on what the rates stand for, and on how the choice moves with them."""
        counts = {rate: sweep.best.ancillas for rate, sweep in self._from_worst()}
        if len(set(counts.values())) == 1:
            ancillas = counted(self.sweeps[0].best.ancillas, "ancilla")
            choice = f"has {ancillas}{' at every rate' * (len(counts) > 1)}"
        else:
            (rate, count), *better = counts.items()
            *steps, last = [
                f"{counted(count, 'ancilla')} at {rate:.3g}",
                *(f"{count} at {rate:.3g}" for rate, count in better),
            ]
            choice = f"has {', '.join(steps)} and {last}"
        others = "scale with it" if self.scale_coherence else "stay fixed"
        return (
            f"The circuit of least {self.sweeps[0].objective} {choice}. Every coupler has the "
            f"rate as its error, and decay, one-qubit and readout errors {others}."
        )

    def to_dataframe(self) -> pd.DataFrame:
        """Returns a row of figures for each rate and result, with `chosen` true for each best."""
        return pd.DataFrame(
            {"two_qubit_error": rate, **figures_of(result), "chosen": result is sweep.best}
            for rate, sweep in zip(self.two_qubit_errors, self.sweeps, strict=True)
            for result in sweep.results
        )

    def _from_worst(self) -> list[tuple[float, Sweep]]:
        """Returns each rate with its sweep, the highest rate first."""
        pairs = zip(self.two_qubit_errors, self.sweeps, strict=True)
        return sorted(pairs, key=lambda pair: -pair[0])

    def _choices(self) -> DisplayTable:
        """Returns a table of the circuit that is chosen at each rate."""
        own = columns_of(self.sweeps[0].best)
        columns = {"rate": Column("Rate", "{:.3g}".format)}
        columns |= {key: column for key, column in own.items() if key not in _LEFT_OUT}
        pairs = zip(self.two_qubit_errors, self.sweeps, strict=True)
        return DisplayTable(columns, [{"rate": p, **figures_of(s.best)} for p, s in pairs])

    def _errors(self, *, every_row: bool = False) -> list[DisplayTable]:
        """Returns tables of the error, with a row for each ancilla count and a column for a rate.

        Unless `every_row` is true, a count is shown only if it is on the frontier at some rate.
        """
        shown = (s.results if every_row else (*s.frontier, s.best) for s in self.sweeps)
        records: list[dict[str, Any]] = [
            {"ancillas": count} | {str(k): _cell(s, count) for k, s in enumerate(self.sweeps)}
            for count in sorted({result.ancillas for results in shown for result in results})
        ]
        rates = [(str(k), Column(f"{rate:.3g}")) for k, rate in enumerate(self.two_qubit_errors)]
        return [
            DisplayTable(
                {"ancillas": Column("Ancillas"), **dict(rates[start : start + _RATES_PER_TABLE])},
                records,
            )
            for start in range(0, len(rates), _RATES_PER_TABLE)
        ]

    @property
    def _errors_caption(self) -> str:
        best = self.sweeps[0].best
        error = "total error" if best.epsilon == "auto" else "error"
        runs = "" if best._checks is None else " in the kept runs"
        return f"The {error}{runs} at each rate. A star marks the choice."

    def __repr__(self) -> str:
        errors = [table.to_text(self._errors_caption) for table in self._errors()]
        return "\n\n".join([*errors, self._choices().to_text(self.explanation)])

    def _repr_html_(self) -> str:
        # Plots are of a later stage, so they are imported only when a notebook asks.
        from cirq_diagonal_hardware import _notebook

        errors = [table.to_html(self._errors_caption) for table in self._errors()]
        choices = self._choices().to_html(self.explanation)
        return "".join([*errors, choices, _notebook.sweep_html(self)])


def _cell(sweep: Sweep, ancillas: int) -> str:
    """Returns the error of the sweep's best result with this many ancillas, or else a dash."""
    results = [result for result in sweep.results if result.ancillas == ancillas]
    if not results:
        return "-"
    best = min(results, key=sweep._rank)
    figure = short_figure(best.total_error if best.epsilon == "auto" else best.error)
    return f"* {figure}" if best is sweep.best else figure
