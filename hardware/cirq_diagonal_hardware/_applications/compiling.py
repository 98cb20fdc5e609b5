"""Compiling a state preparation or a heat equation, at a given or an automatic accuracy."""

import warnings
from collections.abc import Callable
from typing import Any

import attrs

from cirq_diagonal import HeatEquation, StatePreparation
from cirq_diagonal._shared import Domain, checks
from cirq_diagonal_hardware._applications import accuracy
from cirq_diagonal_hardware._applications.compiled_state import Application, CompiledState
from cirq_diagonal_hardware._device.catalogue import DeviceLike, resolve_device, warn_of_assumptions
from cirq_diagonal_hardware._search.effort import EFFORTS
from cirq_diagonal_hardware._sweep.compiling import HighErrorWarning, compile_diagonal

_ALMOST_SURE = 0.9


def compile_preparation(
    target: Any,
    device: DeviceLike = "willow_pink",
    *,
    num_qubits: int | None = None,
    domain: Domain | None = None,
    epsilon: float | str | None = "auto",
    amplification: str | None = None,
    measure: bool = True,
    effort: str = "normal",
    **options: Any,
) -> CompiledState:
    """Compiles the preparation of a state, by default at the accuracy that suits the device.

    Args:
        target: 2**n amplitudes, a function of x, or a `StatePreparation`.
        device: Anything that `load_device` takes.
        num_qubits: For a function, the n of its 2**n samples.
        domain: For a function, where it is sampled. The default is (0, 1).
        epsilon: "auto" chooses the terms and the ancillas for the least `total_error`. A number is
            the largest 2-norm error of the noiseless state. None compiles the target as it is.
        amplification: None, "standard" or "exact".
        measure: End by measuring the data and the flag, with the keys that `postselect` reads.
        effort: That of `compile_diagonal`. "auto" scans at "fast", and spends this on the best few.
        **options: Any others of `compile_diagonal`. With `measure`, `restore_layout` is False by
            default, since the measurements follow the data. `progress` restarts for each circuit.

    Warns:
        HighErrorWarning: If the predicted infidelity is above 0.9.

    >>> state = cdh.compile_preparation([1, 2, 3, 4], effort="fast")
    >>> state.result.verify().is_exhaustive, state.total_error < 0.1
    (True, True)
    """
    preparation = _preparation_of(target, num_qubits, domain)
    if _is_automatic(epsilon):
        scan = accuracy.scan_preparation
        return _compile(preparation, scan, device, amplification, measure, effort, options)
    if epsilon is not None:
        samples, alpha = preparation._samples, preparation.gate.alpha
        preparation = StatePreparation.from_samples(samples, float(epsilon), alpha=alpha).refit()
    return _compile(preparation, None, device, amplification, measure, effort, options)


def compile_heat(
    heat: HeatEquation,
    device: DeviceLike = "willow_pink",
    *,
    epsilon: float | str | None = "auto",
    amplification: str | None = None,
    measure: bool = True,
    effort: str = "normal",
    **options: Any,
) -> CompiledState:
    """Compiles a heat equation. The other arguments are those of `compile_preparation`.

    Args:
        heat: The problem.
        epsilon: "auto" chooses the initial state's terms, the modes and the ancillas for the least
            `total_error`. A number replaces `heat.epsilon`. None compiles the problem as it is.

    >>> heat = cd.HeatEquation(cd.StatePreparation.from_samples([1, 3, 3, 1]), time=0.01)
    >>> evolved = cdh.compile_heat(heat, epsilon=None, effort="fast")
    >>> sorted(cirq.measurement_key_names(evolved.result.circuit))
    ['data', 'flag_preparation', 'flag_propagator']
    """
    checks.instance("heat", heat, HeatEquation)
    if _is_automatic(epsilon):
        return _compile(heat, accuracy.scan_heat, device, amplification, measure, effort, options)
    if epsilon is not None:
        heat = attrs.evolve(heat, epsilon=float(epsilon), terms=None)
    return _compile(heat, None, device, amplification, measure, effort, options)


def _is_automatic(epsilon: float | str | None) -> bool:
    if not isinstance(epsilon, str):
        checks.tolerance(epsilon)
    elif epsilon != "auto":
        raise ValueError(f'epsilon must be "auto", a number or None, not {epsilon!r}.')
    return epsilon == "auto"


def _preparation_of(target: Any, num_qubits: int | None, domain: Domain | None) -> StatePreparation:
    if callable(target):
        if num_qubits is None:
            raise ValueError("A function needs num_qubits, to say how finely it is sampled.")
        domain = (0.0, 1.0) if domain is None else domain
        return StatePreparation.from_function(target, num_qubits, domain=domain)
    if num_qubits is not None or domain is not None:
        raise ValueError("num_qubits and domain are for a function, and the target is not one.")
    if isinstance(target, HeatEquation):
        raise TypeError("Use compile_heat for a HeatEquation.")
    return target if isinstance(target, StatePreparation) else StatePreparation.from_samples(target)


def _compile(
    application: Application,
    scan: Callable[[Any, accuracy.Compiler], list[CompiledState]] | None,
    device: DeviceLike,
    amplification: str | None,
    measure: bool,
    effort: str,
    options: dict[str, Any],
) -> CompiledState:
    checks.one_of("effort", effort, EFFORTS)
    checks.instance("measure", measure, bool)
    loaded = resolve_device(device)
    if loaded is not device:
        warn_of_assumptions(loaded)
    options = {"restore_layout": not measure, **options}
    if options.get("initial_layout") is not None:
        options["initial_layout"] = tuple(options["initial_layout"])
    refusals: list[ValueError] = []

    def compiler(candidate: Application, effort: str) -> CompiledState | None:
        circuit = candidate.circuit(amplification=amplification, measure=measure)
        try:
            with warnings.catch_warnings(action="ignore", category=HighErrorWarning):
                result = compile_diagonal(circuit, loaded, effort=effort, **options)
        except ValueError as refusal:
            # A limit such as max_duration can rule out the finer candidates and allow the rest.
            refusals.append(refusal)
            return None
        return CompiledState(candidate, result, amplification)

    if scan is None:
        best = compiler(application, effort)
    else:
        scanned = scan(application, compiler)
        best = accuracy.best_of(scanned, compiler, effort) if scanned else None
    if best is None:
        raise refusals[0]
    if best.total_error > _ALMOST_SURE:
        warnings.warn(
            f"The state is almost sure to be wrong on {loaded.name}: its predicted infidelity is "
            f"{best.total_error:.3g}. Use fewer qubits, or a smoother target.",
            HighErrorWarning,
            stacklevel=3,
        )
    return best
