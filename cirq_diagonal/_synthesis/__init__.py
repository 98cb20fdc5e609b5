"""Circuits for all-to-all connectivity, as lists of CNOTs and one-qubit gates on wires."""
