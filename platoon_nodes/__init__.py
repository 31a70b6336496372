"""Vehicle platoons on ROS 2 nodes, with designed gains and proved bounds.

Each command that works on scenarios and results is a function here, with the command's name and
its options as keywords:

    run = platoon_nodes.run("brake", engine="batch", overrides={"platoon.count": 20})
    proof = platoon_nodes.certify("default", min_gap=2)

The names in `__all__` are the public Python interface; submodules are internal.
"""

from functools import cache as _cache

__version__ = "0.2.0"


@_cache
def _homes() -> dict[str, str]:
    """The module of each public name, from `__init__.pyi`, which editors and mypy read too."""
    import ast
    from pathlib import Path

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
    imports = (line for line in stub.body if isinstance(line, ast.ImportFrom))
    return {alias.name: str(line.module) for line in imports for alias in line.names}


def __getattr__(name: str) -> object:
    """Load a name on first use, so that a node's process imports no engine, solver or plots."""
    from importlib import import_module

    if name == "__all__":
        return list(_homes())
    if name not in _homes():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    found = getattr(import_module(_homes()[name]), name)
    if isinstance(found, type):
        return found
    return import_module("platoon_nodes.commands.api.checked").checked(found)


def __dir__() -> list[str]:
    return [*_homes(), "__all__", "__doc__", "__name__", "__version__"]
