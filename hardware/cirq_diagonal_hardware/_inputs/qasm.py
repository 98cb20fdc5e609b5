"""Reading OpenQASM 2 (Cross et al., arXiv:1707.03429).

Cirq's own reader needs a further package, and puts no bound on what definitions expand to.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cirq

from cirq_diagonal._shared import MAX_QUBITS, TooLargeError
from cirq_diagonal_hardware._inputs.expression import quoted
from cirq_diagonal_hardware._inputs.qasm_gates import DEFINITIONS, STANDARD_GATES
from cirq_diagonal_hardware._inputs.qasm_tokens import Formula, Tokens, value_of

MAX_OPERATIONS = 10**6
_MAX_DEPTH = 100
_MAX_BITS = 10**6


class _Gate(NamedTuple):
    """Standard if it has `build`, and opaque if it has neither that nor a body.

    Attributes:
        size: A bound on the operations that it expands to, and on the work of that.
    """

    name: str
    parameters: Sequence[str]
    num_qubits: int
    build: Callable[..., cirq.Gate] | None = None
    body: Sequence[tuple[_Gate, list[Formula], list[int]]] | None = None
    size: int = 1
    depth: int = 0


def circuit_from_qasm(text: str) -> cirq.Circuit:
    """Qubits are `LineQubit`s in the order declared, and bit k of register c is the key "c_k"."""
    reader = _Reader()
    reader.read(DEFINITIONS)
    reader.own_gates.clear()
    reader.read(text)
    if not reader.num_qubits:
        raise ValueError("The file declares no qubits: OpenQASM 2 needs a line such as qreg q[2];")
    idle = set(cirq.LineQubit.range(reader.num_qubits))
    idle.difference_update(*(op.qubits for op in reader.operations))
    return cirq.Circuit(cirq.I.on_each(sorted(idle)), reader.operations)


class _Reader:
    def __init__(self) -> None:
        self.gates = {
            name: _Gate(name, "abcd"[:count], cirq.num_qubits(build(*[0.1] * count)), build)
            for name, (count, build) in STANDARD_GATES.items()
        }
        self.own_gates: set[str] = set()
        self.quantum: dict[str, Sequence[cirq.Qid]] = {}
        self.classical: dict[str, range] = {}
        self.operations: list[cirq.Operation] = []
        self.num_qubits = self.size = 0

    def read(self, text: str) -> None:
        self.tokens = tokens = Tokens(text)
        while tokens.next:
            if not tokens.skip(";"):
                self._statement(tokens.name())

    def _statement(self, word: str) -> None:
        tokens = self.tokens
        if word in ("gate", "opaque"):
            self._define(has_body=word == "gate")
            return
        if word.upper() == "OPENQASM":
            if (version := tokens.take()) not in ("2", "2.0"):
                tokens.fail(f"This is OpenQASM {quoted(version)}, and only version 2 is read.")
        elif word == "include":
            if (name := tokens.take().strip('"')) != "qelib1.inc":
                tokens.fail(f"Only qelib1.inc can be included. Paste in what {quoted(name)} has.")
        elif word in ("qreg", "creg"):
            self._declare(is_quantum=word == "qreg")
        elif word == "if":
            tokens.fail(
                "The operation after 'if' is classically controlled, and Google's grid devices "
                "cannot act on a measurement within a circuit."
            )
        elif word == "barrier":
            if tokens.next != ";":
                tokens.listed(self._qubits)
        elif word == "measure":
            self._measure()
        elif word == "reset":
            self._add(list(map(cirq.reset, self._qubits())))
        else:
            self._apply(self._gate(word))
        # The last semicolon of a file is often lost in copying.
        if tokens.next:
            tokens.expect(";")

    def _declare(self, *, is_quantum: bool) -> None:
        tokens = self.tokens
        name = tokens.name()
        tokens.expect("[")
        size = tokens.whole_number()
        tokens.expect("]")
        if name in self.quantum or name in self.classical:
            tokens.fail(f"The register {quoted(name)} is declared twice.")
        if size > (MAX_QUBITS - self.num_qubits if is_quantum else _MAX_BITS):
            limit = f"{MAX_QUBITS:,} qubits in all" if is_quantum else f"{_MAX_BITS:,} bits"
            raise TooLargeError(f"line {tokens.line}: {quoted(name)} is past the limit of {limit}.")
        if is_quantum:
            self.quantum[name] = cirq.LineQubit.range(self.num_qubits, self.num_qubits + size)
            self.num_qubits += size
        else:
            self.classical[name] = range(size)

    def _define(self, *, has_body: bool) -> None:
        tokens = self.tokens
        name, parameters = tokens.name(), tokens.in_brackets(tokens.name)
        qubits = tokens.listed(tokens.name)
        if name in self.own_gates:
            tokens.fail(f"The gate {quoted(name)} is defined twice.")
        if len({*parameters}) + len({*qubits}) < len(parameters) + len(qubits):
            tokens.fail(f"The gate {quoted(name)} has two arguments with one name.")
        gate = _Gate(name, parameters, len(qubits))
        if has_body:
            body = list(self._body(parameters, qubits))
            size = sum(each.size + sum(map(len, angles)) // 50 for each, angles, _ in body)
            depth = 1 + max((each.depth for each, _, _ in body), default=0)
            if depth > _MAX_DEPTH:
                tokens.fail(f"Definitions are nested more than {_MAX_DEPTH} deep.")
            gate = gate._replace(body=body, size=1 + size, depth=depth)
        self.own_gates.add(name)
        if has_body or name not in self.gates:
            self.gates[name] = gate

    def _body(
        self, parameters: Sequence[str], qubits: Sequence[str]
    ) -> Iterator[tuple[_Gate, list[Formula], list[int]]]:
        tokens, place = self.tokens, {name: index for index, name in enumerate(qubits)}
        tokens.expect("{")
        while not tokens.skip("}"):
            gate = None if tokens.skip("barrier") else self._gate(tokens.name())
            angles = tokens.in_brackets(lambda: tokens.formula(parameters))
            names = tokens.listed(tokens.name)
            tokens.expect(";")
            if unknown := [name for name in names if name not in place]:
                tokens.fail(f"{quoted(unknown[0])} is not a qubit of the gate being defined.")
            if gate is not None:
                self._check_use(gate, len(angles), names)
                yield gate, angles, [place[name] for name in names]

    def _gate(self, name: str) -> _Gate:
        if name not in self.gates:
            self.tokens.fail(f"{quoted(name)} is not a gate of qelib1.inc, or one defined above.")
        return self.gates[name]

    def _check_use(self, gate: _Gate, num_angles: int, qubits: Sequence[object]) -> None:
        wanted = {"angles": len(gate.parameters), "qubits": gate.num_qubits}
        for (noun, count), given in zip(wanted.items(), (num_angles, len(qubits)), strict=True):
            if count != given:
                noun = noun[:-1] if count == 1 else noun
                self.tokens.fail(f"{quoted(gate.name)} takes {count} {noun}, and is given {given}.")
        if len(set(qubits)) < len(qubits):
            self.tokens.fail(f"{quoted(gate.name)} is given one qubit twice.")

    def _indices(self, name: str, size: int | None, kind: str) -> range:
        """Of one element of a register, or else of all."""
        tokens = self.tokens
        if size is None:
            tokens.fail(f"{quoted(name)} is not a {kind} that is declared above.")
        if not tokens.skip("["):
            return range(size)
        index = tokens.whole_number()
        tokens.expect("]")
        if index >= size:
            tokens.fail(f"{quoted(name)} has size {size}, so it has no element {index}.")
        return range(index, index + 1)

    def _qubits(self) -> list[cirq.Qid]:
        name = self.tokens.name()
        size = len(self.quantum[name]) if name in self.quantum else None
        return [self.quantum[name][index] for index in self._indices(name, size, "qreg")]

    def _measure(self) -> None:
        qubits = self._qubits()
        self.tokens.expect("->")
        name = self.tokens.name()
        size = len(self.classical[name]) if name in self.classical else None
        bits = self._indices(name, size, "creg")
        if len(bits) != len(qubits):
            self.tokens.fail(f"measure has {len(qubits)} qubits for {len(bits)} bits.")
        pairs = zip(qubits, bits, strict=True)
        self._add([cirq.measure(qubit, key=f"{name}_{bit}") for qubit, bit in pairs])

    def _apply(self, gate: _Gate) -> None:
        tokens = self.tokens
        angles = [value_of(each, {}) for each in tokens.in_brackets(lambda: tokens.formula(()))]
        registers = tokens.listed(self._qubits)
        sizes = set(map(len, registers)) - {1}
        if len(sizes) > 1:
            tokens.fail(f"{quoted(gate.name)} is given registers of different sizes.")
        for index in range(max(sizes, default=1)):
            qubits = [register[index % len(register)] for register in registers]
            self._check_use(gate, len(angles), qubits)
            self._count(gate.size)
            self.operations += self._expanded(gate, angles, qubits)

    def _add(self, operations: Sequence[cirq.Operation]) -> None:
        self._count(len(operations))
        self.operations += operations

    def _count(self, size: int) -> None:
        self.size += size
        if self.size > MAX_OPERATIONS:
            raise TooLargeError(
                f"line {self.tokens.line}: The circuit is past the limit of {MAX_OPERATIONS:,} "
                "operations."
            )

    def _expanded(
        self, gate: _Gate, angles: Sequence[float], qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        if not all(map(math.isfinite, angles)):
            self.tokens.fail(f"An angle of {quoted(gate.name)} is not a finite number.")
        if gate.build is not None:
            yield gate.build(*angles).on(*qubits)
            return
        if gate.body is None:
            self.tokens.fail(f"{quoted(gate.name)} is opaque, so what it does is not known.")
        values = dict(zip(gate.parameters, angles, strict=True))
        for inner, formulas, places in gate.body:
            inner_angles = [value_of(formula, values) for formula in formulas]
            yield from self._expanded(inner, inner_angles, [qubits[place] for place in places])
