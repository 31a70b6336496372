"""`platoon_nodes.falsify`."""

from pathlib import Path
from typing import Any

from platoon_nodes.api.arguments import File, Progress, no_progress, number, optional_path, whole
from platoon_nodes.api.result import Result
from platoon_nodes.certificate.certify import certify
from platoon_nodes.falsifier import search
from platoon_nodes.falsifier.aims import AIMS, DEFAULT_EDITS
from platoon_nodes.falsifier.replay import check_folder, write_replay
from platoon_nodes.results.summary import Collision
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides

MOST_EDITS = 1_000_000


class FalsifyResult(Result[search.Attack]):
    """The worst run that was found, beside the bounds that are proved for the same amplitude.

    Another disturbance may do more harm than the one found. `scenario` is the file that replays it.
    """

    aim: str
    amplitude: float  # m/s²
    peak_position_error: float | None  # m
    peak_speed_error: float | None  # m/s
    min_gap: float | None  # m
    collisions: list[Collision]
    diverged: bool
    linear_start: float | None
    position_bound: float | None  # m
    speed_bound: float | None  # m/s
    min_gap_bound: float | None  # m
    conditional_on: str | None
    scenario: Path | None


def falsify(
    scenario: Source = None,
    *,
    amplitude: float,
    aim: str = "position",
    edits: int = DEFAULT_EDITS,
    out: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
    progress: Progress = no_progress,
) -> FalsifyResult:
    """Search for the worst disturbance, in place of the scenario's own.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        amplitude: the most on each follower, in m/s².
        aim: "position" or "speed" for the largest error, or "gap" for the least gap.
        edits: random changes to try at the end, each with one run.
        out: a folder for the scenario that replays the worst run. Without it, none is written.
        overwrite: replace an earlier search in `out`.
        overrides: a dict such as {"platoon.count": 20}.
        progress: is called with the edits done and their total.

    Bad input raises InputError.
    """
    amplitude, edits = number("amplitude", amplitude), whole("edits", edits, 0, MOST_EDITS)
    loaded, folder = load_scenario(scenario, overrides), optional_path(out)
    if folder:
        check_folder(folder, overwrite=overwrite)
    attack = search.falsify(loaded, amplitude, aim=aim, edits=edits, progress=progress)
    replay = write_replay(loaded, attack, folder) if folder else None
    proved = certify(loaded, disturbance=amplitude).to_json()
    fields: dict[str, Any] = {
        "aim": aim,
        "amplitude": amplitude,
        **{name: attack.summary.get(name) for name, _ in AIMS.values()},
        "collisions": attack.summary["collisions"],
        "diverged": attack.summary["status"] != "completed",
        "linear_start": attack.linear_start,
        **{name: proved[name] for name in ("position_bound", "speed_bound", "min_gap_bound")},
        "conditional_on": proved["conditional_on"],
        "scenario": replay,
    }
    return FalsifyResult(fields, attack)
