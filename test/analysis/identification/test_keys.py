"""The printed keys must keep the vehicle that was logged behind one that brakes fully."""

from functools import partial

import numpy as np
import pytest
from drives import fitted, simulated_log
from logged_trucks import (
    Vehicle,
    gaps,
    gaps_behind_its_twin,
    least_gap,
    least_gap_of,
    logged,
    random_truck,
)
from support import few, further

import platoon_nodes


def two_levels(times):
    return np.where(np.sin(times) + 0.5 * np.sin(2.3 * times) > 0, 1.0, -1.0)


@pytest.mark.parametrize(
    ("drive", "brakes", "wish"),
    [
        ([0.3, 0.1, 1], [0.3, 0.5, 1], two_levels),
        further([0.15, 0.1, 1], [0.7, 0.1, 1], None),
        ([0.3, 0.1, 0.8], [0.3, 0.1, 0.8], None),
        ([0.3, 0.1, 1.15], [0.3, 0.1, 0.85], two_levels),
    ],
    ids=["late brakes", "sluggish brakes", "a low gain", "weak brakes that look like a slope"],
)
def test_the_certified_gap_holds_for_the_logged_vehicle(drive, brakes, wish):
    found = fitted(*simulated_log(1, *drive, brakes=brakes, wish=wish, noise=0.01, seconds=40))
    assert 1 <= at_full_throttle(found, drive, brakes)[1] < 4


def at_full_throttle(found, drive, brakes):
    """The gap that is certified for the keys, and the least that the true vehicle has from it."""
    scenario = {
        "duration": 10,
        "leader": {"type": "brake", "speed": 25, "start": 3, "deceleration": 8},
        "platoon": {"count": 1, "acceleration_limits": [-8, 2.5], **found.keys},
        "shield": {"margin": 1, "disturbance": found.disturbance},
    }
    (gap,) = platoon_nodes.certify(scenario).to_dict()["shield"]["safe_gaps"]
    return gap, least_gap(scenario, gap, drive=drive, brakes=brakes)


@pytest.mark.further
def test_late_brakes_in_a_table_of_two_levels(tmp_path):
    drive, brakes = [0.3, 0.1, 1], [0.3, 0.5, 1]
    times = np.arange(450) / 10
    vehicle, commands = Vehicle(drive, brakes), two_levels(times)
    changes = [0.1 * vehicle.acceleration(command, 0, 0.1) for command in commands]
    speeds = 15 + np.cumsum([0, *changes[:-1]]) + np.random.default_rng(0).normal(0, 0.01, 450)
    rows = np.column_stack([times, commands, speeds])
    np.savetxt(tmp_path / "log.csv", rows, "%.3f", ",", header="t,accel_cmd,speed", comments="")
    found = platoon_nodes.identify(tmp_path / "log.csv")
    for name, truth in (("drive", drive), ("brakes", brakes)):
        part = found.actuators[name]
        assert [part["lag"], part["dead_time"], part["gain"]] == pytest.approx(truth, abs=0.04)
    assert "capacity" not in found.keys["brakes"] and "full stops" in found.unshown[0]
    assert "Add spells at 0" in found.unshown[1]
    gap, least = at_full_throttle(found, drive, brakes)
    # It needs 21.9 m. A command may be a row older than the table says, which is 2.5 m more.
    assert 21.9 + 2.5 < gap < 28 and least >= 1
    # The log cannot say which of the two is the brakes, so the vehicle behind allows for either.
    soonest, latest = found.keys["brakes"]["dead_time"]
    assert soonest < drive[1] and brakes[1] < latest


@pytest.mark.further
@pytest.mark.parametrize("seed", range(few(3, 200)))
def test_a_truck_stops_in_the_gap_that_is_certified_from_its_log(seed):
    truck = random_truck(seed)
    found = logged(truck, seed)
    assert found.keys["brakes"]["capacity"] == pytest.approx([truck.capacity] * 2, rel=0.1)
    certified, needed = gaps(truck, found)
    assert needed <= certified <= 1.4 * needed
    assert least_gap_of(truck, found, certified) >= 1
    twin = partial(gaps_behind_its_twin, truck, found.keys, found.disturbance)
    certified, needed = twin(has_real_radar=True)
    assert needed <= certified <= 1.4 * needed
    certified, needed = twin(has_real_radar=False)
    assert needed <= certified


@pytest.mark.parametrize(("stated", "is_kept"), [(2, True), (1, False)])
def test_a_drive_that_gives_more_than_it_is_asked_needs_its_bound(stated, is_kept):
    """It catches up at full throttle with a vehicle that has stopped."""
    body = {"lag": 0.8, "brakes": {"lag": 0.1}, "drive_bound": {"gain": stated}}
    scenario = {
        "duration": 10,
        "leader": {"speed": 0},
        "platoon": {"count": 1, "acceleration_limits": [-8, 2.5], **body},
        "shield": {"margin": 1},
    }
    least = least_gap(scenario, 30, drive=[0.8, 0, 2], brakes=[0.1, 0, 1])
    assert least < 1.5 and (least >= 1) == is_kept


def test_brakes_that_meet_every_command_show_no_capacity():
    found = logged(random_truck(0)._replace(capacity=20), 0)
    assert found.capacity is None and "capacity" not in found.keys["brakes"]
    assert "no limit shows down to -9 m/s²" in found.unshown[0]
