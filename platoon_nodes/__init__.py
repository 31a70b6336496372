"""Vehicle platoons on ROS 2 nodes, with designed gains and proved bounds.

The names in `__all__` are the public Python interface; submodules are internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that a node's process imports no engine, solver or plotting library.
_HOMES = {
    "run": "runner.api",
    "load_run": "results.run",
    "load_scenario": "scenario.load",
    "Run": "results.run",
    "Observation": "control.plugins",
    "find_coordinates": "certificate.coordinates",
    "InputError": "core.errors",
    "RunError": "core.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
