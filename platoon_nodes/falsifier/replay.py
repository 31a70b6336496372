"""Writing an attack as a scenario that replays it on either engine."""

import json
import tempfile
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import write_text, writing
from platoon_nodes.falsifier.braking import Stop
from platoon_nodes.falsifier.search import Attack
from platoon_nodes.falsifier.trial import changes
from platoon_nodes.results.folder import INPUTS, MANIFEST, SCENARIO, write_scenario, written
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.tables.bag import packed

PUSHES = "worst_disturbance.csv"
EMERGENCY = "worst_emergency.json"


def check_folder(folder: Path, *, overwrite: bool) -> None:
    """Only an earlier search is ever replaced, and only when that is asked for."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"--out {folder}: expected a folder, but a file is in the way")
    is_search = (folder / INPUTS / PUSHES).exists() or (folder / EMERGENCY).exists()
    if is_search and not (folder / MANIFEST).exists():
        if not overwrite:
            raise InputError(
                f"{folder} holds an earlier search; choose another, or add --overwrite"
            )
        return
    for name in (SCENARIO, INPUTS):
        if (folder / name).exists():
            raise InputError(f"a search in {folder} would overwrite its {name}; choose another")


def write_replay(scenario: Scenario, attack: Attack, folder: Path) -> Path:
    """The folder gets a copy of each file that the scenario reads, so that it can be moved."""
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, PUSHES)
        write_text(table, _table(scenario, attack))
        everyone = len(attack.vehicles) == scenario.count
        pushed = "all" if everyone else attack.vehicles.tolist()
        block = {"type": "file", "path": str(table), "vehicles": pushed}
        replay = load_scenario(scenario, {"disturbances": [block]})
        return _write(replay, folder)


def write_stop(stop: Stop, folder: Path) -> Path:
    """Likewise, and beside the scenario, what the search added to it."""
    path = _write(stop.scenario, folder)
    written(folder).add([folder / EMERGENCY])
    write_text(folder / EMERGENCY, json.dumps(stop.emergency, indent=1) + "\n")
    return path


def _write(replay: Scenario, folder: Path) -> Path:
    contents = {path: packed(path) for path in replay.files}
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    written(folder).discard()
    write_scenario(folder, replay, contents)
    return folder / SCENARIO


def _table(scenario: Scenario, attack: Attack) -> str:
    lines = [",".join(["time (s)", *(f"vehicle {index} (m/s^2)" for index in attack.vehicles)])]
    for step in changes(attack.pushes).tolist():
        lines.append(",".join(map(repr, [scenario.time_of(step), *attack.pushes[step].tolist()])))
    return "\n".join(lines) + "\n"
