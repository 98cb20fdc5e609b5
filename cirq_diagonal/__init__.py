"""Unitary and non-unitary diagonal operators as Cirq gates (Zylberman et al., arXiv:2404.02819).

The names in `__all__` are the public interface. Modules that start with an underscore are not.
"""

from cirq_diagonal._applications.amplification import Amplification, amplify
from cirq_diagonal._applications.direct_preparation import DirectPreparation
from cirq_diagonal._applications.heat_equation import HeatEquation
from cirq_diagonal._applications.measurement import postselect
from cirq_diagonal._applications.repeat_until_success import RepeatUntilSuccess
from cirq_diagonal._applications.state_preparation import StatePreparation
from cirq_diagonal._circuits.ancillas import allocate_ancillas
from cirq_diagonal._circuits.transformer import resynthesize_diagonals
from cirq_diagonal._gates.block_encoding_gate import BlockEncodingGate
from cirq_diagonal._gates.comparison import compare_methods
from cirq_diagonal._gates.copy_gate import CopyGate
from cirq_diagonal._gates.fourier_gate import FourierGate
from cirq_diagonal._gates.interleaved_gate import InterleavedGate
from cirq_diagonal._gates.matrix_product_gate import MatrixProductGate
from cirq_diagonal._gates.parallel_gate import ParallelGate
from cirq_diagonal._gates.sequential_gate import SequentialGate
from cirq_diagonal._gates.structured_gate import StructuredGate
from cirq_diagonal._gates.walsh_gate import WalshGate
from cirq_diagonal._operators.approximation import Approximation
from cirq_diagonal._operators.non_unitary import DiagonalOperator
from cirq_diagonal._operators.unitary import DiagonalUnitary
from cirq_diagonal._synthesis.gate_list import Resources

__all__ = [
    "Amplification",
    "Approximation",
    "BlockEncodingGate",
    "CopyGate",
    "DiagonalOperator",
    "DiagonalUnitary",
    "DirectPreparation",
    "FourierGate",
    "HeatEquation",
    "InterleavedGate",
    "MatrixProductGate",
    "ParallelGate",
    "RepeatUntilSuccess",
    "Resources",
    "SequentialGate",
    "StatePreparation",
    "StructuredGate",
    "WalshGate",
    "allocate_ancillas",
    "amplify",
    "compare_methods",
    "postselect",
    "resynthesize_diagonals",
]
