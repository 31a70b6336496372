"""The files that a scenario names."""

import copy
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import cast

from platoon_nodes.core.keys import Invalid, text
from platoon_nodes.scenario.can_schema import checksum_blocks
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.vehicle_schema import AnyVehicle, Plugin, Vehicle
from platoon_nodes.tables.bag import is_bag

CODE_KEYS = ("class", "function")  # either names a user's code


def find_file(name: object, folders: Sequence[Path], *, is_table: bool = False) -> Path:
    """The file of this name in the first folder that has it. A table may be a bag's folder."""
    path = Path(text(name))
    try:
        candidates = [folder / path.expanduser() for folder in folders]
        for candidate in candidates:
            if candidate.is_file() or (is_table and is_bag(candidate)):
                return candidate.resolve()
    except (OSError, RuntimeError) as error:
        raise Invalid(f"cannot look for {path}: {error}") from None
    raise Invalid(f"there is no file {' or '.join(dict.fromkeys(map(str, candidates)))}")


def plugin_blocks(vehicle: AnyVehicle) -> Iterator[tuple[str, Plugin]]:
    """Each block of a vehicle that names a user's code, with its key."""
    for key in ("controller", "dynamics"):
        if isinstance(block := vehicle.get(key), dict) and block.keys() & CODE_KEYS:
            yield key, cast(Plugin, block)


def file_keys(document: Document) -> Iterator[tuple[dict[str, str], str, list[object]]]:
    """Each place in a checked document that names a file: its block, its key and its path."""
    network, grade = document["network"], document["road"]["grade"]
    vehicles: list[tuple[list[object], Vehicle]] = [
        (["platoon"], cast(Vehicle, document["platoon"]))
    ]
    vehicles += [(["vehicles", index], block) for index, block in document["vehicles"].items()]
    places: list[tuple[object, str, list[object]]] = [
        (document["leader"], "path", ["leader"]),
        (grade, "path", ["road", "grade"]),
        (document["road"].get("sumo"), "config", ["road", "sumo"]),
        (network.get("trace"), "path", ["network", "trace"]),
        (network.get("radio"), "path", ["network", "radio"]),
    ]
    for at, push in enumerate(document["disturbances"]):
        places.append((push, "path", ["disturbances", at]))
    for at, link in enumerate(network.get("links", [])):
        places.append((link.get("trace"), "path", ["network", "links", at, "trace"]))
    for path, vehicle in vehicles:
        places += [(vehicle.get(key), "file", [*path, key]) for key in ("controller", "dynamics")]
        places.append((vehicle.get("dynamics"), "fmu", [*path, "dynamics"]))
        can = vehicle.get("can")
        places.append((can, "dbc", [*path, "can"]))
        places += [(block, "file", [*path, *keys]) for keys, block in checksum_blocks(can)]
    for block, key, path in places:
        if isinstance(block, dict) and block.get(key):
            yield block, key, [*path, key]


def with_files(document: Document, rename: Callable[[str], str]) -> Document:
    """A copy of a checked document with each file's path replaced."""
    result = copy.deepcopy(document)
    for block, key, name in [(block, key, block[key]) for block, key, _ in file_keys(result)]:
        block[key] = rename(name)
    return result
