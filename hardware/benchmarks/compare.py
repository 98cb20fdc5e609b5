"""Compares this package with Qiskit, pytket and Cirq, and prints Markdown tables."""

import argparse
import functools
import importlib.metadata
import os
import platform
import statistics
import sys
from collections.abc import Callable, Sequence

import attrs
import workloads
from contenders import PEERS
from study_tools import print_table
from trial import Score, Trial, run_trial

_PACKAGES = ("cirq-diagonal", "cirq-core", "qiskit", "pytket", "numba")
_SCALING = ("dense-10", "dense-12", "dense-14", "dense-16")
_MISSING = "-"


@attrs.frozen(slots=False)
class Comparison:
    """Each trial runs once, when a table first needs it."""

    names: Sequence[str]
    patience_s: float

    @functools.cached_property
    def trial(self) -> Callable[..., Trial]:
        @functools.cache
        def run(contender: str, name: str, device: str = "willow_pink") -> Trial:
            trial = run_trial(contender, name, device, self.patience_s)
            ending = ", and then ran out of time" * trial.timed_out
            print(
                f"{name}, {device}: {contender} made {len(trial.scores)}{ending}", file=sys.stderr
            )
            return trial

        return run

    def faults(self) -> None:
        rows, ratios = [], []
        for name in self.names:
            ours = [self.trial(setting, name).best for setting in ("normal", "fast", "restored")]
            least = min(score.faults for score in self._peer_scores(name))
            ratios.append([score.faults / least for score in ours])
            peers = (_faults(self.trial(peer, name)) for peer in PEERS)
            counts = ours[0].two_qubit_count, ours[0].ancillas
            rows.append([name, *peers, _figure(ours[0].faults), *counts, *_ratios(ratios[-1])])
        means = map(statistics.geometric_mean, zip(*ratios, strict=True))
        rows.append(["**Geometric mean**", *[""] * 6, *_ratios(list(means))])
        headings = ["Ours", "Our CZs", "Our ancillas", "Ratio", "Fast", "Restored"]
        print_table(["Faults", *PEERS, *headings], rows)

    def depth(self) -> None:
        rows = []
        for name in self.names:
            least = min(score.moments for score in self._peer_scores(name))
            usual, ours = self.trial("normal", name).best, self.trial("depth", name).best
            ratios = _ratios([ours.moments / least, ours.faults / usual.faults])
            rows.append([name, least, usual.moments, ours.moments, ours.ancillas, *ratios])
        headings = ["Ours, least error", "Ours, least depth", "Its ancillas", "Ratio", "Its faults"]
        print_table(["Moments", "Best peer", *headings], rows)

    def speed(self) -> None:
        contenders = (*PEERS, "fast", "normal")
        rows = ([name, *(_cost(self.trial(c, name)) for c in contenders)] for name in self.names)
        print_table(["Seconds (MiB)", *PEERS, "Ours, fast", "Ours, normal"], list(rows))

    def weber(self) -> None:
        rows = []
        for name in self.names:
            peer, ours = self.trial("Cirq", name, "weber"), self.trial("normal", name, "weber")
            ratio = _ratios([ours.best.faults / peer.best.faults]) if peer.scores else [_MISSING]
            rows.append([name, _faults(peer), _faults(ours), *ratio])
        print_table(["Faults on weber", "Cirq", "Ours", "Ratio"], rows)

    def scaling(self) -> None:
        rows = []
        for name in _SCALING:
            score, terms = self.trial("fast", name).best, 2 ** workloads.named(name).num_qubits
            times = _figure(score.seconds), round(1e6 * score.seconds / terms)
            rows.append([name, score.two_qubit_count, *times, round(score.peak_mib)])
        print_table(["Fast effort", "CZs", "Seconds", "Microseconds a term", "MiB"], rows)

    def others(self) -> None:
        rows = []
        for name in workloads.OTHERS:
            peer, ours = self.trial("Qiskit", name).best, self.trial("normal", name).best
            figures = (_figure(each.faults) for each in (peer, ours))
            ratios = [score.faults / peer.faults for score in (ours, self.trial("fast", name).best)]
            rows.append([name, *figures, ours.two_qubit_count, *_ratios(ratios)])
        print_table(["Faults", "Qiskit", "Ours", "Our CZs", "Ratio", "Fast"], rows)

    def _peer_scores(self, name: str) -> list[Score]:
        return [score for peer in PEERS for score in self.trial(peer, name).scores]


def _figure(value: float) -> str:
    return f"{value:#.3g}" if value < 100 else f"{value:.0f}"


def _ratios(ratios: Sequence[float]) -> list[str]:
    return [f"{ratio:.2f}" for ratio in ratios]


def _faults(trial: Trial) -> str:
    if trial.scores:
        return _figure(trial.best.faults) + "†" * trial.timed_out
    return "too slow" if trial.timed_out else "no route"


def _cost(trial: Trial) -> str:
    """Of the quickest attempt, and of the first, whose peak owes nothing to another."""
    if not trial.scores:
        return _MISSING
    return f"{min(score.seconds for score in trial.scores):.2f} ({trial.scores[0].peak_mib:.0f})"


def main() -> None:
    tables = ("faults", "depth", "speed", "weber", "scaling", "others")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--workloads", nargs="+", default=workloads.STANDARD, metavar="NAME")
    parser.add_argument("--patience", type=float, default=180, help="seconds for one attempt")
    arguments = parser.parse_args()
    for name in arguments.workloads:
        try:
            workloads.named(name)
        except ValueError as error:
            parser.error(str(error))
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES)
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    print(f"{machine}, {versions}.\n")
    comparison = Comparison(arguments.workloads, arguments.patience)
    for table in arguments.tables:
        getattr(comparison, table)()


if __name__ == "__main__":
    main()
