from setuptools import find_packages, setup

setup(
    packages=find_packages(include=["cirq_diagonal*"])
    + find_packages("hardware", include=["cirq_diagonal_hardware*"]),
    package_dir={
        "cirq_diagonal": "cirq_diagonal",
        "cirq_diagonal_hardware": "hardware/cirq_diagonal_hardware",
    },
)
