"""Vehicles on a grade, against closed forms and SciPy's integrator."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from platoon_nodes.core.errors import InputError
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

HILLS = [[-60, 0.02], [40, 0.06], [90, -0.05], [200, -0.05], [260, 0.01]]
TRUCK = {"count": 2, "mass": 30000, "drag": 3.6, "rolling_resistance": 0.006, "spacing": 30}


def gravity(grade):
    return 9.81 * np.sin(np.arctan(grade))


def run(**keys):
    return simulate(load_scenario({"leader": {"speed": 20, "driven": True}, **keys}))


@pytest.mark.parametrize("grade", [0.05, -0.03])
def test_a_steady_slope_takes_the_command_that_holds_it(grade):
    found = run(duration=80, period=0.25, road={"grade": grade}, platoon=TRUCK)
    speed = found.speed[-1]
    assert found.command[-1] == pytest.approx(gravity(grade) + 0.006 * 9.81 + 1.2e-4 * speed**2)


def test_power_sets_the_speed_of_a_climb():
    truck = TRUCK | {"power": 250e3, "resistance_compensation": 1}
    found = run(duration=300, period=0.5, road={"grade": 0.06}, platoon=truck)
    roots = np.roots([3.6, 0, 30000 * (gravity(0.06) + 0.006 * 9.81), -250e3])
    assert found.speed[-1, 0] == pytest.approx(roots.real.max(), rel=1e-6)


@pytest.mark.parametrize("brakes", [None, {"lag": 0.3}])
@pytest.mark.parametrize("grade", [0.05, -0.05])
def test_a_vehicle_that_compensates_starts_steady_on_a_slope(grade, brakes):
    truck = TRUCK | {"resistance_compensation": 1, "lag": 0.5, "brakes": brakes}
    assert run(duration=3, road={"grade": grade}, platoon=truck).speed == pytest.approx(20)


def test_a_class_with_a_lag_starts_steady_on_a_slope_too(tmp_path):
    (tmp_path / "slow.py").write_text(
        "class Car:\n"
        "    drive = 0.0\n"
        "    def acceleration(self, command, speed, period):\n"
        "        self.drive += (command - self.drive) * period / 0.5\n"
        "        return self.drive\n"
    )
    dynamics = {"class": "slow:Car", "file": str(tmp_path / "slow.py")}
    cars = {"count": 1, "resistance_compensation": 1, "lag": 0.5, "dynamics": dynamics}
    assert run(duration=1, road={"grade": -0.06}, platoon=cars).speed == pytest.approx(20)


@pytest.mark.parametrize("share", [0, 0.7])
def test_each_vehicle_moves_over_a_crest_and_a_dip_as_scipy_has_it(share):
    truck = TRUCK | {"lag": 0.4, "resistance_compensation": share}
    found = run(duration=16, period=0.05, road={"grade": HILLS}, platoon=truck)

    def resistance(position, speed):
        slope = gravity(np.interp(position, *np.transpose(HILLS)))
        return 1.2e-4 * speed**2 + 0.006 * 9.81 + slope

    def rates(_, state, command):
        position, speed, drive = state.reshape(3, -1)
        held = resistance(position, speed)
        return np.ravel([speed, drive - held, (command + share * held - drive) / 0.4])

    start = found.position[0], found.speed[0]
    state = np.ravel([*start, share * resistance(*start)])
    for command in found.command[:-1]:
        state = solve_ivp(rates, (0, 0.05), state, args=(command,), rtol=1e-9).y[:, -1]
    assert np.ptp(found.command) > 0.1
    assert found.position[-1] == pytest.approx(state[:3], abs=2e-3)
    assert found.speed[-1] == pytest.approx(state[3:6], abs=2e-4)


def test_a_vehicle_that_stands_on_a_climb_does_not_roll_back():
    found = run(duration=2, leader={"speed": 0, "driven": True}, road={"grade": 0.1})
    assert not np.ptp(found.position, axis=0).any()


@pytest.mark.parametrize(
    ("grade", "message"),
    [
        (5, "5% is 0.05"),
        (math.nan, "rise over run"),
        ([], "at least one"),
        ([[0, 0], [10, 3]], "5% is 0.05"),
        ([[10, 0], [10, 0.01]], "a position after 10 m"),
    ],
)
def test_a_grade_that_makes_no_sense_is_refused(grade, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"road": {"grade": grade}})
