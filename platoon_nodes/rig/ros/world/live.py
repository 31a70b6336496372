"""What ROS tools see of a run: /clock, /diagnostics, markers, frames and a table."""

import json
import time
from collections.abc import Iterable, Mapping
from importlib import import_module
from importlib.util import find_spec

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from platoon_nodes.core.time import SECOND
from platoon_nodes.core.topics import (
    CLOCK,
    DIAGNOSTICS,
    MARKERS,
    ROAD,
    TABLE,
    vehicle_namespace,
    vehicle_topic,
)
from platoon_nodes.onboard.manoeuvre.neighbours import tuned_senders
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.state import CAUSES, MODES
from platoon_nodes.results.words import describe_collision
from platoon_nodes.rig.ros.messaging import SENDING
from platoon_nodes.rig.ros.plan.planner import sends_status
from platoon_nodes.rig.ros.rosout import WARN, log
from platoon_nodes.rig.ros.world.simulation import LiveWorld

# Markers are drawn in a frame that moves with the leader, so that the platoon stays in view.
FRAME = "platoon"
_CLOCK_SECONDS, _MARKER_SECONDS, _TABLE_SECONDS, _DIAGNOSTIC_SECONDS = 0.019, 0.099, 0.2, 1.0
_COLOURS = {
    "cooperative": (0.0, 0.45, 0.7),
    "returning": (0.94, 0.89, 0.26),
    "fallback": (0.9, 0.6, 0.0),
    "shielded": (0.56, 0.27, 0.68),
    "safe_stop": (0.6, 0.6, 0.6),
    "collided": (0.84, 0.15, 0.15),
}
_LEVELS = {
    "cooperative": DiagnosticStatus.OK,
    "returning": DiagnosticStatus.WARN,
    "fallback": DiagnosticStatus.WARN,
    "shielded": DiagnosticStatus.WARN,
}


class Frames:
    """The TF tree, if tf2_msgs is installed. Its topic is relative, so each platoon has one."""

    def __init__(self, node: Node) -> None:
        self._publisher = None
        self._stamp: Time | None = None
        if find_spec("tf2_msgs"):
            self._kind = import_module("tf2_msgs.msg").TFMessage
            self._publisher = node.create_publisher(self._kind, "tf", SENDING)

    def send(self, stamp: Time, positions: Mapping[int, float]) -> None:
        """`positions` are the front bumpers', from the front on. tf2 warns of a repeated stamp."""
        if (
            not (self._publisher and self._publisher.get_subscription_count())
            or stamp == self._stamp
        ):
            return
        self._stamp = stamp
        places = {FRAME: next(iter(positions.values()))}
        places |= {vehicle_namespace(i): x for i, x in positions.items()}
        transforms = []
        for name, position in places.items():
            transform = TransformStamped(child_frame_id=name)
            transform.header.frame_id, transform.header.stamp = ROAD, stamp
            transform.transform.translation.x = position
            transforms.append(transform)
        self._publisher.publish(self._kind(transforms=transforms))


class Live:
    """The publishers for ROS tools, each of which keeps to a rate of its own."""

    def __init__(self, node: Node, simulation: LiveWorld) -> None:
        self._simulation, self._namespace = simulation, node.get_namespace().rstrip("/")
        self._clock = None
        if not simulation.clock.is_outside:
            self._clock = node.create_publisher(Clock, CLOCK, SENDING)
        self._diagnostics = node.create_publisher(DiagnosticArray, DIAGNOSTICS, 64)
        self._markers = node.create_publisher(MarkerArray, MARKERS, SENDING)
        self._table = node.create_publisher(String, TABLE, SENDING)
        self._frames = Frames(node)
        self._clock_due = self._markers_due = self._table_due = self._diagnostics_due = 0.0
        self._logged_collisions = 0

    def log_collisions(self) -> None:
        """Put those that are new on /rosout."""
        hits = self._simulation.recorder.collisions.in_turn
        for hit in hits[self._logged_collisions :]:
            log(WARN, f"Collision: {describe_collision(hit)}")
        self._logged_collisions = len(hits)

    def show(self) -> None:
        """Publish whatever is due, and a change of mode at once."""
        simulation, now = self._simulation, time.monotonic()
        if now < self._clock_due and not simulation.changed_modes:
            return
        self._clock_due = now + _CLOCK_SECONDS
        self.log_collisions()
        seconds, rest = divmod(simulation.stamp_ns, SECOND)
        stamp = Time(sec=seconds, nanosec=rest)
        if self._clock:
            self._clock.publish(Clock(clock=stamp))
        if now >= self._table_due:
            self._table_due = now + _TABLE_SECONDS
            if self._table.get_subscription_count():
                self._table.publish(String(data=json.dumps(self._rows())))
        if now >= self._diagnostics_due or simulation.changed_modes:
            self._diagnostics_due, simulation.changed_modes = now + _DIAGNOSTIC_SECONDS, False
            if self._diagnostics.get_subscription_count():
                statuses = [self._status(i) for i in simulation.in_lane]
                message = DiagnosticArray(status=statuses)
                message.header.stamp = stamp
                self._diagnostics.publish(message)
        if now >= self._markers_due:
            self._markers_due = now + _MARKER_SECONDS
            positions = simulation.world.bodies.position
            self._frames.send(stamp, {i: positions[i] for i in simulation.in_lane})
            if self._markers.get_subscription_count():
                self._markers.publish(MarkerArray(markers=self._scene(stamp)))

    def _mode(self, index: int) -> str:
        simulation = self._simulation
        if simulation.world.collisions.happened[index]:
            return "collided"
        if simulation.is_stopping(index):
            return "safe_stop"
        if simulation.mirror.shield.is_acting[index]:
            return "shielded"
        return MODES[simulation.mirror.safety.mode[index]]

    def _cause(self, index: int, mode: str) -> str | None:
        if mode == "shielded":
            return "its shield holds it back, so that it can still stop"
        if mode == "fallback":
            return CAUSES[self._simulation.mirror.safety.cause[index]]
        stops = self._simulation.recorder.events.stopped
        stop = stops.get(index) or next(reversed(stops.values()), None)
        return stop["cause"] if stop and mode == "safe_stop" else None

    def _values(self, index: int) -> dict[str, float]:
        """An outside controller sends no status, so the ages of what it hears are not known."""
        simulation, scenario = self._simulation, self._simulation.scenario
        values = {"speed": simulation.world.bodies.speed[index]}
        if index != simulation.in_lane[0]:
            values["gap"] = simulation.world.gap[index]
        links: Iterable[str] = scenario.senders(index)
        if members := simulation.members:
            heard = tuned_senders(members, index) if index else {}
            links = [link for link, sender in heard.items() if sender != NOBODY]
        if sends_status(scenario, index) or scenario.outsiders.get(index) != "controller":
            for link in links:
                values[f"{link}_age"] = getattr(simulation.mirror, link).age_ns[index] / 1e9
        return values

    def _rows(self) -> dict[str, object]:
        simulation, scenario = self._simulation, self._simulation.scenario
        modes = {index: self._mode(index) for index in simulation.in_lane}
        return {
            "scenario": scenario.name,
            "time": simulation.time,
            "duration": scenario.duration,
            "is_paused": simulation.clock.still_seconds > 1,
            "vehicles": [
                {"vehicle": i, "mode": mode, "cause": self._cause(i, mode), **self._values(i)}
                for i, mode in modes.items()
            ],
        }

    def _status(self, index: int) -> DiagnosticStatus:
        mode, values = self._mode(index), self._values(index)
        return DiagnosticStatus(
            level=_LEVELS.get(mode, DiagnosticStatus.ERROR),
            name=f"{self._namespace}/{vehicle_topic(index, 'controller')}",
            message=": ".join(filter(None, [mode, self._cause(index, mode)])),
            hardware_id=self._simulation.scenario.outsiders.get(index, "simulated"),
            values=[KeyValue(key=key, value=f"{value:.3f}") for key, value in values.items()],
        )

    def _scene(self, stamp: Time) -> list[Marker]:
        world, vehicles = self._simulation.world, self._simulation.scenario.vehicles
        director, in_lane = self._simulation.director, self._simulation.in_lane
        waiting, markers = list(director.lane.waiting) if director else [], []
        shown = {*in_lane, *waiting}
        for index, vehicle in enumerate(vehicles):
            length = max(director.lane.length(index) if director else vehicle["length"], 0.05)
            width = min(0.45 * length, 2.5)
            middle = world.bodies.position[index] - world.bodies.position[in_lane[0]] - length / 2
            body = Marker(ns="vehicles", id=index, type=Marker.CUBE)
            body.scale.x, body.scale.y, body.scale.z = length, width, 0.8 * width
            body.color.r, body.color.g, body.color.b = _COLOURS[self._mode(index)]
            label = Marker(ns="labels", id=index, type=Marker.TEXT_VIEW_FACING)
            label.text = f"{index}\n{world.bodies.speed[index]:.1f}m/s"
            label.scale.z = 0.6 * width
            label.color.r = label.color.g = label.color.b = 1.0
            for marker, height in ((body, 0.4 * width), (label, 1.8 * width)):
                marker.header.frame_id, marker.header.stamp, marker.color.a = FRAME, stamp, 1.0
                marker.pose.position.x, marker.pose.position.z = middle, height
                marker.pose.position.y = 2.0 * width * (index in waiting)
                marker.action = Marker.ADD if index in shown else Marker.DELETE
                markers.append(marker)
        return markers
