"""The trace as a ROS 2 bag: each vehicle's topics, a message a step, at simulation time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from platoon_nodes.control.state import FALLBACK
from platoon_nodes.core import codec
from platoon_nodes.core.errors import InputError, require
from platoon_nodes.core.time import SECOND
from platoon_nodes.core.topics import vehicle_topic
from platoon_nodes.network.topology import LINKS, senders
from platoon_nodes.results import ros_types
from platoon_nodes.results.blocks import Block
from platoon_nodes.results.folder import VERSION
from platoon_nodes.results.run import Run

# The index grows with topics times chunks, and stays in memory until the file is closed.
MAX_FOLLOWERS = 2000
_CHUNK_BYTES_A_VEHICLE = 2**15

Row = dict[str, list[float]]  # each field, by vehicle
Encoder = Callable[[int, Row], bytes]


def _odom(i: int, stamp_ns: int, row: Row) -> bytes:
    return codec.encode_odometry(stamp_ns, row["position"][i], row["speed"][i])


def _target(i: int, stamp_ns: int, row: Row) -> bytes:
    return codec.encode_odometry(stamp_ns, row["gap"][i], row["speed"][i - 1] - row["speed"][i])


def _state(i: int, stamp_ns: int, row: Row) -> bytes:
    motion = row["position"][i], row["speed"][i], row["announced"][i]
    return codec.encode_beacon((stamp_ns, *motion, "mode" in row and row["mode"][i] == FALLBACK))


def _cmd(i: int, stamp_ns: int, row: Row) -> bytes:
    return codec.encode_command(stamp_ns, row["command"][i])


def _status(i: int, stamp_ns: int, row: Row) -> bytes:
    """In the nodes' order, with NaN for the counters and causes, which a trace does not hold."""
    values = [stamp_ns, nan, nan, row["mode"][i], nan, nan, nan]
    heard = senders(i, len(row["mode"]) - 1)
    for link in LINKS:
        age = round(row[f"{link}_age"][i] * SECOND, 0) if link in heard else nan
        values += age, nan, nan, nan, nan
    return codec.encode_numbers(values)


def _topics(run: Run) -> Iterator[tuple[str, str, Encoder]]:
    """Each topic's name, type and encoder, in the order that a step sends them."""
    yield "/clock", ros_types.CLOCK, lambda stamp_ns, _: codec.encode_clock(stamp_ns)
    everyone = range(run.summary["count"] + 1)
    for name, kind, encode, vehicles in (
        ("target", ros_types.ODOMETRY, _target, everyone[1:]),
        ("odom", ros_types.ODOMETRY, _odom, everyone),
        ("state", ros_types.BEACON, _state, everyone),
        ("status", ros_types.NUMBERS, _status, everyone[1:] if "mode" in run.fields else ()),
        ("cmd", ros_types.COMMAND, _cmd, everyone),
    ):
        for index in vehicles:
            yield "/" + vehicle_topic(index, name), kind, partial(encode, index)


def _rows(run: Run, parts: Iterable[tuple[np.ndarray, Block]]) -> Iterator[tuple[int, Row]]:
    """A follower's beacon announces its command of the step before, which thinning loses."""
    before = [0.0] * run.summary["count"]
    unknown = [nan] * len(before)
    for stamps, block in parts:
        for at, stamp in enumerate(stamps.tolist()):
            row = {name: values[at].tolist() for name, values in block.items()}
            row["announced"] = row["command"][:1] + before
            before = row["command"][1:] if run.stride == 1 else unknown
            yield stamp, row


def _register(writer: Any, run: Run) -> list[tuple[int, Encoder]]:
    schemas: dict[str, int] = {}
    channels = []
    for topic, kind, encode in _topics(run):
        if kind not in schemas:
            text = ros_types.definition(kind).encode()
            schemas[kind] = writer.register_schema(kind.replace("/", "/msg/"), "ros2msg", text)
        channel = writer.register_channel(topic, "cdr", schemas[kind], {"offered_qos_profiles": ""})
        channels.append((channel, encode))
    return channels


def write_mcap(run: Run, parts: Iterable[tuple[np.ndarray, Block]], path: Path) -> None:
    count = run.summary["count"]
    if count > MAX_FOLLOWERS:
        raise InputError(
            f"a bag has topics for at most {MAX_FOLLOWERS:,} followers, and this run has "
            f"{count:,}; export it as .parquet or .csv"
        )
    mcap = require("mcap.writer", extra="export", purpose="MCAP")
    with path.open("wb") as file:
        writer = mcap.Writer(file, chunk_size=max(2**20, count * _CHUNK_BYTES_A_VEHICLE))
        writer.start(profile="ros2")
        about = {"version": VERSION, "stride": run.stride, "status": run.summary["status"]}
        writer.add_metadata("platoon_nodes", {key: str(value) for key, value in about.items()})
        channels = _register(writer, run)
        for stamp, row in _rows(run, parts):
            for channel, encode in channels:
                writer.add_message(channel, stamp, encode(stamp, row), stamp)
        writer.finish()
