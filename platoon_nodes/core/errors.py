"""The failures that a user is told about, each with its exit code."""

import difflib
import os
import sys
import sysconfig
import textwrap
import traceback
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

EXIT_VERDICT_NO = 1
EXIT_INTERRUPTED = 130
OUT_OF_MEMORY = "the memory ran out; use fewer vehicles, or free some memory"
TRACEBACK = "PLATOON_TRACEBACK"
LARGEST = 1e4  # of any option


class PlatoonError(Exception):
    """A failure whose message is complete: it is shown without a traceback."""

    exit_code = 3


class InputError(PlatoonError, ValueError):
    """Bad input. The message names the file, the key or line, and what would be right."""

    exit_code = 2


class RunError(PlatoonError, RuntimeError):
    """A run broke. What was simulated until then is kept."""


def explained(error: BaseException) -> PlatoonError:
    """Any failure as one that a user can read. PLATOON_TRACEBACK=1 prints its traceback too."""
    if os.environ.get(TRACEBACK):
        traceback.print_exception(error)
    if isinstance(error, PlatoonError):
        return error
    if isinstance(error, MemoryError):
        return RunError(OUT_OF_MEMORY)
    if isinstance(error, OSError):
        return RunError(str(error))
    what = textwrap.shorten(f"{type(error).__name__}: {error}", 400).rstrip(":.")
    if isinstance(error, ImportError):
        why = "a library is missing, or is not a version that this release knows"
    else:
        why = "something unforeseen went wrong"
    return RunError(f"{why} ({what}). Set {TRACEBACK}=1 to see where.")


def suggest(word: object, choices: Iterable[object]) -> str:
    """The end of a message about an unknown name: the near one, or else all of them."""
    names = sorted(str(choice) for choice in choices)
    near = difflib.get_close_matches(str(word), names, n=1)
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(names)}"


def _pip_install() -> str:
    """From Ubuntu 24.04 on, pip refuses the system's Python, on which ROS runs, unless told."""
    is_managed = os.path.exists(os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED"))
    is_systems = sys.prefix == sys.base_prefix
    if is_managed and is_systems:
        return "pip install --user --break-system-packages"
    return "pip install"


def how_to_install(module: str, extra: str | None = None) -> str:
    """The command that installs a library, as the end of a message.

    A library of no extra is missing only where colcon installed this package.
    """
    if extra:
        return f"in the project's folder, run: {_pip_install()} -e '.[{extra}]'"
    # A newer NumPy would break the distribution's own packages.
    numpy = " 'numpy<2'" if import_module("numpy").__version__.startswith("1.") else ""
    return f"run: {_pip_install()} {module}{numpy}"


def require(module: str, *, extra: str | None = None, purpose: str) -> ModuleType:
    """Import a library that an installation may lack, or say what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which cannot be imported ({error}); "
            f"{how_to_install(module, extra)}"
        ) from error


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    """Refuse an option's number that lies outside its range. None passes."""
    if value is not None and not low <= value <= high:
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag}: expected a number from {low:g} to {high:g}, not {value}")
