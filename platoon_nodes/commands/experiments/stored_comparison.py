"""Opening the folder that a comparison wrote."""

from pathlib import Path

from platoon_nodes.commands.experiments.compare_folder import MANIFEST, RUNS, VERSION, CompareFolder
from platoon_nodes.commands.experiments.contenders import RECORDED
from platoon_nodes.commands.experiments.output import read_manifest
from platoon_nodes.core.errors import InputError
from platoon_nodes.results.file_shapes import flaw
from platoon_nodes.results.run import load_run
from platoon_nodes.results.standings import Standing
from platoon_nodes.scenario.metrics import METRICS

_ROW = {"controller": str, "status": str, **{f"{name}?": float for name in METRICS}}


def load_comparison(folder: Path) -> list[Standing] | None:
    """Each controller with its row and its run, or None if the folder holds no comparison."""
    manifest = read_manifest(folder / MANIFEST, VERSION, controllers=list)
    if manifest is None:
        return None
    rows = manifest["controllers"]
    if found := flaw(rows, [_ROW], "controllers"):
        raise InputError(f"{folder / MANIFEST} is damaged: {found}")
    if all(row["status"] == RECORDED for row in rows):
        raise InputError(f"the comparison in {folder} did not finish; its runs are in {RUNS}/")
    standings = []
    for place, row in enumerate(rows, 1):
        own = CompareFolder(folder).run(place, row["controller"])
        run = None if row["status"] == RECORDED else load_run(own)
        standings.append(Standing(row["controller"], row, run))
    return standings
