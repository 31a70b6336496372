import numpy as np
import pytest
from support import batch

CARS = {"spacing": 12, "lag": 0.3, "acceleration_limits": [-9, 2.5]}


def outage(vehicles, *, seconds=20, count=8, final_speed=10, feedforward=False, safety=True):
    return {
        "duration": 300,
        "leader": {
            "type": "brake",
            "speed": 24,
            "start": 15,
            "deceleration": 3.5,
            "final_speed": final_speed,
        },
        "platoon": {**CARS, "count": count, "controller": {"feedforward": feedforward}},
        "network": {"outages": [{"vehicles": vehicles, "start": 10, "end": 10 + seconds}]},
        "safety": {"timeout": 0.5} if safety else None,
    }


def braking_by_itself(**keys):
    push = {"type": "step", "vehicles": [3], "acceleration": -6, "start": 10, "end": 14}
    return {
        "duration": 200,
        "leader": {"speed": 24},
        "platoon": CARS,
        "disturbances": [push],
        **keys,
    }


def assert_safe_and_recovered(run):
    assert run.summary["min_gap"] > 1
    assert abs(run.column("position_error")[-1]).max() < 0.05
    assert (run.speed - run.speed[:, :1])[run.time > 30].max() < 6
    assert not run.column("mode")[-1].any()


@pytest.mark.parametrize("feedforward", [False, True])
@pytest.mark.parametrize("final_speed", [0, 10])
@pytest.mark.parametrize("silent", [[0], [1], [4], [8], [3, 4], [2, 6]])
def test_an_outage_while_the_leader_brakes_is_survived(silent, final_speed, feedforward):
    run = batch(outage(silent, final_speed=final_speed, feedforward=feedforward))
    if final_speed:
        assert_safe_and_recovered(run)
    else:  # a car that has stopped too near cannot back up, so only its gap is judged
        assert run.summary["min_gap"] > 1
        assert run.column("gap")[-1, 1:].max() < 8.1


@pytest.mark.parametrize("silent", [[0], [5]])
def test_twenty_followers_close_up_after_a_minute(silent):
    assert_safe_and_recovered(batch(outage(silent, seconds=60, count=20, final_speed=18)))


def test_those_behind_a_vehicle_that_brakes_by_itself_keep_off_it():
    run = batch(braking_by_itself(safety={}))
    assert_safe_and_recovered(run)
    assert run.summary["per_vehicle"][3]["guard_seconds"] > 0


def test_without_safety_a_stale_beacon_is_named_as_the_cause():
    first = batch(outage([0], safety=False)).summary["collisions"][0]
    assert (first["vehicle"], first["ahead"]) == (1, 0)
    # At constant speed it closes 8 m on a leader that brakes at 3.5 m/s² from 15 s on.
    assert first["time"] == pytest.approx(15 + np.sqrt(2 * 8 / 3.5), abs=0.06)
    assert first["closing_speed"] == pytest.approx(np.sqrt(2 * 8 * 3.5), abs=0.2)
    assert first["beacon_ages"]["leader"] == pytest.approx(first["time"] - 10, abs=0.06)
    assert "stale" in first["cause"] and "no safety logic" in first["cause"]


def test_without_safety_the_vehicle_that_dropped_back_is_named_as_the_cause():
    first = batch(braking_by_itself(), {"disturbances.0.acceleration": -9}).summary["collisions"][0]
    assert first["vehicle"] == 4
    assert "vehicle ahead had dropped" in first["cause"]


def test_clipped_braking_is_named_as_the_cause():
    scenario = {"leader": {"type": "brake", "deceleration": 6}}
    first = batch(scenario, {"platoon.acceleration_limits": [-2, 2]}).summary["collisions"][0]
    assert first["clipped"] and "clipped at -2" in first["cause"]


def test_each_change_of_mode_is_an_event():
    events = [e for e in batch(outage([0], count=2)).events if e["vehicle"] == 1]
    assert [e["mode"] for e in events] == ["fallback", "returning", "cooperative"]
    # The last beacon before the outage is sent at 9.95 s, and is stale when over 0.5 s old.
    assert [e["time"] for e in events] == pytest.approx([10.5, 30, 40], abs=0.051)
    assert "stale" in events[0]["cause"]


def test_safety_changes_nothing_while_all_is_well():
    calm = {"platoon": {**CARS, "spacing": 16}, "leader": {"type": "sinusoid"}}
    assert np.array_equal(batch(calm).position, batch({**calm, "safety": {}}).position)


def test_a_platoon_that_stopped_in_fallback_regains_its_spacing_as_it_moves_off():
    points = [[15, 24], [15 + 24 / 3.5, 0], [60, 0], [80, 20]]
    assert_safe_and_recovered(batch(outage([0]), {"leader": {"type": "points", "points": points}}))
