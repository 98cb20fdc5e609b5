"""The applications compile whole, and run on the virtual engine."""

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.engine import virtual_engine_factory

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh

WILLOW = virtual_engine_factory.create_device_from_processor_id("willow_pink")


def gaussian(x):
    return np.exp(-0.5 * (x - 0.5) ** 2 / 0.15**2)


def heat_equation():
    return cd.HeatEquation(cd.StatePreparation.from_function(gaussian, 3), 0.01, terms=3)


def successful_amplitudes(result, num_flags):
    ancillas = sorted(result.circuit.all_qubits() - set(result.final_layout))
    state = result.circuit.final_state_vector(
        qubit_order=[*result.final_layout, *ancillas],
        ignore_terminal_measurements=True,
        dtype=np.complex128,
    )
    return state.reshape(-1, 2**num_flags, 2 ** len(ancillas))[:, -1, 0]


@pytest.mark.parametrize("amplification", [None, "standard", "exact"])
@pytest.mark.parametrize("measure", [False, True])
def test_a_preparation_compiles_whole(amplification, measure):
    samples = gaussian(np.arange(8) / 8) * np.exp(1j * np.arange(8))
    compiled = cdh.compile_preparation(
        samples, epsilon=None, amplification=amplification, measure=measure, effort="fast"
    )
    result = compiled.result
    WILLOW.validate_circuit(result.circuit)
    assert result.verify().is_exhaustive
    assert cirq.measurement_key_names(result.circuit) == ({"data", "flag"} if measure else set())
    assert measure or result.final_layout == result.initial_layout
    np.testing.assert_allclose(
        successful_amplitudes(result, 1) * np.exp(1j * result.global_phase),
        np.sqrt(compiled.success_probability) * samples / np.linalg.norm(samples),
        atol=1e-8,
    )


@pytest.mark.parametrize("device", ["willow_pink", "weber"])
def test_the_heat_circuit_compiles_whole(device):
    heat = heat_equation()
    result = cdh.compile_diagonal(heat.circuit(measure=True), device, effort="fast")
    virtual_engine_factory.create_device_from_processor_id(device).validate_circuit(result.circuit)
    assert result.verify().is_exhaustive
    keys = {"data", "flag_preparation", "flag_propagator"}
    assert cirq.measurement_key_names(result.circuit) == keys
    overlap = abs(np.vdot(heat.state(), successful_amplitudes(result, 2))) ** 2
    assert overlap == pytest.approx(heat.success_probability)


def test_repeat_until_success_is_refused_with_the_reason():
    protocol = cd.RepeatUntilSuccess(cd.DiagonalOperator.from_function(gaussian, 3), rounds=2)
    with pytest.raises(ValueError, match="cannot act on a measurement within a circuit"):
        cdh.compile_diagonal(protocol.circuit(measure=True), effort="fast")


def test_a_preparation_on_the_virtual_engine_follows_its_target():
    compiled = cdh.compile_preparation(gaussian, num_qubits=4, effort="fast")
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=0
    )
    samples = engine.get_sampler("willow_pink").run(compiled.result.circuit, repetitions=20_000)
    distribution, kept = cd.postselect(samples)
    wanted = np.abs(compiled.application.target) ** 2
    distance, uniform_distance = (np.abs(p - wanted).sum() / 2 for p in (distribution, 1 / 16))
    assert distance < 0.15 < uniform_distance / 2
    assert kept == pytest.approx(compiled.kept_fraction, rel=0.2)
