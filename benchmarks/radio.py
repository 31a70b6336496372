"""100 followers on the radio model, beside SUMO with no radio at all. Both in CPU time."""

import time
from statistics import median

import sumo_platoon

from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

_ROUNDS = 3
_PROTOCOL = {"platoon.controller": {"feedforward": True}, "platoon.spacing": 20}
_CASES: dict[str, dict[str, object]] = {
    "Ploeg on ITS-G5": {},
    "Ploeg on C-V2X": {"network.radio.type": "cv2x"},
    "Ploeg on ITS-G5, with CAM and adaptive control": {
        "network.rate": "cam",
        "network.radio.dcc": "adaptive",
    },
    "The protocol on ITS-G5, with relaying": {**_PROTOCOL, "network.relay": True},
    "The same with an event, safety and shields": {
        **_PROTOCOL,
        "network.relay": True,
        "events": [{"type": "leave", "time": 20, "vehicle": 10}],
        "traffic.tolerance": 3,
        "safety": {},
        "shield": {},
        "vehicles.1.spacing": 35,
    },
}


def _speed(case: str, seconds: float) -> float:
    """Vehicle steps a second, with all that a run does before and after its steps."""
    keys = sumo_platoon.scenario("ploeg", 100, seconds)
    keys |= {"record": False, "network": {"radio": {"traffic": 60}}}
    scenario = load_scenario(keys, _CASES[case])
    began = time.process_time()
    summary = simulate(scenario).summary
    taken = time.process_time() - began
    if summary["status"] != "completed" or summary["collisions"]:
        raise RuntimeError(f"{case} went wrong: {summary['error'] or 'a collision'}")
    return scenario.count * scenario.steps / taken


def measure() -> dict[str, str]:
    for case in _CASES:  # loads the compiled loop, and tabulates the receiver
        _speed(case, 30)
    rounds = [
        [
            sumo_platoon.vehicle_steps_a_second("ploeg", 100, 60, clock=time.process_time),
            *(_speed(case, 600) for case in _CASES),
        ]
        for _ in range(_ROUNDS)
    ]
    peer, *ours = (median(column) for column in zip(*rounds, strict=True))
    figures = {"SUMO, Ploeg, no radio": f"{peer / 1e6:.2f} million vehicle steps a second"}
    for case, speed in zip(_CASES, ours, strict=True):
        figures[case] = f"{speed / 1e6:.1f} million, {speed / peer:.1f}× SUMO"
    return figures
