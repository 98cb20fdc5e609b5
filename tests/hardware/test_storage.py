import copy
import functools
import json
import math
import pathlib

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

STORED = pathlib.Path(__file__).parent / "stored"
GRID = cdh.grid_device(2, 3)
PHASES = cd.DiagonalUnitary.from_phases([0.0, 0.3, 0.5, 1.1, -0.7, 0.2, 2.0, 0.9])
A, B, C = cirq.LineQubit(0), cirq.GridQubit(7, 7), cirq.NamedQubit("third qubit")
T = sympy.Symbol("t")
SOURCES = {
    "phases": PHASES,
    "complex values": cd.DiagonalOperator.from_values([1, 0.5j, -0.2, 0.3 + 0.1j]),
    "marked": cd.SequentialGate(cd.DiagonalUnitary.from_sparse_phases({5: 1.0}, 3)),
    "fourier": cd.StatePreparation.from_samples([1, 2, 3, 2], method="fourier").gate,
    "symbols": cd.DiagonalUnitary.from_walsh_terms(
        {(): T / 3, (0,): T**2 + sympy.pi, (0, 1): 2 * sympy.sin(T)}, 2
    ),
    "circuit": cirq.Circuit(
        cirq.H(A).with_tags("note", cirq_google.PhysicalZTag()),
        cirq.CircuitOperation(
            cirq.FrozenCircuit(cirq.ZZ(A, B) ** T), param_resolver={T: sympy.Symbol("s")}
        ),
        cirq.PauliStringPhasor(cirq.Z(B) * cirq.Z(C), exponent_neg=0.3),
        cirq.Z(C).controlled_by(A, control_values=[0]),
        cirq.measure(A, C, key="the key"),
    ),
    "amplified heat": cd.HeatEquation(cd.StatePreparation.from_samples([1, 2]), 0.1).circuit(
        amplification="exact", measure=True
    ),
    "idle": cd.DiagonalUnitary.from_walsh_terms({(): 0.4}, 2),
}


def assert_same(loaded, result):
    plain = ["source", "device", "error_model", "initial_layout", "final_layout", "registers"]
    figures = ["ancillas", "moment_depth", "two_qubit_count", "duration"]
    for name in [*plain, *figures, "method", "placement", "circuit"]:
        assert getattr(loaded, name) == getattr(result, name), name
    assert loaded.faults == pytest.approx(result.faults, rel=1e-12)
    loaded.verify()


@pytest.mark.parametrize("name", SOURCES)
def test_result_comes_back_whole(name, tmp_path):
    model = cdh.ErrorModel(t1_ns=math.inf, waiting_qubits=2)
    result = cdh.compile_diagonal(
        SOURCES[name], GRID, ancillas=0, error_model=model, restore_layout=False, effort="fast"
    )
    cdh.save(result, tmp_path / "result.json")
    assert_same(cdh.load(tmp_path / "result.json"), result)


def test_sweep_comes_back_whole(tmp_path):
    device = cdh.load_device("rainbow").without(qubits=[(3, 2)])
    sweep = cdh.sweep_ancillas(
        PHASES, device, max_ancillas=3, objective="depth", max_duration=1e5, effort="fast"
    )
    cdh.save(sweep, tmp_path / "sweep.json")
    loaded = cdh.load(tmp_path / "sweep.json")
    assert (loaded.objective, loaded.max_duration_ns) == ("depth", 1e5)
    assert repr(loaded) == repr(sweep)
    assert loaded.best.device == device
    for pair in zip(loaded.results, sweep.results, strict=True):
        assert_same(*pair)


def test_source_with_no_json_form_is_refused_and_the_old_file_kept(tmp_path):
    class Homemade(cirq.testing.SingleQubitGate):
        def _unitary_(self):
            return np.diag([1, 1j])

    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(ValueError, match=r"result\.json: The source cannot be saved"):
        cdh.save(cdh.compile_diagonal(Homemade(), GRID, effort="fast"), path)
    with pytest.raises(TypeError, match="CompileResult or a Sweep"):
        cdh.save(PHASES, path)
    assert path.read_text() == "old"


def test_version_1_files_open():
    result = cdh.load(STORED / "result_v1.json")
    assert result.source == cd.DiagonalUnitary.from_walsh_terms({(0,): 0.25, (0, 1): T}, 2)
    assert result.device == cdh.load_device(STORED / "device_v1.json") == cdh.grid_device(2, 2)
    assert result.two_qubit_count == 2
    result.verify()
    sweep = cdh.load(STORED / "sweep_v1.json")
    assert sweep.objective == "depth"
    assert [each.ancillas for each in sweep.results] == [0, 4]
    assert all(each.verify().is_exhaustive for each in sweep.results)
    gate = cd.BlockEncodingGate(cd.DiagonalOperator.from_values([1, 0.5j]), alpha=1.5, ancillas=2)
    assert cirq.read_json(STORED / "gate_v1.json") == gate


@functools.cache
def stored_document():
    return json.loads((STORED / "result_v1.json").read_text())


def written(folder, place, value):
    """The stored result, with one value replaced."""
    document = copy.deepcopy(stored_document())
    functools.reduce(lambda part, key: part[key], place[:-1], document)[place[-1]] = value
    path = folder / "changed.json"
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (["format"], "other", "not a cirq-diagonal-result file"),
        (["format_version"], 4, "format version 4"),
        (["results"], [], "0 results"),
        (["results", 0], {}, 'result 1: "initial_layout" is missing'),
        (["results", 0, "final_layout"], [[0, 0]], "source's 2 qubits"),
        (["results", 0, "final_layout"], [[0, 0], [9, 9]], "does not have"),
        (["results", 0, "circuit"], 3, "must be a Circuit"),
        (["results", 0, "global_phase"], "pi", "real number"),
        (["results", 0, "global_phase"], {"cirq_type": "sympy.Symbol", "name": "u"}, "symbol 'u'"),
        (
            ["results", 0, "circuit", "moments", 0, "operations", 0, "gate", "x_exponent"],
            None,
            "x_exponent must be a real number",
        ),
        (["device", "couplers"], [], "pair is not valid"),
        (["error_model"], {}, "is missing"),
        (["source"], {"cirq_type": "REF", "key": 0}, "damaged"),
        (["source"], {"cirq_type": "pandas.Index", "data": [1]}, "not a part of a circuit"),
    ],
)
def test_damage_is_named_with_the_path(place, value, cause, tmp_path):
    with pytest.raises(ValueError, match=rf"changed\.json: .*{cause}"):
        cdh.load(written(tmp_path, place, value))


@pytest.mark.parametrize("value", [None, -1, "inf"])
def test_a_damaged_figure_of_accuracy_is_refused(value, tmp_path):
    path = tmp_path / "result.json"
    cdh.save(cdh.compile_diagonal(PHASES, GRID, epsilon=0.5, effort="fast"), path)
    text = path.read_text()
    for *parents, name in [
        ["epsilon"],
        ["source", "approximation", "error"],
        ["results", 0, "built", "approximation", "error"],
        ["results", 0, "approximation", "error"],
        ["results", 0, "approximation_error"],
        ["results", 0, "relative_success"],
    ]:
        document = json.loads(text)
        functools.reduce(lambda part, key: part[key], parents, document)[name] = value
        path.write_text(json.dumps(document))
        with pytest.raises(ValueError, match=r"epsilon|approximation|relative_success"):
            cdh.load(path)


def test_cut_and_foreign_files_are_refused(tmp_path):
    (tmp_path / "cut.json").write_text((STORED / "result_v1.json").read_text()[:500])
    with pytest.raises(ValueError, match=r"cut\.json: line \d+: not valid JSON"):
        cdh.load(tmp_path / "cut.json")
    for name in ("device_v1.json", "gate_v1.json"):
        with pytest.raises(ValueError, match=f"{name}: This is not a cirq-diagonal-result file"):
            cdh.load(STORED / name)


def places_in(part, place=()):
    keys = part if isinstance(part, dict) else range(len(part)) if isinstance(part, list) else ()
    for key in keys:
        yield (*place, key)
        yield from places_in(part[key], (*place, key))


@given(st.data(), st.sampled_from([None, "text", -1, 1e300, True, [], {}, [[]], math.nan]))
def test_any_damage_gives_a_result_or_a_value_error(tmp_path, data, value):
    path = written(tmp_path, data.draw(st.sampled_from(list(places_in(stored_document())))), value)
    try:
        assert cdh.load(path).moment_depth >= 0
    except ValueError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("kind", ["sympy.Add", "sympy.Not", "sympy.IndexedBase", "sympy.sin"])
def test_text_in_an_expression_is_not_run(kind, tmp_path, capsys):
    phase = {"cirq_type": kind, "args": ["print('ran')"]}
    with pytest.raises(ValueError, match="may not hold text"):
        cdh.load(written(tmp_path, ["results", 0, "global_phase"], phase))
    assert not capsys.readouterr().out


def test_text_in_names_and_resolvers_stays_text(tmp_path, capsys):
    text = "print('ran')"
    inner = cirq.FrozenCircuit(cirq.ZZ(A, B) ** (2 * T + 1))
    source = cirq.CircuitOperation(inner, param_resolver={T: sympy.Symbol(text)})
    path = tmp_path / "result.json"
    cdh.save(cdh.compile_diagonal(source, GRID, ancillas=0, effort="fast"), path)
    document = json.loads(path.read_text())
    document["source"]["param_resolver"]["param_dict"] = [["t", text]]
    path.write_text(json.dumps(document))
    loaded = cdh.load(path)
    loaded.verify()
    assert cirq.parameter_names(loaded) == {text}
    assert not capsys.readouterr().out


def test_tower_of_powers_is_refused(tmp_path):
    nine = tower = {"cirq_type": "sympy.Integer", "i": 9}
    for _ in range(3):
        tower = {"cirq_type": "sympy.Pow", "args": [nine, tower]}
    with pytest.raises(ValueError, match="exponent is past the limit"):
        cdh.load(written(tmp_path, ["results", 0, "global_phase"], tower))


def test_a_table_of_figures_is_refused_with_the_way_to_save(tmp_path):
    cdh.export_table(cdh.compile_diagonal(cirq.CZ, effort="fast"), tmp_path / "table.json")
    with pytest.raises(ValueError, match=r"has no circuits\. Give a file from --save or save"):
        cdh.load(tmp_path / "table.json")
