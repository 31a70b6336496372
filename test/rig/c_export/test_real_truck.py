"""The C of the reference truck, driving a plant that shares no code with the engine."""

import math
import random
import re
import subprocess
from contextlib import ExitStack

import pytest
from c_programs import build, cruising, input_line, needs, run, served
from support import few
from trucks import REFERENCE

from platoon_nodes import InputError, codegen, load_scenario
from platoon_nodes.rig.c_export.controller import ExportedController
from platoon_nodes.rig.c_export.vectors import record_vectors

pytestmark = needs("gcc")

MS, SPEED, RANGE, MARGIN = 10**6, 22.2, 200.0, 1.0
START = 1000  # ms of cruise that the sensors have seen before the first call
UNHEARD = cruising(0) | {f"{link}.time_ns": -1 for link in ("predecessor", "follower", "leader")}


@pytest.fixture(scope="module")
def shield(tmp_path_factory):
    out = tmp_path_factory.mktemp("c")
    result = codegen(REFERENCE, vehicle=2, out=out, steps=30, shield_only=True)
    return result, build(out, "host/serve.c", "-O1")


def rounded(value, bound):
    return round(value / (2 * bound)) * 2 * bound


class Truck:
    """Moved in steps of 1 ms. Each call of its C is up to `late` ms late, and takes 5 ms."""

    def __init__(self, ecu, draw, position, speed, *, gain, push, late, odometry_age):
        self.ecu, self.draw, self.gain, self.push = ecu, draw, gain, push
        self.late, self.odometry_age = late, odometry_age
        self.positions = [position + speed * (ms - START) / 1000 for ms in range(START + 1)]
        self.speeds, self.commands = [speed] * (START + 1), [0.0] * START
        self.drive = self.brakes = 0.0
        self.due = self.call = START + draw.randrange(20) * (late > 0)
        self.answers, self.beacons, self.shielded = {}, [], []

    def step(self, now, given):
        """Call the C, and send a beacon."""
        read = now - self.odometry_age
        own = {"position": self.positions[read], "speed": rounded(self.speeds[read], 0.02)}
        own |= {"time_ns": now * MS, "odometry_ns": read * MS}
        self.ecu.stdin.write(input_line(UNHEARD | own | given))
        command, flag, _, shielded, stop_causes = map(float, self.ecu.stdout.readline().split())
        assert not stop_causes
        self.answers[now + 5] = command
        self.shielded += [now] * int(shielded)
        self.beacons.append((now, own["speed"], flag))
        self.due += 20
        self.call = max(self.due + self.draw.choice([0, self.late, self.late // 3]), now + 1)

    def move(self, now):
        self.commands.append(self.answers.pop(now, self.commands[-1]))
        before, share = self.drive - self.brakes, -math.expm1(-0.001 / 0.4)
        self.drive += (max(self.commands[now - 50], 0) - self.drive) * share
        self.brakes += (self.gain * max(-self.commands[now - 300], 0) - self.brakes) * share
        mean = (before + self.drive - self.brakes) / 2 + self.push
        self.speeds.append(max(self.speeds[-1] + mean * 0.001, 0.0))
        self.positions.append(self.positions[-1] + (self.speeds[-1] + self.speeds[-2]) * 0.0005)


def drive(program, gap, *, seed=0, stop=4.0, silent=math.inf, ahead_speed=SPEED, **options):
    """The least gap and the truck behind, whose brakes are at their weakest, as those ahead bite.

    The truck ahead runs the same C, and brakes fully at `stop`. Its radio dies at `silent`.
    """
    wish, push, seconds = (
        options.pop(*x) for x in (("wish", 1.0), ("push", 0.05), ("seconds", 21))
    )
    draw, pipe = random.Random(seed), subprocess.PIPE
    phase, clock_error = draw.randrange(50), draw.choice([-5, 5])
    options = {"late": 45, "odometry_age": 0} | options
    with ExitStack() as stack:
        one, two = (
            stack.enter_context(
                subprocess.Popen([program], stdin=pipe, stdout=pipe, text=True, bufsize=1)
            )
            for _ in range(2)
        )
        ahead = Truck(one, draw, gap, ahead_speed, gain=1.03, push=-push, **options)
        own = Truck(two, draw, 0.0, SPEED, gain=0.97, push=push, **options)
        for now in range(START, START + int(seconds * 1000)):
            read = (now - 100 - phase) // 50 * 50 + phase
            radar = {"radar_ns": read * MS, "gap": RANGE, "relative_speed": 0.0}
            if now == ahead.call:
                ahead.step(now, radar | {"wish": -9.0 if now - START >= stop * 1000 else 0.0})
            if now == own.call:
                if (between := ahead.positions[read] - own.positions[read]) < RANGE:
                    closing = ahead.speeds[read] - own.speeds[read]
                    radar |= {"gap": rounded(between, 0.2), "relative_speed": rounded(closing, 0.1)}
                newest = min(now - 20, START + silent * 1000)
                for sent, speed, flag in [x for x in ahead.beacons[-9:] if x[0] <= newest][-1:]:
                    beacon = {"time_ns": (sent + clock_error) * MS, "speed": speed, "flag": flag}
                    radar |= {f"predecessor.{name}": value for name, value in beacon.items()}
                own.step(now, radar | {"wish": wish})
            ahead.move(now)
            own.move(now)
    return min(a - b for a, b in zip(ahead.positions, own.positions, strict=True)), own


@pytest.mark.parametrize("seed", range(few(6, 100)))
def test_at_full_throttle_it_keeps_its_margin_with_late_calls_and_a_radio_that_dies(shield, seed):
    result, program = shield
    draw = random.Random(-seed)
    stop = draw.uniform(9, 11)
    least, own = drive(
        program,
        result.safe_gap + 2,
        seed=seed,
        stop=stop,
        silent=[math.inf, stop + draw.uniform(-0.3, 0.5)][seed % 2],
        late=draw.choice([10, 45]),
        odometry_age=[0, 15, 80][seed % 3],
    )
    assert own.speeds[-1] < 2 and any(3000 < x - START < stop * 1000 for x in own.shielded)
    assert MARGIN <= least < MARGIN + 1.5


def test_by_radar_alone_it_keeps_its_margin_too(shield):
    result, program = shield
    least, _ = drive(program, result.radar_gap + 5, stop=9, silent=-1)
    assert MARGIN <= least < MARGIN + 3


def test_it_stops_for_a_vehicle_that_stands_beyond_the_radars_range(shield):
    least, own = drive(shield[1], 900, ahead_speed=0.0, silent=-1, stop=0, seconds=36)
    assert MARGIN <= least < MARGIN + 1
    # On the empty road it reaches the speed that it states, and that can stop within the range.
    fastest, stated = max(own.speeds), shield[0].sight_speed
    assert stated - 0.5 < fastest < stated + 0.5 < math.sqrt(2 * 4.9 * RANGE)


@pytest.mark.parametrize(("gap", "silent"), [("safe_gap", math.inf), ("radar_gap", -1)])
def test_in_cruise_at_the_gap_that_it_states_it_soon_leaves_the_wish_alone(shield, gap, silent):
    result, program = shield
    calm = {"wish": 0.0, "push": 0.0, "stop": math.inf, "seconds": 3, "late": 10}
    _, own = drive(program, getattr(result, gap), silent=silent, **calm)
    # At first it has neither a beacon nor earlier readings.
    assert max(own.shielded, default=0) < START + 1000
    assert result.safe_gap <= 11.1 and 20 < result.radar_gap <= 25


@pytest.mark.further
@needs("make", "arm-none-eabi-gcc", "qemu-system-arm")
def test_at_full_throttle_no_step_takes_over_250_000_instructions_on_a_cortex_m4(tmp_path):
    law = {"type": "acc", "headway": 0.1, "standstill_gap": 0.1}
    eager = {"vehicles.2": {"controller": law, "position_offset": -10}, "platoon.count": 2}
    eager |= {"events": [{"type": "brake", "time": 2, "vehicle": 0}]}
    result = codegen(REFERENCE, vehicle=2, out=tmp_path, steps=few(200, 500), overrides=eager)
    said = run("make", "-s", "-C", tmp_path, "qemu", timeout=200)
    assert "PASSED" in said and result.shielded_steps > 20
    assert 100_000 < int(re.search(r"at most (\d+),", said)[1]) <= 250_000


def following(step, **changes):
    """Inputs in cruise at 14 m, which is safe by the facts of a truck that is not braking."""
    now_ns = step * 20 * MS
    given = UNHEARD | dict.fromkeys(("time_ns", "odometry_ns", "radar_ns"), now_ns)
    given |= {"speed": SPEED, "gap": 14.0, "wish": 0.0, "predecessor.time_ns": now_ns}
    return given | {"predecessor.speed": SPEED, "predecessor.flag": 2.0**41 + 2 * 20} | changes


def last_command(program, *changes):
    steps = [following(step, **each) for step, each in enumerate([{}] * 30 + [*changes])]
    return served(program, steps)[-1]["command"]


def test_a_new_target_gets_no_credit_for_beacons_until_it_is_paired(shield):
    program, new, pair = shield[1], {"new_target": True}, {"pair": True}
    assert last_command(program, {}, {}) == 0
    assert last_command(program, new, {}, {}) == -4.9
    assert last_command(program, pair, new, {}) == -4.9
    assert last_command(program, new, pair, {}) == 0
    old_beacon = {"predecessor.time_ns": 30 * 20 * MS}
    assert last_command(program, new | pair, old_beacon) == -4.9


@pytest.mark.parametrize("flag", [0, 1, -1, 2.0**41 + 0.5, 2.0**41 - 2, 2.0**42, 1e300, math.nan])
def test_a_flag_with_no_sound_facts_counts_as_a_lost_beacon(shield, flag):
    lost = last_command(shield[1], *[{"predecessor.time_ns": -1}] * 20)
    assert last_command(shield[1], *[{"predecessor.flag": flag}] * 20) == lost < -1


def test_it_does_not_take_the_truck_ahead_to_start_as_the_scenario_has_it(shield):
    unheard = following(0, **{"predecessor.time_ns": -1})
    assert [served(shield[1], [x])[0]["shielded"] for x in (following(0), unheard)] == [0, 1]


def test_a_reading_from_before_the_first_step_keeps_its_age(shield):
    first = following(50, gap=30.0, **{"predecessor.time_ns": -1})
    fresh, old = (served(shield[1], [first | {"radar_ns": ms * MS}])[0] for ms in (1000, 500))
    assert (fresh["shielded"], old["shielded"]) == (0, 1)


def test_an_old_speed_is_allowed_for_in_the_facts_that_it_sends(shield):
    def loss(age_ms):
        steps = [following(step + 9, wish=-4.0) for step in range(100)]
        steps = [x | {"odometry_ns": x["time_ns"] - age_ms * MS} for x in steps]
        return int(served(shield[1], steps)[-1]["flag"]) // 2 % 2**20 / 1000

    assert 4 * 0.1 < loss(100) - loss(0) < 5.2 * 0.1


def test_the_wish_passes_the_limits_and_a_senseless_one_gives_a_stop(shield):
    wishes = [0.3, 1e30, -7.0, math.nan, math.inf, 0.0]
    outputs = served(shield[1], [following(n, wish=x, gap=150.0) for n, x in enumerate(wishes)])
    assert [x["stop_causes"] for x in outputs] == [0, 0, 0, 32, 32, 0]
    assert [x["command"] for x in outputs] == [0.3, 1, -4.9, -3, -3, 0]


def test_the_shield_alone_holds_no_law_and_passes_its_vectors(shield):
    result = shield[0]
    assert (result.law, result.fallback, result.beacons) == (None, False, [])
    assert "protocol" not in (result.path / "platoon.c").read_text()
    assert run(build(result.path, "check.c")).startswith("PASSED: 30 steps")


def test_the_shield_alone_is_refused_where_there_is_none(tmp_path):
    with pytest.raises(InputError, match="--shield-only needs a shield"):
        codegen(vehicle=1, out=tmp_path, shield_only=True)


def test_a_vehicle_with_no_shield_still_tells_of_its_brakes_and_allows_for_late_commands():
    scenario = REFERENCE | {"shield": {"beacon_age": 0.12}, "vehicles": {1: {"shield": None}}}
    controller = ExportedController(load_scenario(scenario), 1)
    assert controller.settings["shield.reaction_time"] == 0.1
    assert all(x["flag"] >= 2**41 for x in record_vectors(controller, 5).outputs[:5])
    assert "pack_facts" in str(controller.translate().functions)
