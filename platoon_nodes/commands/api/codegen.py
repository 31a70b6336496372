"""`platoon_nodes.codegen`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.commands.api.arguments import File, whole
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.rounding import finite
from platoon_nodes.onboard.state import COOPERATIVE
from platoon_nodes.results.result import Result
from platoon_nodes.rig.c_export import fmu, folder
from platoon_nodes.rig.c_export.c_files import CFiles
from platoon_nodes.rig.c_export.controller import ExportedController
from platoon_nodes.rig.c_export.on_board import left_out
from platoon_nodes.rig.c_export.options import DEFAULT_NAME, DEFAULT_STEPS, MOST_STEPS
from platoon_nodes.rig.c_export.vectors import Vectors, record_vectors
from platoon_nodes.scenario.limits import brake_events
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_checks import require_fixed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CodegenResult(Result):
    """What was written. `notes` says what the controller lacks, or does that you may not expect."""

    path: Path
    format: str  # "c" or "fmu"
    files: list[str]  # within the folder or the FMU
    vehicle: int
    law: str | None  # None for the shield alone
    fallback: bool
    shield: bool
    beacons: list[str]  # those that it needs
    beacon_timeout: float | None  # s, beyond which one of those gives the fallback or a stop
    # What its shield allows for and needs; None with no shield. The gaps are in m at `speed`, the
    # leader's greatest: in cruise, and for a new target, which is None with no upper limit.
    # A gap is also None where it is beyond the radar's range.
    reaction_time: float | None  # s
    speed: float | None  # m/s
    safe_gap: float | None
    radar_gap: float | None  # the safe gap with no beacons
    entry_gap: float | None
    sight_speed: float | None  # m/s, that it allows with nothing in range; None with no range
    left_out: list[str]  # what the scenario stages
    period: float  # s
    state_bytes: int
    # The steps of the scenario's run that are in the vectors, and how many of those show the
    # fallback or the shield at work. An FMU has no vectors, and so None for each.
    vector_steps: int | None
    fallback_steps: int | None
    shielded_steps: int | None
    notes: list[str]


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,30}", name):
        raise InputError(
            f"--name {name!r}: expected a small letter, then up to 30 small letters, digits or _"
        )
    if name in folder.TAKEN_NAMES:
        raise InputError(f"--name {name}: another file or function has that name; choose another")
    return name


def _scenario_notes(controller: ExportedController, vectors: Vectors) -> Iterator[str]:
    """Where the scenario and the controller part ways. These are not in the C's header."""
    scenario, vehicle = controller.scenario, controller.scenario.vehicles[controller.index]
    kept = rest_gap(vehicle, controller.settings["length_ahead"], controller.top_speed)
    if controller.has_shield and not controller.shield_only and kept < controller.safe_gap:
        yield (
            f"Its law aims at a gap of {kept:.4g} m, which is less than its shield needs. The "
            "shield holds it back, and a start inside the safe gap is not proved safe."
        )
    if vectors.first_stop is not None:
        yield (
            f"It would stop for a beacon {scenario.time_of(vectors.first_stop):g} s into the "
            "scenario's run. Give the scenario `safety`, so that it falls back on its radar."
        )
    if vehicle["can"] and not controller.shield_only:
        yield "It holds the vehicle's `controller`, and nothing of its `can` block."
    network = scenario.document["network"]
    if network.get("rate") or network.get("relay") or network.get("radio"):
        yield "When to send a beacon, and whether to relay one, is left to your radio's code."
    if network.get("transport"):
        yield "network.transport is not used: your code hands the controller its beacons."
    yield from scenario.notes
    if vectors.collisions:
        yield "With this controller, the scenario's run has a collision."


def _missed_stops(scenario: Scenario, steps: int) -> list[str]:
    return [
        f"The vectors end before the brake event at {event['time']:g} s. Raise --steps: the whole "
        f"run has {scenario.steps + 1}."
        for event in brake_events(scenario)
        if steps <= scenario.step_at(event["time"]) <= scenario.steps
    ]


def codegen(
    scenario: Source = None,
    *,
    vehicle: int,
    out: File,
    name: str = DEFAULT_NAME,
    steps: int = DEFAULT_STEPS,
    shield_only: bool = False,
    overwrite: bool = False,
    overrides: Overrides = (),
) -> CodegenResult:
    """Write one vehicle's controller as C99 with test vectors, or as an FMU.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        vehicle: a follower's number.
        out: a folder for the C, or a file that ends in .fmu. Only an FMU needs a C compiler.
        name: begins the names of the C files, types and functions, and is the FMU's identifier.
        steps: the most steps of the scenario's run to replay, and to keep as test vectors.
        shield_only: write only the limits and the shield, around an input `wish`.
        overwrite: replace an earlier export in `out`.
        overrides: a dict such as {"platoon.count": 20}.

    Bad input, and a vehicle that cannot be exported, raise InputError.
    """
    index, steps = whole("vehicle", vehicle, 0, 10**9), whole("steps", steps, 1, MOST_STEPS)
    path, name, loaded = Path(out), _checked_name(name), load_scenario(scenario, overrides)
    loaded = require_fixed(loaded, "the generated controller", keeps_brakes=True)
    controller = ExportedController(loaded, index, shield_only=shield_only)
    compiler = fmu.find_compiler() if path.suffix.lower() == ".fmu" else None
    if compiler:
        fmu.check_file(path, overwrite=overwrite)
    else:
        folder.ExportFolder(path).check_export(name, overwrite=overwrite)
    vectors = record_vectors(controller, steps)
    code, run = CFiles(controller, name), vectors.outputs[: vectors.from_run]
    if compiler:
        files = fmu.write_fmu(path, code, compiler)
    else:
        files = folder.write_folder(path, code, vectors, overwrite=overwrite)
    missed = [] if compiler else _missed_stops(controller.scenario, len(run))
    has_shield = controller.has_shield

    def of_shield(name: str) -> float | None:
        return finite(getattr(controller, name)) if has_shield else None

    return CodegenResult(
        path=path,
        format="fmu" if compiler else "c",
        files=files,
        vehicle=index,
        law=None if shield_only else controller.law.name,
        fallback=controller.has_fallback,
        shield=has_shield,
        beacons=controller.links,
        beacon_timeout=controller.beacon_timeout if controller.links else None,
        reaction_time=controller.settings["shield.reaction_time"] if has_shield else None,
        speed=of_shield("top_speed"),
        safe_gap=of_shield("safe_gap"),
        radar_gap=of_shield("radar_gap"),
        entry_gap=of_shield("entry_gap"),
        sight_speed=of_shield("sight_speed"),
        left_out=left_out(loaded),
        period=loaded.period,
        state_bytes=code.state_bytes,
        vector_steps=None if compiler else len(run),
        fallback_steps=None if compiler else sum(step["mode"] != COOPERATIVE for step in run),
        shielded_steps=None if compiler else sum(bool(step["shielded"]) for step in run),
        notes=[*controller.notes(), *_scenario_notes(controller, vectors), *missed],
    )
