"""Brakes apart from the drive, and radars with a rate, a latency and a range."""

import mixtures
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import assert_same_trace, batch, needs_ros
from trucks import REFERENCE

from platoon_nodes import InputError, Simulation, certify, load_scenario

ALONE = {"duration": 6, "period": 0.05, "platoon": {"count": 1, "spacing": 100}}
TROUBLE = {
    "duration": 5,
    "safety": {},
    "network.loss": 0.2,
    "events": [{"type": "brake", "time": 1, "vehicle": 0}],
    "vehicles.2": {"controller": {"type": "acc", "headway": 0.4}, "brakes": {"dead_time": 0.23}},
    "vehicles.3": {"brakes": None, "radar": None, "drag": 3, "resistance_compensation": 1},
}


def wish_at(time):
    return [0.0, 1.5, -2.0, -7.0, 1.0, -1.0][int(time + 1e-9)] if time >= -1e-9 else 0.0


@pytest.mark.parametrize("driven", [0, 1])
def test_drive_and_brakes_each_have_their_dead_time_and_lag(driven):
    brakes = {"lag": 0.3, "dead_time": 0.4, "gain": 0.8, "capacity": 4}
    keys = {"platoon.lag": 0.5, "platoon.dead_time": 0.1, "platoon.brakes": brakes}
    if driven:
        sim = Simulation(ALONE, [1], keys)
        while not sim.done:
            sim.step({1: wish_at(sim.time)})
        run = sim.result()
    else:
        points = [[0, 20], [1, 20], [2, 21], [4, 9]]
        run = batch(ALONE, keys | {"leader": {"type": "points", "points": points, "driven": True}})
    commands = run.command[:, driven]

    def rates(_, state, for_drive, for_brakes):
        _, speed, drive, braking = state
        drive_rate = (max(for_drive, 0) - drive) / 0.5
        return (
            speed,
            drive + braking,
            drive_rate,
            (max(0.8 * min(for_brakes, 0), -4) - braking) / 0.3,
        )

    states = [[run.position[0, driven], 20, 0, 0]]
    for step in range(120):
        given = [commands[step - late] if step >= late else 0 for late in (2, 8)]
        states.append(solve_ivp(rates, (0, 0.05), states[-1], args=given, rtol=1e-10).y[:, -1])
    assert commands.min() < -5 and commands.max() > 0.9
    np.testing.assert_allclose(run.position[:, driven], np.array(states)[:, 0], atol=1e-5)


def test_brakes_that_are_like_the_drive_change_nothing():
    keys = {"duration": 15, "platoon.lag": 0.3, "platoon.dead_time": 0.12}
    assert_same_trace(batch("brake", keys), batch("brake", keys | {"platoon.brakes": {}}), 1e-8)


def test_gain_and_capacity_are_drawn_from_their_ranges_unless_they_are_given():
    def decelerations(rate, seed, **brakes):
        events = [{"type": "brake", "time": 0, "vehicle": i, "deceleration": rate} for i in (1, 2)]
        keys = {"platoon.count": 2, "platoon.brakes": brakes, "events": events, "seed": seed}
        return -np.diff(batch(ALONE, keys | {"duration": 1}).speed[-2:, 1:], axis=0)[0] / 0.05

    gains = np.array([decelerations(2, seed, gain=[0.5, 1.5]) / 2 for seed in range(20)])
    assert 0.5 <= gains.min() < 0.7 and 1.3 < gains.max() <= 1.5 and len({*gains.ravel()}) == 40
    assert all(5 <= x <= 6 for x in decelerations(9, 0, capacity=[5, 6]))
    assert decelerations(9, 0, capacity=[5, 6], actual={"capacity": 5.5}) == pytest.approx(5.5)


def test_a_law_sees_the_newest_reading_that_has_come_through():
    radar = {"rate": 8, "latency": 0.12, "range": 101}
    sim = Simulation(ALONE, [1], {"platoon.radar": radar})
    seen = [sim.reset()[1]]
    while not sim.done:
        seen.append(sim.step({1: -1.0 if sim.time < 4 else 0.0})[1])
    run = sim.result()
    gaps, rates = run.column("gap")[:, 1], run.speed[:, 0] - run.speed[:, 1]
    taken = [int(np.ceil(n * 2.5 - 1e-9)) for n in range(50)]  # every 0.125 s, at the next step
    assert gaps[0] < 101 < gaps[-10]
    for step, one in enumerate(seen):
        at = max(x for x in taken if x + 3 <= step or not x)  # 0.12 s is up to three periods
        expected = gaps[at] + rates[at] * (step - at) * 0.05, rates[at]
        assert (one.gap, one.relative_speed) == pytest.approx(
            expected if gaps[at] < 101 else (101, 0)
        )


def test_tiles_and_plain_python_agree():
    keys = TROUBLE | {"duration": 1.5, "platoon.count": 1030}
    keys["events"] = [{"type": "brake", "time": 0, "vehicle": 510}]
    whole = batch(REFERENCE, keys | {"platoon.count": 1000})
    tiled = batch(REFERENCE, keys)
    assert whole.column("shielded")[:, 511:520].any()
    np.testing.assert_array_equal(tiled.command[:, :900], whole.command[:, :900])
    assert_same_trace(batch(REFERENCE, TROUBLE), batch(REFERENCE, TROUBLE, compiled=False), 1e-9)


@pytest.mark.further
@needs_ros
def test_nodes_and_batch_agree(tmp_path):
    scenario = load_scenario(REFERENCE, TROUBLE)
    run = batch(scenario, compiled=False)
    assert run.column("shielded")[:, 1:].any(axis=0).all()
    assert [*mixtures.disagreements(run, mixtures.on_nodes(scenario, tmp_path / "run"))] == []


def test_the_bounds_on_errors_do_not_claim_to_cover_them():
    for key in ("brakes", "radar"):
        keys = {f"platoon.{key}": REFERENCE["platoon"][key], "duration": 1}
        found = certify(overrides=keys)
        assert found.verdict == "not covered" and f"`{key}`" in str(found.reasons)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"platoon.brakes.gain": 0}, "gain: expected at least 0.001"),
        ({"platoon.brakes.gain": [1.1, 0.9]}, "gain: expected the least first"),
        ({"platoon.brakes.capacity": [5]}, r"a number or \[least, most\]"),
        ({"platoon.brakes.capacity": -5}, "capacity: expected at least"),
        ({"platoon.brakes.capacity": 0.04}, "too weak to stop"),
        ({"platoon.brakes.lag": "slow"}, "lag: expected a number in s"),
        (
            {"vehicles.2.brakes.actual.gain": 0.9},
            "actual.gain: expected a value within brakes.gain",
        ),
        ({"platoon.brakes.dead_time": 9, "period": 1e-4}, "a dead time of 9 s is over"),
        ({"platoon.brakes.dead_time": [0.3, 0.2]}, "dead_time: expected the least first"),
        ({"vehicles.2.brakes.actual.lag": 0.1}, "actual.lag: expected a value within brakes.lag"),
        ({"platoon.drive_bound.gain": 0.9}, "gain: expected at least 1"),
        ({"platoon.radar.rate": 0}, "rate: expected at least"),
        ({"platoon.radar.latency": -1}, "latency: expected at least 0"),
        ({"platoon.radar.range": 0}, "range: expected more than 0"),
        ({"shield.beacon_age": -0.1}, "beacon_age: expected at least 0"),
    ],
)
def test_nonsense_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        load_scenario(REFERENCE, keys)


def test_beacons_that_cannot_come_are_noted_and_earn_nothing():
    keys = {"leader.driven": False, "vehicles.2.beacons": False}
    notes = load_scenario(REFERENCE, keys).notes
    assert [f"beacon_age is unused for vehicle {i}" in str(notes) for i in (1, 2, 3)] == [1, 0, 1]
    first, second, third = certify(REFERENCE, overrides=keys).shield["safe_gaps"]
    assert second < 11.1 < 22.6 < third < first
