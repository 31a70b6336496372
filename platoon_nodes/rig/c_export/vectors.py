"""Test vectors: one vehicle's inputs and commands in a batch run, and then bad inputs."""

import copy
import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from platoon_nodes.core.columns import nest
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.time import to_ns
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.rig.c_export.controller import ExportedController
from platoon_nodes.rig.c_export.ecu import STOP_BEACON, Step
from platoon_nodes.world.faults import SENSORS

TOLERANCE = 1e-9  # m/s²
# Up to this many vehicle steps, plain Python is done before the loop would have been compiled.
_PLAIN_WORK = 200_000
_FAULT_STEPS = 4
_HELD = {
    "time_ns": "sent_ns",
    "position": "sent_position",
    "speed": "sent_speed",
    "acceleration": "acceleration",
    "flag": "flag",
    "measured_acceleration": "measured_acceleration",
}


@dataclass(frozen=True)
class Vectors:
    """The inputs of each step, and the outputs that the C must give for them."""

    inputs: list[Step]
    outputs: list[Step]
    from_run: int  # the first so many; a new target comes after them
    # The first of those in which it stops for a beacon. Until then, the commands are the engine's.
    first_stop: int | None
    collisions: int  # of any vehicle, in as much of the run as was simulated


def _step(run: Simulation, controller: ExportedController) -> tuple[Step, float]:
    """Take one step, and give the vehicle's inputs in it and its command."""
    scenario, now_ns, index = run.scenario, run.now_ns, controller.index

    def read(name: str) -> np.ndarray:
        return run.memory.store.read(f"vehicles.{name}")

    commands, flags = read("command"), read("flag")
    run.advance(run.step + 1)
    given: Step = {name: float(read(name)[index]) for name in SENSORS}
    given |= {"time_ns": now_ns, "odometry_ns": now_ns, "radar_ns": now_ns, "halt": 0}
    given["wish"] = float(read("wish")[index])
    if age_ns := int(read("radar_age_ns")[index]):
        gap = float(run.memory.store.read("world.radars.gap")[index])
        given |= {"gap": gap, "radar_ns": now_ns - age_ns}
    # A beacon holds its sender's last command, but the leader's holds the one that begins.
    commands[0] = read("command")[0]
    for link, sender in controller.senders.items():
        if scenario.uses_links:
            beacon = [read(f"{link}.{name}")[index] for name in _HELD.values()]
        else:
            sent = read("position"), read("speed"), commands, flags, read("measured_acceleration")
            beacon = [now_ns, *(column[sender] for column in sent)]
        given |= nest(
            link, dict(zip(_HELD, [int(beacon[0]), *map(float, beacon[1:])], strict=True))
        )
    return given, float(read("command")[index])


def _faults(controller: ExportedController, last: Step) -> list[Step]:
    """Each kind of bad input for a few steps, and as many sound ones after it."""
    period_ns = controller.scenario.period_ns
    stale_ns = to_ns(controller.settings["rig.timeout"]) + period_ns
    silent_ns = to_ns(controller.beacon_timeout) + period_ns
    # A time here is relative to the step's, and None stands for none.
    spoilt: list[Mapping[str, float | None]] = [
        *({name: math.nan} for name in SENSORS),
        {"speed": math.inf, "gap": -1e300},
        {"odometry_ns": -stale_ns},
        {"radar_ns": -stale_ns},
        {"radar_ns": stale_ns},
        {"time_ns": None},
        {"halt": 1},
        {"odometry_ns": -period_ns // 2},
        {"predecessor.flag": 2.0**42},
        *([{"wish": math.nan}] if controller.shield_only else []),
        *({f"{link}.position": math.nan} for link in controller.senders),
        {f"{link}.time_ns": -silent_ns for link in controller.senders},
        {f"{link}.time_ns": None for link in controller.senders},
    ]
    found, now_ns = [], last["time_ns"]
    for change in (each for bad in spoilt for each in [bad] * _FAULT_STEPS + [{}] * _FAULT_STEPS):
        now_ns += period_ns
        given = {name: 0 if name.endswith("_ns") else value for name, value in last.items()}
        for prefix in ("", *(f"{link}." for link in controller.senders)):
            age_ns = now_ns - last[f"{prefix}time_ns"]
            given[f"{prefix}position"] += last[f"{prefix}speed"] * age_ns / 1e9
        given |= {name: -1 - now_ns if x is None else x for name, x in change.items()}
        found.append({name: now_ns + x if name.endswith("_ns") else x for name, x in given.items()})
    return found


def record_vectors(controller: ExportedController, most_steps: int) -> Vectors:
    """Raises InputError where the exported logic does not give the engine's commands."""
    scenario, index = controller.scenario, controller.index
    steps = min(most_steps, scenario.steps + 1)
    # Outside parties are simulated too.
    compiled = steps * (scenario.count + 3) > _PLAIN_WORK
    unrecorded = copy.copy(scenario)  # with what `on_board` has settled for it
    unrecorded.document = {**scenario.document, "record": False}
    with closing(Simulation(unrecorded, compiled=compiled, is_watched=True)) as run:
        for name, value in controller.own_columns.items():
            column = run.memory.store.read(f"vehicles.{name}")
            column[index] = value
            run.memory.store.write({f"vehicles.{name}": column})
        inputs, commands = map(
            list, zip(*(_step(run, controller) for _ in range(steps)), strict=True)
        )
    inputs += _faults(controller, inputs[-1])
    outputs = controller.replay(inputs, new_target=steps)
    # The engines have no such stop: they go on by an old beacon for ever.
    first_stop = next((n for n in range(steps) if outputs[n]["stop_causes"] == STOP_BEACON), None)
    for step, (command, output) in enumerate(zip(commands[:first_stop], outputs, strict=False)):
        if not abs(command - output["command"]) <= TOLERANCE:
            raise InputError(
                f"{scenario.name}: cannot export vehicle {index}: at {scenario.time_of(step):g} s "
                f"it commands {command:.9g} m/s² in the run, but {output['command']:.9g} from its "
                "sensors and beacons alone"
            )
        output["command"] = command
    return Vectors(inputs, outputs, steps, first_stop, run.recorder.collisions.count)
