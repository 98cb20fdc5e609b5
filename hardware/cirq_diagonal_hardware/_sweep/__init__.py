"""Compiling for each ancilla count, and choosing among the results."""
