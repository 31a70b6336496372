"""The world's loop in real time, with no network, on a clock that the test turns."""

import json
import time
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from platoon_nodes import load_scenario
from platoon_nodes.core.topics import EMERGENCY_STOP, REJOIN, REPORTS
from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.plan.planner import make_plan
from platoon_nodes.rig.ros.world import node
from platoon_nodes.rig.ros.world.realtime import RealTime
from platoon_nodes.rig.ros.world.simulation import LiveWorld

# Twenty steps, with a deadline in each for either follower. A party may be silent for two.
SLOW = {
    "realtime": True,
    "duration": 2,
    "period": 0.1,
    "leader": {"type": "constant", "speed": 1},
    "platoon": {"count": 2, "spacing": 30},
    "rig": {"timeout": 0.25},
    "expect": {"collisions": 0},
}


class Lab:
    """The runtime and the ROS node of a world. Its parties cruise, and answer every step."""

    must_stop = False

    def __init__(self, folder, **changes):
        scenario = load_scenario(SLOW | changes)
        self.simulation = LiveWorld(scenario, create_folder(scenario, "ros", folder / "out"))
        self.plan = make_plan(scenario, processes=None, namespace="", host=None)
        self.now, self.callbacks = 0.0, {}
        self.silences = {}  # by vehicle, the steps that it does not answer
        self.delays, self.calls = {}, {}  # by step, the seconds that all take, and what happens
        self.world = node.WorldNode(self, self, self.plan, self.simulation)

    def create_subscription(self, kind, topic, callback, qos, raw=False):
        self.callbacks[topic] = callback

    def create_publisher(self, *_):
        return SimpleNamespace(publish=id, handle=SimpleNamespace(publish_raw=id))

    def create_service(self, kind, name, callback):
        self.callbacks[name] = callback

    def count_publishers(self, topic):
        return 1

    def resolve_topic_name(self, name):
        return name

    def report(self, **report):
        self.callbacks[REPORTS](SimpleNamespace(data=json.dumps(report)))

    def answer(self):
        simulation = self.simulation
        for index in range(3):
            if simulation.step not in self.silences.get(index, ()):
                self.world.answers.take_command(index, simulation.now_ns, 0.0)
                if index in self.world.plants.indices:
                    self.world.plants.take(
                        index, simulation.now_ns, simulation.time - 30 * index, 1
                    )

    def spin_once(self, seconds):
        step = self.simulation.step
        self.now += self.delays.pop(step, min(seconds, 0.04))
        self.answer()
        if call := self.calls.pop(step, None):
            call()

    def run(self):
        self.answer()
        self.simulation.sense()
        self.world.has_started = True
        RealTime(self.world).run()
        self.simulation.flush()
        return self.simulation.recorder.finish("completed").summary


@pytest.fixture
def make_lab(tmp_path, monkeypatch):
    for name in ("Live", "say", "warn"):
        monkeypatch.setattr(node, name, Mock())

    def make(**changes):
        lab = Lab(tmp_path, **changes)
        monkeypatch.setattr(time, "monotonic", lambda: lab.now)
        return lab

    return make


def stops(summary):
    return [(stop["vehicle"], stop["time"]) for stop in summary["safe_stops"]]


@pytest.mark.parametrize(
    ("role", "silent_from", "misses", "share", "verdict"),
    [
        (None, 21, 0, 0, "passed"),
        (None, 18, 3, 3 / 40, "invalid"),
        (None, 11, 10, 10 / 40, "invalid"),
        ("controller", 11, 3, 0, "passed"),
    ],
)
def test_only_an_outside_partys_last_silence_is_excused(
    make_lab, role, silent_from, misses, share, verdict
):
    lab = make_lab(vehicles={2: {"external": role}})
    lab.silences[2] = range(silent_from, 21)
    summary = lab.run()
    assert [vehicle for vehicle, _ in stops(summary)] == ([2] if misses else [])
    assert (summary["deadline_misses"], summary["missed_share"]) == (misses, share)
    assert summary["verdict"] == verdict


def test_what_an_outside_party_missed_before_its_last_silence_still_counts(make_lab):
    lab = make_lab(vehicles={2: {"external": "controller"}})
    lab.silences[2] = [3, 4, *range(11, 21)]
    summary = lab.run()
    assert stops(summary) == [(2, 1.3)]
    assert (summary["missed_share"], summary["verdict"]) == (2 / (20 + 13), "invalid")


@pytest.mark.parametrize(("most", "verdict"), [(0.05, "passed"), (0.04, "invalid")])
def test_an_answer_that_comes_after_its_deadline_is_a_miss(make_lab, most, verdict):
    lab = make_lab(rig=SLOW["rig"] | {"max_missed": most})
    lab.delays[5] = 0.11
    summary = lab.run()
    assert (summary["missed_share"], summary["verdict"], stops(summary)) == (2 / 40, verdict, [])


@pytest.mark.parametrize(("is_ours", "found"), [(True, [(1, 0.5)]), (False, [])])
def test_a_node_that_reports_a_safe_stop_is_stopped_alone(make_lab, is_ours, found):
    lab = make_lab()
    run_id = lab.plan.run_id if is_ours else "an earlier run"
    lab.calls[5] = lambda: lab.report(id=run_id, kind="safe_stop", vehicle=1, cause="a test")
    assert stops(lab.run()) == found
    assert lab.simulation.stopped == [vehicle for vehicle, _ in found]


def test_the_emergency_stop_cannot_be_lifted_and_ends_the_run_once_all_stand(make_lab):
    lab, replies = make_lab(vehicles={2: {"external": "controller", "speed_offset": 2}}), []

    def call(service):
        replies.append(lab.callbacks[service](None, SimpleNamespace()).success)

    lab.calls = {5: lambda: call(EMERGENCY_STOP), 6: lambda: call(f"vehicle_2/{REJOIN}")}
    lab.run()
    assert replies == [True, False] and lab.world.stop[0] == "interrupted"
    # From 3 m/s at the rig's 3 m/s², vehicle 2 takes ten steps to stop.
    assert 15 <= lab.simulation.step < 20 and max(lab.simulation.world.bodies.speed) < 0.05


@pytest.mark.parametrize(
    ("wait", "ending"),
    [(0, "silent for 0.25 s"), (0.5, "within 0.5 s (rig.rejoin_wait)"), (9, "the run's end")],
)
def test_a_plant_that_stays_lost_stops_everyone_and_fails_the_run(make_lab, wait, ending):
    lab = make_lab(
        leader=SLOW["leader"] | {"driven": True},
        vehicles={2: {"external": "plant"}},
        rig=SLOW["rig"] | {"rejoin_wait": wait},
    )
    lab.silences[2] = range(5, 21)
    lab.run()
    status, cause = lab.world.stop
    assert status == "failed" and cause.startswith("vehicle 2") and cause.endswith(ending)
    assert lab.simulation.stopped == [0, 1, 2]


def test_a_real_leader_that_hits_something_stops_everyone_and_fails_the_run(make_lab):
    lab = make_lab(vehicles={0: {"external": "plant"}})
    lab.calls[5] = lambda: lab.world.own_radars.take(0, lab.simulation.now_ns, -0.2, -1.0)
    assert stops(lab.run()) == [(0, 0.5)] and lab.simulation.stopped == [0, 1, 2]
    assert lab.world.stop[0] == "failed" and "it has hit something" in lab.world.stop[1]
