"""Choosing where on the device the qubits go. A site is an index into `Device.qubits`."""
