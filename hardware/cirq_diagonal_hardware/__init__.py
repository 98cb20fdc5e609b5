"""Compiling diagonal operators for Google-style grid devices.

The names in `__all__` are the public interface. Modules that start with an underscore are not.
Each name is imported on first use, so that the command line can answer `--help` without Cirq.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cirq_diagonal_hardware._public import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # Looking for a submodule, or a tool probing for an attribute, must not import everything.
    if name == "__all__" or not name.startswith("_"):
        public = importlib.import_module(f"{__name__}._public")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
