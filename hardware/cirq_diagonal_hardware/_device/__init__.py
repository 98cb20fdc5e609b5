"""Devices: qubits, couplers and their calibration."""
