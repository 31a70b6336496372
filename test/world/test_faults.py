import pytest
from support import batch

ALONE = {"kp1": 0, "kv": 0}


def test_a_biased_position_shifts_the_vehicle_by_as_much_while_it_lasts():
    fault = {"type": "biased_sensor", "vehicles": [1], "sensor": "position", "bias": 2, "end": 50}
    run = batch({"duration": 100, "platoon": {"controller": ALONE}, "faults": [fault]})
    error = run.column("position_error")[:, 1]
    assert (error[990], error[-1]) == pytest.approx((-2, 0), abs=1e-6)


def test_a_frozen_radar_hides_the_braking_and_is_named():
    fault = {"type": "frozen_sensor", "vehicles": [1], "sensor": "radar", "start": 2}
    platoon = {"count": 1, "controller": {"type": "acc"}}
    run = batch({"leader": {"type": "brake"}, "platoon": platoon, "faults": [fault]})
    assert run.speed[:, 1] == pytest.approx(20)
    assert "frozen sensor" in run.summary["collisions"][0]["cause"]


def test_a_weak_brake_gives_its_share_of_the_command():
    fault = {"type": "weak_brake", "vehicles": [1], "strength": 0.25}
    platoon = {"count": 1, "spacing": 1000, "position_offset": 900, "acceleration_limits": [-4, 4]}
    assert batch({"duration": 3, "platoon": platoon, "faults": [fault]}).speed[-1, 1] == (
        pytest.approx(20 - 0.25 * 4 * 3)
    )


def test_a_dead_controller_ends_in_a_stop_that_nobody_runs_into():
    run = batch("faults")
    (stop,) = run.summary["safe_stops"]
    assert (stop["vehicle"], stop["time"]) == (4, 35.5)
    assert run.speed[-1].tolist() == pytest.approx([16, 16, 16, 16, 0, 0], abs=0.05)
    assert not run.summary["collisions"]


@pytest.mark.parametrize("lag", [0, 0.2])
@pytest.mark.parametrize("dead", [1, 2])
@pytest.mark.parametrize("deceleration", [2, 3, 4, 5, 6])
def test_a_safe_stop_keeps_off_a_vehicle_that_brakes_harder(deceleration, dead, lag):
    scenario = {
        "duration": 20,
        "leader": {"type": "brake", "start": 2, "deceleration": deceleration},
        "platoon": {"lag": lag, "spacing": 10 + 20 * lag},
        "safety": {},
        "faults": [{"type": "dead_controller", "vehicles": [dead], "start": 2}],
    }
    run = batch(scenario)
    assert run.summary["min_gap"] > 0.2 and run.speed[-1, dead] == 0


@pytest.mark.parametrize("lag", [0, 0.3, 0.5])
def test_a_long_platoon_whose_controllers_all_die_stops_whole(lag):
    cars = {"count": 40, "lag": lag, "spacing": 12, "acceleration_limits": [-9, 2.5]}
    faults = [{"type": "dead_controller", "vehicles": "all", "start": 2}]
    run = batch({"duration": 20, "platoon": cars, "faults": faults})
    assert run.summary["min_gap"] > 1 and not run.speed[-1, 1:].any()
