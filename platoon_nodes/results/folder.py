"""A run's folder: the names of its files, and how it is begun."""

import dataclasses
import json
import os
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from platoon_nodes import __version__
from platoon_nodes.core.errors import InputError, require
from platoon_nodes.core.files import replacing, write_text
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.text import storable_name
from platoon_nodes.onboard.control.laws import GAINS
from platoon_nodes.results.output_folder import OutputFolder, new_folder
from platoon_nodes.results.summary import Summary
from platoon_nodes.results.trace import trace_shape
from platoon_nodes.scenario import gains
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.transport import measures_wire
from platoon_nodes.scenario.vehicle_schema import AnyVehicle
from platoon_nodes.scenario.yaml_file import dump_yaml, parse_yaml, read_yaml, yaml_bytes
from platoon_nodes.tables.bag import packed
from platoon_nodes.tables.sumo_setup import copy_name

VERSION = 1
UNFINISHED = "the run has not ended, or was killed"

MANIFEST = "run.json"
SCENARIO = "scenario.yaml"
GAINS_FILE = "gains.yaml"
SUMMARY = "summary.json"
TRACE = "trace.bin"
EVENTS = "events.jsonl"
JUNIT = "junit.xml"
PLOT = "plot.png"
PLAN = "plan.json"
REPLAY = "replay.yaml"
INPUTS = "inputs"
SUMO_OUTPUTS = "sumo"
_RECORDS = (MANIFEST, SUMMARY, TRACE, EVENTS)  # which only a run writes

_INDENTED_UP_TO = 1000  # followers
_LONG_LISTS = ("per_vehicle", "links")
_ENTRIES_AT_ONCE = 10_000


def write_summary(folder: Path, summary: Summary) -> None:
    """Replace summary.json. That of a long platoon is compact, and is written in pieces."""
    with replacing(folder / SUMMARY) as scratch, scratch.open("wb") as file:
        if summary["count"] <= _INDENTED_UP_TO:
            file.write(json.dumps(summary, allow_nan=False, indent=1).encode())
        else:
            file.writelines(_pieces(summary))
        file.write(b"\n")


def _pieces(summary: Summary) -> Iterator[bytes]:
    """orjson writes the lists, of up to a million entries, ten times as fast as Python's json."""
    orjson = require("orjson", purpose=f"the summary of over {_INDENTED_UP_TO:,} followers")
    lists = {name: x for name, x in summary.items() if name in _LONG_LISTS and isinstance(x, list)}
    rest = {name: value for name, value in summary.items() if name not in lists}
    yield json.dumps(rest, allow_nan=False).removesuffix("}").encode()
    for name, entries in lists.items():
        yield f', "{name}": ['.encode()
        for first in range(0, len(entries), _ENTRIES_AT_ONCE):
            part = entries[first : first + _ENTRIES_AT_ONCE]
            yield b"," if first else b""
            yield orjson.dumps(part, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        yield b"]"
    yield b"}"


def _unlisted_files(folder: Path) -> list[str]:
    """What a run of release 0.1.0 wrote, as its own records tell. Its list has only the inputs."""
    names = [SCENARIO]
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):  # if damaged
        summary = json.loads((folder / SUMMARY).read_bytes())
        document = read_yaml(folder / SCENARIO)
        if summary["engine"] == "ros":
            names.append(PLAN)
        if document["record"]:
            names.append(PLOT)
        if summary.get("expect"):
            names.append(JUNIT)
        data, law = yaml_bytes(folder / GAINS_FILE), document["platoon"]["controller"]
        stored = parse_yaml(data, GAINS_FILE)
        if not isinstance(stored, dict) or data != dump_yaml(stored).encode():
            return names
        if all(stored.get(name) == law.get(name) for name in GAINS):
            names.append(GAINS_FILE)
    return names


def _wanted(scenario: Scenario, engine: str) -> list[str]:
    """The files that this run may write, beside its records and inputs."""
    wanted = {
        SCENARIO: True,
        GAINS_FILE: _gains_document(scenario),
        JUNIT: scenario.checks,
        PLOT: trace_shape(scenario),
        PLAN: engine == "ros",
        REPLAY: measures_wire(scenario),
    }
    outputs = scenario.sumo.setup.outputs if scenario.sumo else ()
    return [name for name, is_wanted in wanted.items() if is_wanted] + [
        f"{SUMO_OUTPUTS}/{name}" for name in outputs
    ]


def _versions() -> dict[str, str]:
    from importlib import metadata  # slow to import, and the world's process never asks

    versions = {"platoon_nodes": __version__, "python": platform.python_version()}
    for name in ("numpy", "numba", "rclpy", "ros-rclpy"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _gains_document(scenario: Scenario) -> dict[str, object] | None:
    def gains_in(block: AnyVehicle) -> dict[str, float]:
        law = block["controller"]
        return {name: by_name(law, name) for name in GAINS if name in law}

    common = gains_in(scenario.document["platoon"])
    own = {index: gains_in(scenario.vehicles[index]) for index in scenario.document["vehicles"]}
    own = {index: values for index, values in own.items() if values and values != common}
    if not common and not own:
        return None
    return {"version": gains.VERSION, **common, **({"vehicles": own} if own else {})}


def write_scenario(folder: OutputFolder, scenario: Scenario, contents: dict[Path, bytes]) -> None:
    """Write the scenario with a copy of each file that it reads, so that it replays anywhere."""
    copies: dict[str, str] = {}
    for path, content in contents.items():
        own = storable_name(copy_name(path))
        places = chain([f"{INPUTS}/{own}"], (f"{INPUTS}/{n}/{own}" for n in count(1)))
        name = next(name for name in places if not os.path.lexists(folder.path / name))
        folder.write(folder.path / name, content)
        copies[str(path)] = name
    document = with_files(scenario.document, copies.__getitem__)
    folder.write(folder.path / SCENARIO, dump_yaml(document))


class RunFolder(OutputFolder):
    """The folder of one run."""

    command = noun = "run"
    manifest, version, reserved = MANIFEST, VERSION, _RECORDS

    def holds_earlier(self) -> bool:
        """Whether run.json is a run's. An empty one is that of a run that was killed at once."""
        try:
            text = (self.path / MANIFEST).read_bytes()
            return not text or "platoon_nodes" in json.loads(text)["versions"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return False

    def unlisted(self) -> list[str]:
        """A run's records, and for a run of release 0.1.0, the other files that it wrote."""
        is_listed = (self.path.resolve() / SCENARIO) in self.listed()
        return [*_RECORDS, *(() if is_listed else _unlisted_files(self.path))]

    def check_run(self, scenario: Scenario, engine: str, *, overwrite: bool) -> None:
        """Refuse a folder in which this run would replace a file of the user's."""
        names = (*_RECORDS, *_wanted(scenario, engine))
        self.check((self.path / name for name in names), overwrite=overwrite)

    def begin(self, scenario: Scenario, engine: str, *, overwrite: bool) -> None:
        """Make the folder open as a run, with the status `failed` until that is replaced."""
        contents = {path: packed(path) for path in scenario.files}  # some may be the earlier run's
        try:
            self.check_run(scenario, engine, overwrite=overwrite)
            self.clear()
            (self.path / MANIFEST).touch(exist_ok=False)
        except (FileExistsError, PermissionError) as error:
            raise InputError(f"cannot use the run folder {self.path}: {error.strerror}") from None
        self.add(*(self.path / name for name in _wanted(scenario, engine)))
        shape = trace_shape(scenario)
        self.write_manifest(
            {
                "name": scenario.name,
                "started": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
                "versions": _versions(),
                "trace": dataclasses.asdict(shape) if shape else None,
            }
        )
        write_scenario(self, scenario, contents)
        if document := _gains_document(scenario):
            write_text(self.path / GAINS_FILE, dump_yaml(document))
        if shape:
            write_text(self.path / TRACE, "")
        write_summary(self.path, opening_summary(scenario, engine))


@contextmanager
def held_folder(
    scenario: Scenario, engine: str, out: Path | None = None, *, overwrite: bool = False
) -> Iterator[Path]:
    """Begin a run in `out` or in a new folder, which no other command can take until it is done."""
    folder = RunFolder(out or new_folder(scenario.name))
    with folder.held():
        folder.begin(scenario, engine, overwrite=overwrite)
        yield folder.path.resolve()


def create_folder(scenario: Scenario, engine: str, out: Path) -> Path:
    """Begin a run in `out`, and let go of the folder at once."""
    with held_folder(scenario, engine, out) as folder:
        return folder


def note_ending(folder: Path, status: str, error: str | None) -> None:
    """Say why a run ended that could not write its own last summary. The figures so far stay."""
    summary = json.loads((folder / SUMMARY).read_bytes())
    if summary["error"] == UNFINISHED:
        write_summary(folder, summary | {"status": status, "error": error})


def opening_summary(scenario: Scenario, engine: str) -> Summary:
    """The summary of a run that has not begun, which counts as failed until it ends."""
    return {
        "version": VERSION,
        "status": "failed",
        "error": UNFINISHED,
        "scenario": scenario.name,
        "engine": engine,
        "count": scenario.count,
        "period": scenario.period,
        "steps": 0,
        "loop_seconds": 0.0,
        "collisions": [],
        "per_vehicle": [],
    }
