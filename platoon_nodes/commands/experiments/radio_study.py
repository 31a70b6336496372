"""The study that sets ITS-G5 beside C-V2X as other traffic grows."""

from typing import TYPE_CHECKING

from platoon_nodes.commands.experiments.output import Row
from platoon_nodes.commands.reporting.sweep_plots import lines
from platoon_nodes.core.files import CONFIG
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.radio_checks import NAMES

if TYPE_CHECKING:
    from platoon_nodes.commands.experiments.studies import Study

SCENARIO = CONFIG / "studies" / "radio.yaml"
DENSITIES = [0, 30, 60, 120, 200, 300]
SHOWN = ("channel_busy_ratio", "mean_age", "max_age", "fallback_seconds", "min_gap")
_TRAFFIC = "network.radio.traffic"


def _with_interval(point: Row, name: str) -> str:
    middle, low, high = (f"{point[name + end]:.3g}" for end in ("", "_low", "_high"))
    return f"{middle} ({low} to {high})"


def radio(study: "Study") -> list[Row]:
    cases = {label: {"network.radio.type": kind} for kind, label in NAMES.items()}
    points = study.sweep("sweep", SCENARIO, {}, varied={_TRAFFIC: DENSITIES}, cases=cases)
    for name in SHOWN:
        study.save(name, lines(points, name, _TRAFFIC, "case", []))
    return [
        {"radio": point["case"], "senders a km": int(point[_TRAFFIC])}
        | {METRICS[name].heading: _with_interval(point, name) for name in SHOWN}
        | {"runs that collide": point["collided"]}
        for point in points
    ]
