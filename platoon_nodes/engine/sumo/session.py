"""SUMO itself, through libsumo, which holds one simulation for the whole process."""

import io
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from html import escape
from pathlib import Path
from textwrap import shorten
from typing import ClassVar
from xml.etree.ElementTree import Element, tostring

from platoon_nodes.core.errors import InputError, RunError, require
from platoon_nodes.results.folder import SUMO_OUTPUTS
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.sumo import SumoRoad, vehicle_class
from platoon_nodes.scenario.sumo_checks import PURPOSE
from platoon_nodes.tables.sumo_setup import ADDITIONAL, ARCHIVE, CONFIGURATION, OUTPUTS

ROUTE = "platoon.route"
_OWN_FILE, _ERRORS = ".platoon.xml", ".errors"  # no name of a setup's begins with a dot
_LONGEST_REASON = 500  # characters
_USUAL_BRAKING = 4.5  # m/s², that SUMO's drivers expect of a car
_ALWAYS = {
    "step-method.ballistic": "true",  # constant acceleration in a step, which the shield assumes
    "collision.action": "warn",  # so that no member is taken off the road
    "collision.mingap-factor": "0",  # only a touch is a collision
    "collision.stoptime": "0",
    "random": "false",
    "route-steps": "0",  # so that a fault anywhere in a route file shows before the start
    "no-step-log": "true",
    "no-warnings": "true",
}


def member_name(index: int) -> str:
    """What SUMO calls one of our vehicles, and its type."""
    return f"platoon.{index}"


def _own_file(scenario: Scenario, road: SumoRoad) -> bytes:
    """The platoon's route, and what SUMO's drivers know of each of its vehicles."""
    root, edges = Element("additional"), [x.edge for x in road.lanes if x.edge[0] != ":"]
    for index, vehicle in enumerate(scenario.vehicles[: scenario.own_count + 1]):
        braking = min(max(braking_limit(vehicle), 0.1), 100.0)
        keys = {
            "id": member_name(index),
            "vClass": vehicle_class(vehicle["mass"]),
            "length": vehicle["length"],
            "height": vehicle["height"],
            "decel": min(braking, _USUAL_BRAKING),
            "emergencyDecel": braking,
            "maxSpeed": 1000,
            "actionStepLength": scenario.period,
            "timeToTeleport": -1,
            "carFollowModel": "Krauss",
        }
        root.append(Element("vType", {name: str(value) for name, value in keys.items()}))
    root.append(Element("route", id=ROUTE, edges=" ".join(edges)))
    return bytes(tostring(root, "utf-8"))


def _write_inputs(scenario: Scenario, road: SumoRoad, place: Path) -> None:
    """SUMO takes some outputs to be relative to where it was started, so they get whole paths."""
    setup = road.setup
    changes = _ALWAYS | {
        "step-length": str(scenario.period),
        "seed": str(scenario.seed % 2**31),
        ADDITIONAL: ",".join(filter(None, [setup.options.get(ADDITIONAL), _OWN_FILE])),
    }
    own = {CONFIGURATION: setup.configuration(changes), _OWN_FILE: _own_file(scenario, road)}
    relative, whole = (f'="{x}/'.encode() for x in (OUTPUTS, escape(str(place / OUTPUTS))))
    for name, content in (setup.files | own).items():
        (place / name).write_bytes(content.replace(relative, whole))


@contextmanager
def _standard_error_into(path: Path) -> Iterator[None]:
    """SUMO prints why it cannot load a file, and raises an error that does not say."""
    with path.open("wb") as file, open(os.dup(2), "wb") as before:
        os.dup2(file.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(before.fileno(), 2)


class Session:
    """A simulation that runs in a scratch folder. Its outputs go to any folder of the run's.

    A new session in the same thread takes the place of the one that is open, which can then only
    fail. So a run that its user has dropped holds up no other.
    """

    _open: ClassVar["Session | None"] = None
    _opening = threading.Lock()

    def __init__(self, scenario: Scenario, road: SumoRoad, folder: Path | None) -> None:
        with redirect_stdout(io.StringIO()):  # it prints advice on pyarrow, which it does not need
            self.api = require("libsumo", extra="sumo", purpose=PURPOSE)
        self.errors = self.api.TraCIException, self.api.FatalTraCIError
        self._thread = threading.current_thread()
        with Session._opening:
            self._make_room()
            self._scratch = tempfile.TemporaryDirectory(prefix="platoon-sumo-")
            Session._open = self
        place, log = Path(self._scratch.name), Path(self._scratch.name, _ERRORS)
        try:
            _write_inputs(scenario, road, place)
            if folder and road.setup.outputs:
                (place / OUTPUTS).symlink_to(folder.resolve() / SUMO_OUTPUTS)
            (place / OUTPUTS).resolve().mkdir(exist_ok=True)
            with _standard_error_into(log):
                self.api.simulation.load(["--configuration-file", str(place / CONFIGURATION)])
        except self.errors as error:
            said = self.end_by(error, log.read_text(errors="replace"))
            name = Path(road.keys["config"]).name.removesuffix(ARCHIVE)
            raise InputError(f"SUMO cannot start {name}: {said}") from None
        except BaseException:
            self.close()
            raise

    def _make_room(self) -> None:
        other = Session._open
        if other and (other._thread is self._thread or not other._thread.is_alive()):
            other.close()
        if Session._open or self.api.simulation.isLoaded():
            who = "another thread's run" if Session._open else "your program"
            raise InputError(
                f"libsumo holds one simulation in a process, and {who} has it; end that first, or "
                "give each a process of its own"
            )

    def check_open(self) -> None:
        """Raise unless libsumo still holds this simulation."""
        if Session._open is not self:
            raise RunError(
                "a later run in SUMO's traffic has taken this one's place, since libsumo holds one "
                "simulation in a process; give each a process of its own"
            )

    def end_by(self, error: BaseException, printed: str = "") -> str:
        """End after a failure of SUMO's, and give what it has said of that."""
        self.close()
        said = printed.replace("Error: ", "") or str(error)
        return shorten(said.replace(f"{self._scratch.name}/", ""), _LONGEST_REASON).rstrip(".")

    def close(self) -> None:
        """End the simulation, which completes its outputs."""
        if Session._open is self:
            try:
                if self.api.simulation.isLoaded():
                    self.api.simulation.close()
            finally:
                Session._open = None
                self._scratch.cleanup()
