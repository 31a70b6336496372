"""Writing a design as a gains file."""

from pathlib import Path

import yaml

from platoon_nodes.analysis.synthesis.fleet_design import Design
from platoon_nodes.core.files import write_text
from platoon_nodes.scenario.gains import VERSION

HEADER = "# Written by `platoon design`.\n"
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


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
