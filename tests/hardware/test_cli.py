import csv
import importlib.metadata
import io
import json
import math
import os
import pathlib
import re
import shlex
import signal
import subprocess
import sys

import attrs
import cirq
import numpy as np
import pytest
from click.testing import CliRunner

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal._applications.flagged_state import AMPLIFICATIONS
from cirq_diagonal._applications.heat_equation import STENCILS
from cirq_diagonal._operators.approximation import SERIES
from cirq_diagonal_hardware._cli.main import main
from cirq_diagonal_hardware._compile.effort import EFFORTS
from cirq_diagonal_hardware._compile.options import OBJECTIVES, PLACEMENTS
from cirq_diagonal_hardware._device.device import TWO_QUBIT_GATES
from cirq_diagonal_hardware._program.building import METHODS

QUICK = "--device 3x3 --effort fast"
PHASES = [0.0, 0.3, 0.5, 1.1, -0.7, 0.2, 2.0, 0.9]
BUMP = "--function 'exp(-8*(x-0.5)**2)' --qubits 3"
BUMP_VALUES = np.exp(-8 * (np.arange(8) / 8 - 0.5) ** 2)
PROGRAM = [sys.executable, "-c", "from cirq_diagonal_hardware._cli.main import main; main()"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pathlib.Path("phases.json").write_text(json.dumps(PHASES))
    pathlib.Path("terms.csv").write_text("Z0 Z2, 0.3\nZ1, pi/4\n")
    pathlib.Path("three.txt").write_text("1\n2\n3\n")
    pathlib.Path("zeros.txt").write_text("0\n0\n")


def invoke(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def run(line):
    outcome = invoke(line)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome


def saved(line):
    run(f"{line} --save saved.json")
    return cdh.load("saved.json")


def test_sweep_reports_and_writes_everything():
    outcome = run(
        "sweep --function 'exp(-0.5*(x-0.5)**2/0.1**2)' --qubits 5 --non-unitary --epsilon 0.1 "
        "--device willow_pink --effort fast --max-ancillas 8 --plot sweep.png --save sweep.json "
        "--csv table.csv --json table.json --output best.json"
    )
    sweep, lines = cdh.load("sweep.json"), outcome.stdout.splitlines()
    assert not outcome.stderr
    assert max(map(len, lines)) <= 80
    marked = next(line for line in lines if line.startswith("*")).split()
    assert (marked[1], marked[4]) == (str(sweep.best.ancillas), str(sweep.best.moment_depth))
    assert sweep.explanation in " ".join(lines)
    assert cdh.chip_picture(sweep.best) in outcome.stdout
    error = sweep.best.approximation.error
    assert 0 < error <= 0.1
    assert f"error {error:.3g} in spectral norm (exact)" in outcome.stdout
    assert f"{sweep.best.faults:.3g} faults: 2q" in outcome.stdout
    assert "verified on a random superposition of all inputs" in outcome.stdout
    assert pathlib.Path("sweep.png").read_bytes().startswith(b"\x89PNG")
    assert cirq.read_json("best.json") == sweep.best.circuit
    assert len(pathlib.Path("table.csv").read_text().splitlines()) == 1 + len(sweep.results)
    assert json.loads(pathlib.Path("table.json").read_text())["approximation"]["error"] == error


def test_the_report_leads_with_the_frontier_and_all_lists_every_row():
    command = "sweep --function 'sin(7*x)' --qubits 6 --effort fast --save sweep.json"
    for option, name in (("", "frontier"), (" --all", "results")):
        stdout = run(command + option).stdout
        counts = re.findall(r"^[* ] +(\d+) +walsh", stdout, re.MULTILINE)
        assert counts == [str(r.ancillas) for r in getattr(cdh.load("sweep.json"), name)]
        assert ("--all lists" in stdout) == (name == "frontier")


def test_stdout_holds_only_the_data_and_warnings_are_plain_lines():
    line = f"sweep --phases phases.json {QUICK} --two-qubit-error 0.9"
    outcome = run(f"{line} --json")
    document = json.loads(outcome.stdout)
    assert document["verification"]["is_exhaustive"]
    (warning,) = outcome.stderr.splitlines()
    assert warning.startswith("Warning: The best circuit is almost sure to fail")
    rows = list(csv.DictReader(io.StringIO(run(f"{line} --csv").stdout)))
    assert [float(row["faults"]) for row in rows] == [row["faults"] for row in document["results"]]


@pytest.mark.parametrize(
    ("arguments", "source"),
    [
        ("--phases phases.json", cd.DiagonalUnitary.from_phases(PHASES)),
        (
            "--phases phases.json --little-endian --max-terms 4 --series truncated",
            cd.DiagonalUnitary.from_phases(PHASES, little_endian=True).approximate(
                terms=4, series="truncated"
            ),
        ),
        (
            "--terms terms.csv --qubits 4",
            cd.DiagonalUnitary.from_walsh_terms({(0, 2): 0.3, (1,): math.pi / 4}, 4),
        ),
        (
            "--values phases.json --alpha 1.5",
            cd.BlockEncodingGate(cd.DiagonalOperator.from_values(PHASES), 1.5),
        ),
        (
            "--values phases.json --alpha 1.5 --epsilon 0.5 --series sparse",
            cd.BlockEncodingGate(
                cd.DiagonalOperator.from_values(PHASES).approximate(0.5, alpha=1.5), 1.5
            ),
        ),
        (
            "--function 'x*x' --qubits 3 --domain -pi pi",
            cd.DiagonalUnitary.from_function(lambda x: x * x, 3, domain=(-math.pi, math.pi)),
        ),
    ],
)
def test_operator_arguments(arguments, source):
    assert saved(f"compile {arguments} {QUICK} --ancillas 0").source == source


@pytest.mark.parametrize(
    ("size", "options"), [(7, "compile"), (7, "sweep"), (21, "compile --epsilon 0.1")]
)
def test_an_expression_marks_the_point_that_numpy_does(size, options):
    loaded = saved(f"{options} --function 2*(x==1) --domain 0 1.6 --qubits {size} --effort fast")
    source = (loaded.results[0] if options == "sweep" else loaded).source
    np.testing.assert_array_equal(source.phases(), 2 * (1.6 * np.arange(2**size) / 2**size == 1))


def test_wide_function_has_an_estimated_error():
    outcome = run("compile --function x --qubits 40 --epsilon 0.1 --device 7x7 --effort fast")
    assert "(estimated)" in outcome.stdout
    assert "sampled basis states" in outcome.stdout


def test_compile_arguments_give_the_library_circuit():
    result = saved(
        "compile --phases phases.json --device 3x3 --two-qubit-gate syc --exclude-qubit 1,1 "
        "--exclude-coupler 0,0:0,1 --max-ancillas 1 --objective depth --placement compact "
        "--method walsh --no-restore-layout --effort fast --seed 3 --max-duration 1e5 "
        "--two-qubit-error 0.01 --no-decoherence --waiting-qubits 2 --output circuit.qasm"
    )
    device = cdh.grid_device(3, 3, two_qubit_gate="syc")
    device = device.without(qubits=[(1, 1)], couplers=[((0, 0), (0, 1))])
    model = cdh.ErrorModel.from_two_qubit_error(0.01, decoherence=False, waiting_qubits=2)
    expected = cdh.compile_diagonal(
        result.source,
        device,
        max_ancillas=1,
        objective="depth",
        placement="compact",
        method="walsh",
        restore_layout=False,
        effort="fast",
        seed=3,
        max_duration=1e5,
        error_model=model,
    )
    assert (result.device, result.error_model) == (device, model)
    assert result.circuit == expected.circuit
    assert pathlib.Path("circuit.qasm").read_text().startswith("OPENQASM 2.0;")


def test_no_decoherence_alone_keeps_the_gate_errors():
    budget = saved(f"compile --phases phases.json {QUICK} --no-decoherence").error_budget
    assert budget.idle == 0 < budget.one_qubit


def test_choices_are_the_library_ones():
    offered = {p.name: set(getattr(p.type, "choices", ())) for p in main.commands["heat"].params}
    for name, choices in {
        "objective": OBJECTIVES,
        "placement": PLACEMENTS,
        "method": METHODS,
        "effort": EFFORTS,
        "series": SERIES,
        "stencil": STENCILS,
        "amplification": AMPLIFICATIONS,
        "two_qubit_gate": TWO_QUBIT_GATES,
    }.items():
        assert offered[name] == set(choices)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("nothing", "No such command"),
        ("--nothing", "No such option"),
        ("sweep", "exactly one of --phases"),
        ("sweep --phases phases.json --terms terms.csv", "exactly one of"),
        ("sweep --function x", "--function needs --qubits"),
        ("sweep --function x --qubits 0", "at least 1"),
        ("sweep --function sin(x) --qubits 60", "Give --epsilon"),
        ("sweep --function x --qubits 200 --epsilon 0.1", "willow_pink has only 105"),
        ("sweep --function x --qubits 4 --non-unitary --device 2x2", "needs 5 qubits"),
        ("sweep --function '9**9**9' --qubits 2", "too large"),
        ("sweep --function 'print(1)' --qubits 2", "unknown name 'print'"),
        ("sweep --function '0/x' --qubits 2", "NaN at x = 0"),
        ("sweep --function 'exp(i*x)' --qubits 2", "add --non-unitary"),
        ("sweep --function x --qubits 2 --domain 1 0", "--domain: A and B"),
        ("sweep --function x --qubits 2 --epsilon nan", "or a positive number"),
        ("sweep --function x --qubits 2 --epsilon 1 --max-terms 2", "not both"),
        ("sweep --function x --qubits 2 --alpha 2", "--alpha needs"),
        ("sweep --phases phases.json --non-unitary", "--non-unitary needs"),
        ("sweep --phases missing.csv", "missing.csv: No such file"),
        ("sweep --phases three.txt", "power of two"),
        ("sweep --values zeros.txt", "zero"),
        ("sweep --phases phases.json --device sycamore", "Unknown device 'sycamore'"),
        ("sweep --phases phases.json --device 999x999", "at most 1024"),
        ("sweep --phases phases.json --exclude-qubit 0,0", "has no qubit"),
        ("sweep --phases phases.json --exclude-coupler 0,6", "ROW,COLUMN:ROW,COLUMN"),
        ("sweep --phases phases.json --ancillas some", "not auto or a whole number"),
        ("sweep --phases phases.json --two-qubit-error 2", "--two-qubit-error must be"),
        (f"sweep --phases phases.json {QUICK} --max-duration 1", "No circuit is within"),
        ("sweep --phases phases.json --json --csv", "cannot both print"),
        ("sweep --phases three.txt --plot plot.doc", "must end in .png"),
        ("compile --phases three.txt --output circuit.txt", "must end in .json or .qasm"),
        ("compile --phases three.txt --output no/circuit.json", "folder does not exist"),
        ("compile --phases three.txt --csv .", "name of a file"),
        ("compile --phases phases.json --output ./phases.json", "overwrite the file of --phases"),
        ("compile --phases three.txt --device phases.json --save phases.json", "of --device"),
        ("compile --phases three.txt --output a.json --save a.json", "of --output"),
        ("prepare --function x --qubits 60", "use fewer --qubits"),
        ("prepare --function 0 --qubits 2", "all zero"),
        (f"prepare {BUMP} --epsilon best", "not auto, exact or a positive number"),
        (f"heat {BUMP}", "--time"),
        (f"heat {BUMP} --time -1", "time must be at least 0"),
        (f"heat {BUMP} --time 1 --device 2x2", "needs 5 qubits"),
        ("devices phases.json", "not a cirq-diagonal-device file"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(line, cause, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = invoke(line)
    (message,) = outcome.stderr.splitlines()
    assert message.startswith("Error: ")
    assert cause in message
    assert outcome.exit_code in (1, 2)
    assert not outcome.stdout
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_circuit_that_fails_its_check_is_not_written(monkeypatch):
    verify = cdh.CompileResult.verify
    monkeypatch.setattr(cdh.CompileResult, "verify", lambda self: verify(self, self.circuit[:-2]))
    outcome = invoke(f"compile --phases phases.json {QUICK} --output circuit.qasm")
    assert outcome.exit_code == 1
    assert "does not implement its source" in outcome.stderr
    assert not os.path.exists("circuit.qasm")


def test_devices():
    listed = json.loads(run("devices --json").stdout)["devices"]
    assert {row["device"]: row["qubits"] for row in listed} == {
        "willow_pink": 105,
        "weber": 53,
        "rainbow": 23,
    }
    assert "willow_pink" in run("devices").stdout
    assert run("devices 2x3").stdout.endswith(" 0  .  .  .\n 1  .  .  .\n")
    assert ",sqrt_iswap,32" in run("devices weber --two-qubit-gate sqrt_iswap --csv").stdout


def test_text_of_a_device_file_stays_text():
    name = r"=[/b]:smile:$\x{$"
    device = attrs.evolve(cdh.grid_device(2, 2), name=name, assumptions=("a\n\x1b[2Jb",))
    cdh.save_device(device, "device.json")
    outcome = run("devices device.json")
    assert name in outcome.stdout
    assert outcome.stderr == "Warning: a \\x1b[2Jb\n"
    assert f"\n'{name}," in run("devices device.json --csv").stdout
    line = f"prepare {BUMP} --device device.json --effort fast --plot state.svg"
    assert name in run(line).stdout
    assert "<svg" in pathlib.Path("state.svg").read_text()


def noiseless_outcomes(result):
    """The data's distribution where every flag is 1, and the chance of that."""
    keys = {
        op.gate.key: op.qubits for op in result.circuit.all_operations() if cirq.is_measurement(op)
    }
    data = keys.pop("data")
    measured = [*data, *(qubits[0] for qubits in keys.values())]
    order = [*measured, *(result.circuit.all_qubits() - set(measured))]
    state = result.circuit.final_state_vector(qubit_order=order, ignore_terminal_measurements=True)
    kept = np.abs(state.reshape(2 ** len(data), 2 ** len(keys), -1)[:, -1, 0]) ** 2
    return kept / kept.sum(), kept.sum()


@pytest.mark.parametrize("amplification", ["", "--amplification exact"])
def test_prepare_exactly(amplification):
    line = f"prepare {BUMP} {QUICK} --ancillas 0 --epsilon exact {amplification}"
    distribution, success = noiseless_outcomes(saved(f"{line} --json figures.json"))
    (row,) = json.loads(pathlib.Path("figures.json").read_text())["results"]
    np.testing.assert_allclose(distribution, BUMP_VALUES**2 / np.sum(BUMP_VALUES**2), atol=1e-6)
    assert success == pytest.approx(1 if amplification else np.mean(BUMP_VALUES**2), abs=1e-6)
    assert row["success_probability"] == pytest.approx(success, abs=1e-6)
    assert row["approximation_error"] < 1e-12 < row["hardware_error"]


def test_prepare_chooses_its_accuracy_and_checks_it_under_noise():
    outcome = run(f"prepare {BUMP} {QUICK} --ancillas 0 --simulate --json figures.json")
    document = json.loads(pathlib.Path("figures.json").read_text())
    (chosen,) = (row for row in document["results"] if row["chosen"])
    assert len(document["results"]) > 1
    assert chosen["total_error"] == min(row["total_error"] for row in document["results"])
    assert document["simulation"]["predicted"] == chosen["total_error"]
    assert f"infidelity {document['simulation']['simulated']:.3g}" in outcome.stdout
    assert max(map(len, outcome.stdout.splitlines())) <= 80


def test_heat_follows_the_equation():
    result = saved(
        f"heat --values phases.json --domain 0 2 --time 0.02 --kappa 3 --stencil compact "
        f"--modes 3 {QUICK} --ancillas 0 --plot heat.pdf"
    )
    heat = cd.HeatEquation(
        cd.StatePreparation.from_samples(PHASES),
        0.02,
        kappa=3,
        length=2,
        stencil="compact",
        terms=3,
    )
    distribution, success = noiseless_outcomes(result)
    np.testing.assert_allclose(distribution, np.abs(heat.state()) ** 2, atol=1e-6)
    assert success == pytest.approx(heat.success_probability, abs=1e-6)
    assert pathlib.Path("heat.pdf").read_bytes().startswith(b"%PDF")


def test_help_and_version_import_no_heavy_package():
    script = """
import sys
from cirq_diagonal_hardware._cli.main import main
for arguments in [["--version"], ["--help"], *([name, "--help"] for name in main.commands)]:
    assert main.main(arguments, standalone_mode=False) == 0
assert not {"cirq", "matplotlib", "numba", "numpy"} & sys.modules.keys()
"""
    text = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert text.startswith(f"cirq-diagonal {importlib.metadata.version('cirq-diagonal')}\n")
    assert text.count("Usage:") == 8


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal and signals")
def test_progress_shows_on_a_terminal_and_ctrl_c_ends_cleanly():
    screen, terminal = os.openpty()
    arguments = shlex.split("sweep --function 'sin(99*x*x)' --qubits 8 --effort high -o out.json")
    shown = b""
    with subprocess.Popen(
        [*PROGRAM, *arguments],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A job in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        while shown.count(b"Compiling") < 3:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert not os.path.exists("out.json")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_ctrl_c_that_python_drops_still_ends_the_command():
    program = """
import signal, time
from cirq_diagonal_hardware._cli import device_job, main

class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def run(*_, **__):
    Finalized()
    for _ in range(400):
        time.sleep(0.05)

signal.signal(signal.SIGINT, signal.default_int_handler)
device_job.run = run
main.main(["devices"])
"""
    outcome = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert outcome.returncode == 130 and outcome.stderr == "Interrupted.\n"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    outcome = subprocess.run([*PROGRAM, "sweep", "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (outcome.returncode, outcome.stderr) == (141, b"")
