"""Vehicles that something else moves, against their keys."""

import math
import re

import numpy as np
import pytest
from support import batch, few

from platoon_nodes import load_scenario
from platoon_nodes.results.plants import PlantLog

CAR = {"lag": 0.3, "acceleration_limits": [-9, 2.5]}
RANGES = {"brakes": {"dead_time": 0.2, "gain": [0.8, 1.1], "capacity": [6, 7]}}
TICK = 0.005


class Body:
    """A lag, a dead time, and the brakes' gain and capacity, apart from the engine's model."""

    def __init__(self, lag=0.3, dead_time=0.0, gain=1.0, capacity=99.0, extra=0.0, power=1.0):
        self.lag, self.gain, self.capacity, self.extra = lag, gain, capacity, extra
        self.power = power
        self.waiting, self.drive = [0.0] * round(dead_time / TICK), 0.0

    def acceleration(self, command, speed, period):
        levels = []
        for _ in range(round(period / TICK)):
            self.waiting.append(
                max(self.gain * command, -self.capacity) if command < 0 else self.power * command
            )
            wanted, before = self.waiting.pop(0), self.drive
            self.drive += (wanted - before) * -math.expm1(-TICK / self.lag)
            levels.append((before + self.drive) / 2)
        return np.mean(levels) + self.extra


def judged(body, keys=CAR, *, realtime=False, noise=0.0, late=0, seed=0):
    """It cruises, speeds up, brakes fully to a stop, stands and sets off.

    In real time its speed comes at every other step, and it gets each command `late` steps late.
    """
    vehicles = {1: keys | {"external": "plant"}}
    log = PlantLog(load_scenario({"realtime": realtime, "vehicles": vehicles}))
    commands = [0.0] * 20 + [2.0] * 40 + [0.0] * 40 + [-9.0] * 120 + [1.0] * 30
    random, speed = np.random.default_rng(seed), 20.0
    for step, command in enumerate(commands):
        if not (age := 0.05 * (step % 2) * realtime):
            heard = speed + noise * random.normal()
        log.note_plant(1, step, command, heard, 0.0, age, obeys=True)
        speed = max(speed + 0.05 * body.acceleration(commands[max(step - late, 0)], speed, 0.05), 0)
    return log.figures()[0]


@pytest.mark.parametrize(
    ("body", "keys", "finding"),
    [
        ({}, {}, None),
        ({"capacity": 5.9}, {}, "vehicle 1 braked at 5.9 m/s²; its keys say 9 "),
        ({"capacity": 8.7}, {}, "braked at 8.7 m/s²; its keys say 9 "),
        ({"gain": 1.2}, {}, "braked at 11 m/s²; its keys say 9 "),
        ({"dead_time": 0.2}, {}, r"came to be 1\.\d m/s faster than its keys allow \(from 5"),
        ({"extra": 0.3}, {"shield": {"disturbance": 0.25}}, None),
        ({"extra": 0.3}, {}, "vehicle 1 "),
        ({"power": 1.3}, {}, "sped up at 2.6 m/s²; its keys say 2 "),
        ({"power": 1.3}, {"brakes": {}, "drive_bound": {"gain": 1.3}}, None),
        ({"dead_time": 0.2}, {"dead_time": 0.2, "brakes": {"dead_time": [0, 0.4]}}, None),
        ({"extra": -0.3}, {"rolling_resistance": 0.03}, None),
        ({"dead_time": 0.2, "capacity": 6.5}, RANGES | {"dead_time": 0.2}, None),
        (
            {"dead_time": 0.2, "capacity": 5.5},
            RANGES | {"dead_time": 0.2},
            "5.5 m/s²; its keys say 6 ",
        ),
        (
            {"dead_time": 0.2, "capacity": 7.5},
            RANGES | {"dead_time": 0.2},
            "7.5 m/s²; its keys say 7 ",
        ),
    ],
)
def test_a_plant_is_held_against_every_key_of_its_body(body, keys, finding):
    found = judged(Body(**body), CAR | keys)
    assert found["as_stated"] is (finding is None)
    assert re.search(finding, found["finding"]) if finding else found["finding"] is None
    hardest = min(9 * body.get("gain", 1), body.get("capacity", 99)) - body.get("extra", 0)
    assert found["hardest_braking"] == pytest.approx(hardest, abs=0.05)


@pytest.mark.parametrize("seed", range(few(2, 100)))
def test_in_real_time_noise_and_a_late_command_are_no_fault_but_weak_brakes_are(seed):
    rig = {"realtime": True, "noise": 0.03, "late": 2 * (seed % 2), "seed": seed}
    assert judged(Body(), **rig)["as_stated"] is True
    assert judged(Body(capacity=7), **rig)["as_stated"] is False


def test_a_plant_that_never_obeys_is_not_judged():
    log = PlantLog(load_scenario({"vehicles": {0: {"external": "plant"}}}))
    for step in range(20):
        log.note_plant(0, step, 0.0, 20 - 0.1 * step, 0.0, 0.0, obeys=False)
    (found,) = log.figures()
    assert found["as_stated"] is None and found["hardest_braking"] == pytest.approx(2)


def emergency(bodies, **more):
    """Vehicle 1 brakes fully, and the shield of vehicle 2 is enough if both are as stated."""
    own = {"class": "test_plants:Body", "file": __file__}
    document = {
        "duration": 6,
        "leader": {"speed": 25, "driven": True},
        "platoon": CAR | {"count": 2, "spacing": "safe"},
        "vehicles": {i: {"dynamics": own | {"parameters": body}} for i, body in bodies.items()},
        "shield": {},
        "events": [{"type": "brake", "time": 0.5, "vehicle": 1}],
    }
    return batch(document | more).summary


@pytest.mark.parametrize(
    ("bodies", "cause"),
    [
        ({1: {}, 2: {"capacity": 5.9}}, "vehicle 2 braked at 5.9 m/s²; its keys say"),
        ({1: {"gain": 1.5}, 2: {}}, "vehicle 1 braked at 13 m/s²; its keys say"),
    ],
)
def test_a_collision_is_put_down_to_the_one_that_strayed(bodies, cause):
    (hit,) = emergency(bodies)["collisions"]
    assert cause in hit["cause"] and hit["cause"].count("vehicle") == 1
    assert "clipped" not in hit["cause"] and "law" not in hit["cause"]


def test_a_fault_a_hill_or_a_push_is_not_held_against_a_body():
    summary = emergency(
        {2: {}},
        road={"grade": -0.08},
        disturbances=[{"type": "step", "acceleration": 0.5}],
        faults=[{"type": "weak_brake", "vehicles": [2]}],
    )
    assert summary["plants"][0]["as_stated"] is True
    assert "weak brake" in (cause := summary["collisions"][0]["cause"]) and "plant" not in cause


def test_a_class_compensates_a_hill_as_its_keys_say():
    """Down 8%, gravity would take 0.78 m/s² from brakes that did not make up for it."""
    keys = CAR | {"count": 2, "spacing": "safe", "resistance_compensation": 1}
    summary = emergency({1: {}}, road={"grade": -0.08}, platoon=keys)
    assert summary["plants"][0]["hardest_braking"] == pytest.approx(9, abs=0.02)
    assert summary["plants"][0]["as_stated"] is True


@pytest.mark.parametrize("is_felt", [True, False])
def test_a_plant_is_held_against_its_keys_on_the_scenarios_hill(is_felt):
    log = PlantLog(load_scenario({"road": {"grade": 0.05}, "vehicles": {1: {"external": "plant"}}}))
    slope = 9.81 * math.sin(math.atan(0.05))
    for step in range(60):
        log.note_plant(1, step, 0.0, 20 - is_felt * slope * 0.05 * step, slope, 0.0, obeys=True)
    assert log.figures()[0]["as_stated"] is is_felt
