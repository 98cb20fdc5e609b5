"""One compiler on one workload, in a process of its own, so that its time and memory are too."""

import contextlib
import multiprocessing
import resource
import sys
import warnings
from multiprocessing.connection import Connection

import attrs
import contenders
import workloads
from peer_attempt import Attempt

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._verification.verify import verify

# Qiskit's level 3 drops tiny rotations. That spares it gates, and is not held against it.
_PEER_TOLERANCE = 1e-3
_MAXRSS_PER_MIB = 2**20 if sys.platform == "darwin" else 2**10


@attrs.frozen
class Score:
    """A verified circuit."""

    faults: float
    two_qubit_count: int
    moments: int
    ancillas: int
    seconds: float
    peak_mib: float


@attrs.frozen
class Trial:
    """The scores of all the attempts that finished. There are none if it could not route."""

    scores: list[Score]
    timed_out: bool

    @property
    def best(self) -> Score:
        return min(self.scores, key=lambda score: score.faults)


def run_trial(contender: str, workload: str, device: str, patience_s: float) -> Trial:
    """Ends early if one attempt takes longer than `patience_s`. A wrong circuit is an error."""
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_measure, args=(contender, workload, device, outbox))
    process.start()
    outbox.close()
    scores = []
    with contextlib.suppress(EOFError):
        while inbox.poll(patience_s):
            scores.append(inbox.recv())
        process.kill()
        return Trial(scores, timed_out=True)
    process.join()
    if process.exitcode:
        raise RuntimeError(f"{contender} failed on {workload}, on {device}.")
    return Trial(scores, timed_out=False)


def _measure(contender: str, workload: str, device_name: str, outbox: Connection) -> None:
    warnings.simplefilter("ignore", cdh.HighErrorWarning)
    device, operator = cdh.load_device(device_name), workloads.named(workload)
    _warm_up(contender, device)
    for attempt in contenders.attempts(contender, operator, device):
        outbox.send(_score(attempt, operator, device, contender in contenders.PEERS))


def _warm_up(contender: str, device: cdh.Device) -> None:
    """Pays for imports and for loading compiled kernels."""
    if contender in contenders.PEERS:
        next(contenders.attempts(contender, workloads.dense(3), device))
    else:
        for operator in workloads.dense(11), workloads.maxcut(12):
            cdh.compile_diagonal(operator, device, effort="fast")


def _score(
    attempt: Attempt, operator: cd.DiagonalUnitary, device: cdh.Device, is_peer: bool
) -> Score:
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MAXRSS_PER_MIB
    circuit, layouts = attempt.circuit, (attempt.initial_layout, attempt.final_layout)
    leniency = {"tolerance": _PEER_TOLERANCE} if is_peer else {}
    verify(operator, circuit, device, *layouts, attempt.global_phase, seed=0, **leniency)
    return Score(
        cdh.ErrorModel().budget(circuit, device, *layouts).faults,
        sum(len(op.qubits) == 2 for op in circuit.all_operations()),
        len(circuit),
        len(circuit.all_qubits().union(attempt.initial_layout)) - operator.num_qubits,
        attempt.seconds,
        peak_mib,
    )
