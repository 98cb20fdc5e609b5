"""Lowering CNOT circuits to the device's own gates, in moments."""
