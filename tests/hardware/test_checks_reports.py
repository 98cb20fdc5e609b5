"""How checks are shown: tables, explanations, plots, pictures and the command line."""

import csv
import io
import json
import math
import pathlib
import re
import shlex
import sys
import types
from unittest import mock

import attrs
import cirq
import networkx as nx
import numpy as np
import pytest
from checked_cases import dense, with_ancillas_read
from click.testing import CliRunner
from device_oracles import compiled, swept

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._cli.check_advice import are_checks_advised
from cirq_diagonal_hardware._cli.main import main
from cirq_diagonal_hardware._compile.summaries import percentage, repetition_advice

GRID = cdh.grid_device(3, 3)
QUICK = "--device 3x3 --effort fast"
OPERATOR = f"--function 'exp(3*x)' --qubits 5 {QUICK}"
STATE = f"--function 'exp(-8*(x-0.4)^2)' --qubits 4 --epsilon exact {QUICK}"
QUBITS = cirq.LineQubit.range(5)
NEW_FIGURES = {"checks", "kept_fraction", "unchecked_faults", "unchecked_error"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sweep():
    return swept(dense(6), checks=True)


@pytest.fixture(scope="module")
def automatic():
    operator = cd.DiagonalUnitary.from_function(lambda x: 5 * np.sin(7 * x), 5)
    return swept(operator, GRID, checks=True, epsilon="auto")


def invoke(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def printed(line):
    outcome = invoke(line)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.stdout


def unwrapped(text):
    return " ".join(text.split())


def test_the_figures_set_the_kept_runs_beside_all_runs(sweep):
    frame = sweep.to_dataframe()
    for result, row in zip(sweep.results, frame.itertuples(), strict=True):
        budget = cdh.ErrorModel().budget(result.circuit, result.device, result.initial_layout)
        assert (row.unchecked_faults, row.unchecked_error) == pytest.approx(
            (budget.faults, budget.error)
        )
        assert (row.checks, row.kept_fraction) == (len(result.checks), result.kept_fraction)
        assert row.error == result.error
    plain = swept(cirq.CZ, GRID).to_dataframe()
    assert set(frame) - set(plain) == NEW_FIGURES


def test_tables_fit_the_terminal_without_folding(sweep, automatic):
    for each in sweep, automatic, swept(dense(3), GRID, checks=True):
        table = each._table(every_row=True)
        assert {"Checks", "Unchecked", "Kept"} <= set(table.headings)
        assert len(table.to_terminal().splitlines()) == len(each.results) + 2
        assert percentage(each.best.kept_fraction) in repr(each.best)
        assert "Unchecked" in each.best._repr_html_()


@pytest.mark.parametrize(
    ("share", "shown", "factor"),
    [(1, "100%", "1.00"), (0.99999, "99.9%", "1.00"), (0.4, "40%", "2.5"), (0.002, "0.2%", "500")],
)
def test_a_share_is_never_rounded_to_all_or_nothing(share, shown, factor):
    assert percentage(share) == shown
    assert repetition_advice(share, has_flag=False) == f"take {factor} times as many repetitions"


def test_a_block_encodings_report_counts_the_runs_that_its_flag_costs():
    command = (
        f"sweep --function 'exp(-9*x)' --non-unitary --qubits 4 --checks {QUICK} --json f.json"
    )
    report = " ".join(CliRunner().invoke(main, shlex.split(command)).stdout.split())
    success = np.mean(np.exp(-18 * np.arange(16) / 16))
    assert f"as in {success:.1%} of noiseless runs" in report
    assert report.count("times as many repetitions as the flag needs") == 2
    stored = json.loads(pathlib.Path("f.json").read_text())
    assert stored["success_probability"] == pytest.approx(success)


def test_the_explanation_names_fewer_ancillas_that_do_nearly_as_well(sweep):
    first, best = sweep.results[0], sweep.best
    fewer = sweep.results[sweep.results.index(best) - 1]
    for margin, is_named in (1.01, True), (0.99, False):
        with mock.patch(
            "cirq_diagonal_hardware._compile.sweep._NEARLY", margin * fewer.faults / best.faults
        ):
            text = attrs.evolve(sweep, results=[first, fewer, best]).explanation
        assert (f"{fewer.faults:.3g} with {fewer.ancillas}" in text) == is_named


def test_the_explanation_gives_the_gain_and_its_price(sweep, automatic):
    for each in sweep, automatic, attrs.evolve(sweep, objective="depth"):
        factor = re.search(r"take (\S+) times as many repetitions", each.explanation)[1]
        assert float(factor) == pytest.approx(1 / each.best.kept_fraction, rel=0.05)
        assert f"to {each.best.error:.3g}" in each.explanation
    assert f"against {sweep.results[0].faults:.3g} with none" in sweep.explanation


def test_the_explanation_says_when_the_choice_has_no_checks(sweep):
    assert "No check pays" in swept(cirq.CZ, GRID, checks=True).explanation
    assert "check" not in swept(cirq.CZ, GRID).explanation
    shallow = attrs.evolve(min(sweep.results, key=lambda r: r.moment_depth), checks=())
    assert "This circuit has no checks" in cdh.Sweep((sweep.best, shallow), "depth").explanation


def curves_of(figure):
    return {line.get_label(): line for panel in figure.axes for line in panel.lines}


def placed_points(panel):
    curves = (line for line in panel.lines if line.get_label() in ("compact", "columns"))
    return sorted(point for line in curves for point in line.get_xydata().tolist())


def test_the_plot_has_both_curves_and_room_for_the_least(sweep):
    figure, frame = cdh.plot_sweep(sweep), sweep.to_dataframe()
    unchecked = curves_of(figure)["no run discarded"].get_xydata()
    np.testing.assert_allclose(unchecked, frame[["ancillas", "unchecked_error"]])
    for panel, name in zip(figure.axes[1:3], ("error", "kept_fraction"), strict=True):
        np.testing.assert_allclose(placed_points(panel), frame[["ancillas", name]])
    figure.savefig("sweep.png")
    panel = figure.axes[1]
    (left, _), (right, _) = (panel.transData + panel.transAxes.inverted()).transform(
        [[0, 1], [8, 1]]
    )
    assert sweep.results[-1].ancillas > 30
    assert right - left > 1 / 3


def test_the_plot_of_an_automatic_accuracy_has_them_too(automatic):
    points, best = placed_points(cdh.plot_sweep(automatic).axes[3]), automatic.best
    assert [best.ancillas, best.error] in points
    assert len(dict(points)) == len(points)


def test_a_sweep_without_faults_can_be_plotted():
    model = cdh.ErrorModel.from_two_qubit_error(0, decoherence=False)
    figure = cdh.plot_sweep(swept(dense(3), GRID, checks=True, error_model=model))
    figure.savefig("sweep.png")
    assert {error for _, error in placed_points(figure.axes[1])} == {0}


def test_the_picture_marks_just_the_checks():
    result = with_ancillas_read(dense(3), GRID)
    result = attrs.evolve(result, checks=result.checks[1:])
    _, *rows, legend = cdh.chip_picture(result).splitlines()
    cells = {
        cirq.GridQubit(r, c): x for r, row in enumerate(rows) for c, x in enumerate(row.split()[1:])
    }
    assert tuple(qubit for qubit, cell in cells.items() if cell.endswith("!")) == result.checks
    assert "! check" in legend
    assert "!" not in cdh.chip_picture(attrs.evolve(result, checks=()))


@pytest.mark.parametrize("command", ["compile", "sweep"])
def test_the_report_says_what_to_read_and_how_often(command):
    report = printed(f"{command} {OPERATOR} --checks --twirl --decouple -o out.json --json f.json")
    assert max(map(len, report.splitlines())) <= 80
    checks = json.loads(pathlib.Path("out.json").read_text())["checks"]
    figures = json.loads(pathlib.Path("f.json").read_text())
    (row,) = (row for row in figures["results"] if row["chosen"])
    assert figures["checks"] == checks
    assert row["checks"] == len(checks) > 0
    assert f"read {' '.join(f'{r},{c}' for r, c in checks)} with the data" in unwrapped(report)
    assert f"take {1 / row['kept_fraction']:.1f} times as many repetitions" in unwrapped(report)
    assert "--checks" not in report


def test_the_least_share_reaches_the_compiler():
    def shares(option):
        rows = csv.DictReader(io.StringIO(printed(f"sweep {OPERATOR} --checks {option} --csv")))
        return [float(row["kept_fraction"]) for row in rows]

    assert min(shares("")) < 0.9 <= min(shares("--min-kept-fraction 0.9"))
    assert "no check pays" in printed(f"compile {OPERATOR} --checks --min-kept-fraction 1")


@pytest.mark.parametrize("command", ["prepare", "heat --time 0.001"])
def test_states_take_checks(command):
    report = printed(f"{command} {STATE} --checks --simulate --save s.json --json f.json")
    figures, result = json.loads(pathlib.Path("f.json").read_text()), cdh.load("s.json")
    assert 'under the key "checks"' in unwrapped(report)
    (row,) = figures["results"]
    assert row["checks_kept_fraction"] == pytest.approx(result.kept_fraction)
    assert row["kept_fraction"] == figures["simulation"]["predicted_kept_fraction"]
    assert row["kept_fraction"] < row["checks_kept_fraction"] < 1


def test_figures_without_checks_have_no_trace_of_them():
    assert not re.search("check|predicted_kept", printed(f"prepare {STATE} --simulate --json"))
    printed(f"compile {OPERATOR} --save s.json")
    assert not re.search("check|discard", printed("run s.json --sampler noiseless --json"))


@pytest.mark.parametrize("command", [f"sweep {OPERATOR}", f"prepare {STATE}"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(
            (f"--checks --min-kept-fraction {x}", "above 0 and at most 1")
            for x in (0, -1, 1.5, math.nan, "10%")
        ),
        ("--min-kept-fraction 0.5", "--min-kept-fraction needs --checks"),
    ],
)
def test_a_wrong_share_is_refused(command, options, cause):
    outcome = invoke(f"{command} {options}")
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


def test_a_clash_of_keys_is_named():
    cirq.to_json(cirq.Circuit(cirq.measure(QUBITS[0], key="checks")), "own.json")
    outcome = invoke(f"compile --circuit own.json {QUICK} --checks")
    assert outcome.exit_code == 1
    assert "already uses that key" in outcome.stderr
    assert "verified" in printed(f"compile --circuit own.json {QUICK}")


def test_a_qasm_register_of_that_name_is_no_clash_and_may_be_a_flag():
    gates = cirq.qasm(cirq.Circuit(cirq.decompose_once(cd.WalshGate(dense(4))(*QUBITS[:4]))))
    readout = "creg checks[1]; creg c[1]; x q[0]; measure q[0] -> checks[0]; measure q[1] -> c[0];"
    pathlib.Path("own.qasm").write_text(gates + readout)
    printed(f"compile --circuit own.qasm {QUICK} --checks --save s.json -o out.qasm")
    figures = json.loads(printed("run s.json --sampler noiseless --flag-keys checks --json"))
    assert (figures["keys"], figures["kept_fraction"], figures["discarded_by_checks"]) == (
        ["c_0"],
        1,
        0,
    )


def test_run_discards_on_the_saved_checks():
    result = with_ancillas_read(dense(3), GRID)
    cdh.save(result, "s.json")
    report = printed("run s.json --twirls 2 --decouple --correct-readout --json f.json")
    figures = json.loads(pathlib.Path("f.json").read_text())
    caught = figures["discarded_by_checks"]
    assert f"checks discarded {caught} " in unwrapped(report)
    assert caught == sum(row["discarded"] for row in figures["outcomes"])
    assert figures["kept_fraction"] == pytest.approx(1 - caught / 1000)
    assert figures["kept_fraction"] == pytest.approx(result.kept_fraction, abs=0.05)


def test_run_writes_its_outcomes_when_nothing_is_kept(monkeypatch):
    class Stuck(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            records = cirq.Simulator().run(program, repetitions=repetitions).records
            return [cirq.ResultDict(records={**records, "checks": records["checks"] + 1})]

    monkeypatch.setitem(sys.modules, "laboratory", types.SimpleNamespace(stuck=Stuck()))
    cdh.save(with_ancillas_read(dense(3), GRID), "s.json")
    outcome = invoke("run s.json --sampler laboratory:stuck --repetitions 50 --csv counts.csv")
    assert outcome.exit_code == 0
    assert "Warning: No repetition was kept: the checks discarded all 50" in outcome.stderr
    rows = csv.DictReader(io.StringIO(pathlib.Path("counts.csv").read_text()))
    assert sum(int(row["discarded"]) for row in rows) == 50


def test_the_advice_is_one_line_and_needs_room_for_an_ancilla():
    (line,) = (line for line in printed(f"compile {OPERATOR}").splitlines() if "--checks" in line)
    assert line.endswith("faulty runs")
    for option in "--ancillas 0", "--max-ancillas 0", "--device 1x5":
        assert "--checks" not in printed(f"compile {OPERATOR} {option}")


def general_circuit():
    pairs = [(QUBITS[k % 5], QUBITS[(k + 2) % 5]) for k in range(10)]
    matrices = (cirq.testing.random_unitary(4, random_state=k) for k in range(10))
    return cirq.Circuit(cirq.MatrixGate(m)(*pair) for m, pair in zip(matrices, pairs, strict=True))


@pytest.mark.parametrize(
    ("source", "is_helped"),
    [
        (dense(6), True),
        (cd.DiagonalUnitary.from_sparse_phases({77: 1.0}, 7), True),
        (cirq.Circuit(cirq.H.on_each(QUBITS), cd.WalshGate(dense(5))(*QUBITS)), True),
        (cd.DiagonalUnitary.from_walsh_terms(dict.fromkeys(nx.path_graph(8).edges, 0.3), 8), False),
        (general_circuit(), False),
        (dense(10), False),
    ],
    ids=["dense", "marked", "circuit", "shallow", "general", "hopeless"],
)
def test_the_advice_agrees_with_compiling(source, is_helped):
    plain, checked = compiled(source), compiled(source, checks=True)
    assert are_checks_advised(plain) == (checked.error < 0.8 * plain.error) == is_helped
