"""One instance of a co-simulation FMU, by FMI 2 or 3 through FMPy."""

import math
import os
import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from ctypes import byref
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from fmpy.model_description import ModelDescription

_FATAL = 4  # the status after which an FMU may not be called again, not even to free it
_HELD = 1e-3  # m/s
# FMPy has one logger for every FMI 2 instance of a process, so this list serves them all.
_complaints: deque[str] = deque(maxlen=3)
_in_call: list[None] = []  # has an entry while one of our instances is being called


class FmuFailure(Exception):
    """A call that failed, with what the FMU said of it."""


class Port(NamedTuple):
    """A variable of an FMU."""

    reference: int
    type: str  # as FMI names it
    size: float  # of its unit, in SI


def _log(*arguments: bytes | int) -> None:
    """Both versions end with a status, a category and a message."""
    *_, status, _, message = arguments
    if status and isinstance(message, bytes):
        _complaints.append(message.decode(errors="replace").strip().rstrip("."))


def _log_any_fmi2(*arguments: bytes | int) -> None:
    """What the program's other FMUs say is printed, as FMPy would."""
    from fmpy.fmi2 import printLogMessage

    (_log if _in_call else printLogMessage)(*arguments)


@cache
def _lasting_logger() -> object:
    from fmpy.fmi2 import fmi2CallbackLoggerTYPE

    return fmi2CallbackLoggerTYPE(_log_any_fmi2)


def _keep_logger_alive() -> None:
    """FMPy's one logger is that of the newest instance, and would be freed with it."""
    from fmpy.fmi2 import fmi2CallbackFunctions
    from fmpy.logging import addLoggerProxy

    addLoggerProxy(byref(fmi2CallbackFunctions(logger=_lasting_logger())))


class Fmu:
    """An initialised FMU, with its `speed` and its `position` if it has one.

    Each instance loads its own copy of the library, since many keep their state in globals.
    """

    def __init__(
        self,
        path: Path,
        description: "ModelDescription",
        ports: Mapping[str, Port],
        starts: Mapping[str, object],
        start_time: float,
    ) -> None:
        import fmpy

        self.name, self._ports = path.name, ports
        self._is_fmi2 = description.fmiVersion.startswith("2")
        undo, self._freeing, self._ending = ExitStack(), ExitStack(), ExitStack()
        self.close = weakref.finalize(self, undo.close)
        folder, here = tempfile.mkdtemp(prefix="platoon-fmu-"), os.getcwd()
        undo.callback(shutil.rmtree, folder, ignore_errors=True)
        undo.enter_context(suppress(fmpy.fmi1.FMICallException))  # too late to matter to the run
        undo.push(self._freeing)
        undo.push(self._ending)
        with self._calling():
            fmpy.extract(str(path), folder)
            try:
                self._instance = instance = fmpy.instantiate_fmu(
                    folder, description, "CoSimulation", logger=_log
                )
            finally:
                os.chdir(here)  # FMPy stays in the library's folder if that fails to load
                _keep_logger_alive()
            self._freeing.callback(instance.freeInstance)
            if self._is_fmi2:
                instance.setupExperiment(startTime=start_time)
            fmpy.simulation.apply_start_values(instance, description, dict(starts))
            instance.enterInitializationMode(**{} if self._is_fmi2 else {"startTime": start_time})
            self._give(command=0.0, disturbance=0.0)
            instance.exitInitializationMode()
            self._ending.callback(instance.terminate)
            self._take()

    @contextmanager
    def _calling(self) -> Iterator[None]:
        _complaints.clear()
        _in_call.append(None)
        try:
            yield
        except Exception as error:  # FMPy raises no narrower kind
            self._ending.pop_all()
            if getattr(error, "status", None) == _FATAL:
                self._freeing.pop_all()
            self.close()
            raise FmuFailure("; ".join([*_complaints, str(error).rstrip(".")])) from None
        finally:
            _in_call.pop()

    def _give(self, **values: float) -> None:
        for name, value in values.items():
            if port := self._ports.get(name):
                getattr(self._instance, f"set{port.type}")([port.reference], [value / port.size])

    def _read(self, name: str) -> float:
        port = self._ports[name]
        (value,) = getattr(self._instance, f"get{port.type}")([port.reference])
        if not math.isfinite(value):
            raise FmuFailure(f"its {name} was {value}")
        return float(value * port.size)

    def _take(self) -> None:
        self.speed = self._read("speed")
        self.position = self._read("position") if "position" in self._ports else None

    @property
    def is_disturbed(self) -> bool:
        """Whether it has an input for the disturbances."""
        return "disturbance" in self._ports

    def step(self, time: float, period: float, command: float, disturbance: float) -> None:
        """Hold these accelerations for one period. Raises FmuFailure."""
        with self._calling():
            self._give(command=command, disturbance=disturbance)
            answer = self._instance.doStep(time, period)
            if not self._is_fmi2 and any(answer[1:3]):  # it wants to end, or has returned early
                raise FmuFailure("it ended the simulation")
            self._take()

    def hold(self, steps: range, period: float, command: float) -> None:
        """Let its drive settle at a command, while a push keeps its speed. Raises FmuFailure."""
        start, push = self.speed, -command
        for step in steps:
            before = self.speed
            self.step(step * period, period, command, push)
            push -= (0.5 * (self.speed - before) + 0.1 * (self.speed - start)) / period
        if abs(self.speed - start) > _HELD:
            self.close()
            raise FmuFailure("its `disturbance` did not keep its speed while it took up the slope")
