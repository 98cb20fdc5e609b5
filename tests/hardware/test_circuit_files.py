import json
import pathlib

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from click.testing import CliRunner
from device_oracles import compiled

import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._cli.main import main
from cirq_diagonal_hardware._inputs.qasm_gates import STANDARD_GATES

A, B, C = cirq.LineQubit.range(3)
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
ADDER = """// no header
gate twist(t, u) a, b { rz(-t / 2) b; barrier a, b; cx a, b; ry(2 * u^2) a; }
qreg left[2]; qreg right[2];
creg c[2];
h left;  /* both */
barrier left, right[0];
cx left, right;
twist(pi / 3, -.5e0) right[1], left[0];
measure right -> c;
"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, encoding="utf-8"):
    pathlib.Path("file").write_bytes(text.encode(encoding))
    return cdh.read_circuit("file")


@pytest.mark.parametrize("name", sorted({*STANDARD_GATES, "rccx", "rc3x"} - {"cu"}))
def test_each_gate_is_what_cirq_reads(name):
    count, build = STANDARD_GATES.get(name, (0, None))
    size = cirq.num_qubits(build(*[1] * count)) if build else 3 + (name == "rc3x")
    angles = f"({', '.join(['0.3', '1.1', '2.5', '0.7'][:count])})" if count else ""
    qubits = ", ".join(f"q[{k}]" for k in range(size))
    text = f"{HEADER}qreg q[{size}];\n{name}{angles} {qubits};"
    expected = circuit_from_qasm(text).unitary()
    cirq.testing.assert_allclose_up_to_global_phase(read(text).unitary(), expected, atol=1e-9)


def test_cu_has_a_fourth_angle_for_its_phase():
    found, expected = (
        read(f"qreg q[2]; {gates} q[0], q[1];").unitary()
        for gates in ("cu(1, 2, 3, 4)", "p(4) q[0]; cu3(1, 2, 3)")
    )
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_registers_barriers_and_definitions(encoding):
    q = cirq.LineQubit.range(4)
    assert read(f"// é\r\n{ADDER}", encoding) == cirq.Circuit(
        cirq.H.on_each(q[:2]),
        map(cirq.CNOT, q[:2], q[2:]),
        cirq.rz(-np.pi / 6)(q[0]),
        cirq.CNOT(q[3], q[0]),
        cirq.ry(0.5)(q[3]),
        (cirq.measure(q[2 + k], key=f"c_{k}") for k in range(2)),
    )


@pytest.mark.parametrize(
    ("angle", "value"),
    [("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 512), ("1-2-3", -4), ("8/2/2", 2), ("ln(exp(2))*3", 6)],
)
def test_arithmetic(angle, value):
    assert read(f"qreg q[1]; rz({angle}) q;") == cirq.Circuit(cirq.rz(value)(A))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("if (c == 1) x q[0];", "classically controlled"),
        ("frob q[0];", "'frob' is not a gate"),
        ("opaque magic a; magic q[0];", "'magic' is opaque"),
        ("x q[2];", "no element 2"),
        ("cx q[0], q[0];", "one qubit twice"),
        ("rz q[0];", "takes 1 angle"),
        ("rz(1/0) q[0];", "not a finite number"),
        ("rz(9^9^9^9) q[0];", "not a finite number"),
        ("rz(open) q[0];", "Expected an angle, and found 'open'"),
        (f"rz({'(' * 500}1{')' * 500}) q[0];", "nested too deeply"),
        ("x q[0] x q[1];", "Expected ';'"),
        ("gate g a { g a; }", "'g' is not a gate"),
        ("gate g a { x a;", "found the end"),
        ("measure q -> c[0];", "2 qubits for 1 bits"),
        ('include "other.inc";', "Only qelib1.inc"),
        ("OPENQASM 3.0;", "only version 2"),
        ("qreg big[999999999];", "past the limit"),
        (
            "gate g0 a { }"
            + "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(60))
            + "g60 q[0];",
            "past the limit",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_refused_has_its_line(line, message):
    with pytest.raises(ValueError, match=f"file: line 3: .*{message}"):
        read(f"qreg q[2];\ncreg c[2];\n{line}")


@pytest.mark.filterwarnings("ignore:SYC was written")
@pytest.mark.parametrize("name", ["out.qasm", "out.json"])
@pytest.mark.parametrize("device", ["willow_pink", "weber"])
def test_exported_circuits_are_read(name, device):
    result = compiled(cirq.Circuit(cirq.H(A), cirq.CNOT(A, B) ** 0.3), device)
    cdh.export_circuit(result, name)
    order = {"qubit_order": result.initial_layout} if name.endswith("qasm") else {}
    cirq.testing.assert_allclose_up_to_global_phase(
        cdh.read_circuit(name).unitary(), result.circuit.unitary(**order), atol=1e-9
    )


def test_cirq_json():
    inner = cirq.FrozenCircuit(cirq.CNOT(A, B))
    circuit = cirq.Circuit(cirq.CircuitOperation(inner, repetitions=3), cirq.measure(C, key="m"))
    assert read(cirq.to_json(circuit)) == read(cirq.to_json(circuit.freeze())) == circuit
    for _ in range(4):
        inner = cirq.FrozenCircuit(cirq.CircuitOperation(inner, repetitions=1000))
    one_gate = cirq.to_json(cirq.Circuit(cirq.X(A) ** 0.25))
    for text, message in [
        (cirq.to_json(inner), "past the limit"),
        (cirq.to_json(cirq.X), "not a circuit"),
        ("[1, 2]", "not a circuit"),
        (one_gate.replace("0.25", '"1 + 1"'), "may not hold text"),
        (one_gate.replace("0.25", "null"), "moment 0: A XPowGate has a value that is not a number"),
        (one_gate.replace("0.25", "NaN"), "not a number"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text)


@pytest.mark.parametrize("command", ["compile", "sweep"])
def test_the_command_line(command):
    pathlib.Path("in.qasm").write_text(ADDER)
    line = f"{command} --circuit in.qasm --effort fast --save out.json --json"
    outcome = CliRunner().invoke(main, line.split())
    assert json.loads(outcome.stdout)["verification"]["is_exhaustive"]
    assert cdh.load("out.json") is not None
    for option, message in ("--max-terms 3", "not both"), ("-o in.qasm", "would overwrite"):
        assert message in CliRunner().invoke(main, f"{line} {option}".split()).stderr
