"""A sweep with every point checked and every input file read, before any run starts."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.core.draws import MAX_SEED
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.text import storable_name
from platoon_nodes.engine.simulation import require_compiler
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides, parse_overrides
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.tables.bag import packed
from platoon_nodes.tables.sumo_setup import copy_name

INPUTS = "inputs"


@dataclass(frozen=True)
class Point:
    """One point of a sweep.

    `document` is a whole scenario, which names its `files` as `SweepPlan.files` does.
    """

    cells: dict[str, str]
    document: Document
    files: list[str]


@dataclass(frozen=True)
class SweepPlan:
    """A sweep that is ready to run: its points, and the content of every file that they read."""

    name: str
    grid: Grid
    points: list[Point]
    files: dict[str, bytes]  # by a relative path that holds a hash of the content
    notes: list[str]

    @property
    def digest(self) -> str:
        """A hash of the points, which tells whether a folder holds the same sweep."""
        digest = hashlib.sha256()
        for point in self.points:
            digest.update(json.dumps([point.cells, point.document]).encode())
        return digest.hexdigest()


def load_for_batch(
    source: Source, base: Mapping[str, object], changes: Mapping[str, object], label: str
) -> Scenario:
    """The scenario with `changes` applied after `base`. A complaint starts with `label`."""
    overrides = {key: value for key, value in base.items() if key not in changes} | dict(changes)
    try:
        scenario = load_scenario(source, overrides)
        if scenario.is_live:
            raise InputError(
                f"{scenario.name} runs in real time or with outside parties, and this command "
                "uses the batch engine; remove `realtime`, `external` and `can`"
            )
    except InputError as error:
        raise InputError(f"{label}: {error}" if label else str(error)) from None
    require_compiler(scenario)
    return scenario


def make_plan(source: Source, grid: Grid, overrides: Overrides = ()) -> SweepPlan:
    """Load and check every point of a sweep, and read its files."""
    base = parse_overrides(overrides)
    names: dict[str, str] = {}
    files: dict[str, bytes] = {}

    def keep(path: str) -> str:
        if path not in names:
            content = packed(Path(path))
            name = storable_name(copy_name(Path(path)))
            names[path] = f"{INPUTS}/{hashlib.sha256(content).hexdigest()[:12]}/{name}"
            files[names[path]] = content
        return names[path]

    points: list[Point] = []
    notes: dict[str, None] = {}
    for cells, changes in grid.points():
        label = ", ".join(f"{key}={text}" for key, text in cells.items())
        scenario = load_for_batch(source, base, changes, label and f"at {label}")
        if scenario.seed + grid.seeds - 1 > MAX_SEED:
            raise InputError(f"{grid.seeds} seeds from {scenario.seed} pass the limit, {MAX_SEED}")
        document = with_files(scenario.document, keep)
        points.append(Point(cells, document, [keep(str(path)) for path in scenario.files]))
        notes |= dict.fromkeys(scenario.notes)
    return SweepPlan(scenario.name, grid, points, files, list(notes))
