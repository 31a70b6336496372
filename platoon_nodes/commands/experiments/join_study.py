"""The study of how long a join takes as more beacons are lost."""

import csv
from collections import Counter
from typing import TYPE_CHECKING

from platoon_nodes.commands.experiments.output import Row
from platoon_nodes.commands.experiments.sweep_folder import TABLE
from platoon_nodes.commands.reporting.sweep_plots import lines
from platoon_nodes.core.files import CONFIG

if TYPE_CHECKING:
    from platoon_nodes.commands.experiments.studies import Study

SCENARIO = CONFIG / "studies" / "join.yaml"
LOSSES = [0, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9]
PLACES = {"at the back": {"events.0.behind": 4}, "in the middle": {"events.0.behind": 2}}
_LOSS, _TIME = "network.loss", "manoeuvre_time"


def _seconds(point: Row) -> str:
    if point[_TIME] is None:
        return "none was completed"
    middle, low, high = (f"{point[_TIME + end]:.1f}" for end in ("", "_low", "_high"))
    return f"{middle} ({low} to {high})"


def join(study: "Study") -> list[Row]:
    points = study.sweep("sweep", SCENARIO, {}, varied={_LOSS: LOSSES}, cases=PLACES)
    study.save("join", lines(points, _TIME, _LOSS, "case", []))
    with (study.folder / "sweep" / TABLE).open(encoding="utf-8", newline="") as file:
        runs = [row for row in csv.DictReader(file) if float(row["failed_manoeuvres"])]
    failed = Counter((row["case"], float(row[_LOSS])) for row in runs)
    return [
        {
            "join": point["case"],
            "loss": float(point[_LOSS]),
            "duration, s": _seconds(point),
            "not completed": failed[point["case"], float(point[_LOSS])],
            "collided": point["collided"],
        }
        for point in points
    ]
