"""Nodes in lockstep give batch's trace and figures on a shared channel."""

import pytest
from support import assert_same_trace, batch, few

import platoon_nodes

PLATOON = {
    "duration": few(6.5, 8),
    "seed": 3,
    "leader": {"type": "brake", "speed": 24, "start": 2, "final_speed": 12},
    "platoon": {"count": 6, "spacing": 45, "lag": 0.3, "noise": {"position": 0.05}},
    "safety": {},
}
LIES = [
    {"type": "false_beacon", "vehicle": 0, "field": "acceleration", "bias": 1, "start": 1},
    {"type": "false_beacon", "vehicle": 2, "field": "speed", "bias": 2, "start": 3, "end": 5},
    {"type": "false_beacon", "vehicle": 4, "field": "position", "bias": -3, "start": 4},
]
JAMMER = {"type": "jammer", "position": 40, "power": 5, "start": 2, "end": 6}
TRUCK = {"vehicles": {3: {"height": 4}}}
CASES = {
    "its_g5": {
        **TRUCK,
        "network": {
            "radio": {"traffic": [[0, 20], [6, 400]], "dcc": "reactive", "power": 18},
            "rate": "cam",
            "relay": True,
            "attacks": [*LIES, JAMMER],
            "delay": 0.06,
            "jitter": 0.05,
            "outages": [{"vehicles": [1], "start": 5, "end": 6}],
        },
    },
    "cv2x": {
        **TRUCK,
        "network": {
            "radio": {"type": "cv2x", "subchannels": 2, "traffic": 300, "dcc": "adaptive"},
            "attacks": [JAMMER],
            "loss": {"p": 0.05, "r": 0.4},
        },
    },
    "no radio": {"network": {"rate": 7, "range": 100, "loss": 0.2, "relay": True, "attacks": LIES}},
}


@pytest.mark.further
@pytest.mark.parametrize("case", CASES)
def test_nodes_equal_batch(case, tmp_path):
    scenario = {**PLATOON, **CASES[case]}
    nodes = platoon_nodes.run(scenario, processes=1, out=tmp_path / "run")
    compiled = batch(scenario)
    assert_same_trace(nodes, compiled)
    assert 0 < compiled.summary["delivery_ratio"] < 1
    for name in ("links", "delivery_by_distance"):
        for ours, theirs in zip(nodes.summary[name], compiled.summary[name], strict=True):
            assert ours == pytest.approx(theirs, rel=0, abs=1e-9)
    for name in ("channel_busy_ratio", "longest_loss_run", "relayed_beacons"):
        assert nodes.summary.get(name) == pytest.approx(compiled.summary.get(name))
