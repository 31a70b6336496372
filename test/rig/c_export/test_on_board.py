"""An export holds the vehicle and nothing of the experiment, and is safe on a real one."""

import math
import subprocess
import zipfile

import pytest
from c_programs import LINKS, build, cruising, input_line, needs, served
from support import further

from platoon_nodes import InputError, certify, codegen

PERIOD, LAG, BRAKES, SPEED = 0.05, 0.3, 9.0, 24.0
CARS = {
    "duration": 2,
    "leader": {"type": "constant", "speed": SPEED},
    "platoon": {"count": 3, "spacing": 30, "lag": LAG, "acceleration_limits": [-BRAKES, 2.5]},
    "shield": {"margin": 1},
}
BY_CHANCE = CARS | {
    "vehicles": {1: {"noise": {"gap": 0.1, "speed": 0.01}}, 3: {"mass": 1000}},
    "network": {"rate": 10, "loss": 0.6},
    "disturbances": [
        {"type": "step", "acceleration": 0.1, "random_scale": True},
        {"type": "step", "force": 200, "vehicles": {"random": 1}},
    ],
}
STAGED = {
    "seed": 5,
    "events": [
        {"type": "brake", "time": 0.2, "vehicle": 1},
        {"type": "brake", "time": 0.3, "vehicle": 0, "deceleration": 4},
        {"type": "gains", "time": 0.1, "controller": {"kv": 1}},
    ],
    "faults": [
        {"type": "dead_controller", "vehicles": [1], "start": 0.1},
        {"type": "biased_sensor", "vehicles": [1], "sensor": "gap", "bias": 1},
    ],
    "network.loss": 0.9,
    "network.outages": [{"vehicles": [0], "start": 0.1}],
    "rig.tuning": True,
}


@pytest.mark.further
def test_nothing_that_is_staged_or_drawn_reaches_the_c(tmp_path):
    plain = codegen(BY_CHANCE, vehicle=1, out=tmp_path / "plain", steps=20)
    staged = codegen(BY_CHANCE, vehicle=1, out=tmp_path / "staged", steps=20, overrides=STAGED)
    for name in ("platoon.h", "platoon.c"):
        assert (staged.path / name).read_text() == (plain.path / name).read_text()
    assert plain.left_out == [] and staged.left_out == [
        "the brake event of vehicle 1 at 0.2 s",
        "the brake event of vehicle 0 at 0.3 s",
        "the gains event at 0.1 s",
        "the dead_controller fault",
        "the biased_sensor fault",
        "network.outages",
        "rig.tuning",
    ]
    notes = " ".join(staged.notes)
    # The whole 0.1 m/s², and 200 N on the lightest car.
    assert "a push of 0.3" in notes
    assert staged.beacon_timeout == 0.5 and "would stop for a beacon 0.55 s into" in notes


@pytest.mark.further  # an FMU is built from the C that the test above compares
@needs("gcc")
def test_nor_the_fmu(tmp_path):
    def texts(name, overrides):
        options = {"out": tmp_path / name, "steps": 2, "overrides": overrides}
        with zipfile.ZipFile(
            codegen(BY_CHANCE | {"shield": None}, vehicle=1, **options).path
        ) as fmu:
            return [fmu.read(file) for file in ("modelDescription.xml", "sources/fmu.c")]

    assert texts("plain.fmu", {}) == texts("staged.fmu", STAGED)


@pytest.mark.parametrize("limits", [None, [-4, 2]])
def test_a_leaders_staged_braking_does_not_stand_in_for_its_limit(tmp_path, limits):
    leader = {"type": "brake", "start": 1, "deceleration": 5}
    scenario = CARS | {"leader": leader, "vehicles": {0: {"acceleration_limits": limits}}}
    with pytest.raises(InputError, match=r"vehicles\.0\.acceleration_limits"):
        codegen(scenario, vehicle=1, out=tmp_path)


@pytest.mark.parametrize(("stated", "late"), [(None, 0.1), further(0.2, 0.2), (0, 0)])
def test_it_allows_for_a_real_reaction_and_says_what_gap_that_needs(tmp_path, stated, late):
    scenario = CARS | {"shield": {"reaction_time": stated}}
    result = codegen(scenario, vehicle=2, out=tmp_path, steps=1)
    proved = certify(scenario | {"realtime": bool(late)}).shield["safe_gaps"][1]
    assert (result.reaction_time, result.speed, result.safe_gap) == (late, SPEED, proved)
    if late:
        # It goes on for its reaction and a period, and takes up to another to see the braking.
        assert 1 + SPEED * (late + PERIOD) < result.safe_gap < 1 + SPEED * (late + 2 * PERIOD)
    assert f"a gap of {proved:.3f} m at 24 m/s" in (tmp_path / "platoon.h").read_text()


@pytest.fixture(scope="module")
def eager(tmp_path_factory):
    """A law that closes in at full throttle, so that only the shield keeps the gap."""
    law = {"type": "acc", "headway": 0.1, "standstill_gap": 0.1, "gap_gain": 2}
    options = {"out": tmp_path_factory.mktemp("c"), "overrides": {"platoon.controller": law}}
    result = codegen(CARS, vehicle=2, steps=1, **options)
    return result, build(result.path, "host/serve.c")


def least_gap(program, gap, *, late=0, speed=SPEED, target=None, ahead_lag=LAG):
    """Drive a plant of our own, whose commands are `late` periods late, until both cars stand.

    At 2 s the car ahead brakes fully. If `target` is a gap, a new one comes there first.
    """
    pipe, parts = subprocess.PIPE, 50
    dt, waiting = PERIOD / parts, [0.0] * late
    ahead_speed, drive, ahead_drive, least = speed, 0.0, 0.0, math.inf
    with subprocess.Popen([program], stdin=pipe, stdout=pipe, text=True, bufsize=1) as ecu:
        for step in range(160):
            if is_new := target is not None and step == 40:
                gap, ahead_speed = target, speed
            seen = {"speed": speed, "gap": gap, "relative_speed": ahead_speed - speed}
            ecu.stdin.write(input_line(cruising(step) | seen | {"new_target": is_new}))
            waiting.append(float(ecu.stdout.readline().split()[0]))
            command = waiting.pop(0)
            for _ in range(parts):
                drive += (command - drive) * -math.expm1(-dt / LAG)
                ahead_drive += (-BRAKES * (step >= 40) - ahead_drive) * -math.expm1(-dt / ahead_lag)
                speed = max(speed + drive * dt, 0.0)
                ahead_speed = max(ahead_speed + ahead_drive * dt, 0.0)
                gap += (ahead_speed - speed) * dt
                least = min(least, gap)
    assert ahead_speed == 0
    return least


@needs("gcc")
def test_the_margin_holds_from_the_printed_gap_with_late_commands(eager):
    result, program = eager
    assert 1 <= least_gap(program, result.safe_gap, late=2) < 1 + SPEED * PERIOD


@needs("gcc")
def test_the_margin_holds_for_a_new_target_that_comes_at_full_throttle(eager):
    result, program = eager
    # Two seconds of throttle, less its reaction and its lag, bring it to the scenario's speed.
    flat_out = {"gap": 300, "speed": SPEED - 2.5 * (2 - 0.1 - LAG), "late": 2}
    at_once = flat_out | {"ahead_lag": 1e-9}
    assert 1 <= least_gap(program, **at_once, target=result.entry_gap) < 1.1
    assert least_gap(program, **at_once, target=result.entry_gap - 2) < 1
    # Nearer than that it brakes fully, which is enough behind a car with a lag.
    assert least_gap(program, **flat_out, target=10) >= 1


@needs("gcc")
def test_a_new_target_ends_the_gentle_start_inside_the_safe_gap(eager):
    steps = [cruising(step) | {"gap": 6.0, "new_target": step == 5} for step in range(6)]
    *gentle, last = (output["command"] for output in served(eager[1], steps))
    assert min(gentle) >= -1 and last == -BRAKES


@needs("gcc")
def test_the_fallback_starts_from_the_gap_to_a_new_target(tmp_path):
    folder = codegen(CARS | {"shield": None, "safety": {}}, vehicle=2, out=tmp_path, steps=1).path
    unheard = {f"{link}.time_ns": -1 for link in LINKS}
    steps = [cruising(0) | {"gap": 200.0}, cruising(1) | {"gap": 40.0, "new_target": True}]
    outputs = served(build(folder, "host/serve.c"), [step | unheard for step in steps])
    assert [(x["mode"], x["command"]) for x in outputs] == [(1, pytest.approx(0))] * 2
