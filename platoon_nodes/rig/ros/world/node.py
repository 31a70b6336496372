"""The world node's topics and services."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectoryPoint

from platoon_nodes.core import codec
from platoon_nodes.core.errors import InputError, PlatoonError, RunError
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.topics import (
    EMERGENCY_STOP,
    NEIGHBOURS,
    REJOIN,
    REPORTS,
    RUN,
    SENSED,
    START,
    WIRE,
    WISH,
    vehicle_topic,
)
from platoon_nodes.results.events import event
from platoon_nodes.rig.ros.messaging import (
    KEPT,
    SENDING,
    Json,
    Send,
    listen,
    listen_json,
    listen_numbers,
    offer,
    speak,
    speak_json,
)
from platoon_nodes.rig.ros.plan.planner import has_radar
from platoon_nodes.rig.ros.plan.process_plan import Plan
from platoon_nodes.rig.ros.reception import reception_label, reception_numbers
from platoon_nodes.rig.ros.rosout import say, warn
from platoon_nodes.rig.ros.runtime import Runtime
from platoon_nodes.rig.ros.surroundings import neighbour_numbers, neighbours_label
from platoon_nodes.rig.ros.wire.ledger import Ledger
from platoon_nodes.rig.ros.world.commands import Answers
from platoon_nodes.rig.ros.world.live import Live
from platoon_nodes.rig.ros.world.plants import OwnRadars, Plants, SteppedPlants
from platoon_nodes.rig.ros.world.rejoining import Rejoining
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.rig.ros.world.tunings import Tunings
from platoon_nodes.scenario.transport import measures_wire

_ANNOUNCE_SECONDS = 0.1
_TOLD = ("timeout", "stop_deceleration", "patience")  # the keys of `rig` that a plant needs


class Interruption(Exception):
    """This process was asked to end."""


class WorldNode:
    """The world's node. Out: `odom`, `target`, `radio`, `run`. In: `cmd`, `status`, `reports`.

    Callbacks only take note. `failure` and `stop` are for the loop that paces the run to act on.
    """

    def __init__(self, runtime: Runtime, node: Node, plan: Plan, simulation: LiveWorld) -> None:
        self.runtime, self.node, self._plan, self.simulation = runtime, node, plan, simulation
        scenario = simulation.scenario
        is_stepped = not scenario.realtime and "plant" in scenario.outsiders.values()
        self.answers = Answers(simulation)
        self.plants = (SteppedPlants if is_stepped else Plants)(simulation)
        self.rejoining = Rejoining(simulation, self.answers, self.plants)
        self._tunings = Tunings(simulation)
        self.own_radars = OwnRadars(simulation)
        self.live = Live(node, simulation)
        self.failure: PlatoonError | None = None
        self.stop: tuple[str, str] | None = None  # the status and cause that it will end with
        self.has_started = False
        self.unreadable = 0
        self.bad_beacons: dict[int, str] = {}  # by sender, as its neighbours have reported
        self.may_start = not simulation.scenario.document["rig"]["start_service"]
        self._announce_due = self._announced_time = 0.0
        self._commands: dict[int, Send] = {}  # to plants in lockstep
        self._odoms: dict[int, Send] = {}
        self._targets: dict[int, Send] = {}
        self._radios: dict[int, Send] = {}
        self._neighbours: dict[int, Send] = {}
        for index in range(scenario.own_count + 1):
            self._connect(index)
        self._leaders_beacon = None
        if scenario.sumo:  # the leader has no node
            self._leaders_beacon = speak(node, JointTrajectoryPoint, vehicle_topic(0, "state"))
        self._say_run = speak_json(node, RUN, SENDING)
        listen_json(node, RUN, self._on_run)
        listen_json(node, REPORTS, self._on_report, KEPT)
        self.ledger = ledger = Ledger(plan.run_id) if measures_wire(scenario) else None
        if ledger:
            listen_json(node, WIRE, lambda x: ledger.take(x, has_started=self.has_started), KEPT)
        offer(node, EMERGENCY_STOP, self._on_emergency_stop)
        if not self.may_start:
            offer(node, START, self._on_start)
        if scenario.realtime and scenario.outsiders:
            offer(node, REJOIN, partial(self._on_rejoin, None))
            for index in scenario.outsiders:
                offer(node, vehicle_topic(index, REJOIN), partial(self._on_rejoin, index))

    def _connect(self, index: int) -> None:
        node, topic = self.node, partial(vehicle_topic, index)

        def hear(kind: type, name: str, decode: Callable, take: Callable) -> None:
            listen(node, kind, topic(name), decode, partial(take, index), self._drop)

        is_stepped = isinstance(self.plants, SteppedPlants) and index in self.plants.indices
        commands = WISH if is_stepped else "cmd"
        hear(AccelStamped, commands, codec.decode_command, self.answers.take_command)
        if status := self.answers.statuses.get(index):
            take = partial(self.answers.take_status, index)
            listen_numbers(node, topic("status"), status.size, take, self._drop)
        if index in self.plants.indices:
            hear(Odometry, "odom", codec.decode_odometry, self.plants.take)
            hear(Odometry, "target", codec.decode_odometry, self.own_radars.take)
        else:
            self._odoms[index] = speak(node, Odometry, topic("odom"))
        if is_stepped:
            self._odoms[index] = speak(node, Odometry, topic(SENSED))
            self._commands[index] = speak(node, AccelStamped, topic("cmd"))
        if has_radar(self.simulation.scenario, index):
            self._targets[index] = speak(node, Odometry, topic("target"))
        if self.simulation.medium and status:
            self._radios[index] = speak(node, Float64MultiArray, topic("radio"))
        if self.simulation.members and index:
            self._neighbours[index] = speak(node, Float64MultiArray, topic(NEIGHBOURS))

    def check(self) -> None:
        """Raise if the run has failed, or this process has been asked to end."""
        if self.failure:
            raise self.failure
        if fault := self.simulation.clock.fault:
            raise RunError(fault)
        if self.runtime.must_stop:
            raise Interruption

    def send_sensors(self) -> None:
        """Tell each vehicle what it senses at this step. The `odom`, which asks, goes last."""
        mirror, now_ns = self.simulation.mirror, self.simulation.now_ns
        stamp_ns = self.simulation.stamp_ns
        if members := self.simulation.members:
            for index, send in self._neighbours.items():
                sensed = neighbour_numbers(self.simulation.mirror, members, index, now_ns)
                send(codec.encode_numbers(sensed, neighbours_label(self.answers.far_counts[index])))
        if medium := self.simulation.medium:
            for index, send in self._radios.items():
                sizes = self.answers.far_counts[index], self.answers.relays_measured
                told = reception_numbers(
                    self.simulation.channels, medium.air.relay, index, now_ns, *sizes
                )
                send(codec.encode_numbers(told, reception_label(*sizes)))
        if self._leaders_beacon:
            self._leaders_beacon(codec.encode_beacon(self.simulation.leaders_beacon()))
        for index, send in self._targets.items():
            age_ns, gap = self.simulation.reading_of(index)
            send(codec.encode_target(stamp_ns - age_ns, gap, mirror.relative_speed[index], index))
        for index, send in self._odoms.items():
            send(
                codec.encode_odometry(stamp_ns, mirror.position[index], mirror.speed[index], index)
            )

    def send_commands(self, *, to: Iterable[int]) -> None:
        """In lockstep, give plants the command that they are to answer."""
        if isinstance(self.plants, SteppedPlants) and (commands := self.plants.commands):
            for index in to:
                self._commands[index](codec.encode_command(*commands[index], index))

    def close_step(self, heard: Iterable[int] = ()) -> None:
        """Count what the plants' own sensors saw, and hold the newest commands."""
        for index, cause in self.own_radars.count().items():
            self.stop_everyone(index, "failed", cause)
        self.simulation.take(self.answers.commands, heard := set(heard))
        self.plants.hold_against_keys(heard)

    def announce(self, *, at_once: bool = False, **ending: object) -> None:
        """Ten times a second, by someone else's clock too where that is the faster."""
        simulation, now = self.simulation, time.monotonic()
        passed = simulation.time - self._announced_time if simulation.clock.is_outside else 0.0
        if now < self._announce_due and passed < _ANNOUNCE_SECONDS and not at_once:
            return
        self._announce_due, self._announced_time = now + _ANNOUNCE_SECONDS, simulation.time
        stopped, positions = simulation.stopped, simulation.world.bodies.position
        run = {
            "id": self._plan.run_id,
            "fingerprint": self._plan.fingerprint,
            "started": self.has_started,
            "time": self.simulation.time,
            "stop": self.stop is not None,
            "stopped": stopped,
            "places": {i: positions[i] for i in self.plants.indices if i in stopped},
            "simulated_targets": [i for i in self.plants.behind_simulated() if i in self._targets],
            "rejoins": self.rejoining.counts,
            "tuned": self._tunings.counts,
            "period": simulation.scenario.period,
            "starts": {i: simulation.start_states[i] for i in self.plants.indices},
            "rig": {key: by_name(simulation.scenario.document["rig"], key) for key in _TOLD},
            "realtime": simulation.scenario.realtime,
            "clock": self._plan.clock,
            "origin": None if self.plants.started_at is None else simulation.origin_ns,
            "ended": False,
            **({"wire": self.ledger.news()} if self.ledger else {}),
            **ending,
        }
        self._say_run(run)
        self._yield_radars()

    def _yield_radars(self) -> None:
        """A plant that measures its own range publishes `target`, and the world then does not."""
        for index in self._targets.keys() & self.plants.indices:
            topic = self.node.resolve_topic_name(vehicle_topic(index, "target"))
            if self.node.count_publishers(topic) > 1:
                del self._targets[index]
                self.own_radars.since[index] = self.simulation.stamp_ns
                self._note(index, "its radar is its own range sensor")

    def is_served(self, index: int, name: str) -> bool:
        """Whether anyone publishes this topic of a vehicle."""
        return bool(self.node.count_publishers(self._plan.topic(vehicle_topic(index, name))))

    def stop_everyone(self, index: int | None, status: str, cause: str) -> None:
        """Bring all to a safe stop, after which the run ends with this status."""
        if self.stop is None:
            self.stop = status, cause if index is None else f"vehicle {index}: {cause}"
            self.simulation.stop(index, cause, everyone=True)
            self.announce(at_once=True)
            warn(f"Stopping every vehicle at {self.simulation.time:g} s: {self.stop[1]}")

    def hold_for(self, index: int, cause: str) -> None:
        """Stop all until this lost plant is let back in."""
        self.rejoining.hold(index, cause)
        self.announce(at_once=True)
        warn(
            f"Stopping every vehicle at {self.simulation.time:g} s: vehicle {index}: {cause}. "
            f"Once it is back, call {self._plan.topic(REJOIN)}"
        )

    def stop_one(self, index: int, cause: str) -> None:
        if not self.simulation.is_stopping(index):
            self.simulation.stop(index, cause)
            self.announce(at_once=True)
            warn(f"Stopping vehicle {index} at {self.simulation.time:g} s: {cause}")

    def _note(self, index: int | None, cause: str) -> None:
        self.simulation.recorder.events.add(event(self.simulation.time, index, "note", cause))

    def _blame_senders(self, causes: Any) -> None:
        with suppress(TypeError, ValueError):
            for sender, cause in causes:
                if sender in range(len(self.answers.commands)) and sender not in self.bad_beacons:
                    self.bad_beacons[int(sender)] = str(cause)
                    self._note(int(sender), f"{cause}; such beacons are dropped")

    def _drop(self) -> None:
        self.unreadable += 1

    def _on_run(self, run: Json) -> None:
        is_rival = run.get("id") not in (None, self._plan.run_id) and not run.get("ended")
        # Of two worlds, one that is under way carries on if the other has not begun.
        if is_rival and (run.get("started") or not self.has_started):
            self.failure = RunError(
                "another world publishes on this run's topics; "
                "choose another ROS_DOMAIN_ID or namespace"
            )

    def _on_report(self, report: Json) -> None:
        kind, index, cause = report.get("kind"), report.get("vehicle"), str(report.get("cause"))
        if report.get("id") != self._plan.run_id:
            return
        if kind == "error":
            is_input = report.get("code") == InputError.exit_code
            self.failure = self.failure or (InputError if is_input else RunError)(cause)
        elif type(index) is not int or not 0 <= index <= self.simulation.scenario.count:
            return
        elif kind == "safe_stop" and self.has_started:
            self.stop_one(index, cause)
            self.plants.reported[index] = cause
        elif kind in ("safe_stop", "waiting") and not self.has_started:
            self.answers.complaints[index] = cause
        elif kind == "dropped" and type(report.get("count")) is int:
            self.answers.dropped[index] = max(self.answers.dropped[index], report["count"])
            self._blame_senders(report.get("beacons"))
        elif kind == "tuning" and self._tunings.take(index, report):
            self.announce(at_once=True)
        elif kind == "tuned" and type(report.get("number")) is int:
            self._tunings.time_manoeuvres(index, report["number"])
        elif kind == "unready":
            self.rejoining.unready[index] = cause
        elif kind == "by_hand" and not self.simulation.is_led_by_hand:
            self.simulation.is_led_by_hand = True
            self._note(index, cause)
        elif kind == "note":
            self._note(index, cause)
        elif kind == "figures" and isinstance(report.get("figures"), dict):
            self.simulation.recorder.vehicle_fields.setdefault(index, {}).update(report["figures"])

    def _on_emergency_stop(self) -> tuple[bool, str]:
        self.stop_everyone(None, "interrupted", "the emergency stop was called")
        return True, "stopping every vehicle"

    def _on_start(self) -> tuple[bool, str]:
        self.may_start = True
        if self.has_started:
            return False, "already started"
        return True, "starting once all are ready"

    def _on_rejoin(self, index: int | None) -> tuple[bool, str]:
        if self.stop:
            return False, f"the run is ending: {self.stop[1]}"
        is_let_in, message = self.rejoining.let_in(index)
        if is_let_in:
            self.announce(at_once=True)
            say(f"At {self.simulation.time:g} s, {message}")
        return is_let_in, message
