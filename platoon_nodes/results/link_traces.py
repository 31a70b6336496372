"""What a real network did, saved as link traces, with a scenario that replays them in batch."""

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np

from platoon_nodes.core.keys import mapping
from platoon_nodes.core.topics import STEADY_CLOCK
from platoon_nodes.results.folder import REPLAY, SCENARIO, RunFolder
from platoon_nodes.results.wire import LinkLog
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.yaml_file import dump_yaml, read_yaml

_FOLDER = "links"
_ByLink = dict[tuple[int, int], dict[str, object]]  # keys, by sender and receiver


def _table(log: LinkLog) -> str:
    rows = (
        f"{number},{time:.9f},{'' if np.isnan(delay) else f'{delay:.6f}'}\n"
        for number, (time, delay) in enumerate(zip(log.times, log.delays, strict=True))
    )
    return "packet,time (s),delay (s)\n" + "".join(rows)


def _can_replay(document: Document) -> bool:
    """A link has one trace, relaying takes none, and delays are in seconds of the steady clock."""
    network = document["network"]
    has_trace = any(block.get("trace") for block in [network, *network.get("links", [])])
    is_own = document["leader"]["type"] != "topic" and document["rig"]["clock"] == STEADY_CLOCK
    return is_own and not (has_trace or network.get("relay"))


def _for_batch(document: Document, measured: _ByLink) -> dict[str, object]:
    """The scenario that simulates what was real, and gives each link its `measured` keys."""
    network = mapping(document["network"])
    network.pop("transport", None)
    listed = {(x["from"], x["to"]): mapping(x) for x in document["network"].get("links", [])}
    for (sender, receiver), keys in measured.items():
        listed.setdefault((sender, receiver), {"from": sender, "to": receiver}).update(keys)
    vehicles = {
        index: {key: value for key, value in block.items() if key not in ("external", "can")}
        for index, block in document["vehicles"].items()
    }
    return {
        **document,
        "realtime": False,
        "vehicles": vehicles,
        "network": network | {"links": [*listed.values()]},
        "rig": document["rig"] | {"rejoin_wait": 0.0},
        "hosts": {},
    }


def write_link_traces(path: Path, logs: Sequence[LinkLog]) -> None:
    """Write a trace of each link into a run's folder, and the scenario that names them."""
    folder, measured = RunFolder(path), _ByLink()
    for log in logs:
        stem = f"{_FOLDER}/{log.sender}_to_{log.receiver}"
        names = (f"{stem}{f'_{n}' if n else ''}.csv" for n in count())
        name = next(name for name in names if not os.path.lexists(path / name))
        folder.write(path / name, _table(log))
        is_dead = np.isnan(log.delays).all()
        measured[log.sender, log.receiver] = (
            {"loss": 1.0} if is_dead else {"trace": {"path": name, "from_start": True}}
        )
    document = read_yaml(path / SCENARIO)
    if measured and _can_replay(document):
        folder.write(path / REPLAY, dump_yaml(_for_batch(document, measured)))
