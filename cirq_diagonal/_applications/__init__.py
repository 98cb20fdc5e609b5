"""The paper's applications, as whole Cirq circuits."""
