"""What we assume of Google's devices, against cirq_google's own descriptions of them."""

import dataclasses
import json
import math
import pathlib

import cirq
import cirq_google
import numpy as np
import pytest
from cirq.devices.noise_utils import OpIdentifier
from cirq_google.engine import virtual_engine_factory as factory
from device_oracles import compiled

import cirq_diagonal_hardware as cdh

pytestmark = pytest.mark.filterwarnings("ignore::cirq_diagonal_hardware.CalibrationWarning")

STORED = pathlib.Path(__file__).parent / "stored"
P, Q = cirq.GridQubit(5, 4), cirq.GridQubit(5, 5)
PRESENT_NAMES = {
    "sq_rb_pauli_error": "single_qubit_rb_pauli_error_per_gate",
    "cz_inferred_gate_error_pauli": "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle",
    "zero_error": "single_qubit_p00_error",
    "one_error": "single_qubit_p11_error",
}
WILLOW = factory.load_median_device_calibration("willow_pink")


def present_metrics():
    return {new: dict(WILLOW[old]) for new, old in PRESENT_NAMES.items()}


def test_present_metric_names_load_with_assumed_decay():
    metrics = present_metrics() | {"zero_error_ERR": {(P,): [math.nan]}, "note": {(): ["text"]}}
    with pytest.warns(cdh.CalibrationWarning) as caught:
        device = cdh.load_device(cirq_google.Calibration(metrics=metrics))
    assert any("decay times" in str(each.message) for each in caught)
    named = cdh.load_device("willow_pink")
    assert device.couplers == named.couplers
    assert device._qubits[P].readout_error == named._qubits[P].readout_error
    assert device._qubits[P].tphi_ns == named._median("tphi_ns")
    assert device._qubits[P].t1_ns == pytest.approx(named._median("t1_ns"))


@pytest.mark.parametrize("bad", [[math.nan], [-math.inf], [], ["n/a"]])
@pytest.mark.parametrize(
    "metric",
    [
        "zero_error",
        "sq_rb_pauli_error",
        "cz_inferred_gate_error_pauli",
        "single_qubit_idle_t1_micros",
        "two_qubit_parallel_cz_gate_xeb_entangler_phi_error_per_cycle",
    ],
)
def test_an_unusable_value_costs_one_qubit_or_coupler(metric, bad):
    metrics = present_metrics() | ({metric: dict(WILLOW[metric])} if metric in WILLOW else {})
    key = next(iter(metrics[metric]))
    metrics[metric][key] = bad
    device = cdh.load_device(cirq_google.Calibration(metrics=metrics))
    lost = {"qubits": key} if len(key) == 1 else {"couplers": [key]}
    wanted = cdh.load_device("willow_pink").without(**lost)
    assert (device.qubits, device.couplers) == (wanted.qubits, wanted.couplers)


def test_a_nan_in_noise_properties_costs_one_qubit():
    properties = factory.load_device_noise_properties("rainbow").with_params(tphi_ns={P: math.nan})
    assert set(cdh.load_device("rainbow").qubits) - set(cdh.load_device(properties).qubits) == {P}


def test_a_grid_device_keeps_its_durations_and_gates():
    spec = factory.create_device_spec_from_processor_id("willow_pink")
    times = {"cz": 26, "phased_xz": 20, "meas": 500, "reset": 200, "physical_zpow": 11}
    for gate in spec.valid_gates:
        gate.gate_duration_picos = 1000 * times.get(gate.WhichOneof("gate"), 0)
    spec.valid_gates.add().cz_pow_gate.SetInParent()
    device = cdh.load_device(cirq_google.GridDevice.from_proto(spec))
    rate = device._qubits[P].idle_faults_per_ns
    physical = cirq.Z(P).with_tags(cirq_google.PhysicalZTag())
    operations = [cirq.CZ(P, Q) ** 0.3, cirq.H(P), cirq.M(P), cirq.reset(P), physical]
    for op, nanoseconds in zip(operations, times.values(), strict=True):
        budget = cdh.ErrorModel(waiting_qubits=1).budget(cirq.Circuit(op), device, [])
        assert budget.idle == pytest.approx(rate * nanoseconds)


def test_sycamores_four_millisecond_readout_is_not_believed():
    device = cdh.load_device(cirq_google.Sycamore)
    assert device._times.measurement_ns == 4000
    assert "measurement_ns" in device.assumptions[0]


def test_budget_scores_waits_resets_and_physical_rotations():
    noise = factory.load_device_noise_properties("willow_pink")
    pulse = -math.log1p(-noise.gate_pauli_errors[OpIdentifier(cirq.PhasedXZGate, P)])
    idle_p, idle_q = (0.5 / noise.t1_ns[q] + 0.5 / noise.tphi_ns[q] for q in (P, Q))
    for op, faults in [
        (cirq.H(P), pulse + 25 * idle_q),
        (cirq.SingleQubitCliffordGate.X_sqrt(P), pulse + 25 * idle_q),
        (cirq.Z(P).with_tags(cirq_google.PhysicalZTag()), pulse + 22 * idle_q),
        (cirq.reset(P), pulse + 160 * idle_q),
        (cirq.wait(P, Q, nanos=100), 100 * (idle_p + idle_q)),
    ]:
        budget = cdh.ErrorModel().budget(cirq.Circuit(op), "willow_pink", [P, Q])
        assert budget.faults == pytest.approx(faults)


def test_budget_scores_each_of_sycamores_gates_at_its_own_rate():
    noise = factory.load_device_noise_properties("weber")
    syc, root = (
        -math.log1p(-noise.gate_pauli_errors[OpIdentifier(kind, P, Q)])
        for kind in (cirq_google.SycamoreGate, cirq.ISwapPowGate)
    )
    gates = [cirq_google.SYC, cirq.FSimGate(np.pi / 2, np.pi / 6), cirq.SQRT_ISWAP_INV]
    circuit = cirq.Circuit(gate(P, Q) for gate in gates)
    factory.create_device_from_processor_id("weber").validate_circuit(circuit)
    budget = cdh.ErrorModel(t1_ns=500, tphi_ns=500, waiting_qubits=1).budget(circuit, "weber", [P])
    assert budget.two_qubit == pytest.approx(2 * syc + root)
    assert budget.idle == pytest.approx((12 + 12 + 32) / 500)
    with pytest.raises(ValueError, match="no calibration for cz"):
        cdh.ErrorModel().budget(cirq.Circuit(cirq.CZ(P, Q)), "weber", [P])
    with pytest.raises(ValueError, match="not supported"):
        cdh.ErrorModel().budget(cirq.Circuit(cirq.reset(P)), "weber", [P])


def test_the_coherent_model_has_the_error_that_cirq_applies():
    noise = factory.load_device_noise_properties("willow_pink")
    device = cdh.load_device("willow_pink")
    raised = cdh.ErrorModel(coherent=True)._applied(device).couplers
    for pair, stated in device.couplers.items():
        excess = -noise._depolarizing_error[OpIdentifier(cirq.CZPowGate, *pair)]
        assert raised[pair] == pytest.approx(stated + max(excess, 0))
    assert sum(raised[pair] > stated for pair, stated in device.couplers.items()) == 39


def test_the_coherent_model_steers_placement():
    model = cdh.ErrorModel(coherent=True)
    source = cirq.Circuit([cirq.CZ(P, Q), cirq.X(P) ** 0.3, cirq.Y(Q) ** 0.2] * 3)
    document = json.loads((STORED / "device_v2.json").read_text())
    device = cdh.load_device(STORED / "device_v2.json")
    tempting = {cirq.GridQubit(*qubit) for qubit in document["couplers"][0]["qubits"]}
    assert set(compiled(source, device).initial_layout) == tempting
    assert set(compiled(source, device, error_model=model).initial_layout) != tempting


@pytest.mark.parametrize("readout", [(0.01, 0.2), (0.05, 0.001)])
def test_a_false_flag_comes_from_misreading_zero(readout):
    perfect = {"two_qubit_error": 0, "one_qubit_error": 0, "t1_ns": math.inf, "tphi_ns": math.inf}
    device = cdh.grid_device(2, 2, readout_error=readout, **perfect)
    state = cdh.compile_preparation([0, 1, 0, 0], device, epsilon=None, effort="fast")
    false, true = 0.75 * readout[0], 0.25 * (1 - readout[1])
    assert state.kept_fraction == pytest.approx(false + true)
    assert state.total_error == pytest.approx(false / (false + true))
    assert cdh.simulate_noise(state).simulated == pytest.approx(state.total_error)


def test_the_noisy_check_runs_syc_for_twelve_nanoseconds():
    noise = factory.load_device_noise_properties("weber").with_params(gate_pauli_errors=0.0)
    slower = noise.with_params(gate_times_ns={cirq.FSimGate: 3200})
    first, second = (
        cdh.simulate_noise(compiled(cirq.CZ, dataclasses.replace(each, fsim_errors={})))
        for each in (noise, slower)
    )
    assert first.simulated == second.simulated > 0


def test_a_device_file_keeps_all_that_the_noisy_check_uses(tmp_path):
    cdh.save_device(cdh.load_device("rainbow"), tmp_path / "mine.json")
    named, stored = (compiled(cirq.CZ, each) for each in ("rainbow", tmp_path / "mine.json"))
    assert cdh.simulate_noise(named) == cdh.simulate_noise(stored)
    device = cdh.load_device(STORED / "device_v2.json")
    assert device._qubits[device.qubits[0]].readout_error == (0.004, 0.02)
    device.validate_circuit(cirq.Circuit(cirq.reset(device.qubits[0])))


def test_a_first_version_result_on_a_built_in_device_gets_its_whole_calibration_back():
    result = cdh.load(STORED / "rainbow_result_v1.json")
    assert result.device == cdh.load_device("rainbow").without(qubits=[(3, 2)])
    assert not result.error_model.coherent
    result.verify()
