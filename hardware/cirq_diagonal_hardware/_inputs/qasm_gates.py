"""The gates of qelib1.inc, with those that Qiskit adds, and with Qiskit's global phases."""

import cmath
import functools
import math
from collections.abc import Callable

import cirq
import numpy as np


def _u(theta: float, phi: float, lam: float, phase: float = 0.0) -> cirq.Gate:
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    turn = np.outer([1, cmath.exp(1j * phi)], [1, cmath.exp(1j * lam)]) * cmath.exp(1j * phase)
    return cirq.MatrixGate(turn * [[cos, -sin], [sin, cos]], name="U", unitary_check=False)


def _p(angle: float) -> cirq.Gate:
    return cirq.ZPowGate(exponent=angle / math.pi)


def _on_both(gate: type[cirq.EigenGate]) -> Callable[[float], cirq.Gate]:
    return lambda angle: gate(exponent=angle / math.pi, global_shift=-0.5)


_FIXED: dict[str, cirq.Gate] = {
    "id": cirq.I,
    "x": cirq.X,
    "y": cirq.Y,
    "z": cirq.Z,
    "h": cirq.H,
    "s": cirq.S,
    "sdg": cirq.S**-1,
    "t": cirq.T,
    "tdg": cirq.T**-1,
    "sx": cirq.X**0.5,
    "sxdg": cirq.X**-0.5,
    "CX": cirq.CNOT,
    "cx": cirq.CNOT,
    "cy": cirq.Y.controlled(),
    "cz": cirq.CZ,
    "ch": cirq.H.controlled(),
    "csx": cirq.CNOT**0.5,
    "swap": cirq.SWAP,
    "ccx": cirq.TOFFOLI,
    "cswap": cirq.FREDKIN,
    "c3x": cirq.X.controlled(3),
    "c3sqrtx": (cirq.X**0.5).controlled(3),
    "c4x": cirq.X.controlled(4),
}

# The number of angles, and the gate for them.
STANDARD_GATES: dict[str, tuple[int, Callable[..., cirq.Gate]]] = {
    **{name: (0, functools.partial(_FIXED.__getitem__, name)) for name in _FIXED},
    **dict.fromkeys(("U", "u", "u3"), (3, _u)),
    "u2": (2, lambda phi, lam: _u(math.pi / 2, phi, lam)),
    **dict.fromkeys(("u1", "p"), (1, _p)),
    "u0": (1, lambda _: cirq.I),
    "rx": (1, cirq.rx),
    "ry": (1, cirq.ry),
    "rz": (1, cirq.rz),
    "crx": (1, lambda angle: cirq.ControlledGate(cirq.rx(angle))),
    "cry": (1, lambda angle: cirq.ControlledGate(cirq.ry(angle))),
    "crz": (1, lambda angle: cirq.ControlledGate(cirq.rz(angle))),
    **dict.fromkeys(("cu1", "cp"), (1, cirq.cphase)),
    "cu3": (3, lambda *angles: cirq.ControlledGate(_u(*angles))),
    "cu": (4, lambda *angles: cirq.ControlledGate(_u(*angles))),
    "rxx": (1, _on_both(cirq.XXPowGate)),
    "rzz": (1, _on_both(cirq.ZZPowGate)),
}

# The Toffoli gates with relative phases (Maslov, arXiv:1508.03273) are defined by their circuits.
DEFINITIONS = """
gate rccx a, b, c { h c; t c; cx b, c; tdg c; cx a, c; t c; cx b, c; tdg c; h c; }
gate rc3x a, b, c, d {
    h d; t d; cx c, d; tdg d; h d;
    cx a, d; t d; cx b, d; tdg d; cx a, d; t d; cx b, d; tdg d;
    h d; t d; cx c, d; tdg d; h d;
}
"""
