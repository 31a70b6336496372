import numpy as np
import pytest
from scipy.optimize import brentq
from support import batch

OFF = dict.fromkeys(["kp0", "kv0", "kv", "kp1", "kp2"], 0)
MASS, DRAG, ROLLING = 30_000, 3.6, 0.006
TRUCK = {"count": 1, "mass": MASS, "drag": DRAG, "rolling_resistance": ROLLING}


def push(acceleration, **keys):
    return [{"type": "step", "acceleration": acceleration, **keys}]


def test_a_truck_coasts_down_as_the_closed_form_says():
    run = batch({"duration": 400, "leader": {"speed": 25}, "platoon": {**TRUCK, "controller": OFF}})
    k, c = DRAG / MASS, ROLLING * 9.81
    angle = np.maximum(np.arctan(25 * np.sqrt(k / c)) - np.sqrt(k * c) * run.time, 0)
    assert angle[-1] == 0
    assert run.speed[:, 1] == pytest.approx(np.sqrt(c / k) * np.tan(angle), abs=1e-4)
    distance = np.log(np.cos(angle) / np.cos(angle[0])) / k
    assert run.position[:, 1] + 10 == pytest.approx(distance, abs=1e-3)


def test_a_trucks_top_speed_balances_its_power():
    leader = {"type": "points", "points": [[0, 20], [10, 60]]}
    run = batch({"duration": 1500, "leader": leader, "platoon": {**TRUCK, "power": 200e3}})
    top = brentq(lambda v: (DRAG * v * v + ROLLING * 9.81 * MASS) * v - 200e3, 1, 100)
    assert run.speed[-1, 1] == pytest.approx(top, abs=1e-4)


@pytest.mark.parametrize("lag", [0, 1e-6, 0.3])
@pytest.mark.parametrize("dead_time", [0, 0.2, 0.23])
def test_a_held_command_acts_after_its_dead_time_and_through_its_lag(lag, dead_time):
    # Far behind its place, the vehicle asks for its limit throughout.
    platoon = {"count": 1, "position_offset": -1e4, "acceleration_limits": [-1, 2]}
    run = batch({"duration": 3, "platoon": {**platoon, "lag": lag, "dead_time": dead_time}})
    t = np.maximum(run.time - dead_time, 0)
    gained = 2 * (t + (lag * np.expm1(-t / lag) if lag else 0))
    assert run.speed[:, 1] - 20 == pytest.approx(gained, abs=2e-3 if dead_time == 0.23 else 1e-9)


def test_a_stopped_vehicle_does_not_roll_back_unless_it_has_no_floor():
    scenario = {
        "duration": 10,
        "platoon": {"count": 1, "controller": OFF},
        "disturbances": push(-3),
    }
    assert batch(scenario).position[-1, 1] == pytest.approx(-10 + 20**2 / 6, abs=1e-9)
    assert batch(scenario, {"platoon.speed_limits": None}).speed[-1, 1] == pytest.approx(-10)


def test_a_push_that_starts_and_ends_between_steps_counts_exactly():
    scenario = {"duration": 2, "platoon": {"count": 1, "controller": OFF}}
    run = batch({**scenario, "disturbances": push(1, start=0.513, end=1.027)})
    assert run.speed[-1, 1] == pytest.approx(20.514, abs=1e-9)
    assert run.position[-1, 1] == pytest.approx(30 + 0.514**2 / 2 + 0.514 * 0.973, abs=1e-9)


def test_a_disturbance_file_is_held_between_its_samples(tmp_path):
    (tmp_path / "gusts.csv").write_text("time,one,two\n0,1,-1\n1,0,2\n")
    scenario = {"duration": 3, "platoon": {"count": 2, "controller": OFF}}
    run = batch(
        {**scenario, "disturbances": [{"type": "file", "path": str(tmp_path / "gusts.csv")}]}
    )
    assert run.speed[-1, 1:] == pytest.approx([21, 23])


def test_a_random_choice_picks_that_many_and_scales_within_one():
    scenario = {"duration": 1, "platoon": {"count": 200, "controller": OFF}}
    run = batch({**scenario, "disturbances": push(1, vehicles={"random": 50}, random_scale=True)})
    gained = run.speed[-1] - 20
    assert np.count_nonzero(gained) == 50
    assert -1 <= gained.min() < -0.5 and 0.5 < gained.max() <= 1
