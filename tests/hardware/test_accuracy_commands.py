"""`--epsilon` and `--loader` on the command line."""

import json
import shlex

import pytest
from click.testing import CliRunner

import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._cli.main import main

BUMP = "--function 'exp(-50*(x-0.5)^2)' --effort fast"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def output_of(command):
        outcome = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.stdout

    return output_of


def test_auto_shows_the_trade_and_saves_both_operators(run):
    text = run(f"sweep {BUMP} --qubits 5 --non-unitary --epsilon auto --ancillas 0 --save s.json")
    best = cdh.load("s.json").best
    (marked,) = (line for line in text.splitlines() if line.startswith("*  "))
    assert marked.endswith(f"{best.total_error:.3f}")
    assert best.requested != best.source


def test_a_wide_function_counts_its_sampling_within_epsilon(run):
    text = run("compile --function 'sin(3*x)' --qubits 40 --epsilon 0.1 --effort fast --json")
    document = json.loads(text)
    assert document["results"][0]["distance"] < document["approximation"]["error"] <= 0.1
    assert not document["approximation"]["is_exact"]


def test_a_circuit_takes_epsilon(run, tmp_path):
    qasm = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q; cu1(0.01) q[0], q[1];'
    (tmp_path / "c.qasm").write_text(qasm)
    document = json.loads(run("compile --circuit c.qasm --epsilon 0.1 --effort fast --json"))
    assert document["results"][0]["two_qubit_count"] == 0
    assert document["approximation"]["error"] == pytest.approx(0.0025, rel=1e-3)


def test_the_papers_loader_is_the_default_and_the_better_one_is_named(run):
    assert "--loader direct is predicted" in run(f"prepare {BUMP} --qubits 4 --max-terms 6")


def test_a_direct_load_needs_no_table(run, tmp_path):
    text = run(f"prepare {BUMP} --qubits 40 --loader direct --epsilon 0.1 --plot p.png --json")
    (chosen,) = (row for row in json.loads(text)["results"] if row["chosen"])
    assert (chosen["loader"], chosen["kept_fraction"]) == ("direct", 1)
    assert chosen["approximation_error"] <= 0.1**2
    assert (tmp_path / "p.png").exists()
