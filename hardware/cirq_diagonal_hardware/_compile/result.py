"""A compiled circuit, and what is known about it."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import cirq
import numpy as np

from cirq_diagonal import Approximation
from cirq_diagonal._shared import (
    Accuracy,
    Angle,
    Distance,
    Factorization,
    Source,
    checks,
    factorization_in,
    qubits_of,
)
from cirq_diagonal_hardware._checks.flags import Flags
from cirq_diagonal_hardware._checks.readout import circuit_before_readout
from cirq_diagonal_hardware._compile import figures
from cirq_diagonal_hardware._compile.advice import advice_for
from cirq_diagonal_hardware._compile.forecast import Forecast, Layout
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._native.decoupling import decoupled
from cirq_diagonal_hardware._native.error_budget import ErrorBudget, moment_starts_ns
from cirq_diagonal_hardware._native.error_model import ErrorModel, sites_of
from cirq_diagonal_hardware._native.folding import total_angle
from cirq_diagonal_hardware._native.timeline import Timeline
from cirq_diagonal_hardware._native.twirling import twirled
from cirq_diagonal_hardware._program.structure import structure_in
from cirq_diagonal_hardware._routing.assembly import Routed
from cirq_diagonal_hardware._verification.success import verify_success
from cirq_diagonal_hardware._verification.verify import Verification, VerificationError, verify


@attrs.frozen(slots=False, eq=False, repr=False)
class CompileResult:
    """A native circuit for a device. Get one from `compile_diagonal` or `sweep_ancillas`.

    Attributes:
        source: The source that was built. With `epsilon`, it is an approximation of `requested`.
        device: The device that it was compiled for.
        error_model: The model that predicts its error.
        initial_layout: The device qubit of each data qubit at the start, in order. A
            block-encoding's flag is last, and a circuit's qubits are sorted.
        final_layout: The device qubit of each data qubit at the end. Every other qubit starts in
            |0>, and ends there unless it is a product's flag that has failed.
        registers: The device qubits of the data, and then of each copy.
        global_phase: The angle for which the source is exp(i * global_phase) times `circuit`.
        method: The construction: "walsh", "sequential", "structured" or "fourier".
        placement: The arrangement on the chip: "compact", "columns" or "fixed".

    >>> result = cdh.compile_diagonal(cirq.CNOT, cdh.grid_device(1, 2), effort="fast")
    >>> result.two_qubit_count, result.ancillas, round(result.faults, 4)
    (1, 0, 0.0049)
    """

    source: Source
    device: Device
    error_model: ErrorModel
    initial_layout: Layout
    final_layout: Layout
    registers: tuple[Layout, ...]
    global_phase: Angle
    method: str
    placement: str
    # A sweep makes many results and few are looked at, so the Cirq circuit is built on demand.
    _native: Timeline | cirq.FrozenCircuit
    _accuracy: Accuracy | None = attrs.field(default=None, kw_only=True)
    # This is None unless checks were asked for, and empty if they were and none pays.
    _checks: Layout | None = attrs.field(default=None, kw_only=True)
    # This is None unless the source is a product whose factors were given flags.
    _flags: Flags | None = attrs.field(default=None, kw_only=True)
    # The search for checks starts from the circuit as it was before lowering.
    _routed: Routed | None = attrs.field(default=None, kw_only=True)

    @functools.cached_property
    def circuit(self) -> cirq.Circuit:
        """Native gates on `GridQubit`s, in moments of one-qubit, two-qubit or measurement gates."""
        if isinstance(self._native, Timeline):
            return self._native.to_circuit(self.device)
        return self._native.unfreeze()

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The source's own qubits, in the order of the layouts."""
        is_placed = isinstance(self.requested, cirq.Operation)
        return qubits_of(self.requested if is_placed else self.source)

    @functools.cached_property
    def structure(self) -> str | None:
        """A description of what the source has besides plain Walsh terms, or None."""
        is_series = self.source is not self.requested and self.method == "walsh"
        return None if is_series or self._flags else structure_in(self.source)

    @functools.cached_property
    def advice(self) -> str | None:
        """A sentence on how the same operator can be built far more cheaply, or None.

        A gate's own method and normalization are always kept, even where they are costly.

        >>> step = cd.DiagonalUnitary.from_piecewise([0.3], [1.1, 0], 8)
        >>> print(cdh.compile_diagonal(cd.WalshGate(step), effort="fast").advice)
        The structured method would be far cheaper, at about 52 CNOTs before routing: compile the
        operator itself, with no gate.
        """
        room, is_checked = len(self.device.qubits) - len(self.qubits), self._checks is not None
        return advice_for(self.source, self.two_qubit_count, room, is_checked=is_checked)

    @functools.cached_property
    def ancillas(self) -> int:
        """How many qubits the circuit uses besides those of its layouts."""
        data = sites_of(self.device, self.initial_layout)
        return len(set(self._timeline.events.sites.tolist()).difference(data))

    @property
    def moment_depth(self) -> int:
        """The number of moments in the circuit."""
        return self._timeline.num_moments

    @property
    def two_qubit_count(self) -> int:
        """The number of native two-qubit gates."""
        return len(self._timeline.couplings)

    @property
    def two_qubit_depth(self) -> int:
        """The number of moments that hold two-qubit gates."""
        return len(np.unique(self._timeline.couplings.moments))

    @functools.cached_property
    def duration(self) -> cirq.Duration:
        """How long the circuit takes on the device."""
        return cirq.Duration(nanos=float(moment_starts_ns(self._timeline, self.device)[-1]))

    @property
    def checks(self) -> Layout:
        """The device qubits that must read 0 at the end. A run in which any does not is discarded.

        A circuit that has measurements reads them in its last moment, under the key "checks".
        """
        return self._checks or ()

    @property
    def kept_fraction(self) -> float:
        """The predicted share of runs in which every check reads 0.

        It leaves out the flag of the layouts. A product's other flags are checks, and fail without
        noise too: that part is for a uniform input.
        """
        return self._forecast.kept_fraction

    @property
    def normalization(self) -> float | None:
        """The number by which a block-encoding divides its operator, or None for other sources."""
        return self._factorization.normalization if self._factorization else None

    @property
    def success_probability(self) -> float:
        """The chance without noise that a block-encoding succeeds on a uniform input, or else 1.

        It succeeds if its flag reads 1 and every check reads 0.

        >>> result = cdh.compile_diagonal(cd.DiagonalOperator.from_values([2, 1]), effort="fast")
        >>> result.normalization, round(result.success_probability, 6)
        (2.0, 0.625)
        """
        if self._factorization and cirq.is_parameterized(self):
            raise ValueError("The chance of success depends on the symbols. Resolve them first.")
        return self._factorization.success_probability if self._factorization else 1.0

    @functools.cached_property
    def _factorization(self) -> Factorization | None:
        return self._flags.factorization if self._flags else factorization_in(self.source)

    @functools.cached_property
    def _forecast(self) -> Forecast:
        return Forecast(
            self._native,
            self._timeline,
            self.error_model._applied(self.device),
            self.error_model.waiting_qubits,
            self.initial_layout,
            self.final_layout,
            self.checks,
            self._flags,
        )

    @property
    def error_budget(self) -> ErrorBudget:
        """The predicted faults, by cause. With checks, they are those of the kept runs."""
        return self._forecast.budget

    @property
    def error(self) -> float:
        """The predicted chance of at least one fault. It leaves out any approximation error."""
        return self.error_budget.error

    @property
    def faults(self) -> float:
        """The predicted number of faults."""
        return self.error_budget.faults

    @property
    def requested(self) -> Source:
        """The source that was asked for, before any approximation."""
        return self.source if self._accuracy is None else self._accuracy.requested

    @property
    def epsilon(self) -> float | str | None:
        """The accuracy that was asked for: a spectral norm, "auto", or None for exact."""
        return None if self._accuracy is None else self._accuracy.epsilon

    @property
    def approximation(self) -> Approximation:
        """The distance of `source` from `requested`, in spectral norm."""
        return self._gap.approximation

    @property
    def approximation_error(self) -> float:
        """The infidelity 1 - |<d, d'>|**2 / (|d|**2 |d'|**2) of the built diagonal d'."""
        return self._gap.infidelity

    @property
    def total_error(self) -> float:
        """The two errors combined, as 1 - (1 - approximation_error) (1 - error)."""
        return self.approximation_error + (1 - self.approximation_error) * self.error

    @property
    def _gap(self) -> Distance:
        return Distance() if self._accuracy is None else self._accuracy.gap

    def twirled(self, seed: int = 0) -> CompileResult:
        """Returns an equal result with a random gauge around each two-qubit gate.

        Coherent errors then add up as random ones do (Wallman and Emerson, arXiv:1512.01098). The
        gauges are Cirq's, and are folded into the one-qubit gates beside them. Spread repetitions
        over several seeds, as `sample` does. Around SYC and sqrt-iSWAP no gauge can turn the ZZ
        part of an error, so that part remains.

        >>> result = cdh.compile_diagonal(cirq.CCZ, effort="fast")
        >>> twirled = result.twirled(seed=1)
        >>> twirled.two_qubit_count == result.two_qubit_count, twirled.verify().is_exhaustive
        (True, True)
        """
        seed = checks.whole_number("seed", seed)
        return self._with_circuit(*twirled(self.circuit, self.device.two_qubit_gate, seed))

    def decoupled(self) -> CompileResult:
        """Returns an equal result, of the same duration, with X and Y pulses on waiting qubits.

        This is `cirq.add_dynamical_decoupling`. It undoes slow dephasing, which real qubits have
        and neither the error model nor Cirq's noise model has, so they predict no gain.

        >>> result = cdh.compile_diagonal(cirq.CCZ, effort="fast")
        >>> result.decoupled().duration == result.duration
        True
        """
        return self._with_circuit(*decoupled(self.circuit))

    def _with_circuit(self, circuit: cirq.Circuit, phases: list[Angle]) -> CompileResult:
        """Returns the result with another circuit, and with `phases` added to its global phase."""
        phase = total_angle([self.global_phase, *phases])
        return attrs.evolve(self, native=circuit.freeze(), global_phase=phase)

    def verify(
        self,
        circuit: cirq.AbstractCircuit | None = None,
        *,
        seed: int = 0,
        ignore_global_phase: bool = False,
    ) -> Verification:
        """Simulates the native circuit against the source, global phase and ancillas included.

        Every ancilla has to end in |0>, so no check fires without noise. With `epsilon`, it also
        measures the source against what was asked for. For a product with several flags, it checks
        the runs in which they all succeed against the operator over its `normalization`.

        Args:
            circuit: Another circuit to check in place of this result's, with the same layouts.
            seed: Chooses the inputs where there are too many to try, and the values of symbols.
            ignore_global_phase: Accepts any global phase, which most of Cirq's transformers change.

        Returns:
            What was checked.

        Raises:
            VerificationError: If the circuit is wrong, or not valid on the device.
            ValueError: If the source is a general circuit that is too entangled to simulate.
        """
        if self._accuracy is not None and (fault := self._accuracy.fault_in(self.source)):
            raise VerificationError(f"The approximation is wrong. {fault}")
        circuit = self.circuit if circuit is None else circuit
        if self.checks:
            try:
                circuit = circuit_before_readout(circuit, self.checks, self.final_layout)
            except ValueError as error:
                raise VerificationError(str(error)) from None
        layouts = self._forecast.whole_layouts
        phase = None if ignore_global_phase else self.global_phase
        if self._flags is not None:
            factors = self._flags.factorization
            return verify_success(self.source, factors, circuit, self.device, *layouts, phase, seed)
        return verify(self.source, circuit, self.device, *layouts, phase, seed)

    @functools.cached_property
    def _timeline(self) -> Timeline:
        if isinstance(self._native, Timeline):
            return self._native
        return Timeline.of_circuit(self._native, self.device)

    @property
    def _row(self) -> tuple[float, int, int]:
        """The place in a sweep: by accuracy if that was chosen too, by ancillas and by flags."""
        coarseness = float(f"{self.approximation_error:.2g}") * (self.epsilon == "auto")
        return -coarseness, self.ancillas, self._num_flags

    def _is_parameterized_(self) -> bool:
        return cirq.is_parameterized(self.source)

    def _parameter_names_(self) -> Any:
        return cirq.parameter_names(self.source)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> CompileResult:
        phase = resolver.value_of(self.global_phase, recursive)
        return attrs.evolve(
            self,
            source=cirq.resolve_parameters(self.source, resolver, recursive),
            global_phase=phase if cirq.is_parameterized(phase) else complex(phase).real,
            native=cirq.resolve_parameters(self.circuit, resolver, recursive).freeze(),
        )

    @property
    def _num_flags(self) -> int:
        """The flags of a product, or 1 for any other source."""
        return len(self._flags.factorization.angles) if self._flags else 1

    def __repr__(self) -> str:
        return figures.headline(self)

    def _repr_html_(self) -> str:
        # Plots are of a later stage, so they are imported only when a notebook asks.
        from cirq_diagonal_hardware import _notebook

        note = f"Compiled for {self.device.name}. {self.advice or ''}".strip()
        return figures.table_of(self).to_html(note) + _notebook.chip_html(self)
