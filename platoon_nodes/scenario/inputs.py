"""The leader's profile, the disturbances and the link traces that a checked document describes."""

from pathlib import Path
from typing import TypedDict

import numpy as np

from platoon_nodes.core.draws import Purpose, stream, uniform
from platoon_nodes.core.keys import Invalid, at
from platoon_nodes.core.settings import part
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.scenario.document import Leader, Push, Selection, TraceFile
from platoon_nodes.scenario.radio_schema import MEASURED, Radio
from platoon_nodes.scenario.road import RoadFile
from platoon_nodes.tables.delivery import DeliveryTable, read_delivery
from platoon_nodes.tables.disturbance import read_disturbance
from platoon_nodes.tables.profile import read_profile
from platoon_nodes.tables.trace import read_trace
from platoon_nodes.world.links.settings import MAX_DELAY
from platoon_nodes.world.motion.disturbance import DampedSine, Disturbance, Disturbances, Held
from platoon_nodes.world.motion.leader import ByHand, Points, Profile, Sinusoid


def choose(selection: Selection, count: int, seed: int, salt: int = 0) -> np.ndarray:
    """The vehicles that a `vehicles` key names. `salt` tells one random choice from another."""
    if isinstance(selection, list):
        return np.array(selection, np.int64)
    followers = np.arange(1, count + 1)
    if selection == "all":
        return followers
    lots = uniform(stream(seed, Purpose.CHOICE, salt, followers), 0)
    return np.sort(followers[np.argsort(lots, kind="stable")[: selection["random"]]])


class Choices(TypedDict):
    """A block's keys that choose its file's columns and rows, which are a reader's keywords."""

    column: str | int | None
    time: str | int | None
    where: dict[str, str] | None


def choices(block: Leader | Push | TraceFile | RoadFile) -> Choices:
    """Those of a block that names a file."""
    return part(Choices, block)


def leader_profile(block: Leader, notes: list[str]) -> Profile:
    """The leader's speed against time. What was assumed of its file is added to `notes`."""
    kind = block["type"]
    if kind == "sinusoid":
        if block["amplitude"] > block["speed"]:
            raise Invalid("expected at most the speed, or the leader would reverse", ["amplitude"])
        return Sinusoid(block["speed"], block["amplitude"], block["frequency"])
    if kind == "topic":
        if block["speed"] > block["max_speed"]:
            raise Invalid("expected at most max_speed", ["speed"])
        return ByHand(block["speed"], block["max_speed"])
    if kind == "points":
        return Points(*zip(*block["points"], strict=True))
    if kind == "file":
        table = read_profile(Path(block["path"]), unit=block["unit"], **choices(block))
        notes += [f"{Path(block['path']).name}: {note}" for note in table.notes]
        return Points(table.times, table.speeds)
    if kind == "brake" and block["final_speed"] > block["speed"]:
        raise Invalid("expected at most the starting speed", ["final_speed"])
    if kind == "brake" and block["speed"] - block["final_speed"] > 1e-9:
        end = block["start"] + (block["speed"] - block["final_speed"]) / block["deceleration"]
        return Points([block["start"], end], [block["speed"], block["final_speed"]])
    return Points([0.0], [block["speed"]])


def _file_shape(
    block: Push, chosen: np.ndarray, count: int, notes: list[str]
) -> tuple[Held, np.ndarray | int, str | None]:
    """The shape in a file, each chosen vehicle's column, and what the file says that it holds."""
    table = read_disturbance(Path(block["path"]), **choices(block))
    notes += [f"{Path(block['path']).name}: {note}" for note in table.notes]
    width = table.values.shape[1]
    if width not in (1, count, len(chosen)):
        raise Invalid(
            f"the file has {width} columns after the time; expected 1, or one for each of the "
            f"{len(chosen)} vehicles",
            ["path"],
        )
    columns = np.arange(width) if width == len(chosen) else chosen - 1 if width == count else 0
    return Held(column_to_ns(table.times), table.values), columns, table.quantity


def _disturbance(
    block: Push, salt: int, masses: np.ndarray, seed: int, notes: list[str]
) -> Disturbance:
    count = len(masses) - 1
    chosen = choose(block["vehicles"], count, seed, salt)
    sizes = {key: block[key] for key in ("acceleration", "force") if block[key] is not None}
    weights, columns = np.zeros(len(chosen)), np.zeros(len(chosen), np.int64)
    shape: DampedSine | Held
    if block["type"] == "file":
        shape, columns[:], quantity = _file_shape(block, chosen, count, notes)
        if quantity and sizes and quantity not in sizes:
            raise Invalid(
                f"the file holds a {quantity}; scale it with that key", [next(iter(sizes))]
            )
        sizes = sizes or {quantity or "acceleration": 1.0}
    elif block["type"] == "step":
        shape = Held(np.array([to_ns(block["start"]), to_ns(block["end"])]), np.array([[1.0], [0]]))
    else:
        shape = DampedSine(block["omega"], block["decay"])
    if len(sizes) != 1:
        raise Invalid("expected one size: either acceleration (m/s²) or force (N)")
    weights[:] = sizes["force"] / masses[chosen] if "force" in sizes else sizes["acceleration"]
    if block["random_scale"]:
        weights *= 2 * uniform(stream(seed, Purpose.SCALE, salt, chosen), 0) - 1
    return Disturbance(shape, weights, columns, chosen)


def disturbances(
    blocks: list[Push], masses: np.ndarray, seed: int, notes: list[str]
) -> Disturbances:
    """The pushes on each vehicle, with their random choices and scales drawn from the seed."""
    parts = []
    for index, block in enumerate(blocks):
        with at(index):
            parts.append(_disturbance(block, index, masses, seed, notes))
    return Disturbances(parts, len(masses) - 1)


def delivery_table(radio: Radio | None, notes: list[str]) -> DeliveryTable | None:
    """The table of a measured channel."""
    if not radio or radio["type"] != MEASURED:
        return None
    path = Path(radio["path"])
    table = read_delivery(path, unit=radio["unit"], column=radio["column"], where=radio["where"])
    notes += [f"{path.name}: {note}" for note in table.notes]
    return table


class RecordedLink(TypedDict):
    """Those of a link's settings that a recording gives."""

    trace: tuple[float, ...]
    trace_interval: float
    trace_from_start: bool


def link_trace(block: TraceFile, notes: list[str]) -> RecordedLink:
    """A recorded trace as link settings."""
    table = read_trace(Path(block["path"]), unit=block["unit"], **choices(block))
    said = {note.partition(": ")[2] for note in notes}  # a trace for each link would say it again
    notes += [f"{Path(block['path']).name}: {note}" for note in table.notes if note not in said]
    delays = np.nan_to_num(table.delays / (2 if block["round_trip"] else 1), nan=-1.0)
    if delays.max() > MAX_DELAY:
        message = f"it holds a delay of {delays.max():g} s, and the limit is {MAX_DELAY:g} s"
        raise Invalid(f"{message}; is `unit` right?", ["path"])
    return {
        "trace": tuple(delays.tolist()),
        "trace_interval": table.interval or 0.0,
        "trace_from_start": block["from_start"],
    }
