"""Writing an attack as a scenario that replays it on either engine."""

import json
import os
import tempfile
from pathlib import Path

from platoon_nodes.analysis.falsifier.braking import Stop
from platoon_nodes.analysis.falsifier.search import WorstPushes
from platoon_nodes.analysis.falsifier.trial import changes
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import locked, make_folder, write_text
from platoon_nodes.core.written_files import WrittenFiles
from platoon_nodes.results.folder import INPUTS, MANIFEST, SCENARIO, write_scenario, written
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.tables.bag import packed

PUSHES = "worst_disturbance.csv"
EMERGENCY = "worst_emergency.json"


def _earlier_search(folder: Path) -> WrittenFiles:
    """A search keeps a run's list. That of release 0.1.0 does not name the scenario."""
    return WrittenFiles(folder, "run", [SCENARIO])


def check_folder(folder: Path, *, overwrite: bool) -> None:
    """Only an earlier search is ever replaced, and only when that is asked for."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"--out {folder}: expected a folder, but a file is in the way")
    listed = written(folder).listed()
    is_search = any(path.name in (PUSHES, EMERGENCY) and path.exists() for path in listed)
    if is_search and not (folder / MANIFEST).exists():
        if not overwrite:
            raise InputError(
                f"{folder} holds an earlier search; choose another, or add --overwrite"
            )
        _earlier_search(folder).check([folder / SCENARIO, folder / EMERGENCY])
        return
    for name in (SCENARIO, INPUTS, EMERGENCY):
        if os.path.lexists(folder / name):
            raise InputError(f"a search in {folder} would overwrite its {name}; choose another")


def write_replay(
    scenario: Scenario, attack: WorstPushes, folder: Path, *, overwrite: bool = False
) -> Path:
    """The folder gets a copy of each file that the scenario reads, so that it can be moved."""
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, PUSHES)
        write_text(table, _table(scenario, attack))
        everyone = len(attack.vehicles) == scenario.count
        pushed = "all" if everyone else attack.vehicles.tolist()
        block = {"type": "file", "path": str(table), "vehicles": pushed}
        replay = load_scenario(scenario, {"disturbances": [block]})
        return _write(replay, {}, folder, overwrite)


def write_stop(stop: Stop, folder: Path, *, overwrite: bool = False) -> Path:
    """Likewise, and beside the scenario, what the search added to it."""
    emergency = json.dumps(stop.emergency, indent=1) + "\n"
    return _write(stop.scenario, {EMERGENCY: emergency}, folder, overwrite)


def _write(replay: Scenario, texts: dict[str, str], folder: Path, overwrite: bool) -> Path:
    contents = {path: packed(path) for path in replay.files}
    with locked(make_folder(folder, replay.name), "search"):
        check_folder(folder, overwrite=overwrite)  # again, since the search took a while
        _earlier_search(folder).discard()
        with written(folder).settling():
            written(folder).add(folder / name for name in (SCENARIO, *texts))
            write_scenario(folder, replay, contents)
            for name, text in texts.items():
                write_text(folder / name, text)
    return folder / SCENARIO


def _table(scenario: Scenario, attack: WorstPushes) -> str:
    lines = [",".join(["time (s)", *(f"vehicle {index} (m/s^2)" for index in attack.vehicles)])]
    for step in changes(attack.pushes).tolist():
        lines.append(",".join(map(repr, [scenario.time_of(step), *attack.pushes[step].tolist()])))
    return "\n".join(lines) + "\n"
