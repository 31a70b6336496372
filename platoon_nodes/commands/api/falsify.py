"""`platoon_nodes.falsify`."""

from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.falsifier import search
from platoon_nodes.analysis.falsifier.aims import BRAKING, DEFAULT_EDITS, EVERY_AIM
from platoon_nodes.analysis.falsifier.brake_ends import drawn_notes
from platoon_nodes.analysis.falsifier.braking import EmergencyKeys, Stop, falsify_braking
from platoon_nodes.analysis.falsifier.replay import SearchFolder, write_replay, write_stop
from platoon_nodes.commands.api.arguments import MOST_EDITS, File, choice, optional_path, whole
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.results.result import Result
from platoon_nodes.results.summary import Collision
from platoon_nodes.scenario.fmu import undisturbed
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.scenario.traffic_checks import require_fixed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FalsifyResult(Result):
    """The worst run that was found, beside the bounds that are proved for the same amplitude.

    It is a lower bound on the worst case: another disturbance or emergency may do more harm.
    `scenario` is the file that replays it. With the aim "braking", `emergency` holds the `brake`
    event and the `outage`, if any, that were added, and `amplitude` is None.
    """

    aim: str
    amplitude: float | None  # m/s²
    emergency: EmergencyKeys | None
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
    notes: list[str]


def falsify(
    scenario: Source = None,
    *,
    amplitude: float | None = None,
    aim: str = "position",
    edits: int = DEFAULT_EDITS,
    out: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
    progress: Progress = no_progress,
) -> FalsifyResult:
    """Search for the worst disturbance, in place of the scenario's own, or the worst stop.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        amplitude: the most on each follower, in m/s². Every aim but "braking" needs it.
        aim: "position" or "speed" for the largest error, or "gap" for the least gap. "braking" is
            for the least gap too, but searches over who brakes, when and how hard, and when
            radios fail.
        edits: random changes to try at the end, each with one run.
        out: a folder for the scenario that replays the worst run. Without it, none is written.
        overwrite: replace an earlier search in `out`.
        overrides: a dict such as {"platoon.count": 20}.
        progress: is called with the rounds done and their total.

    Bad input raises InputError.
    """
    aim, edits = choice("aim", aim, EVERY_AIM), whole("edits", edits, 0, MOST_EDITS)
    if aim == BRAKING and amplitude is not None:
        raise InputError("--aim braking keeps the scenario's disturbances: leave out --amplitude")
    if aim != BRAKING and amplitude is None:
        raise InputError(f"--aim {aim} needs --amplitude, the most on each follower in m/s²")
    loaded = require_fixed(load_scenario(scenario, overrides), "the search")
    if amplitude is not None and (deaf := undisturbed(loaded)):
        raise InputError(
            f"no disturbance can reach vehicle {deaf[0]}, which an FMU moves; name the FMU's input "
            "for one in dynamics.disturbance"
        )
    if folder := optional_path(out):
        SearchFolder(folder).check_search(overwrite=overwrite)
    found: search.WorstPushes | Stop
    if amplitude is None:
        found = falsify_braking(loaded, edits=edits, progress=progress)
        replay = write_stop(found, folder, overwrite=overwrite) if folder else None
        proved, notes = certify(found.scenario), found.notes
        if loaded.uses_shield and (reasons := proved.stopping.reasons):
            notes = [*notes, f"The shield's margin is not proved: {'; '.join(reasons)}."]
    else:
        found = search.falsify(loaded, amplitude, aim=aim, edits=edits, progress=progress)
        replay = write_replay(loaded, found, folder, overwrite=overwrite) if folder else None
        proved, notes = certify(loaded, disturbance=amplitude), drawn_notes(loaded)
    return FalsifyResult(
        aim=aim,
        amplitude=amplitude,
        emergency=found.emergency if isinstance(found, Stop) else None,
        peak_position_error=found.summary.get("peak_position_error"),
        peak_speed_error=found.summary.get("peak_speed_error"),
        min_gap=found.summary.get("min_gap"),
        collisions=found.summary["collisions"],
        diverged=found.summary["status"] != "completed",
        linear_start=None if isinstance(found, Stop) else found.linear_start,
        position_bound=proved.position_bound,
        speed_bound=proved.speed_bound,
        min_gap_bound=proved.min_gap_bound,
        conditional_on=proved.conditional_on,
        scenario=replay,
        notes=notes,
    )
