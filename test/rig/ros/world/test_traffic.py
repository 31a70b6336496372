"""A platoon that changes, on nodes in lockstep, against the batch engine."""

import pytest
from support import assert_same_trace, batch, few

EVERY_EVENT = {
    "duration": 24,
    "period": 0.1,
    "seed": 3,
    "leader": {"type": "sinusoid", "speed": 20, "amplitude": 0.3},
    "platoon": {"count": 5, "spacing": 16, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
    "vehicles": {2: {"controller": {"type": "ploeg"}}, 7: {"length": 3}, 8: {"lag": 0.2}},
    "traffic": {"acceleration": 1.5, "speed_difference": 4, "jerk": 6, "silence": 1.5},
    "events": [
        {"type": "split", "time": 0, "vehicle": 4},
        {"type": "join", "time": 0.5, "vehicle": 6, "behind": 1},
        {"type": "cut_in", "time": 1, "vehicle": 7, "ahead_of": 4, "speed": 19},
        {"type": "join", "time": 2, "vehicle": 8, "behind": 5, "gap": 30},
        {"type": "spacing", "time": 3, "vehicles": [3, 5], "spacing": 18},
        {"type": "leave", "time": 6, "vehicle": 7},
        {"type": "merge", "time": 7, "vehicle": 4},
        {"type": "split", "time": 14, "vehicle": 2},
        {"type": "leave", "time": 17, "vehicle": 2},
        {"type": "leave", "time": 19, "vehicle": 0},
    ],
}
BAD_LINKS = {
    "loss": 0.3,
    "delay": 0.1,
    "jitter": 0.05,
    "outages": [{"vehicles": [3], "start": 8, "end": 10.5}],
    "links": [{"from": 5, "to": 8, "delay": 0.5, "prediction": "acceleration"}],
}
CASES = {
    "ideal links": ({}, 1),
    "lossy links, safety and shields": (
        {"network": BAD_LINKS, "safety": {}, "shield": {"reaction_time": 0.1}},
        few(few(1, 2, ci=True), 3),
    ),
    "a shared channel with relays": (
        {"network": {"rate": 5, "relay": True, "loss": 0.2, "radio": {"traffic": 100}}},
        few(1, 2),
    ),
}


@pytest.mark.parametrize("case", few(few([*CASES][1:2], [*CASES][1:], ci=True), CASES))
def test_nodes_equal_batch_for_every_kind_of_event(start, case):
    keys, processes = CASES[case]
    scenario = {**EVERY_EVENT, **keys}
    running = start(scenario, "--processes", processes)
    expected, found = batch(scenario, compiled=False), running.finish()
    assert_same_trace(found, expected)
    entered = [entry["vehicle"] for entry in found.summary["manoeuvres"] if entry["entered"]]
    assert entered == [6, 7, 8]
    shortfalls = [entry.get("shield_shortfall") for entry in found.summary["per_vehicle"]]
    assert any(shortfalls) == ("shield" in keys), "the cut-in is inside a safe gap"
    for name in ("manoeuvres", "events", "collisions"):
        assert found.summary[name] == expected.summary[name]
    for name in ("per_vehicle", "links"):
        entries = zip(found.summary.get(name, []), expected.summary.get(name, []), strict=True)
        for one, other in entries:
            assert one == pytest.approx(other, abs=1e-6)
