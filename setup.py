import sys
import tempfile

from setuptools import find_packages, setup

# A build/ folder left in the checkout would carry deleted modules into every later install.
with tempfile.TemporaryDirectory() as scratch:
    # A source distribution has to hold its egg-info.
    egg_base = "." if "sdist" in sys.argv else scratch
    setup(
        packages=find_packages(include=["cirq_diagonal*"])
        + find_packages("hardware", include=["cirq_diagonal_hardware*"]),
        package_dir={
            "cirq_diagonal": "cirq_diagonal",
            "cirq_diagonal_hardware": "hardware/cirq_diagonal_hardware",
        },
        options={"build": {"build_base": scratch}, "egg_info": {"egg_base": egg_base}},
    )
