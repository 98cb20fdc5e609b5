"""What the strategies for finished circuits share."""

from __future__ import annotations

import abc
import functools
from collections.abc import Sequence
from typing import Protocol

import attrs
import networkx as nx
import numpy as np

from cirq_diagonal._shared import Angle, GateList, Op, cnot, moved
from cirq_diagonal_hardware._placement import patches
from cirq_diagonal_hardware._placement.chip import Usage
from cirq_diagonal_hardware._placement.embedding import best_embedding
from cirq_diagonal_hardware._placement.patches import Sites
from cirq_diagonal_hardware._programs.program import Diagonal, Gates, Parities
from cirq_diagonal_hardware._routing.dependencies import Dependencies, circuit_of
from cirq_diagonal_hardware._routing.job import Job
from cirq_diagonal_hardware._routing.plan import Leg, Order, Plan
from cirq_diagonal_hardware._routing.request import Request
from cirq_diagonal_hardware._routing.stepwise import Stepwise
from cirq_diagonal_hardware._routing.strategy import Attempt
from cirq_diagonal_hardware._routing.swap_routing import Route, SwapRouter

_EMBEDDING_WORK, _SNAKE_WORK, _ANNEALING_STEP_WORK = 3000, 6e5, 100
# The narrowest beams are far worse than these, and save little beside building the circuit.
_LEAST_WORK_PER_GATE, _LEAST_WORK = 3e5, 1.5e8


class Router(Protocol):
    def moves(self, route: Route) -> np.ndarray: ...

    def gates(self, route: Route) -> list[Op]: ...


class CircuitStrategy(Stepwise):
    """Routes the all-to-all circuit of a step that is not Walsh terms."""

    @abc.abstractmethod
    def route(self, request: Request, swaps: SwapRouter) -> tuple[Router, Route] | None:
        """`swaps` is set up for the request, and may be used as a start."""

    def propose(self, job: Job, attempt: Attempt) -> Plan | None:
        return _unless_grown(job, super().propose(job, attempt), attempt)

    def vary(self, job: Job, plan: Plan, attempt: Attempt) -> Plan | None:
        return _unless_grown(job, super().vary(job, plan, attempt), attempt)

    def leg(self, request: Request) -> Leg | None:
        found = self._routed(request, is_free=False)
        return found and _leg_of(request, *found, range(len(request.patch)))

    def opening(self, request: Request) -> tuple[Order, Leg] | None:
        """A first step that is a small part of the program leaves the start to the placement."""
        if isinstance(request.step, Parities) or 2 * request.work < request.attempt.work:
            return None
        if not (found := self._routed(request, is_free=True)):
            return None
        start = found[1].start
        moved_request = attrs.evolve(request, patch=request.patch.patch(start))
        return tuple(start.tolist()), _leg_of(moved_request, *found, np.argsort(start).tolist())

    def _routed(self, request: Request, *, is_free: bool) -> tuple[Router, Route] | None:
        patch, active, goal = request.patch, request.num_active, request.goal
        circuit = circuit_of(request.step, active, len(patch)).gates
        if not patch.is_connected():
            # An exact embedding may lie in pieces, and then no bit can leave its own.
            ends = np.array(request.wires)[circuit.table[:, :2]]
            if not patch.coupled[tuple(ends.T)].all() or goal not in (None, request.order):
                return None
        swaps = SwapRouter(circuit, patch, active, request.recipe.swaps, is_free)
        if goal is not None:
            swaps.homes = np.argsort(goal)[:active].tolist()
        elif request.following is not None and not is_free and _is_foreseeable(request.following):
            swaps.following = circuit_of(request.following, active, len(patch)).gates
        if isinstance(request.step, Gates) and not request.step.logic:
            least = min(_LEAST_WORK_PER_GATE * len(circuit.gates), _LEAST_WORK)
            request = attrs.evolve(request, work=max(request.work, least))
        found = self.route(request, swaps)
        request.attempt.spent += swaps.spent
        return found

    def sites(self, job: Job, attempt: Attempt) -> Sites | None:
        """An embedding that is exact or nearly so, a compact patch, or a path."""
        rng, size = attempt.rng, job.program.num_active + attempt.aim.ancillas
        width = int(np.clip(attempt.work / _EMBEDDING_WORK / size / 3, 30, 300))
        if (known := _exact_sites(job, size)) and (attempt.is_first or rng.random() < 0.5):
            attempt.spent += _EMBEDDING_WORK * width * size
            return best_embedding(attempt.chip, _usage(job, size), rng, width, known)
        if not known and _is_sparse(job, size) and (attempt.is_first or rng.random() < 0.3):
            attempt.spent += _EMBEDDING_WORK * width * size
            if near := best_embedding(attempt.chip, _usage(job, size), rng, width, stretches=True):
                return near
        if len(job.program.diagonals) > 1 or attempt.is_first:
            return super().sites(job, attempt)
        first = circuit_of(job.largest_step, job.program.num_active, size).gates
        if rng.random() < 0.1:
            attempt.spent += _SNAKE_WORK * size
            path = patches.snake(attempt.chip, size, rng)
            return path and tuple(path[place] for place in np.argsort(_in_line(first, size)))
        weights = job.weights(attempt.aim.ancillas)
        if rng.random() < 0.5:
            # Bits will move, so their first partners matter most.
            weights = first.weights(size, rng.uniform(0, 5))
            weights *= job.weights(attempt.aim.ancillas).sum() / max(weights.sum(), 1e-9)
        steps = max(3000, 800 * size, int(0.15 * attempt.work / _ANNEALING_STEP_WORK))
        attempt.spent += steps * _ANNEALING_STEP_WORK
        return patches.compact_patch(attempt.chip, weights, rng, steps)


def _is_foreseeable(step: Diagonal) -> bool:
    return not isinstance(step, Parities) or step.is_pairwise


def _in_line(circuit: Dependencies, size: int) -> np.ndarray:
    """The bits in the order of the mean times of their gates."""
    bits = circuit.table[:, :2].ravel()
    totals = np.bincount(bits, np.repeat(circuit.times, 2), size)
    return np.argsort(totals / np.maximum(np.bincount(bits, minlength=size), 1), kind="stable")


@functools.lru_cache(maxsize=16)
def _usage(job: Job, size: int) -> Usage:
    circuits = [circuit_of(s, job.program.num_active, size).gates for s in job.program.diagonals]
    weights = sum((circuit.weights(size) for circuit in circuits), np.zeros((size, size)))
    layers = sum(circuit.layers for circuit in circuits)
    return Usage(np.triu(weights), 0.7 * weights.sum(axis=1), np.full(size, layers))


@functools.lru_cache(maxsize=16)
def _exact_sites(job: Job, size: int) -> Sites | None:
    """Any sites on which no gate needs a SWAP."""
    if job.parities:
        return None
    usage = _usage(job, size)
    if job.fixed_sites:
        is_coupled = job.chip.patch(job.fixed_sites[: job.program.num_active]).coupled
        fits = size == len(is_coupled) and is_coupled[usage.cnots > 0].all()
        return job.fixed_sites if fits else None
    graph = nx.from_numpy_array(usage.cnots)
    # Bits in pieces of their own could not be exchanged at the end, or serve as ancillas.
    needs_one_piece = (job.restore and job.program.renames_wires) or not job.program.is_plain
    if not nx.is_bipartite(graph) or (needs_one_piece and not nx.is_connected(graph)):
        return None
    return best_embedding(job.chip, usage, np.random.default_rng(0), 50)


@functools.lru_cache(maxsize=16)
def _is_sparse(job: Job, size: int) -> bool:
    """Whether the gates join the bits in one piece, with few cycles."""
    if job.parities:
        return False
    graph = nx.from_numpy_array(_usage(job, size).cnots)
    return nx.is_connected(graph) and graph.number_of_edges() <= 1.2 * size


def _unless_grown(job: Job, plan: Plan | None, attempt: Attempt) -> Plan | None:
    """A circuit that fits the chip as it is never gets more gates."""
    if (
        plan is None
        or plan.ancillas
        or not job.program.is_plain
        or attempt.aim.placement == "columns"
    ):
        return plan
    if (job.restore and job.program.renames_wires) or not _exact_sites(job, len(plan.sites)):
        return plan
    return plan if plan.num_cnots <= _usage(job, len(plan.sites)).cnots.sum() else None


def _leg_of(request: Request, router: Router, route: Route, labels: Sequence[int]) -> Leg:
    """The route's wire w is the request's wire labels[w]. SWAPs then lead to any goal."""
    order = np.argsort(np.array(labels)[route.end]).tolist()
    if request.goal is not None:
        order = _with_zeros_renamed(order, request.goal, request.num_active)
    back = request.finished([], tuple(order))
    moves = np.concatenate([np.array(labels)[router.moves(route)], back.moves])
    request.attempt.spent += 2e5 + 1000 * len(moves)
    phase = circuit_of(request.step, request.num_active, len(order)).phase
    return Leg(moves, back.order, functools.partial(_gates, router, route, labels, back, phase))


def _with_zeros_renamed(order: list[int], goal: Order, num_active: int) -> list[int]:
    """Ancillas are all zero, so one that is where another belongs may take its name."""
    settled = {bit for old, bit in zip(order, goal, strict=True) if min(old, bit) >= num_active}
    others = iter(sorted(set(range(num_active, len(order))) - settled))
    return [
        old if old < num_active else bit if bit in settled else next(others)
        for old, bit in zip(order, goal, strict=True)
    ]


def _gates(
    router: Router, route: Route, labels: Sequence[int], back: Leg, phase: Angle
) -> GateList:
    swaps = [cnot(*move) for move in back.moves.tolist()]
    return GateList(moved(router.gates(route), labels) + swaps, phase)
