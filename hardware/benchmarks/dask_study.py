"""Sweeps several operators on a local Dask cluster, and checks the circuits against threads."""

import argparse
import concurrent.futures
import time
import warnings

import workloads
from dask.distributed import Client
from study_tools import print_table

import cirq_diagonal_hardware as cdh

NAMES = ("dense-6", "gauss-8-16", "maxcut-16", "marked-8-3")


def _sweep(
    name: str, effort: str, executor: concurrent.futures.Executor | None
) -> tuple[cdh.Sweep, str]:
    start = time.perf_counter()
    sweep = cdh.sweep_ancillas(workloads.named(name), effort=effort, executor=executor)
    return sweep, f"{time.perf_counter() - start:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", choices=("fast", "normal", "high"), default="normal")
    effort, rows = parser.parse_args().effort, []
    warnings.simplefilter("ignore", cdh.HighErrorWarning)
    with Client(threads_per_worker=1, dashboard_address=None) as client:
        for name in NAMES:
            # Dask would otherwise hash every task, to find repeats that never occur.
            spread, dask_s = _sweep(name, effort, client.get_executor(pure=False))
            local, threads_s = _sweep(name, effort, None)
            same = [r.circuit for r in spread.results] == [r.circuit for r in local.results]
            rows.append([name, len(spread.results), dask_s, threads_s, same])
    print_table(["Workload", "Counts", "Seconds on Dask", "On threads", "Same circuits"], rows)


if __name__ == "__main__":
    main()
