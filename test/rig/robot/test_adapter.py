"""The adapter's decisions, on a clock that the test turns."""

import math
from itertools import pairwise

import pytest

from platoon_nodes.rig.robot.adapter import Adapter
from platoon_nodes.rig.robot.sensing import Radar
from platoon_nodes.rig.robot.settings import RobotSettings
from platoon_nodes.rig.robot.track import Pose, make_track

TICK, SECOND = 20_000_000, 10**9
WALL = 1_800_000_000 * SECOND


class Rig:
    """A world, a node that commands 1 m/s², and a robot. Each sends by a method of its name."""

    def __init__(self, **settings):
        settings = RobotSettings(**{"vehicle": 1, "start": -3, "steering": "/s", **settings})
        self.adapter = Adapter(settings, make_track(settings))
        self.now, self.began, self.x, self.speeds, self.odom = 77 * SECOND, None, 0.0, [0.0], None

    @property
    def time(self):
        return 0 if self.began is None else self.now - self.began

    def world(self, **changes):
        run = {"id": "a", "started": self.began is not None, "time": self.time / 1e9, **changes}
        self.adapter.hear_run(run, self.now)

    def leader(self):
        self.adapter.keep_time(self.time, self.now)

    def steering(self, is_sound=True):
        self.adapter.hear_steering(is_sound, self.now)

    def pose(self, x=0.0, y=0.0, heading=0.0, stamp=None):
        pose = Pose(self.x + x, y, heading)
        self.odom = self.adapter.hear_pose(stamp or WALL + self.now, pose, None, self.now)

    def node(self, command=1.0, late=0):
        self.adapter.hear_command(self.time - late, command, self.now)

    def play(self, seconds, **changes):
        for _ in range(round(seconds * SECOND / TICK)):
            self.now += TICK
            self.x += self.speeds[-1] * TICK / 1e9
            for name in ("world", "leader", "steering", "pose", "node"):
                if (change := changes.get(name, {})) is not None:
                    getattr(self, name)(**change)
            self.speeds.append(self.adapter.tick(self.now))
        return self

    def started(self, **changes):
        self.play(0.1, **changes)
        self.began = self.now
        return self.play(1, **changes)


def test_before_the_start_it_stands_still_stamps_zero_and_may_be_carried():
    rig = Rig(bumper=0.25).play(0.2, steering=None)
    assert rig.odom is None and "steering on /s has not been heard" in rig.adapter.missing(rig.now)
    rig.play(2).play(1, pose={"x": 9, "y": 9, "heading": 3})
    assert rig.odom == (0, -2.75, 0) and set(rig.speeds) == {0}


@pytest.mark.parametrize(("vehicle", "silent"), [(1, {}), (0, {"leader": None})])
def test_commands_become_a_speed_and_poses_an_odom_in_simulation_time(vehicle, silent):
    rig = Rig(vehicle=vehicle).started(**silent)
    assert rig.speeds[-1] == pytest.approx(1, abs=0.04)
    rig.play(1, node={"command": 0.0}, **silent)
    assert rig.odom == pytest.approx((2 * SECOND, rig.x - 3, rig.speeds[-1]), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"node": None}, "command was silent for 0.5 s"),
        ({"node": {"command": math.nan}}, "command made no sense: nan"),
        ({"node": {"late": -5 * SECOND}}, "command was stamped in the future"),
        ({"world": None}, "the world was silent"),
        ({"world": {"id": "another"}}, "the world was silent"),
        ({"steering": None}, "steering on /s was silent"),
        ({"steering": {"is_sound": False}}, "steering on /s made no sense"),
        ({"pose": None}, "pose on /odom was silent"),
        ({"pose": {"stamp": WALL + 78 * SECOND}}, "pose on /odom was silent"),
        ({"pose": {"x": math.inf}}, "made no sense"),
        ({"pose": {"x": 30}}, "jumped by 30"),
        ({"pose": {"heading": 3}}, "faced against the track"),
        ({"pose": {"y": 0.4}}, "0.4 m off the track"),
    ],
)
def test_each_fault_stops_the_robot_within_the_time_out_and_for_good(change, cause):
    rig = Rig(max_offset=0.3).started().play(0.52, **change)
    assert cause in rig.adapter.fault
    del rig.speeds[:-1]
    rig.play(1.3)
    assert rig.speeds[-1] == 0 and max(rig.speeds) < 1.55
    assert min(b - a for a, b in pairwise(rig.speeds)) == pytest.approx(-1.5 * 0.02)
    assert rig.play(1).speeds[-1] == 0


def test_it_is_not_ready_until_something_takes_its_speed():
    rig = Rig()
    rig.adapter.is_heard = False
    assert rig.play(0.1).odom is None
    assert "nothing takes a twist on /cmd_vel" in rig.adapter.missing(rig.now)


def test_commands_that_fall_behind_expire():
    rig = Rig().started()
    for step in range(60):
        rig.play(0.02, node={"late": step * TICK // 2})
    assert "command was late" in rig.adapter.fault


def test_a_command_that_was_overtaken_on_its_way_does_not_undo_the_newer_one():
    rig = Rig().started().play(0.02, node={"command": -1.0})
    rig.node(command=1.0, late=TICK)
    assert rig.play(0.3, node=None).adapter.ramp.acceleration == -1


def test_the_runs_end_stops_the_robot_though_its_node_goes_on():
    rig = Rig().started().play(1.5, world={"ended": True})
    assert rig.speeds[-1] == 0 and rig.adapter.fault is None


def test_let_back_in_it_waits_for_a_new_command():
    rig = Rig().started().play(2, world={"places": {"1": 0.0}}, node=None)
    rig.play(0.3, world={"rejoins": {"1": 1}}, node=None)
    assert rig.speeds[-1] == 0 and not rig.adapter.is_stopping


def test_one_bad_pose_is_passed_over():
    rig = Rig().started().play(0.02, pose={"x": math.nan})
    assert rig.odom is None
    assert rig.play(1).odom and not rig.adapter.is_stopping


def test_a_stop_of_the_run_overrules_the_node_but_for_harder_braking():
    gentle = Rig().started().play(0.3, world={"stop": True})
    hard = Rig().started().play(0.24, world={"stop": True}, node={"command": -3.0})
    assert (gentle.adapter.ramp.acceleration, hard.adapter.ramp.acceleration) == (-1.5, -3)
    assert gentle.adapter.fault is None


def test_a_robot_that_is_held_back_is_not_wound_up():
    rig = Rig(max_speed=10).started()
    for _ in range(300):
        rig.play(0.02, pose={"x": 0.5 - rig.x - rig.speeds[-1] * 0.02})
    assert 0.8 < rig.speeds[-1] < 1.2


def test_a_stalled_adapter_does_not_restart_the_base():
    rig = Rig().started()
    rig.now += 2 * SECOND
    assert rig.play(0.02).speeds[-1] == 0 and "stalled" in rig.adapter.fault


def test_it_does_not_join_a_run_that_is_under_way():
    rig = Rig()
    rig.began = rig.now - 5 * SECOND
    rig.play(1)
    assert set(rig.speeds) == {0} and rig.odom is None and "under way" in rig.adapter.fault


def test_a_stop_of_its_own_is_lifted_only_when_the_world_lets_it_back_in():
    rig = Rig().started().play(0.7, steering=None)
    assert rig.play(2, world={"places": {"1": 0.0}}).speeds[-1] == 0
    assert rig.play(1).speeds[-1] == 0, "being off the list is not enough"
    assert rig.play(0.5, world={"rejoins": {"1": 1}}).speeds[-1] > 0.3
    rig.play(2, world={"stop": True, "rejoins": {"1": 1}})
    assert rig.play(0.5, world={"rejoins": {"1": 2}}).speeds[-1] == 0


@pytest.mark.parametrize(("start", "lack"), [(11.7, None), (-3, "the world estimates 12.00 m")])
def test_restarted_with_no_track_it_must_be_told_its_place(start, lack):
    rig = Rig(start=start)
    rig.began = rig.now - 20 * SECOND
    rig.play(1, world={"places": {"1": 12.0}})
    assert set(rig.speeds) == {0}
    if lack:
        assert rig.odom is None and lack in rig.adapter.missing(rig.now)
    else:
        assert rig.odom[1] == start and rig.adapter.missing(rig.now) is None


def restarted_on_a_square(tmp_path):
    """Ready on a lap of 16 m, by its own guess at 1 m, in a run that has taken it to 33 m."""
    (track := tmp_path / "square.csv").write_text("0,0\n4,0\n4,4\n0,4\n0,0\n")
    rig = Rig(track=str(track), start=0)
    rig.x, rig.began = 1.0, rig.now - 40 * SECOND
    assert rig.play(0.1, world=None, leader=None, node=None).odom == (0, 1, 0)
    return rig


def test_restarted_it_gives_no_guessed_lap_a_stamp_that_the_world_would_take(tmp_path):
    rig = restarted_on_a_square(tmp_path)
    assert rig.play(0.3, world=None).odom[0] == 0 and set(rig.speeds) == {0}
    assert rig.play(0.02, world={"places": {"1": 33.2}}).odom[1] == 33


def test_restarted_before_the_world_has_missed_it_it_stops_and_waits_for_its_place(tmp_path):
    rig = restarted_on_a_square(tmp_path)
    assert rig.play(0.02).odom is None and "under way" in rig.adapter.fault
    assert not rig.adapter.is_stopped_by_world
    assert rig.play(0.1, world={"places": {"1": 33.2}}).odom[1] == 33
    assert rig.adapter.is_stopped_by_world and set(rig.speeds) == {0}


def test_a_run_that_is_first_heard_just_after_its_start_is_joined():
    rig = Rig().play(0.1, world=None)
    rig.began = rig.now
    assert rig.play(0.3, world=None).play(1).speeds[-1] > 0.9 and not rig.adapter.is_stopping


@pytest.mark.parametrize("lack", ["steering", "nothing takes"])
def test_restarted_it_is_not_heard_until_it_could_drive(lack):
    """Its odom alone is enough for the world to let it in."""
    rig, held = Rig(start=12), {"places": {"1": 12.0}}
    rig.began, rig.adapter.is_heard = rig.now - 20 * SECOND, lack == "steering"
    rig.play(0.2, world=held, steering=None if lack == "steering" else {})
    assert rig.odom is None and lack in rig.adapter.missing(rig.now)
    rig.adapter.is_heard = True
    assert rig.play(0.02, world=held).odom
    assert rig.play(1, world=held, steering=None).odom, "those behind must go on seeing it"


def test_a_range_becomes_a_gap_and_a_relative_speed():
    radar = Radar(RobotSettings(1, range_offset=0.1))
    for step in range(51):
        seen = radar.measure(step * TICK, 3 - 0.5 * step * 0.02, 0.2, 8)
    assert seen == pytest.approx((2.4, -0.5), abs=1e-4)
    assert radar.measure(51 * TICK, 1.0, 0.2, 8) == (0.9, 0), "another object"
    assert radar.measure(52 * TICK, math.inf, 0.2, 8) is None
    assert radar.measure(53 * TICK, 8, 0.2, 8) is None
    assert radar.measure(54 * TICK, -math.inf, 0.2, 8) == (0, 0)
