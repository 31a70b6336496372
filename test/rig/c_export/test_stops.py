"""What the C does with inputs that it cannot trust."""

import math
import random

import pytest
from c_programs import LINKS, SANITIZED, build, cruising, emergency, needs, served

from platoon_nodes import codegen, load_scenario
from platoon_nodes.rig.c_export.controller import ExportedController

pytestmark = needs("gcc")

HALT, CLOCK, ODOMETRY, RADAR, BEACON = 1, 2, 4, 8, 16
SECOND = 10**9
STEADY = {
    "duration": 1,
    "leader": {"type": "constant", "speed": 20},
    "platoon": {"count": 3, "spacing": 30, "lag": 0.3, "acceleration_limits": [-8, 2]},
    "rig": {"timeout": 0.5, "stop_deceleration": 3},
}


def server(factory, scenario, vehicle=2):
    folder = codegen(scenario, vehicle=vehicle, out=factory.mktemp("c"), steps=1).path
    return build(folder, "host/serve.c", *SANITIZED)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    return server(tmp_path_factory, STEADY | {"safety": {}, "shield": {}})


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    return server(tmp_path_factory, STEADY)


def drive(program, change, start=20, end=40, **options):
    steps = [cruising(step, **options) for step in range(60)]
    return served(program, [*steps[:start], *(x | change for x in steps[start:end]), *steps[end:]])


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, ODOMETRY) for name in ("position", "speed")),
        *((name, RADAR) for name in ("gap", "relative_speed")),
        *((f"{link}.position", BEACON) for link in LINKS),
        *((f"leader.{name}", BEACON) for name in ("speed", "acceleration", "flag")),
    ],
)
def test_a_senseless_number_gives_a_stop_at_once_and_leaves_no_trace(guarded, name, cause, bad):
    outputs = drive(guarded, {name: bad})
    assert [x["stop_causes"] for x in outputs] == [0] * 20 + [cause] * 20 + [0] * 20
    assert [x["command"] for x in outputs] == pytest.approx([0] * 20 + [-3] * 20 + [0] * 20)
    assert [x["flag"] for x in outputs] == [0] * 20 + [1] * 20 + [0] * 20


@pytest.mark.parametrize(("name", "cause"), [("odometry_ns", ODOMETRY), ("radar_ns", RADAR)])
def test_a_sensor_whose_stamp_stands_still_gives_a_stop_after_the_time_out(guarded, name, cause):
    outputs = drive(
        guarded, {name: SECOND, "position": -40.0} if cause == ODOMETRY else {name: SECOND}
    )
    assert [x["stop_causes"] for x in outputs[:40]] == [0] * 31 + [cause] * 9
    assert [x["command"] for x in outputs[31:40]] == pytest.approx([-3] * 9)
    # Just before that, the shield may brake for what an old radar reading can hide.
    assert [x["command"] for x in outputs[:26]] == pytest.approx([0] * 26)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"halt": 1}, HALT),
        ({"time_ns": 950_000_000}, CLOCK),
        ({"time_ns": -5}, CLOCK),
        ({"radar_ns": 100 * SECOND}, RADAR),
        ({"odometry_ns": -(2**63)}, ODOMETRY),
    ],
)
def test_an_emergency_stop_and_a_clock_that_fails_give_a_stop(guarded, change, cause):
    outputs = drive(guarded, change)
    assert all(int(x["stop_causes"]) & cause and x["command"] <= -3 for x in outputs[20:40])
    assert outputs[-1]["stop_causes"] == 0 and outputs[-1]["command"] == pytest.approx(0)


def test_a_stop_is_as_hard_as_the_gap_needs_and_ends_at_rest(guarded):
    assert drive(guarded, {"halt": 1, "gap": 5.0, "relative_speed": -6.0})[20]["command"] == -8
    assert drive(guarded, {"halt": 1}, speed=0.0)[30]["command"] == 0


def test_stale_beacons_give_the_fallback_or_without_one_a_stop(guarded, bare):
    silent = {"leader.time_ns": SECOND, "leader.position": 20.0}
    outputs = drive(guarded, silent)
    assert [x["mode"] for x in outputs[:40]] == [0] * 31 + [1] * 9
    assert not any(x["stop_causes"] for x in outputs)
    assert [x["command"] for x in drive(bare, silent)[:40]] == pytest.approx([0] * 31 + [-3] * 9)


def test_nobody_is_taken_to_be_anywhere_until_they_are_heard(guarded, bare):
    unheard = {f"{link}.time_ns": -1 for link in LINKS}
    first = drive(guarded, unheard, start=0)[0]
    assert first["mode"] == 1 and first["command"] == pytest.approx(0)
    assert drive(bare, unheard, start=0)[0]["stop_causes"] == BEACON


def test_the_last_vehicle_ignores_its_followers_beacon(tmp_path_factory):
    nobody = {"follower.position": math.nan, "follower.time_ns": -1}
    outputs = drive(server(tmp_path_factory, STEADY, 3), nobody, start=0, index=3)
    assert [x["command"] for x in outputs] == pytest.approx([0] * 60)


def test_the_shield_keeps_its_margin_after_a_start_without_radar(guarded):
    blind = {"radar_ns": -1, "predecessor.time_ns": -1}
    close = {"gap": 6.0, "relative_speed": -1.0}
    steps = [cruising(0) | blind, cruising(1) | blind, cruising(2), cruising(3) | close]
    assert [x["command"] for x in served(guarded, steps)] == pytest.approx([-3, -3, 0, -8])


def test_the_clock_may_start_anywhere_and_a_stop_leaves_no_false_acceleration(tmp_path_factory):
    """Ploeg's law reads the vehicle's own acceleration. In its place, it lets go of the brake."""
    law = {"type": "ploeg", "headway": 0.5, "standstill_gap": 16}
    program = server(tmp_path_factory, STEADY | {"vehicles": {2: {"controller": law}}})
    late = {"origin_ns": 1_800_000_000 * SECOND}
    assert [x["command"] for x in drive(program, {}, **late)] == pytest.approx([0] * 60)
    slower = {"speed": 10.0, "gap": 21.0}
    steps = [cruising(0), cruising(1) | {"halt": 1} | slower, cruising(2) | slower]
    assert served(program, steps)[2]["command"] == pytest.approx(-3 * (1 - 0.05 / 0.525))


def test_with_no_odometry_it_does_not_take_itself_to_stand(guarded):
    assert drive(guarded, {"speed": math.nan}, speed=0.0)[30]["command"] == -3


def test_with_no_radar_and_no_beacon_the_shield_brakes_fully_at_once(guarded):
    assert drive(guarded, {"gap": math.nan, "predecessor.time_ns": -1})[20]["command"] == -8


def test_an_old_gap_is_moved_on_and_a_pause_allows_four_periods_of_jerk(tmp_path_factory):
    law = {"type": "acc", "headway": 1.0, "standstill_gap": 6, "gap_gain": 0.5}
    own = {"controller": law, "jerk_limit": 10}
    program = server(tmp_path_factory, STEADY | {"vehicles": {2: own}})
    old = {"relative_speed": -0.25, "radar_ns": 0}
    assert served(program, [cruising(0), cruising(8) | old])[1]["command"] == pytest.approx(
        -0.25 + 0.5 * -0.25 * 0.4
    )
    outputs = served(program, [cruising(0), cruising(40) | {"halt": 1}])
    assert outputs[1]["command"] == pytest.approx(-10 * 4 * 0.05)


def test_any_inputs_give_pythons_command_within_the_limits(tmp_path_factory):
    scenario, draw = emergency(duration=1, events=[]), random.Random(1)
    floats = [math.nan, math.inf, -math.inf, 1e308, 9e11, -9e11, 9e4, -9e4, 0.0, -1.0, 3.0, 5e-324]
    ints = [-(2**63), 2**63 - 1, 2**62 - 1, -1, 0, 3 * SECOND, 1000 * SECOND]
    steps = []
    for step in range(600):
        given = cruising(step, spacing=14.0)
        for name in draw.sample(sorted(given), draw.choice([0, 0, 1, 1, 2, 8])):
            given[name] = draw.choice(ints if isinstance(given[name], int) else floats)
        steps.append(given)
    outputs = served(server(tmp_path_factory, scenario), steps)
    assert outputs == ExportedController(load_scenario(scenario), 2).replay(steps)
    assert all(-8 <= x["command"] <= 2.5 for x in outputs)
    assert 120 < sum(x["stop_causes"] > 0 for x in outputs) < 480
