"""From a file, a shipped name or a dict to a checked scenario."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import cast

import numpy as np

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.files import CONFIG
from platoon_nodes.core.keys import Invalid, at, mapping
from platoon_nodes.core.plain import plain
from platoon_nodes.scenario import inputs
from platoon_nodes.scenario.checks import check_scenario, check_selections
from platoon_nodes.scenario.document import DEFAULT_DURATION, SCENARIO, Document, TraceFile
from platoon_nodes.scenario.overrides import Overrides, apply_overrides, parse_overrides
from platoon_nodes.scenario.paths import file_keys, find_file
from platoon_nodes.scenario.safe_spacing import STAND_IN, safe_blocks, safe_spacings
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.sumo import SHIPPED_SETUPS, read_sumo_road
from platoon_nodes.scenario.sumo_checks import check_room_on_route
from platoon_nodes.scenario.trip import load_trip
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.scenario.vehicles import resolve_vehicles, sumo_strangers
from platoon_nodes.scenario.yaml_file import located, parse_yaml, yaml_bytes
from platoon_nodes.world.motion.disturbance import Disturbances
from platoon_nodes.world.motion.driver import RoadPlan
from platoon_nodes.world.motion.leader import Points

SHIPPED, ROADS = CONFIG / "scenarios", CONFIG / "roads"
DEFAULT = "default"

Source = str | os.PathLike[str] | Mapping[str, object] | Scenario | None


def shipped_scenarios() -> dict[str, Path]:
    """The file of each shipped scenario, by its name."""
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}


def _locate(source: str | os.PathLike[str]) -> Path:
    path, shipped = Path(source), shipped_scenarios()
    for name in (str(source), str(source).removesuffix(".yaml")):
        if name in shipped and not os.path.isfile(path):
            return shipped[name]
    if os.path.isfile(path / "scenario.yaml"):
        return path / "scenario.yaml"
    if not os.path.exists(path):
        hint = "" if path.suffix or len(path.parts) > 1 else f"; {suggest(source, shipped)}"
        raise InputError(f"there is no file or shipped scenario named {source}{hint}")
    return path


def draw_disturbances(
    document: Document, vehicles: list[Vehicle], notes: list[str]
) -> Disturbances:
    """A checked document's disturbances, under its seed."""
    masses = np.full(len(vehicles), document["platoon"]["mass"])
    for index in document["vehicles"]:
        masses[index] = vehicles[index]["mass"]
    own = document["platoon"]["count"] + 1 if document["road"]["sumo"] else len(vehicles)
    with at("disturbances"):
        drawn = inputs.disturbances(document["disturbances"], masses[:own], document["seed"], notes)
    return drawn if own == len(vehicles) else Disturbances(drawn.parts, len(vehicles) - 1)


def _resolve(name: str, given: dict[str, object], folders: Sequence[Path]) -> Scenario:
    # The version comes first: a newer file's unknown keys are not its user's mistake.
    SCENARIO({key: given[key] for key in given.keys() & {"version"}})
    document = SCENARIO(given)
    vehicles = resolve_vehicles(document, folders)
    check_selections(document)
    blank = [name for name in mapping(given.get("expect")) if name not in document["expect"]]
    notes = [f"expect.{name} has no value, so it is not checked." for name in blank]
    traces: dict[str, inputs.RecordedLink] = {}
    for block, key, path in file_keys(document):
        with at(*path):
            places = [*folders, SHIPPED_SETUPS] if key == "config" else folders
            if path[:2] == ["road", "grade"] and block[key] in os.listdir(ROADS):
                places = [*folders, ROADS]
            block[key] = str(find_file(block[key], places, is_table=key == "path"))
        if path[-2] == "trace" and repr(block) not in traces:
            with at(*path[:-1]):
                traces[repr(block)] = inputs.link_trace(cast(TraceFile, block), notes)
    road, leader = load_trip(document, vehicles, notes)
    if isinstance(leader, Points) and document["leader"]["type"] == "file":
        document["duration"] = document["duration"] or float(leader.times[-1])
    if isinstance(leader, RoadPlan) and not document["duration"]:
        periods = math.ceil(leader.times[-1] / document["period"])
        document["duration"] = round(periods * document["period"], 9)
    document["duration"] = document["duration"] or DEFAULT_DURATION
    sumo = None
    if keys := document["road"]["sumo"]:
        with at("road", "sumo"):
            sumo = read_sumo_road(keys, {vehicle["mass"] for vehicle in vehicles})
        vehicles += sumo_strangers(document, keys)
    pushes = draw_disturbances(document, vehicles, notes)
    scenario = Scenario(name, document, vehicles, leader, road, pushes, traces, notes, sumo=sumo)
    scenario.delivery = inputs.delivery_table(document["network"].get("radio"), notes)
    check_scenario(scenario)
    return scenario


def _with_safe_spacings(name: str, given: dict[str, object], folders: Sequence[Path]) -> Scenario:
    if not (blocks := safe_blocks(given)):
        return _resolve(name, given, folders)
    stand_ins = {f"{block}.spacing": STAND_IN for block in blocks}
    draft = _resolve(name, apply_overrides(given, stand_ins), folders)
    return _resolve(name, apply_overrides(given, safe_spacings(draft, given)), folders)


def load_scenario(source: Source = None, overrides: Overrides = ()) -> Scenario:
    """Read and check a scenario.

    `source` is a path, the name of a shipped scenario, a dict of scenario keys, or None for the
    default. `overrides` is a dict such as {"platoon.count": 20}, or "key=value" strings.
    Raises InputError with the file, the key and what would be right.
    """
    changes = parse_overrides(overrides)
    if isinstance(source, Scenario) and not changes:
        return source
    given: object
    data, folders = b"", [Path.cwd()]
    if isinstance(source, Scenario):
        name, label, given = source.name, source.name, source.document
    elif isinstance(source, Mapping):
        name, label, given = "scenario", "the scenario", plain(source)
    else:
        path = _locate(DEFAULT if source is None else source)
        name, label, data = path.stem, str(source or DEFAULT), yaml_bytes(path)
        if name == "scenario" and (path.parent / "run.json").is_file():
            name = path.absolute().parent.name
        # A path on the command line may also be relative to where the command was typed.
        folders = [path.absolute().parent, *(folders if changes else [])]
        given = parse_yaml(data, label)
    try:
        scenario = _with_safe_spacings(name, apply_overrides(mapping(given), changes), folders)
        check_room_on_route(scenario)
    except Invalid as error:
        key = ".".join(map(str, error.path))
        if any(f"{key}.".startswith(f"{k}.") or k.startswith(f"{key}.") for k in changes):
            raise InputError(f"{label} as overridden: {error}") from None
        raise located(error, label, data) from None
    if not given and not isinstance(source, Mapping):
        scenario.notes.insert(0, f"{label} is empty, so it leaves every key at its default.")
    return scenario
