"""Searching for parity networks on a patch: a CNOT at a time, or a layer at a time."""
