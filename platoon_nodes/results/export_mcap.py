"""The trace as a ROS 2 bag: each vehicle's topics, a message a step, at simulation time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.onboard.state import FALLBACK
from platoon_nodes.results import ros_types
from platoon_nodes.results.folder import VERSION
from platoon_nodes.results.run import Run, block_of, strangers
from platoon_nodes.results.trace import Block

# The index grows with topics times chunks, and stays in memory until the file is closed.
MAX_FOLLOWERS = 2000
_CHUNK_BYTES_A_VEHICLE = 2**15


def _rows(
    run: Run, parts: Iterable[tuple[np.ndarray, Block]]
) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """A follower's beacon announces its command and flag of the step before.

    Thinning loses that command, and leaves only the row's own flag.
    """
    before = np.zeros(run.summary["count"])
    unknown = np.full_like(before, np.nan)
    was_held = np.zeros(len(before) + 1, bool)
    for stamps, block in parts:
        for at, stamp in enumerate(stamps.tolist()):
            row = {name: values[at] for name, values in block.items()}
            row["announced"] = np.concatenate([row["command"][:1], before])
            before = np.nan_to_num(row["command"][1:]) if run.stride == 1 else unknown
            is_held = np.zeros_like(was_held)
            is_held |= (row.get("mode") == FALLBACK) | (row.get("shielded") == 1)
            row["flagged"], was_held = was_held if run.stride == 1 else is_held, is_held
            yield stamp, row


def write_mcap(run: Run, parts: Iterable[tuple[np.ndarray, Block]], path: Path) -> None:
    """Write these blocks of a trace, each with its stamps, as a ROS 2 bag."""
    count = run.summary["count"]
    if count > MAX_FOLLOWERS:
        raise InputError(
            f"a bag has topics for at most {MAX_FOLLOWERS:,} followers, and this run has "
            f"{count:,}; export it as .parquet or .csv"
        )
    for module in ("mcap.writer", "zstandard"):
        require(module, extra="export", purpose="MCAP")
    from platoon_nodes.results.mcap_file import McapFile
    from platoon_nodes.results.mcap_topics import Topics

    topics = Topics(count, has_radio="mode" in run.fields)
    names = {kind: kind.replace("/", "/msg/") for kind in topics.types.values()}
    mute = [i for i in strangers(run) if not block_of(run, i).get("beacons", True)]
    about = {"version": VERSION, "stride": run.stride, "status": run.summary["status"]}
    with path.open("wb") as file, np.errstate(invalid="ignore", over="ignore"):
        bag = McapFile(
            file,
            {topic: names[kind] for topic, kind in topics.types.items()},
            {name: ros_types.definition(kind) for kind, name in names.items()},
            ("platoon_nodes", {key: str(value) for key, value in about.items()}),
            max(2**20, count * _CHUNK_BYTES_A_VEHICLE),
        )
        for stamp, row in _rows(run, parts):
            bag.add_step(stamp, topics.step(stamp, row), topics.is_sent(row, mute))
        bag.finish()
