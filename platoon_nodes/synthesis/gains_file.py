"""Writing a design as a gains file."""

from pathlib import Path

import yaml

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import write_text
from platoon_nodes.scenario.gains import VERSION
from platoon_nodes.synthesis.fleet_design import Design

HEADER = "# Written by `platoon design`.\n"
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def check_target(path: Path, *, overwrite: bool) -> None:
    """Only an earlier design, or an empty file, is replaced without being asked for."""
    if path.is_dir():
        raise InputError(f"--out {path}: this is a folder; name a file, such as gains.yaml")
    if not path.parent.is_dir():
        raise InputError(f"--out {path}: there is no folder {path.parent}")
    if path.exists() and not overwrite:
        with path.open("rb") as file:
            if file.read(len(HEADER)) not in (b"", HEADER.encode()):
                raise InputError(
                    f"--out {path}: this file is not a design; --overwrite replaces it"
                )


def write_gains(found: Design, path: Path) -> None:
    document = {"version": VERSION, **found.to_json()}
    if found.vehicles:
        listed = document["vehicles"]
        document["vehicles"] = {
            i: {**listed[i]} for i in listed if found.vehicles[i] != found.gains
        }
    write_text(
        path, HEADER + yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
    )
