"""The protocols that this package's gates share."""

import functools
from collections.abc import Collection, Iterator, Sequence
from typing import Any, ClassVar, Self

import attrs
import cirq
import numpy as np

from cirq_diagonal._json import Serializable
from cirq_diagonal._limits import TooLargeError
from cirq_diagonal._operators.non_unitary import DiagonalOperator
from cirq_diagonal._operators.phase_forms import MarkedPhases, PhaseForm
from cirq_diagonal._operators.recognition import control_patterns
from cirq_diagonal._operators.unitary import DiagonalUnitary
from cirq_diagonal._synthesis.gate_list import GateList, Resources

ControlValues = cirq.ops.AbstractControlValues | Sequence[int | Collection[int]] | None


class SynthesizedGate(Serializable, cirq.Gate):
    """A frozen attrs class whose decomposition is a `GateList`."""

    __attrs_attrs__: ClassVar[Any]

    def _synthesize(self) -> GateList:
        raise NotImplementedError

    def _without_ancillas(self) -> "SynthesizedGate":
        """Returns a gate with the same unitary whose decomposition takes no ancillas."""
        return self

    def _with_controls(self, patterns: Sequence[int], num_controls: int) -> cirq.Gate | None:
        """Returns the gate that acts only where new leading qubits read one of `patterns`.

        None means that this gate has no better way than `cirq.ControlledGate`.
        """
        return None

    @functools.cached_property
    def _gate_list(self) -> GateList:
        return self._synthesize()

    def resources(self) -> Resources:
        """The depth, size, CNOT count and ancillas of the decomposition, without building it."""
        return self._gate_list.resources(self.num_qubits())

    def _decompose_with_context_(
        self, qubits: Sequence[cirq.Qid], *, context: cirq.DecompositionContext
    ) -> Iterator[cirq.OP_TREE]:
        wires = self._gate_list.ancilla_wires(len(qubits))
        ancillas = context.qubit_manager.qalloc(len(wires))
        by_wire = dict(enumerate(qubits)) | dict(zip(wires, ancillas, strict=True))
        yield from self._gate_list.to_cirq(by_wire)
        context.qubit_manager.qfree(ancillas)

    def _act_on_(self, sim_state: cirq.SimulationStateBase, qubits: Sequence[cirq.Qid]) -> Any:
        # Cirq's Clifford simulators decompose a gate, but cannot add qubits for its ancillas.
        is_clifford = isinstance(sim_state, cirq.StabilizerSimulationState)
        if not is_clifford or not self.resources().ancillas:
            return NotImplemented
        cirq.act_on(self._without_ancillas(), sim_state, qubits)
        return True

    def _has_unitary_(self) -> bool:
        return not cirq.is_parameterized(self)

    def _qasm_(self, args: cirq.QasmArgs, qubits: tuple[cirq.Qid, ...]) -> str | None:
        # Cirq declares the QASM register before it decomposes, so ancillas would have no names.
        # To export them, call allocate_ancillas first.
        if cirq.is_parameterized(self):
            return None
        parts = cirq.decompose_once_with_qubits(self._without_ancillas(), qubits)
        # A reader of QASM leaves out a qubit that has no gate.
        used = {qubit for op in parts for qubit in op.qubits}
        parts += cirq.I.on_each(qubit for qubit in qubits if qubit not in used)
        return "".join(cirq.qasm(op, args=args) for op in parts if op.qubits)

    def controlled(
        self,
        num_controls: int | None = None,
        control_values: ControlValues = None,
        control_qid_shape: tuple[int, ...] | None = None,
    ) -> cirq.Gate:
        """The controlled gate, with the controls folded into its diagonal.

        Controls that are not qubits, or that would take the diagonal past the size limits, give a
        plain `cirq.ControlledGate`.
        """
        generic = super().controlled(num_controls, control_values, control_qid_shape)
        if not isinstance(generic, cirq.ControlledGate) or set(generic.control_qid_shape) != {2}:
            return generic
        patterns = control_patterns(generic.control_values.expand())
        try:
            return self._with_controls(patterns, generic.num_controls()) or generic
        except TooLargeError:
            return generic

    def _json_fields(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _parameter_names_(self) -> Collection[str]:
        return cirq.parameter_names(list(self._json_fields().values()))

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Self:
        fields = self._json_fields()
        return type(self)(
            **{name: cirq.resolve_parameters(v, resolver, recursive) for name, v in fields.items()}
        )

    def __repr__(self) -> str:
        arguments = [
            repr(value) if field.default is attrs.NOTHING else f"{field.name}={value!r}"
            for field in attrs.fields(type(self))
            if field.repr and (value := getattr(self, field.name)) != field.default
        ]
        return f"cirq_diagonal.{type(self).__name__}({', '.join(arguments)})"

    def __str__(self) -> str:
        return f"{type(self).__name__}({self.num_qubits()} qubits)"

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        name = type(self).__name__.removesuffix("Gate")
        return (name, *(f"#{i + 1}" for i in range(1, self.num_qubits())))


class PhaseGate(SynthesizedGate):
    """A gate that is diagonal."""

    def _phase_form(self) -> PhaseForm:
        raise NotImplementedError

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        if cirq.is_parameterized(self):
            return NotImplemented
        form = self._phase_form()
        if isinstance(form, MarkedPhases):
            for index, angle in form.entries.items():
                state = args.subspace_index(big_endian_bits_int=index)
                args.target_tensor[state] *= np.exp(1j * angle)
            return args.target_tensor
        axes = [args.axes[qubit] for qubit in form.support()]
        factors = np.exp(1j * form.on_support().table()).reshape((2,) * len(axes))
        view = np.moveaxis(args.target_tensor, axes, range(-len(axes), 0))
        view *= factors
        return args.target_tensor

    def _unitary_(self) -> Any:
        if cirq.is_parameterized(self):
            return NotImplemented
        return np.diag(np.exp(1j * self._phase_form().table()))


def check_unitary(operator: Any) -> None:
    """Raises TypeError, which says what to use instead, unless this is a `DiagonalUnitary`."""
    if not isinstance(operator, DiagonalUnitary):
        advice = "Make one with DiagonalUnitary.from_phases or from_function."
        if isinstance(operator, DiagonalOperator):
            advice = "Give that to BlockEncodingGate."
        kind = type(operator).__name__
        raise TypeError(f"operator must be a DiagonalUnitary, not {kind}. {advice}")
