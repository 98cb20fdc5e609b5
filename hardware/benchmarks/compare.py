"""Compares this package with Qiskit, pytket and Cirq, and prints the manual's Markdown tables."""

import argparse
import concurrent.futures
import importlib.metadata
import multiprocessing
import os
import platform
import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pages
import trial
import workloads
from contenders import PEERS
from study_tools import table_text
from trial import WIDE_GRID, Score

_WILLOW = "willow_pink"
_PACKAGES = ("cirq-diagonal", "cirq-core", "qiskit", "pytket", "numba")
# However quick we are, a peer has this long.
_LEAST_BUDGET_S = 10.0
_MISSING = "-"

_ON_WEBER = ("gauss-8-16", "marked-8-3")
_SCALING = ("dense-10", "dense-12", "dense-14")
# A workload, a device, a placement, and limits on the ancillas.
_DEPTH_SWEEPS = (
    ("dense-8", _WILLOW, "columns", (8, 16, 32, 48)),
    ("dense-10", _WILLOW, "columns", (10, 20, 40)),
    ("gauss-10-70", _WILLOW, "columns", (22, 33)),
    ("dense-10", WIDE_GRID, "columns", (40, 80, 130)),
    ("dense-10", _WILLOW, "auto", (None,)),
    ("dense-12", _WILLOW, "auto", (None,)),
    ("gauss-10-70", _WILLOW, "auto", (None,)),
)
_IN_README = {
    "dense-6": "Random phases",
    "dense-10": "Random phases",
    "gauss-12-45": "A Gaussian's block-encoding",
    "maxcut-16": "A QAOA layer",
    "marked-14-2": "Marked states",
}


class Comparison:
    """Each trial runs once, on one core, when a table first needs it."""

    def __init__(self, names: Sequence[str], pool: concurrent.futures.Executor) -> None:
        self._names, self._pool = names, pool
        self._futures: dict[tuple[Any, ...], concurrent.futures.Future[Any]] = {}

    def faults(self) -> str:
        rows = []
        for name, ours, fast, peers in self._contests(self._names, PEERS):
            best = min((scores[0] for scores in peers if scores), key=lambda score: score.faults)
            ratios = ours.faults / best.faults, fast.faults / best.faults
            counts = ours.two_qubit_count, ours.ancillas
            rows.append(
                [name, *map(_faults, peers), best.formulation, _faults([ours]), *counts, *ratios]
            )
        means = (statistics.geometric_mean(row[column] for row in rows) for column in (-2, -1))
        rows.append(["**Geometric mean**", *[""] * 7, *means])
        headings = ["Best peer's way", "Ours", "Our CZs", "Our ancillas", "Ratio", "Fast"]
        return _table(["Faults", *PEERS, *headings], rows)

    def readme(self) -> str:
        rows = [
            [f"{_IN_README[name]}, `{name}`", *map(_faults, peers), _faults([ours])]
            for name, ours, _, peers in self._contests(self._names, PEERS)
            if name in _IN_README
        ]
        return _table(["Operator", *PEERS, "cirq-diagonal"], rows)

    def others(self) -> str:
        rows = []
        for names, peer, device in (
            (workloads.OTHERS, "Qiskit", _WILLOW),
            (_ON_WEBER, "Cirq", "weber"),
        ):
            for name, ours, fast, (theirs,) in self._contests(names, [peer], device):
                ratios = (score.faults / theirs[0].faults for score in (ours, fast))
                rows.append([name, device, peer, _faults(theirs), _faults([ours]), *ratios])
        return _table(["Faults", "Device", "Peer", "Its best", "Ours", "Ratio", "Fast"], rows)

    def depth(self) -> str:
        futures = [self._start(trial.our_shallowest, *sweep) for sweep in _DEPTH_SWEEPS]
        rows = []
        for (name, device, placement, limits), future in zip(_DEPTH_SWEEPS, futures, strict=True):
            theirs: object = _MISSING
            if placement == "auto":
                ((*_, (qiskit,)),) = self._contests([name], ["Qiskit"])
                theirs = min(score.moments for score in qiskit)
            scores = future.result()
            within = ", ".join(str(limit or "any") for limit in limits)
            moments = ", ".join(str(score.moments) for score in scores)
            last = scores[-1].ancillas, _faults(scores[-1:])
            rows.append([name, device, placement, within, moments, *last, theirs])
        headings = ["Ancillas allowed", "Ours", "Ancillas of the last", "Its faults", "Qiskit"]
        return _table(["Moments", "Device", "Placement", *headings], rows)

    def speed(self) -> str:
        rows = [
            [
                name,
                *(scores[0].seconds if scores else _MISSING for scores in peers),
                fast.seconds,
                ours.seconds,
            ]
            for name, ours, fast, peers in self._contests(self._names, PEERS)
            if name in _IN_README
        ]
        return _table(["CPU seconds", *PEERS, "Ours, fast", "Ours, normal"], rows)

    def scaling(self) -> str:
        # A new process for each, so that its peak memory is its own.
        with _workers(1, max_tasks_per_child=1) as pool:
            pairs = [
                (
                    pool.submit(trial.qiskit_once, name, _WILLOW),
                    pool.submit(trial.ours, name, _WILLOW, "fast"),
                )
                for name in _SCALING
            ]
        rows = [
            [name, *(cell for future in pair for cell in _costs(future.result()))]
            for name, pair in zip(_SCALING, pairs, strict=True)
        ]
        costs = ("CPU seconds", "MiB")
        return _table(["One run", "Qiskit's faults", *costs, "Ours, fast", *costs], rows)

    def _contests(
        self, names: Sequence[str], peers: Sequence[str], device: str = _WILLOW
    ) -> list[tuple[str, Score, Score, list[list[Score]]]]:
        """For each workload, ours at normal and at fast effort, and each peer's scores."""
        efforts = [
            [self._start(trial.ours, n, device, e) for e in ("normal", "fast")] for n in names
        ]
        started = []
        for name, (normal, fast) in zip(names, efforts, strict=True):
            budget_s = max(normal.result().seconds, _LEAST_BUDGET_S)
            theirs = [self._start(trial.peer, peer, name, device, budget_s) for peer in peers]
            started.append((name, normal, fast, theirs))
        return [
            (name, normal.result(), fast.result(), [future.result() for future in theirs])
            for name, normal, fast, theirs in started
        ]

    def _start(self, run: Callable[..., Any], *arguments: Any) -> concurrent.futures.Future[Any]:
        if (key := (run.__name__, *arguments)) not in self._futures:
            self._futures[key] = self._pool.submit(run, *arguments)
            self._futures[key].add_done_callback(lambda _: print("Ran", *key, file=sys.stderr))
        return self._futures[key]


def _workers(count: int | None, **options: Any) -> concurrent.futures.Executor:
    context = multiprocessing.get_context("spawn")
    return concurrent.futures.ProcessPoolExecutor(count, context, trial.start_worker, **options)


def _faults(scores: Sequence[Score]) -> str:
    """Those of the first score, to three figures."""
    if not scores:
        return _MISSING
    return f"{scores[0].faults:#.3g}" if scores[0].faults < 99.95 else f"{scores[0].faults:.0f}"


def _costs(score: Score) -> tuple[object, ...]:
    return _faults([score]), score.seconds, round(score.peak_mib)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = ([f"{c:.2f}" if isinstance(c, float) else c for c in row] for row in rows)
    return table_text(headings, cells)


def _setting() -> str:
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES)
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    return f"These were made on {machine}, {versions}."


def _write(name: str, table: str) -> None:
    pages.replace_table(pages.README if name == "readme" else pages.BENCHMARKS, table)
    if name == "faults":
        *ratios, mean = (line.split(" | ")[-2] for line in table.splitlines()[2:])
        pages.replace(pages.BENCHMARKS, "^These were made on .*", _setting())
        pages.replace(pages.README, r"(?<=ours are \*\*)[\d.]+", mean)
        pages.replace(pages.README, r"(?<=and at most \*\*)[\d.]+", max(ratios, key=float))


def main() -> None:
    tables = ("faults", "readme", "speed", "depth", "others", "scaling")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--workloads", nargs="+", default=workloads.STANDARD, metavar="NAME")
    parser.add_argument("--workers", type=int, help="processes; the default is one for each core")
    parser.add_argument("--write", action="store_true", help="also put the tables in the manual")
    arguments = parser.parse_args()
    for name in arguments.workloads:
        try:
            workloads.named(name)
        except ValueError as error:
            parser.error(str(error))
    chosen = set(arguments.tables)
    if arguments.write and tuple(arguments.workloads) != workloads.STANDARD:
        parser.error("The manual's tables are for the standard workloads.")
    if arguments.write and ("faults" in chosen) != ("readme" in chosen):
        parser.error("The tables faults and readme must be written from the same run.")
    print(_setting(), end="\n\n")
    with _workers(arguments.workers) as pool:
        comparison = Comparison(arguments.workloads, pool)
        for name in arguments.tables:
            print(table := getattr(comparison, name)(), flush=True)
            if arguments.write:
                _write(name, table)


if __name__ == "__main__":
    main()
