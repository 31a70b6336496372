"""Making a run folder, without harming one that is there."""

import dataclasses
import json
import os
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from platoon_nodes import __version__
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import locked, make_folder, write_text, writing
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.text import storable_name
from platoon_nodes.core.written_files import WrittenFiles
from platoon_nodes.onboard.control.laws import GAINS
from platoon_nodes.results.summary import Summary
from platoon_nodes.results.summary_file import write_summary_file
from platoon_nodes.results.trace import trace_shape
from platoon_nodes.scenario import gains
from platoon_nodes.scenario.document import AnyVehicle
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.yaml_file import dump_yaml, parse_yaml, read_text
from platoon_nodes.tables.bag import packed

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
INPUTS = "inputs"
_RECORDS = (MANIFEST, SUMMARY, TRACE, EVENTS)  # which only a run writes


def write_summary(folder: Path, summary: Summary) -> None:
    write_summary_file(folder / SUMMARY, summary)


def written(folder: Path) -> WrittenFiles:
    """The list of a run's files, for adding one such as a bus log or a report."""
    return WrittenFiles(folder, "run")


def holds_run(folder: Path) -> bool:
    """An empty run.json is that of a run that was killed as it began."""
    try:
        text = (folder / MANIFEST).read_bytes()
        return not text or "platoon_nodes" in json.loads(text)["versions"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return False


def _unlisted_files(folder: Path) -> list[str]:
    """What a run of release 0.1.0 wrote, as its own records tell. Its list has only the inputs."""
    names = [SCENARIO]
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):  # if damaged
        summary = json.loads((folder / SUMMARY).read_bytes())
        document = parse_yaml(read_text(folder / SCENARIO), SCENARIO)
        if summary["engine"] == "ros":
            names.append(PLAN)
        if document["record"]:
            names.append(PLOT)
        if summary.get("expect"):
            names.append(JUNIT)
        text, law = read_text(folder / GAINS_FILE), document["platoon"]["controller"]
        stored = parse_yaml(text, GAINS_FILE)
        if text == dump_yaml(stored) and all(stored.get(name) == law.get(name) for name in GAINS):
            names.append(GAINS_FILE)
    return names


def _earlier_run(folder: Path) -> WrittenFiles:
    """The files of the run that the folder holds."""
    is_listed = (folder.resolve() / SCENARIO) in written(folder).listed()
    return WrittenFiles(folder, "run", [*_RECORDS, *(() if is_listed else _unlisted_files(folder))])


def discard_run(folder: Path) -> None:
    """Remove the run in a folder, if there is one, and nothing else."""
    if holds_run(folder):
        _earlier_run(folder).discard()


def _wanted(scenario: Scenario, engine: str) -> list[str]:
    """The files that this run may write, beside its records and inputs."""
    wanted = {
        SCENARIO: True,
        GAINS_FILE: _gains_document(scenario),
        JUNIT: scenario.checks,
        PLOT: trace_shape(scenario),
        PLAN: engine == "ros",
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def check_folder(scenario: Scenario, engine: str, folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder in which this run would replace a file of the user's."""
    paths = [folder / name for name in (*_RECORDS, *_wanted(scenario, engine))]
    if not holds_run(folder):
        for path in filter(os.path.lexists, paths):
            raise InputError(
                f"a run in {folder} would overwrite its {path.name}; choose another folder"
            )
    elif overwrite:
        _earlier_run(folder).check(paths)
    else:
        raise InputError(f"{folder} holds an earlier run; choose another, or add --overwrite")


def _claim(scenario: Scenario, engine: str, folder: Path, overwrite: bool) -> None:
    check_folder(scenario, engine, folder, overwrite=overwrite)
    discard_run(folder)
    (folder / MANIFEST).touch(exist_ok=False)
    written(folder).forget()
    written(folder).add(folder / name for name in _wanted(scenario, engine))


def _versions() -> dict[str, str]:
    from importlib import metadata  # slow to import, and the world's process never asks

    versions = {"platoon_nodes": __version__, "python": platform.python_version()}
    for name in ("numpy", "numba", "rclpy", "ros-rclpy"):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def _gains_document(scenario: Scenario) -> dict[str, Any] | None:
    def gains_in(block: AnyVehicle) -> dict[str, float]:
        law = block["controller"]
        return {name: by_name(law, name) for name in GAINS if name in law}

    common = gains_in(scenario.document["platoon"])
    own = {index: gains_in(scenario.vehicles[index]) for index in scenario.document["vehicles"]}
    own = {index: values for index, values in own.items() if values and values != common}
    if not common and not own:
        return None
    return {"version": gains.VERSION, **common, **({"vehicles": own} if own else {})}


def write_scenario(folder: Path, scenario: Scenario, contents: dict[Path, bytes]) -> None:
    """The scenario with a copy of each file that it reads, so that the folder replays anywhere."""
    copies: dict[str, str] = {}
    for path, content in contents.items():
        own = storable_name(path.name)
        places = chain([f"{INPUTS}/{own}"], (f"{INPUTS}/{n}/{own}" for n in count(1)))
        name = copies[str(path)] = next(
            name for name in places if not os.path.lexists(folder / name)
        )
        written(folder).add([folder / name])
        with writing(folder / name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    write_text(folder / SCENARIO, dump_yaml(with_files(scenario.document, copies.__getitem__)))


def create_folder(
    scenario: Scenario, engine: str, out: Path | None = None, *, overwrite: bool = False
) -> Path:
    """A folder that already opens as a run, with the status `failed` until that is replaced."""
    contents = {path: packed(path) for path in scenario.files}
    folder = make_folder(None if out is None else Path(out), scenario.name)
    try:
        _claim(scenario, engine, folder, overwrite)
    except (FileExistsError, PermissionError) as error:
        raise InputError(f"cannot use the run folder {folder}: {error.strerror}") from None
    shape = trace_shape(scenario)
    manifest = {
        "version": VERSION,
        "name": scenario.name,
        "started": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
        "versions": _versions(),
        "trace": dataclasses.asdict(shape) if shape else None,
    }
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    write_scenario(folder, scenario, contents)
    if document := _gains_document(scenario):
        write_text(folder / GAINS_FILE, dump_yaml(document))
    if shape:
        write_text(folder / TRACE, "")
    write_summary(folder, opening_summary(scenario, engine))
    return folder.resolve()


@contextmanager
def held_folder(
    scenario: Scenario, engine: str, out: Path | None = None, *, overwrite: bool = False
) -> Iterator[Path]:
    """A folder as `create_folder` makes it, which no other run can take until this one is done."""
    folder = make_folder(None if out is None else Path(out), scenario.name)
    with locked(folder, "run"):
        folder = create_folder(scenario, engine, folder, overwrite=overwrite)
        with written(folder).settling():
            yield folder


def note_ending(folder: Path, status: str, error: str | None) -> None:
    """Say why a run ended that could not write its own last summary. The figures so far stay."""
    summary = json.loads((folder / SUMMARY).read_bytes())
    if summary["error"] == UNFINISHED:
        write_summary(folder, summary | {"status": status, "error": error})


def opening_summary(scenario: Scenario, engine: str) -> Summary:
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
