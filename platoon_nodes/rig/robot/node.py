"""The adapter's node. It turns messages into calls on the adapter, and back."""

import time
from typing import Any

from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Range

from platoon_nodes.core import codec
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.topics import (
    EMERGENCY_STOP,
    EXTERNAL_CLOCK,
    REPORTS,
    RUN,
    vehicle_namespace,
    vehicle_topic,
)
from platoon_nodes.rig.robot.adapter import Adapter
from platoon_nodes.rig.robot.messages import RobotDrive, pose_of, stamp_of
from platoon_nodes.rig.robot.settings import RobotSettings
from platoon_nodes.rig.ros.clock import Clock
from platoon_nodes.rig.ros.messaging import (
    HEARING,
    KEPT,
    SENDING,
    Json,
    listen,
    listen_json,
    offer,
    speak_json,
)
from platoon_nodes.rig.ros.rosout import warn


class RobotNode:
    """The adapter's node. In: `cmd`, the run's time, and the robot's pose, steering and range.

    Out: `odom`, `target`, the robot's speed, and to the world the cause of a stop.
    """

    def __init__(
        self,
        node: Node,
        namespace: str,
        settings: RobotSettings,
        adapter: Adapter,
        drive: RobotDrive,
        pose_type: type,
        clock: Clock,
    ) -> None:
        self._node, self._settings, self._drive, self.clock = node, settings, drive, clock
        self._has_rival = False
        self.is_spent = False  # what stopped it is not for the next run to lift
        self._served: set[str] = set()
        self.begin(adapter)
        own = f"{namespace}/{vehicle_namespace(settings.vehicle)}"
        self._speed = None
        if not settings.is_driven_by_hand:
            self._speed = node.create_publisher(drive.kind, settings.drive, SENDING)
        self._odom = node.create_publisher(Odometry, f"{own}/odom", SENDING)
        listen(node, AccelStamped, f"{own}/cmd", codec.decode_command, self._on_command)
        node.create_subscription(pose_type, settings.pose, self._on_pose, HEARING)
        offer(node, f"{own}/{EMERGENCY_STOP}", self._on_emergency_stop)
        if settings.steering:
            node.create_subscription(drive.kind, settings.steering, self._on_steering, HEARING)
        if settings.range:
            self._target = node.create_publisher(Odometry, f"{own}/target", SENDING)
            node.create_subscription(Range, settings.range, self._on_range, HEARING)
        if settings.alone:
            return
        self._tell = speak_json(node, f"{namespace}/{REPORTS}", KEPT)
        listen_json(node, f"{namespace}/{RUN}", self._on_run)
        if settings.vehicle:
            topic = f"{namespace}/{vehicle_topic(0, 'odom')}"
            listen(node, Odometry, topic, codec.decode_odometry, self._on_leader)

    def begin(self, adapter: Adapter) -> None:
        """Serve a new run."""
        self.adapter, adapter.is_heard = adapter, False
        self._run_id: str | None = None
        self._lack: str | None = ""  # why it could not be let back in, as last reported
        self.clock.release()
        if self._settings.alone:
            now_ns = self.clock.now_ns()
            adapter.keep_time(
                max(now_ns, 1) if self._settings.use_sim_time else time.time_ns(), now_ns
            )

    def end(self) -> None:
        """Whatever its run still says is not for the next."""
        self._served.add(str(self._run_id))

    def tick(self) -> None:
        adapter = self.adapter
        adapter.is_heard = bool(self._speed and self._speed.get_subscription_count())
        if self._node.count_publishers(self._odom.topic_name) > 1:
            self._has_rival = self.is_spent = True
            adapter.stop(
                f"something else publishes {self._odom.topic_name}; the scenario needs "
                f"`external: plant` for vehicle {self._settings.vehicle}, and one adapter for it",
                is_final=True,
            )
        if adapter.has_started:
            self.clock.begin()
        if self.clock.fault:
            adapter.stop(self.clock.fault, is_final=True)
            adapter.ramp.speed = 0.0  # no time is left to brake by
        self.send(adapter.tick(self.clock.now_ns()))
        lack = adapter.missing(self.clock.now_ns()) if adapter.is_stopping else None
        if adapter.has_started and lack != self._lack:
            self._lack = lack
            self.report("unready", lack or "")

    def send(self, speed: float) -> None:
        if self._speed:
            self._speed.publish(self._drive.message(speed, self._node.get_clock().now().to_msg()))

    def report(self, kind: str, cause: str, **more: object) -> None:
        if (run := self.adapter.run) and not self._has_rival:
            entry = {"id": run["id"], "kind": kind, "vehicle": self._settings.vehicle}
            self._tell({**entry, "cause": cause, **more})

    def _greet(self, run: Json) -> None:
        """Tell a new run what it must know of this robot."""
        settings, is_external = self._settings, run.get("clock") == EXTERNAL_CLOCK
        refusal = None
        if run.get("realtime") is False:
            refusal = "`platoon robot` needs real time: give the run --realtime, or realtime: true"
        elif settings.use_sim_time and not is_external:
            refusal = "the robot follows /clock, so the scenario needs rig.clock: external"
        elif is_external and not settings.use_sim_time:
            warning = "the run follows /clock and its adapter does not; give that use_sim_time"
            warn(f"Warning: {warning}")
            self.report("note", warning)
        if refusal:
            self.report("error", refusal, code=InputError.exit_code)
            self.adapter.stop(refusal, is_final=True)
        if settings.is_driven_by_hand:
            self.report("by_hand", "someone else drives it, so the run cannot stop it")

    def _on_command(self, stamp_ns: int, acceleration: float) -> None:
        self.adapter.hear_command(stamp_ns, acceleration, self.clock.now_ns())

    def _on_leader(self, stamp_ns: int, *_: float) -> None:
        # On someone else's clock, a leader that is a plant stamps that time before the start too.
        if not self.clock.is_outside or self.adapter.run.get("started"):
            self.adapter.keep_time(stamp_ns, self.clock.now_ns())

    def _on_run(self, run: Json) -> None:
        if str(run.get("id")) not in self._served:
            self.adapter.hear_run(run, self.clock.now_ns())
            if self.adapter.run is run and run["id"] != self._run_id:
                self._run_id = run["id"]
                self._greet(run)

    def _on_pose(self, message: Any) -> None:
        now_ns = self.clock.now_ns()
        reading = self.adapter.hear_pose(stamp_of(message), *pose_of(message), now_ns)
        if reading and not self._has_rival:
            self._odom.publish(codec.encode_odometry(*reading, self._settings.vehicle))

    def _on_range(self, message: Range) -> None:
        measured = message.range, message.min_range, message.max_range
        reading = self.adapter.hear_range(stamp_of(message), *measured, self.clock.now_ns())
        if reading and not self._has_rival:
            self._target.publish(codec.encode_target(*reading, self._settings.vehicle))

    def _on_steering(self, message: Any) -> None:
        self.adapter.hear_steering(self._drive.steer(message), self.clock.now_ns())

    def _on_emergency_stop(self) -> tuple[bool, str]:
        self.is_spent = True
        self.adapter.stop("the robot's emergency stop was called")
        return True, "stopping the robot"
