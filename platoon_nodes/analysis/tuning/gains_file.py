"""Writing a tuning as a gains file."""

import os
from pathlib import Path

from platoon_nodes.analysis.tuning.tuner import TuneResult
from platoon_nodes.core.files import write_text
from platoon_nodes.scenario.gains import TUNED_VERSION
from platoon_nodes.scenario.yaml_file import dump_yaml

HEADER = "# Written by `platoon tune`.\n"


def write_tuning(tuning: TuneResult, path: Path) -> None:
    """Write the tuned law, with its figures before and after."""
    assert tuning.tuned_scenario and tuning.controller
    block = {k: x for k, x in tuning.controller.items() if x is not None}
    if "file" in block:  # so that the two can move together
        block["file"] = os.path.relpath(str(block["file"]), path.resolve().parent)
    document = {
        "version": TUNED_VERSION,
        "controller": block,
        "tuned": tuning.tuned,
        "scenario": tuning.tuned_scenario.name,
        "before": tuning.before,
        "after": tuning.after,
    }
    write_text(path, HEADER + dump_yaml(document, compact=False))
