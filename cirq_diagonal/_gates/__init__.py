"""How to implement an operator: Cirq gates."""
