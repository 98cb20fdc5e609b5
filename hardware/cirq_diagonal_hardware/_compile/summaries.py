"""The columns and the wording with which results are shown to people."""

import functools
import math

from cirq_diagonal_hardware._display import Column


def short_figure(value: float) -> str:
    return format(value, ".1e" if 0 < value < 0.001 else ".4f" if 0 < value < 0.01 else ".3f")


def percentage(share: float, digits: int = 1) -> str:
    """Returns a share as a whole percentage, or with the digits that keep it from 0 and 100."""
    if 0 < share < 10.0 ** (digits - 3):
        return f"{100 * share:.{digits}g}%"
    return f"{min(share, 0.999):.1%}" if 0.99 < share < 1 else f"{share:.0%}"


_COLUMNS = {
    "ancillas": Column("Ancillas"),
    "method": Column("Method"),
    "placement": Column("Placement"),
    "moment_depth": Column("Moments"),
    "paper_depth": Column("Paper", lambda depth: str(depth or "-")),
    "two_qubit_count": Column("2q"),
    "duration_ns": Column("Time/ns", "{:.0f}".format),
    "faults": Column("Faults", short_figure),
    "error": Column("Error", short_figure),
}
_COLUMNS_WITH_ACCURACY = {
    "distance": Column("Distance", short_figure),
    **{name: _COLUMNS[name] for name in ("ancillas", "moment_depth", "two_qubit_count")},
    "approximation_error": Column("Approximation", short_figure),
    "error": Column("Hardware", short_figure),
    "total_error": Column("Total", short_figure),
}
# The method, the duration and the paper's depth make room for these, within 80 columns.
_COLUMNS_WITH_CHECKS = {
    "ancillas": _COLUMNS["ancillas"],
    "checks": Column("Checks"),
    **{name: _COLUMNS[name] for name in ("placement", "moment_depth", "two_qubit_count", "faults")},
    "error": _COLUMNS["error"],
    "unchecked_error": Column("Unchecked", short_figure),
    "kept_fraction": Column("Kept", percentage),
}
_COLUMNS_WITH_BOTH = {
    **{name: _COLUMNS_WITH_ACCURACY[name] for name in ("distance", "ancillas")},
    **{name: _COLUMNS_WITH_CHECKS[name] for name in ("checks", "two_qubit_count")},
    "approximation_error": Column("Approx.", short_figure),
    "error": _COLUMNS_WITH_ACCURACY["error"],
    "unchecked_error": _COLUMNS_WITH_CHECKS["unchecked_error"],
    "total_error": _COLUMNS_WITH_ACCURACY["total_error"],
    "kept_fraction": _COLUMNS_WITH_CHECKS["kept_fraction"],
}
_COLUMNS_WITH_FLAGS = {
    "ancillas": _COLUMNS["ancillas"],
    "flags": Column("Flags"),
    **{name: _COLUMNS_WITH_CHECKS[name] for name in ("checks", "moment_depth", "two_qubit_count")},
    **{name: _COLUMNS[name] for name in ("faults", "error")},
    "kept_fraction": Column("Kept", functools.partial(percentage, digits=2)),
    "success_probability": Column("Success", functools.partial(percentage, digits=2)),
}


def result_columns(
    epsilon: float | str | None, *, with_checks: bool, with_flags: bool = False
) -> dict[str, Column]:
    """Returns the columns of a table of results. They show the accuracy if it was chosen too."""
    if with_flags and epsilon != "auto":
        return _COLUMNS_WITH_FLAGS
    if with_checks:
        return _COLUMNS_WITH_BOTH if epsilon == "auto" else _COLUMNS_WITH_CHECKS
    return _COLUMNS_WITH_ACCURACY if epsilon == "auto" else _COLUMNS


def repetition_advice(kept_fraction: float, *, has_flag: bool) -> str:
    """Returns the advice to raise the repetitions by 1 / kept_fraction, in a few digits."""
    factor = 1 / kept_fraction if kept_fraction else math.inf
    digits = 2 if factor < 1.1 else 1 if factor < 10 else 0
    return f"take {factor:.{digits}f} times as many repetitions" + " as the flag needs" * has_flag


def counted(count: int, noun: str) -> str:
    """Returns the count with its noun, as in "1 qubit" or "2 qubits"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
