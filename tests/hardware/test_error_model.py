import math

import cirq
import pytest
from cirq.devices.noise_utils import OpIdentifier
from cirq_google.engine import virtual_engine_factory
from device_oracles import swept
from oracles import random_phases

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

A, B, C = cirq.GridQubit.rect(1, 3)
DEVICE = cdh.grid_device(
    1, 3, two_qubit_error=0.01, one_qubit_error=0.001, t1_ns=1e4, tphi_ns=2e4, readout_error=0.02
)
RATE = 1 / 2e4 + 1 / 4e4
CIRCUIT = cirq.Circuit.from_moments(
    cirq.X(A), cirq.Z(A) ** 0.3, cirq.CZ(A, B), cirq.CZ(B, C), cirq.Y(C), cirq.measure(A)
)


def test_each_part_of_a_worked_example():
    budget = cdh.ErrorModel().budget(CIRCUIT, DEVICE, [A, C])
    assert budget.two_qubit == pytest.approx(-2 * math.log(0.99))
    assert budget.one_qubit == pytest.approx(-2 * math.log(0.999))
    assert budget.readout == pytest.approx(-math.log(0.98))
    # The ancilla B is live for its two gates alone.
    assert budget.idle == pytest.approx(RATE * ((42 + 25) + (25 + 42 + 600)))
    assert budget.error == pytest.approx(1 - 0.99**2 * 0.999**2 * 0.98 * math.exp(-budget.idle))


def test_waiting_qubits_idle_throughout():
    alone, crowded = (cdh.ErrorModel(waiting_qubits=n).budget(CIRCUIT, DEVICE, [A]) for n in (0, 7))
    assert crowded.idle - alone.idle == pytest.approx(7 * RATE * (25 + 42 + 42 + 25 + 600))


@pytest.mark.parametrize("decoherence", [True, False])
def test_a_model_from_one_rate(decoherence):
    model = cdh.ErrorModel.from_two_qubit_error(0.05, decoherence=decoherence)
    idle = cdh.ErrorModel().budget(CIRCUIT, DEVICE, [A]).idle if decoherence else 0
    assert model.budget(CIRCUIT, DEVICE, [A]).faults == pytest.approx(idle - 2 * math.log(0.95))


def test_results_follow_the_formula_on_cirqs_own_calibration():
    noise = virtual_engine_factory.load_device_noise_properties("willow_pink")
    for result in swept(cd.DiagonalUnitary.from_phases(random_phases(5))).results:
        faults, now, busy, first, last = 0.0, 0.0, {}, {}, {}
        for moment in result.circuit:
            real = [op for op in moment if not isinstance(op.gate, cirq.ZPowGate)]
            length = max((noise.gate_times_ns[type(op.gate)] for op in real), default=0)
            for op in real:
                error = noise.gate_pauli_errors[OpIdentifier(type(op.gate), *op.qubits)]
                faults -= math.log(1 - error)
                for qubit in op.qubits:
                    busy[qubit], last[qubit] = busy.get(qubit, 0) + length, now + length
                    first.setdefault(qubit, now)
            now += length
        for qubit, time in busy.items():
            live = now if qubit in result.initial_layout else last[qubit] - first[qubit]
            faults += (live - time) * (0.5 / noise.t1_ns[qubit] + 0.5 / noise.tphi_ns[qubit])
        assert result.faults == pytest.approx(faults)
        assert result.duration == cirq.Duration(nanos=now)


@pytest.mark.parametrize(
    "options",
    [{"two_qubit_error": 1.0}, {"one_qubit_error": math.nan}, {"t1_ns": 0}, {"waiting_qubits": -1}],
)
def test_bad_rates_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        cdh.ErrorModel(**options)


def test_only_native_circuits_are_scored():
    with pytest.raises(ValueError, match="not supported"):
        cdh.ErrorModel().budget(cirq.Circuit(cirq.CNOT(A, B)), DEVICE, [A, B])
