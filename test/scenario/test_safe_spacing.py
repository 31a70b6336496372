"""`spacing: safe`, against the certificate, a stop worked out by hand, and runs."""

import csv
from itertools import pairwise

import pytest
from support import batch, platoon, write_scenario
from trucks import REFERENCE

from platoon_nodes import certify, load_scenario, sweep

SAFE = {"platoon.spacing": "safe"}
CARS = {
    "duration": 1,
    "period": 0.05,
    "leader": {"speed": 20},
    "platoon": {"count": 7, "spacing": "safe", "acceleration_limits": [-8, 2]},
    "vehicles": {3: {"acceleration_limits": [-4, 2], "length": 12}},
    "shield": {"margin": 1},
}


def gaps(scenario):
    return [own["spacing"] - ahead["length"] for ahead, own in pairwise(scenario.vehicles)]


def test_each_follower_gets_its_own_safe_gap_and_the_length_ahead():
    """From 20 m/s, braking at 4 m/s² takes 25 m more than at 8, and a period is 1 m."""
    scenario = load_scenario(CARS)
    found, proof = gaps(scenario), certify(scenario).stopping
    assert found[2] == pytest.approx(1 + 25 + 1, abs=0.5) and max(found[:2] + found[3:]) < 2.5
    assert proof.holds
    assert all(0.05 <= spare < 0.4 for spare in found - proof.safe_gaps)


def test_a_number_stays_beside_it():
    assert gaps(load_scenario(CARS, {"vehicles.5.spacing": 40}))[4] == 36
    one = gaps(load_scenario(CARS, {"platoon.spacing": 50, "vehicles.3.spacing": "safe"}))
    assert one == [46, 46, gaps(load_scenario(CARS))[2], 38, 46, 46, 46]


def test_real_trucks_cruise_at_half_a_second_with_the_shield_idle():
    scenario = load_scenario(REFERENCE, {**SAFE, "duration": 5})
    assert max(gaps(scenario)) <= 11.1 and certify(scenario).stopping.holds
    rows = batch(scenario, compiled=False).summary["per_vehicle"]
    assert [row["shield_seconds"] for row in rows] == [0] * 3


@pytest.mark.parametrize(
    "changes",
    [
        {"vehicles.2": {"position_offset": 3, "speed_offset": 2}},
        {"platoon.position_offset": 2},
        {"leader": {"type": "points", "points": [[0, 5], [1, 7]]}},
    ],
)
def test_the_start_and_the_top_speed_are_safe_too(changes):
    scenario = load_scenario(CARS, changes)
    proof = certify(scenario).stopping
    assert proof.holds and all(gaps(scenario) > proof.safe_gaps)


def test_it_suits_the_disturbances_of_every_seed():
    push = {"type": "step", "force": 1500, "random_scale": True, "vehicles": {"random": 1}}
    changes = {"disturbances": [push], "vehicles.3.mass": 1000}
    hardest = gaps(load_scenario(CARS, {"shield.disturbance": 1.5}))
    for seed in range(3):
        assert gaps(load_scenario(CARS, {**changes, "seed": seed})) == hardest


def test_a_headway_counts_towards_the_gap():
    law = {"type": "ploeg", "headway": 0.5, "standstill_gap": 2}
    scenario = load_scenario(CARS, {"platoon.controller": law, "vehicles.6.spacing": 9})
    standing = [vehicle["controller"]["standstill_gap"] for vehicle in scenario.vehicles[1:]]
    assert standing == pytest.approx([2, 2, gaps(load_scenario(CARS))[2] - 10, 2, 2, 2, 2])
    assert certify(scenario).stopping.holds


def test_a_stored_run_keeps_its_spacings(tmp_path):
    file = write_scenario(tmp_path, CARS, "cars.yaml")
    platoon("run", file, "--engine", "batch", "--out", tmp_path / "run")
    slower = {"leader.speed": 10}
    assert gaps(load_scenario(tmp_path / "run", slower)) == gaps(load_scenario(CARS))
    assert gaps(load_scenario(file, slower))[2] < 9


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("platoon.acceleration_limits=null", "has no braking limit"),
        ("vehicles.2.controller.type=idm", "no gap is safe: vehicle 2 is driven by a person"),
        ("platoon.radar.range=20", "within the reach of vehicle 3's radar"),
        ("platoon.spacing=save", "may also be `safe`"),
        ("vehicles.0.spacing=safe", "the leader takes only"),
    ],
)
def test_where_no_gap_is_safe_it_is_refused(tmp_path, change, complaint):
    file = write_scenario(tmp_path, CARS)
    assert complaint in platoon("certify", file, "--set", change, code=2).stderr


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_sweep_spaces_each_point_and_has_its_safe_gap(tmp_path):
    """The weak brakes need v²/16 more, a period's travel and the margin."""
    vary = {"leader.speed": [10, 20]}
    sweep(CARS, vary=vary, seeds=2, out=tmp_path, processes=1, plot="safe_gap", format="svg")
    for name, repeats in (("sweep.csv", 2), ("medians.csv", 1)):
        found = [float(row["safe_gap"]) for row in table(tmp_path / name)[::repeats]]
        assert found == pytest.approx([6.25 + 0.5 + 1, 25 + 1 + 1], abs=0.1)
    points = [gaps(load_scenario(path))[2] for path in sorted(tmp_path.glob("points/*"))]
    assert points == pytest.approx(found, abs=0.4)
    assert "safe gap" in (tmp_path / "plots/safe_gap.svg").read_text()


def test_a_sweep_with_no_braking_limits_has_no_such_column(tmp_path):
    sweep({"duration": 1}, vary={"leader.speed": [10]}, out=tmp_path, processes=1, plot=[])
    assert "safe_gap" not in {
        *table(tmp_path / "sweep.csv")[0],
        *table(tmp_path / "medians.csv")[0],
    }
