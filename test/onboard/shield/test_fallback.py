"""The fallback on radar: it starts from the gap that it finds, and beacons tell the truth."""

import pytest
from support import batch

CARS = {"lag": 0.3, "acceleration_limits": [-9, 2.5]}
PILE_UP = {
    "duration": 60,
    "record": False,
    "leader": {"speed": 25},
    "platoon": {**CARS, "count": 30, "spacing": 14, "controller": {"feedforward": True}},
    "network": {"rate": 10, "delay": 0.005, "jitter": 0.004, "loss": 0.3},
    "safety": {},
}


def test_stale_beacons_behind_a_steady_leader_cause_no_pile_up():
    for seed in range(100):
        summary = batch({**PILE_UP, "seed": seed}, compiled=True).summary
        assert summary["mode_changes"] > 0
        assert summary["collision_count"] == 0
        assert summary["peak_deceleration"] < 2


def silenced(spacing, **safety):
    return {
        "duration": 40,
        "leader": {"speed": 20},
        "platoon": {**CARS, "count": 1, "spacing": spacing},
        "network": {"outages": [{"vehicles": [0], "start": 1}]},
        "safety": safety,
    }


@pytest.mark.parametrize("opening_speed", [0.5, 1.0])
def test_a_short_gap_opens_at_the_stated_speed(opening_speed):
    run = batch(silenced(12, opening_speed=opening_speed), compiled=False)
    assert 20 - run.speed[:, 1].min() == pytest.approx(opening_speed, rel=0.15)
    assert run.column("gap")[-1, 1] == pytest.approx(2 + 0.7 * 20, abs=0.05)


def test_a_long_gap_is_not_closed():
    run = batch(silenced(50), compiled=False)
    assert run.column("mode")[-1, 1] == 1
    assert abs(run.column("gap")[:, 1] - 46).max() < 1e-6


@pytest.mark.parametrize(
    "hold",
    [
        {"events": [{"type": "brake", "time": 1, "vehicle": 1, "deceleration": 2}]},
        {"vehicles": {1: {"shield": {}, "spacing": 8}}},
    ],
    ids=["told to brake", "held by its shield"],
)
def test_the_vehicle_behind_one_that_is_held_back_falls_back(hold):
    platoon = {**CARS, "count": 2, "spacing": 16}
    run = batch({"duration": 2, "platoon": platoon, "safety": {}, **hold}, compiled=False)
    (change,) = [event for event in run.summary["events"] if event["kind"] == "mode"]
    assert (change["vehicle"], change["mode"]) == (2, "fallback")
    assert change["time"] <= 1.05


def test_a_vehicle_in_a_safe_stop_beacons_its_braking():
    """Ploeg's law feeds that forward, so it would otherwise speed up towards the stopping car."""
    document = {
        "duration": 12,
        "platoon": {**CARS, "count": 2, "spacing": 16},
        "vehicles": {2: {"controller": {"type": "ploeg"}}},
        "faults": [{"type": "dead_controller", "vehicles": [1], "start": 1}],
        "safety": {},
    }
    run = batch(document, compiled=False)
    assert run.speed[-1, 1] == 0
    assert run.command[run.speed[:, 1] > 0, 2].max() < 1e-6
    assert run.summary["min_gap"] > 1


def test_a_real_leader_beacons_what_it_does_and_not_what_it_is_told():
    from platoon_nodes.rig.ros.parameters import REALTIME, settings_from
    from platoon_nodes.rig.ros.vehicle.leader import LeaderPilot

    settings = settings_from({"index": 0, "profile.times": (0.0,), "profile.speeds": (2.0,)})
    pilot = LeaderPilot({**settings, "timing": REALTIME, "rig.is_real": True})
    for step in range(20):  # driven by hand: from 0.5 m/s, it slows by 0.2 m/s²
        assert pilot.sense(step * 50_000_000, 0.0, 0.5 - 0.01 * step)
    assert pilot.decide() > 1
    assert pilot.beacon()[3] == pytest.approx(-0.2, abs=0.005)


def test_a_collision_that_prompt_braking_would_have_avoided_is_a_late_reaction():
    def cause(spacing):
        document = {
            "duration": 6,
            "leader": {"type": "brake", "speed": 30, "start": 1, "deceleration": 7},
            "platoon": {"count": 1, "spacing": spacing, "lag": 0.4},
            "vehicles": {1: {"acceleration_limits": [-7, 2.5]}},
            "safety": {},
        }
        return batch(document, compiled=False).summary["collisions"][0]["cause"]

    # A follower that is 0.45 s behind with the same brakes loses 30 · 0.45 − 7 · 0.4² / 2 = 12.9 m.
    assert cause(4 + 13.1).startswith("a late reaction")
    assert cause(4 + 12.8).startswith("its braking was clipped at -7")
