"""The batch engine beside SUMO, on a platoon that changes."""

from statistics import median
from typing import Any

import sumo_platoon

from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

_ROUNDS, _FOLLOWERS, _SECONDS = 5, 100, 600
EVENTS = [
    {"type": "cut_in", "time": 20, "vehicle": 101, "ahead_of": 60},
    {"type": "leave", "time": 80, "vehicle": 101},
    {"type": "join", "time": 150, "vehicle": 102, "behind": 30},
    {"type": "leave", "time": 220, "vehicle": 10},
    {"type": "split", "time": 290, "vehicle": 50},
    {"type": "merge", "time": 360, "vehicle": 50},
    {"type": "join", "time": 430, "vehicle": 103},
    {"type": "spacing", "time": 500, "spacing": 21},
]
_CASES: dict[str, dict[str, Any]] = {
    "Ploeg": {},
    "The protocol": {"platoon.controller.type": "asymmetric", "platoon.spacing": 20},
    "Ploeg, with 30% loss": {"network": {"delay": 0.05, "loss": 0.3}},
}


def speed(case: str) -> float:
    """Vehicle steps a second."""
    keys = sumo_platoon.scenario("ploeg", _FOLLOWERS, _SECONDS)
    # The first gap swings with the leader, by more than the usual tolerance.
    keys |= {"events": EVENTS, "traffic": {"tolerance": 3}, "record": False}
    scenario = load_scenario(keys, _CASES[case])
    summary = simulate(scenario, threads=1).summary
    if summary["status"] != "completed" or summary["collisions"] or summary["failed_manoeuvres"]:
        raise RuntimeError(f"the run went wrong: {summary['error'] or summary['manoeuvres']}")
    return float(_FOLLOWERS * summary["steps"] / summary["loop_seconds"])


def measure() -> dict[str, str]:
    """The two take turns, so that both see the same machine."""
    rounds = [
        [sumo_platoon.vehicle_steps_a_second("ploeg", _FOLLOWERS, 60), *map(speed, _CASES)]
        for _ in range(_ROUNDS)
    ]
    peer, *ours = (median(column) for column in zip(*rounds, strict=True))
    figures = {"SUMO, Ploeg, no events": f"{peer / 1e6:.2f} million vehicle steps a second"}
    for case, found in zip(_CASES, ours, strict=True):
        figures[f"{case}, {len(EVENTS)} events"] = (
            f"{found / 1e6:.0f} million, {found / peer:.0f}× SUMO"
        )
    return figures
