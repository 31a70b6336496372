"""Writing an attack as a scenario that replays it on either engine."""

import json
import tempfile
from pathlib import Path

from platoon_nodes.analysis.falsifier.braking import Stop
from platoon_nodes.analysis.falsifier.search import WorstPushes
from platoon_nodes.analysis.falsifier.trial import changes
from platoon_nodes.core.files import write_text
from platoon_nodes.results.folder import INPUTS, MANIFEST, SCENARIO, write_scenario
from platoon_nodes.results.output_folder import OutputFolder
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.tables.bag import packed

PUSHES = "worst_disturbance.csv"
EMERGENCY = "worst_emergency.json"


class SearchFolder(OutputFolder):
    """The folder of a search: a scenario and its inputs, and no run."""

    command, noun, reserved = "falsify", "search", (SCENARIO, INPUTS, MANIFEST)

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._list = path / ".run.files"  # as in the searches that users have stored

    def holds_earlier(self) -> bool:
        """Whether what a search found is listed and is there, with no run around it."""
        found = any(path.name in (PUSHES, EMERGENCY) and path.exists() for path in self.listed())
        return found and not (self.path / MANIFEST).exists()

    def unlisted(self) -> list[str]:
        """The scenario, which release 0.1.0 did not list."""
        return [SCENARIO]

    def check_search(self, *, overwrite: bool) -> None:
        """Refuse a folder in which a search would replace a file of the user's."""
        self.check([self.path / SCENARIO, self.path / EMERGENCY], overwrite=overwrite)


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
    search = SearchFolder(folder)
    with search.held():
        search.check_search(overwrite=overwrite)  # again, since the search took a while
        search.clear()
        write_scenario(search, replay, contents)
        for name, text in texts.items():
            search.write(folder / name, text)
    return folder / SCENARIO


def _table(scenario: Scenario, attack: WorstPushes) -> str:
    lines = [",".join(["time (s)", *(f"vehicle {index} (m/s^2)" for index in attack.vehicles)])]
    for step in changes(attack.pushes).tolist():
        lines.append(",".join(map(repr, [scenario.time_of(step), *attack.pushes[step].tolist()])))
    return "\n".join(lines) + "\n"
