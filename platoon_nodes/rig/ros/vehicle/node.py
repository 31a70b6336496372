"""The vehicle node. It turns messages into calls on its pilot, and back."""

import time
from collections.abc import Callable, Collection
from functools import partial
from typing import cast

from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectoryPoint

from platoon_nodes.core import codec
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.topics import NEIGHBOURS, TELEOP, vehicle_topic
from platoon_nodes.onboard.control.laws import LAWS
from platoon_nodes.onboard.watchdog import AT_REST
from platoon_nodes.rig.ros.messaging import HEARING, Json, Send, listen, listen_numbers, speak
from platoon_nodes.rig.ros.parameters import REALTIME, VehicleSettings, ranges, settings_from
from platoon_nodes.rig.ros.rosout import warn
from platoon_nodes.rig.ros.runtime import make_read_only
from platoon_nodes.rig.ros.status import Status
from platoon_nodes.rig.ros.surroundings import NEIGHBOURS_SIZE, Numbers
from platoon_nodes.rig.ros.vehicle.leader import LeaderPilot
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.vehicle.run_link import RunLink
from platoon_nodes.rig.ros.wire.ends import TopicEnd

_KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_LOOK_SECONDS = 0.25


def _decode_with_notice(data: bytes) -> tuple[codec.Beacon, Numbers]:
    return codec.decode_beacon(data), codec.decode_effort(data)[1:]


class Listening:
    """Subscriptions to whoever is a neighbour now. `hear` takes a sender, beacon and notice."""

    def __init__(self, node: Node, hear: Callable[..., object], drop: Callable[[], object]) -> None:
        self._node, self._hear, self._drop = node, hear, drop
        self._root = node.get_namespace().rpartition("/")[0]
        self._subscriptions: dict[int, Subscription] = {}

    def follow(self, senders: Collection[int]) -> None:
        for sender in [x for x in self._subscriptions if x not in senders]:
            self._node.destroy_subscription(self._subscriptions.pop(sender))
        for sender in senders:
            if sender not in self._subscriptions:
                topic = f"{self._root}/{vehicle_topic(sender, 'state')}"
                hear = partial(self._hear, sender)
                self._subscriptions[sender] = listen(
                    self._node, JointTrajectoryPoint, topic, _decode_with_notice, hear, self._drop
                )


class Teleop:
    """The speed that someone asks of the leader, in whichever Twist their node publishes."""

    def __init__(self, node: Node, take: Callable[[float], None]) -> None:
        self._node, self._take = node, take
        self._subscription = node.create_subscription(Twist, TELEOP, self._hear, HEARING)
        self._look_due = 0.0

    def _hear(self, message: Twist | TwistStamped) -> None:
        self._take(getattr(message, "twist", message).linear.x)

    def look(self) -> None:
        if (now := time.monotonic()) < self._look_due:
            return
        self._look_due, node = now + _LOOK_SECONDS, self._node
        publishers = node.get_publishers_info_by_topic(self._subscription.topic_name)
        kinds = [_KINDS[found.topic_type] for found in publishers if found.topic_type in _KINDS]
        if kinds and self._subscription.msg_type not in kinds:
            node.destroy_subscription(self._subscription)
            self._subscription = node.create_subscription(kinds[0], TELEOP, self._hear, HEARING)


def read_settings(node: Node) -> VehicleSettings:
    """The settings in a node's parameters, which are read-only from here on unless it is tuned."""
    given = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
    settings = settings_from(given)
    tuned: list[str] = []
    if settings["rig.tuning"]:  # only then is the scenario's schema worth its time to import
        from platoon_nodes.rig.ros.vehicle.tuner import settable

        tuned = settable(settings)
    unset = [name for name in LAWS[settings["law"]].constants if name not in (*given, *tuned)]
    for name in unset:
        node.declare_parameter(name, by_name(settings, name))
    fixed = [name for name in (*given, *unset) if name in settings and name not in tuned]
    make_read_only(node, fixed, ranges(settings["law"]))
    return settings


class VehicleNode:
    """A vehicle's node. In: `odom`, `target`, `radio`, beacons. Out: `state`, `cmd`, `status`.

    With a `run_link`, it stays silent until it has heard its run's world and clock.
    """

    def __init__(
        self,
        node: Node,
        run_link: RunLink | None,
        make_follower: Callable[[VehicleSettings], Pilot] = Pilot,
    ) -> None:
        self.node, self.run_link = node, run_link
        settings = read_settings(node)
        self.pilot = pilot = (make_follower if settings["index"] else LeaderPilot)(settings)
        if run_link:
            pilot.clock, pilot.awaits_origin = run_link.clock, run_link.clock.is_outside
        self.wire: TopicEnd | None = None  # its process gives it one, over a real network
        self._teleop = None
        if isinstance(pilot, LeaderPilot) and settings["teleop.timeout"]:
            self._teleop = Teleop(node, pilot.ask_for)
        self._tuner = None
        if settings["rig.tuning"]:
            from platoon_nodes.rig.ros.vehicle.tuner import LiveTuning

            self._tuner = LiveTuning(node, pilot, run_link)
        self._rejoins = 0
        self._beacon = b""
        self._answer: list[tuple[Send, bytes]] = []
        self._is_asked = False
        self._reported_drops = 0
        self._send_state = speak(node, JointTrajectoryPoint, "state")
        self._send_command = speak(node, AccelStamped, "cmd")
        self._status = None
        if settings["sends_status"]:
            self._send_status = speak(node, Float64MultiArray, "status")
            self._status = Status(
                pilot.vehicle,
                pilot.channels,
                pilot.participant.members if pilot.participant else None,
                has_shield=settings["shield.enabled"],
                relays=settings["radio.relays"],
                relays_measured=pilot.relays_measured,
                far=len(pilot.vehicle.far),
            )
        self._listening, hear = None, partial(listen, node, drop=self._drop)
        if pilot.participant:
            size = NEIGHBOURS_SIZE + len(pilot.vehicle.far)
            listen_numbers(node, NEIGHBOURS, size, self._on_neighbours, self._drop)
            self._listening = Listening(node, self._on_beacon_from, self._drop)
            self._follow_senders()
        # A stranger's radio is off, so that an outside party hears nothing of it either.
        self._is_mute = settings["traffic.is_stranger"] and settings["traffic.is_mute"]
        if settings["has_radar"] and pilot.reads_target:
            hear(Odometry, "target", codec.decode_odometry, self._on_target)
        if pilot.reception:
            listen_numbers(node, "radio", pilot.reception.size, self._on_radio, self._drop)
        for link in () if self._listening or settings["wire.listen"] else pilot.inboxes:
            take = partial(self._on_beacon, link)
            hear(JointTrajectoryPoint, f"{link}/state", codec.decode_beacon, take)
        hear(Odometry, "odom", codec.decode_odometry, self._on_odom)

    def _drop(self) -> None:
        self.pilot.dropped += 1

    def _on_odom(self, stamp_ns: int, position: float, speed: float) -> None:
        pilot, before = self.pilot, self.pilot.now_ns
        if self.run_link and not (self.run_link.run and pilot.clock.is_heard):
            return
        if self.wire and not self.wire.is_timed:
            return
        is_new_clock = pilot.awaits_origin and self._learn_origin()
        if not pilot.sense(stamp_ns, position, speed):
            return
        if pilot.now_ns > before:
            self._answer, self._is_asked = [], True
        if pilot.now_ns > before or pilot.is_real or is_new_clock:
            notice = pilot.participant.notice() if pilot.participant else ()
            self._beacon = codec.encode_beacon(pilot.beacon(), notice)
            if self.wire and not self._is_mute:
                self.wire.send(notice)
        if not self._is_mute:
            self._send_state(self._beacon)
        for send, message in self._answer:
            send(message)
        self._answer_if_ready()

    def _learn_origin(self) -> bool:
        if self.run_link and (origin_ns := self.run_link.run.get("origin")) is not None:
            self.pilot.origin_ns, self.pilot.awaits_origin = origin_ns, False
        return not self.pilot.awaits_origin

    def _on_target(self, stamp_ns: int, gap: float, relative_speed: float) -> None:
        self.pilot.see(stamp_ns, gap, relative_speed)
        self._answer_if_ready()

    def _on_radio(self, numbers: Numbers) -> None:
        self.pilot.learn_reception(numbers)
        self._answer_if_ready()

    def _on_beacon(self, link: str, *numbers: float) -> None:
        beacon = cast(codec.Beacon, numbers)
        if self.wire:
            self.wire.note(self.pilot.senders[link], beacon[0], time.monotonic_ns())
        self.pilot.hear(link, beacon)
        self._answer_if_ready()

    def _on_neighbours(self, numbers: Numbers) -> None:
        self.pilot.learn_neighbours(numbers)
        self._answer_if_ready()

    def _on_beacon_from(self, sender: int, beacon: codec.Beacon, notice: Numbers) -> None:
        if self.wire:
            self.wire.note(sender, beacon[0], time.monotonic_ns())
        self.pilot.hear_from(sender, beacon, notice)
        self._answer_if_ready()

    def _answer_if_ready(self) -> None:
        if self._is_asked and self.pilot.is_ready():
            self._is_asked = False
            if self.wire:
                self.wire.open_step()
            self.answer(self.decide())
        self._follow_senders()

    def _follow_senders(self) -> None:
        if self._listening and not self.pilot.settings["wire.listen"]:
            self._listening.follow(self.pilot.senders.values())

    def decide(self) -> float | None:
        """The command for the pilot's present step, or None to send none."""
        return self.pilot.decide()

    def answer(self, command: float | None) -> None:
        """Publish the status and a command, stamped as the newest odom, and keep both to repeat."""
        pilot = self.pilot
        self._answer = []
        if status := self._status:
            numbers = status.numbers(pilot.now_ns, pilot.answers, pilot.dropped, pilot.late_ns)
            self._answer.append((self._send_status, codec.encode_numbers(numbers, status.label)))
        if command is not None:
            message = codec.encode_command(pilot.origin_ns + pilot.now_ns, command, pilot.index)
            self._answer.append((self._send_command, message))
        for send, message in self._answer:
            send(message)

    def tick(self) -> None:
        """Called every few hundredths of a second: brakes something real whose odom has ceased."""
        pilot = self.pilot
        if self._teleop:
            self._teleop.look()
        while pilot.premises and pilot.premises.remarks:
            warn(pilot.premises.remarks.pop(0))
        if self._tuner:
            self._tuner.tick()
            self._answer_if_ready()
        if self.run_link and pilot.dropped > self._reported_drops:
            self._reported_drops, causes = pilot.dropped, [*pilot.bad_beacons.items()]
            self.run_link.report("dropped", pilot.index, count=pilot.dropped, beacons=causes)
        patience_ns = 2 * pilot.period_ns if pilot.is_halting else pilot.timeout_ns
        if pilot.is_real and pilot.now_ns > 0 and pilot.silence_ns > patience_ns:
            self._answer = []
            self._send_command(codec.encode_command(*pilot.brake_blind(), pilot.index))

    def follow_stops(self, run: Json) -> None:
        """Halt while the world has stopped this vehicle, and go on when it lets it back in.

        In lockstep the world stops a single vehicle only for a fault of the scenario, at a step
        that the pilot knows. A halt that came by message would not be repeatable.
        """
        pilot = self.pilot
        if run.get("stop"):
            self.halt()
        elif pilot.timing == REALTIME and run:
            pilot.watchdog.has_simulated_target = int(pilot.index in run["simulated_targets"])
            rejoins = run["rejoins"].get(str(pilot.index), 0)
            if pilot.index in run["stopped"]:
                pilot.is_halting = True
            elif rejoins > self._rejoins:
                pilot.resume()
            self._rejoins = rejoins

    def halt(self) -> None:
        """Bring the vehicle to a stop, for good."""
        self.pilot.is_halting = True

    @property
    def may_leave(self) -> bool:
        """Whether nothing real is left moving on this node's commands."""
        pilot = self.pilot
        is_moving = pilot.vehicle.speed[1] > AT_REST or pilot.vehicle.command[1] > 0
        return not (pilot.is_real and pilot.now_ns > 0 and is_moving)
