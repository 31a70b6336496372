"""A person has no shield, and the certificate says ahead of which followers the gap is proved."""

import pytest

from platoon_nodes import certify, load_scenario, run

PERSON = {"controller": {"type": "idm", "headway": 0.6}}
CARS = {
    "duration": 2,
    "leader": {"speed": 25, "driven": True},
    "platoon": {"count": 4, "spacing": 40, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
    "vehicles": {2: PERSON},
    "shield": {"margin": 2},
}


def shields(document, overrides=()):
    return [
        v["shield"] and v["shield"]["margin"]
        for v in load_scenario(document, overrides).vehicles[1:]
    ]


def test_a_person_has_a_shield_only_where_its_own_entry_asks():
    assert shields(CARS) == [2, None, 2, 2]
    assert "unused for a person (idm), such as vehicle 2" in load_scenario(CARS).notes[-1]
    assert shields(CARS, {"vehicles.2.shield": {}}) == [2, 2, 2, 2]
    people = {"platoon.controller": {"type": "idm"}, "vehicles.3.controller": {"type": "acc"}}
    assert shields(CARS, people) == [None, None, 2, None]


def test_a_run_folder_gives_the_person_no_shield_either(tmp_path):
    run(CARS, engine="batch", out=tmp_path / "run")
    assert shields(tmp_path / "run") == [2, None, 2, 2]
    assert shields(tmp_path / "run", {"vehicles.2.controller": {"type": "acc"}}) == [2, 2, 2, 2]


def test_a_person_has_no_safe_gap():
    found = certify(CARS)
    assert not found.certified and not found.collision_free
    assert [gap is None for gap in found.shield["safe_gaps"]] == [False, True, False, False]
    assert certify(CARS, overrides={"shield": None}).shield["safe_gaps"][1] is None


def leaves(index):
    return {"events": [{"type": "leave", "time": 1, "vehicle": index}]}


@pytest.mark.parametrize(
    ("overrides", "proved"),
    [
        ({}, [1, 3, 4]),
        ({"vehicles.2.shield": {}}, [1, 2, 3, 4]),
        ({"vehicles.4.position_offset": 34}, [1, 3]),
        (leaves(1), [1, 3, 4]),
        (leaves(2), []),
        ({"faults": [{"type": "weak_brake", "vehicles": [1], "strength": 0.5}]}, []),
    ],
)
def test_the_pairs_that_are_proved(overrides, proved):
    found = certify(CARS, overrides=overrides).shield
    assert found["proved"] == [index in proved for index in (1, 2, 3, 4)]
    is_partial = 0 < len(proved) < 4
    assert any("a collision of its own" in x for x in found["assumptions"]) == is_partial


def test_a_cut_in_by_a_person_is_judged_for_the_vehicle_behind_it():
    event = {"type": "cut_in", "time": 0.5, "vehicle": 5, "ahead_of": 4, "gap": 30}
    found = certify(CARS | {"vehicles": {5: PERSON}, "events": [event]}).shield
    (entry,) = found["cut_ins"]
    assert (entry["safe"], entry["own_safe_gap"]) == (True, None)
    assert found["proved"] == [True] * 4 + [False]
