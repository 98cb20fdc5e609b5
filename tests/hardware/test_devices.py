import contextlib
import dataclasses
import json
import math
import pathlib
import pickle
import statistics

import cirq
import cirq_google
import pytest
from cirq.devices.noise_utils import OpIdentifier
from cirq_google.engine import virtual_engine_factory as factory
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_diagonal_hardware._device.catalogue import CalibrationWarning, grid_device, load_device
from cirq_diagonal_hardware._device.device_file import device_from_json, save_device

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EXAMPLES = pathlib.Path(__file__).parents[2] / "hardware" / "devices"
Q = cirq.GridQubit


def ladder_document():
    return json.loads((EXAMPLES / "small_ladder.json").read_text())


@pytest.mark.parametrize(
    ("name", "asked", "gate", "kind", "duration", "median"),
    [
        ("willow_pink", None, cirq.CZ, cirq.CZPowGate, 42, 0.0034),
        ("weber", None, cirq_google.SYC, cirq_google.SycamoreGate, 12, 0.019),
        ("weber", "sqrt_iswap", cirq.SQRT_ISWAP, cirq.ISwapPowGate, 32, 0.021),
        ("rainbow", None, cirq_google.SYC, cirq_google.SycamoreGate, 12, 0.009),
    ],
)
def test_named_devices_match_cirq(name, asked, gate, kind, duration, median):
    device = load_device(name, two_qubit_gate=asked)
    theirs = factory.create_device_from_processor_id(name)
    errors = factory.load_device_noise_properties(name).gate_pauli_errors
    assert device.metadata.qubit_set == theirs.metadata.qubit_set
    assert device.metadata.qubit_pairs == theirs.metadata.qubit_pairs
    assert device.couplers == {pair: errors[OpIdentifier(kind, *pair)] for pair in device.couplers}
    assert statistics.median(device.couplers.values()) == pytest.approx(median, rel=0.05)
    assert device._times.two_qubit_ns == duration
    assert load_device(theirs, two_qubit_gate=asked) == device

    first, second = next(iter(device.couplers))
    circuit = cirq.Circuit(gate(first, second), cirq.X(first) ** 0.3, cirq.T(first), cirq.M(second))
    device.validate_circuit(circuit)
    theirs.validate_circuit(circuit)


@pytest.mark.parametrize(
    "operation",
    [
        cirq.CNOT(Q(0, 0), Q(0, 1)),
        cirq.CZ(Q(0, 0), Q(0, 1)) ** 0.5,
        cirq.CZ(Q(0, 0), Q(1, 1)),
        cirq.X(Q(5, 5)),
    ],
)
def test_foreign_gates_and_qubits_are_rejected(operation):
    with pytest.raises(ValueError, match="not"):
        grid_device(2, 2).validate_operation(operation)


def test_a_grid_device_without_calibration_gets_typical_errors_and_a_warning():
    with pytest.warns(CalibrationWarning, match="carries no calibration") as caught:
        device = load_device(cirq_google.Sycamore)
    assert caught[0].filename == __file__
    assert device.two_qubit_gate == "syc"
    assert device.metadata.qubit_pairs == cirq_google.Sycamore.metadata.qubit_pairs
    assert set(device.couplers.values()) == {
        statistics.median(load_device("weber").couplers.values())
    }


def test_any_grid_device_keeps_its_isolated_qubits():
    gateset = cirq.Gateset(cirq.CZ, cirq.PhasedXZGate, cirq.ZPowGate)
    metadata = cirq.GridDeviceMetadata([(Q(0, 1), Q(0, 0))], gateset, all_qubits=Q.rect(1, 3))
    with pytest.warns(CalibrationWarning, match="willow_pink"):
        device = load_device(cirq_google.GridDevice(metadata))
    assert device.qubits == tuple(Q.rect(1, 3))
    assert list(device.couplers) == [(Q(0, 0), Q(0, 1))]


@pytest.mark.parametrize("name", ["willow_pink", "rainbow"])
def test_calibrations_and_noise_properties_give_the_named_device(name):
    with pytest.warns(CalibrationWarning, match="no gate times"):
        calibrated = load_device(factory.load_median_device_calibration(name))
    named = load_device(name)
    for device in calibrated, load_device(factory.load_device_noise_properties(name)):
        assert device.couplers == named.couplers
        assert (device._qubits, device._times) == (named._qubits, named._times)


@pytest.mark.parametrize(
    "metric",
    [
        "single_qubit_idle_t1_micros",
        "single_qubit_rb_incoherent_error_per_gate",
        "single_qubit_rb_pauli_error_per_gate",
        "single_qubit_p00_error",
        "single_qubit_p11_error",
    ],
)
def test_a_qubit_with_a_missing_metric_is_left_out_and_reported(metric):
    metrics = dict(factory.load_median_device_calibration("rainbow"))
    del metrics[metric][(Q(5, 3),)]
    with pytest.warns(CalibrationWarning) as caught:
        device = load_device(cirq_google.Calibration(metrics=metrics))
    assert "Left out for want of calibration: q(5, 3)." in [str(w.message) for w in caught]
    assert device.couplers == load_device("rainbow").without(qubits=[(5, 3)]).couplers

    del metrics[metric]
    with pytest.raises(ValueError, match="No qubit in calibration has"):
        load_device(cirq_google.Calibration(metrics=metrics))


def test_a_coupler_with_no_error_is_left_out_and_reported():
    properties, pair = factory.load_device_noise_properties("rainbow"), (Q(5, 2), Q(5, 3))
    errors = {op: p for op, p in properties.gate_pauli_errors.items() if {*op.qubits} != {*pair}}
    with pytest.warns(CalibrationWarning, match=r"q\(5, 2\)-q\(5, 3\)"):
        device = load_device(dataclasses.replace(properties, gate_pauli_errors=errors))
    assert device.couplers == load_device("rainbow").without(couplers=[pair]).couplers


def test_excluding_qubits_and_couplers():
    full = grid_device(2, 3, two_qubit_error=0.01)
    device = full.without(qubits=[(0, 2)], couplers=[(Q(1, 0), (0, 0))])
    assert Q(0, 2) not in device.qubits
    assert device.couplers == dict.fromkeys(
        [(Q(0, 0), Q(0, 1)), (Q(0, 1), Q(1, 1)), (Q(1, 0), Q(1, 1)), (Q(1, 1), Q(1, 2))], 0.01
    )
    assert len(full.couplers) == 7
    assert device != full
    with pytest.raises(ValueError, match="pair is not valid"):
        device.validate_circuit(cirq.Circuit(cirq.CZ(Q(0, 0), Q(1, 0))))


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: load_device("willow"), ValueError, "Unknown device 'willow'. Use willow_pink"),
        (lambda: load_device("absent.json"), FileNotFoundError, "absent.json"),
        (lambda: load_device(3), TypeError, "not int"),
        (lambda: load_device("weber", two_qubit_gate="cz"), ValueError, "no calibration for cz"),
        (lambda: load_device("weber", two_qubit_gate="cnot"), ValueError, "must be one of"),
        (lambda: load_device(cirq_google.Sycamore, two_qubit_gate="cz"), ValueError, "accept cz"),
        (lambda: load_device(cirq_google.Calibration()), ValueError, "no calibration"),
        (lambda: grid_device(0, 3), ValueError, "rows must be at least 1"),
        (lambda: grid_device(10**6, 10**6), ValueError, "at most 1024"),
        (lambda: grid_device(2, 2, two_qubit_error=1), ValueError, "two_qubit_error"),
        (lambda: grid_device(2, 2, t1_ns=math.nan), ValueError, "t1_ns"),
        (lambda: grid_device(2, 2).without(qubits=[(2, 2)]), ValueError, "has no qubit"),
        (lambda: grid_device(2, 2).without(qubits=(0, 1)), TypeError, r"\(row, column\)"),
        (lambda: grid_device(2, 2).without(couplers=[Q.rect(1, 1) * 2]), ValueError, "no coupler"),
        (lambda: save_device("weber", "weber.json"), TypeError, "must be a Device"),
    ],
)
def test_bad_arguments_name_the_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize(
    "make",
    [
        lambda: load_device("willow_pink"),
        lambda: load_device("weber").without(qubits=[(0, 5)]),
        lambda: grid_device(2, 3, t1_ns=math.inf, two_qubit_gate="sqrt_iswap"),
    ],
)
def test_devices_survive_pickles_and_files(make, tmp_path):
    device = make()
    device.validate_circuit(cirq.Circuit())
    save_device(device, tmp_path / "device.json")
    for copy in pickle.loads(pickle.dumps(device)), load_device(str(tmp_path / "device.json")):
        assert copy == device
        assert hash(copy) == hash(device)


def test_assumptions_are_saved_and_reported_again(tmp_path):
    with pytest.warns(CalibrationWarning):
        save_device(load_device(cirq_google.Sycamore23), tmp_path / "device.json")
    with pytest.warns(CalibrationWarning, match="carries no calibration"):
        load_device(tmp_path / "device.json")


def test_the_small_example_overrides_its_defaults():
    device = load_device(EXAMPLES / "small_ladder.json")
    assert device.qubits == tuple(Q.rect(2, 3))
    assert sorted(device.couplers.values()) == [0.004] * 6 + [0.012]
    assert [device._qubits[q].t1_ns for q in device.qubits] == [60_000] * 5 + [25_000]


def test_the_full_example_is_what_save_device_writes(tmp_path):
    device = load_device(EXAMPLES / "uneven_grid.json")
    assert (len(device.qubits), len(device.couplers)) == (22, 31)
    save_device(device, tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_text() == (EXAMPLES / "uneven_grid.json").read_text()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.pop("format"), "not a cirq-diagonal-device file"),
        (lambda d: d.update(format_version=3), "format version 3"),
        (lambda d: d.update(name="\x1b[32mgreen"), "one line of text"),
        (lambda d: d.pop("two_qubit_ns"), "has no two_qubit_ns"),
        (lambda d: d.update(assumptions="none"), "assumptions must be a list"),
        (lambda d: d["defaults"].pop("two_qubit_error"), "Entry 1 of couplers has no two_qubit"),
        (lambda d: d["defaults"].pop("tphi_ns"), "nothing missing is taken as zero"),
        (lambda d: d["qubits"][1].update(t1=5), "Entry 2 of qubits has the unknown key 't1'"),
        (lambda d: d["qubits"][1].update(t1_ns=None), r"qubit \[0, 1\]: t1_ns must be a real"),
        (lambda d: d["qubits"][1].update(qubit=[0, 0]), "listed twice"),
        (lambda d: d["qubits"][1].update(qubit=[False, True]), r"\(row, column\)"),
        (lambda d: d["qubits"].pop(), "not a listed qubit"),
        (lambda d: d["couplers"].append({"qubits": [[0, 1], [0, 0]]}), "listed twice"),
        (lambda d: d["couplers"].append({"qubits": [[0, 0], [1, 1]]}), "not neighbours"),
        (lambda d: d["couplers"][0].update(two_qubit_error=-0.1), "at least 0 and below 1"),
    ],
)
def test_a_bad_device_file_names_itself_and_the_cause(tmp_path, change, cause):
    document = ladder_document()
    change(document)
    (tmp_path / "mine.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=rf"mine\.json: .*{cause}"):
        load_device(tmp_path / "mine.json")


@settings(max_examples=150)
@given(
    st.data(),
    st.recursive(
        st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | st.text("inf", max_size=3),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=1), inner),
        max_leaves=4,
    ),
)
def test_a_damaged_device_is_refused_or_still_sound(data, junk):
    document = ladder_document()
    parts = [document, document["defaults"], document["qubits"][5], document["couplers"][3]]
    part = data.draw(st.sampled_from(parts))
    part[data.draw(st.sampled_from(sorted(part)))] = junk
    with contextlib.suppress(TypeError, ValueError):
        device = device_from_json(document)
        assert all(0 <= error < 1 for error in device.couplers.values())
        assert all(qubit.idle_faults_per_ns >= 0 for qubit in device._qubits.values())


def test_a_size_names_a_plain_grid():
    assert load_device("2x3") == grid_device(2, 3)
    assert load_device("2x3", two_qubit_gate="syc") == grid_device(2, 3, two_qubit_gate="syc")
