import concurrent.futures

import attrs
import cirq
import numpy as np
import pytest
from device_oracles import assert_sound, compiled, swept
from oracles import random_phases, random_terms

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._compile.archive import Archive, Subproblem, fittest
from cirq_diagonal_hardware._compile.effort import EFFORTS
from cirq_diagonal_hardware._routing.chip import Chip
from cirq_diagonal_hardware._routing.plan import Plan, cnot_array, usage_of
from cirq_diagonal_hardware._routing.strategy import Aim

DENSE_7 = cd.DiagonalUnitary.from_phases(random_phases(7))
SPARSE_9 = cd.DiagonalUnitary.from_walsh_terms(random_terms(9, 40, 4), 9)


@pytest.fixture
def short_normal_effort(monkeypatch):
    """All the rounds of normal effort, with a fiftieth of the work."""
    normal = EFFORTS["normal"]
    monkeypatch.setitem(EFFORTS, "normal", normal._replace(work=normal.work / 50))


def plan(faults, layers, ancillas=0, sites=(0, 1)):
    return Plan(sites, [], ancillas, faults, layers)


def test_an_aim_ranks_by_faults_within_its_limit_on_layers():
    slow, middling, quick = plans = plan(1.0, 30), plan(2.0, 20), plan(3.0, 10)
    best = [min(plans, key=Aim("compact", 0, limit).rank) for limit in (float("inf"), 25, 0)]
    assert best == [slow, middling, quick]


def test_a_plan_for_one_aim_is_a_start_for_those_that_it_fits():
    job = object()
    few, many, deep = (Subproblem(job, Aim("compact", *rest)) for rest in ((2,), (9,), (9, 0)))
    archive, small, large = Archive([few, many, deep]), plan(2.0, 20, 2), plan(1.0, 30, 9)
    archive.add(few, [small])
    archive.add(many, [large])
    assert [archive.starts(n) for n in (few, many, deep)] == [
        [small],
        [large, small],
        [small, large],
    ]


def test_one_patch_cannot_crowd_out_the_others():
    crowd = [plan(1 + index / 1000, 10) for index in range(100)]
    other = attrs.evolve(crowd[0], faults=5.0, sites=(2, 3))
    kept = fittest([*crowd, other], Aim("compact", 0))
    assert kept[0] is crowd[0] and kept[-1] is other


@pytest.mark.usefixtures("short_normal_effort")
@pytest.mark.parametrize("operator", [DENSE_7, SPARSE_9], ids=["dense", "sparse"])
def test_neither_objective_is_beaten_on_its_own_measure(operator):
    error, depth = (compiled(operator, effort="normal", objective=o) for o in ("error", "depth"))
    sweep = swept(operator, effort="normal")
    assert error.faults == min(result.faults for result in sweep.results) <= depth.faults
    assert depth.moment_depth <= min(result.moment_depth for result in sweep.results)
    assert_sound(depth)


@pytest.mark.usefixtures("short_normal_effort")
def test_max_duration_finds_a_circuit_between_the_two_ends():
    error, depth = (compiled(DENSE_7, effort="normal", objective=o) for o in ("error", "depth"))
    limit = (error.duration + depth.duration) / 2
    limited = compiled(DENSE_7, effort="normal", max_duration=limit)
    assert limited.duration <= limit
    assert error.faults < limited.faults < depth.faults


class Meter(concurrent.futures.Executor):
    """Runs the search's tasks at once, and adds up the work that they count."""

    spent = 0.0

    def submit(self, task):
        future = concurrent.futures.Future()
        future.set_result(task())
        self.spent += future.result().spent
        return future


def work_of(operator, effort):
    meter = Meter()
    assert_sound(compiled(operator, effort=effort, executor=meter, restore_layout=False))
    return meter.spent


def test_the_search_stops_when_it_keeps_finding_the_same_plan():
    ladder = cirq.Circuit(map(cirq.CNOT, cirq.LineQubit.range(44), cirq.LineQubit.range(1, 21)))
    assert work_of(ladder, "normal") < EFFORTS["normal"].work_for(
        20, is_dense=False
    )  # The leader's share alone.


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("size, count, weight", [(19, 400, 4), (22, 150, 11), (36, 120, 6)])
def test_a_search_that_fast_effort_cannot_afford_is_cut_short(size, count, weight):
    terms = random_terms(size, count, weight)
    assert (
        work_of(cd.DiagonalUnitary.from_walsh_terms(terms, size), "fast")
        < 12 * EFFORTS["fast"].work
    )


@pytest.mark.parametrize(
    "operator", [DENSE_7, cd.DiagonalUnitary.from_walsh_terms(random_terms(14, 25, 2), 14)]
)
def test_better_gates_give_no_worse_circuit(operator):
    models = (cdh.ErrorModel(two_qubit_error=e, one_qubit_error=e / 10) for e in (3e-5, 3e-6))
    device = cdh.grid_device(5, 4)
    good, better = (compiled(operator, device, error_model=model) for model in models)
    assert better.faults <= 1.02 * good.faults


@pytest.mark.parametrize("size", [4, 5])
def test_a_copy_lists_only_qubits_that_have_gates(size):
    smooth = cd.DiagonalUnitary.from_function(lambda x: np.exp(np.sin(7 * x)), size)
    for checks in False, True:
        for result in swept(smooth, placement="columns", max_ancillas=15, checks=checks).results:
            assert set().union(*result.registers) <= result.circuit.all_qubits()


@pytest.mark.parametrize("gate", ["cz", "syc", "sqrt_iswap"])
@pytest.mark.parametrize(
    "cnots", [[(0, 1)], [(0, 1), (0, 1)], [(0, 1), (1, 0)], [(0, 1), (1, 0), (0, 1)]]
)
def test_the_estimate_counts_merged_cnots_as_lowering_does(gate, cnots):
    device, qubits = cdh.grid_device(1, 2, two_qubit_gate=gate), cirq.LineQubit.range(2)
    first, *rest = (cirq.CNOT(qubits[a], qubits[b]) for a, b in cnots)
    circuit = cirq.Circuit(first, cirq.rz(0.4).on(qubits[1]), rest, cirq.measure(*qubits))
    natives = compiled(circuit, device, initial_layout=device.qubits).two_qubit_count
    usage = usage_of(cnot_array(cnots), 2, 2, Chip.of(device, 0).merging)
    assert usage.cnots.sum() * (1 if gate == "cz" else 2) == pytest.approx(natives, abs=0.25)
