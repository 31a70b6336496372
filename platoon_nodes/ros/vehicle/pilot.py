"""One vehicle's controller as its node drives it: messages' contents in, a command out."""

import json
import time
from collections.abc import Mapping
from typing import Any

from platoon_nodes.control.plugins import Plugins
from platoon_nodes.control.safety import guard
from platoon_nodes.control.settings import controller_columns, ring_depth, ring_size
from platoon_nodes.control.state import FALLBACK, Controllers
from platoon_nodes.core.codec import Beacon
from platoon_nodes.core.columns import Pool, blank, fill, section
from platoon_nodes.core.time import SECOND, to_ns
from platoon_nodes.core.topics import senders
from platoon_nodes.model.leader import Points, Profile, Sinusoid, leader_rows
from platoon_nodes.network.link import LOST
from platoon_nodes.ros.parameters import FREE, LOCKSTEP, REALTIME
from platoon_nodes.ros.vehicle.inbox import Inbox, is_sane
from platoon_nodes.step.vehicle import limit_commands, restrain, wish

CLOCK_TOLERANCE_NS = SECOND
AT_REST = 0.01  # m/s
_WIDTH = 3
_LEADER_STEPS = 256


class Pilot:
    """Times are in ns from the run's start, or for a free node from its first stamp."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings, self.index = settings, settings["index"]
        self.timing, self.is_real = settings["timing"], settings["rig.is_real"]
        self.period_ns, self.timeout_ns = to_ns(settings["period"]), to_ns(settings["rig.timeout"])
        pool = Pool()
        self.vehicle = blank(Controllers, 1)
        fill(self.vehicle, controller_columns(settings, _WIDTH, pool))
        self._pool = pool.values
        self._ring = [float(LOST)] * ring_size(ring_depth(settings), _WIDTH)
        self.inboxes = {
            name: self._inbox(name)
            for name in senders(self.index, self.index + settings["has_follower"])
        }
        self._plugins = self._load_plugins()
        self.origin_ns = 0
        self.now_ns = -1
        self.answers = 0
        self.dropped = 0
        self.bad_beacons: dict[str, str] = {}  # the first one dropped on each link, and why
        self.is_halting = False
        self._decided_ns = -self.period_ns
        self._sensed_at = time.monotonic_ns()
        self._target = -1, 0.0, 0.0

    def _inbox(self, name: str) -> Inbox:
        names = [name, "leader"] if (name, self.index) == ("predecessor", 1) else [name]
        links = [getattr(self.vehicle, link) for link in names]
        return Inbox(links, self.settings[f"{name}.outages"])

    def _load_plugins(self) -> Plugins | None:
        if self.settings["law"] != "python" or self.index == 0:
            return None
        block, plugins = section("python", self.settings), Plugins()
        block["parameters"] = json.loads(block["parameters"])
        plugins.add_law(1, self.index, self.settings["has_follower"], block)
        return plugins

    @property
    def silence_ns(self) -> int:
        """How long ago, by this machine's clock, the last odom came."""
        return time.monotonic_ns() - self._sensed_at

    def _is_in_future(self, time_ns: int) -> bool:
        if time_ns <= max(self.now_ns + self.period_ns, 0):
            return False
        return self.timing == LOCKSTEP or (
            time_ns > self.now_ns + self.silence_ns + CLOCK_TOLERANCE_NS
        )

    def _admit(self, time_ns: int, is_sound: bool) -> bool:
        if is_sound and not self._is_in_future(time_ns):
            return True
        self.dropped += 1
        return False

    def sense(self, stamp_ns: int, position: float, speed: float) -> bool:
        """Take an odom. False where it is older than the last, or makes no sense."""
        is_sound = is_sane(position, speed)
        if self.timing == FREE and self.now_ns < 0 and is_sound:
            self.origin_ns = stamp_ns
        time_ns = stamp_ns - self.origin_ns
        if time_ns < max(self.now_ns, 0) or not self._admit(time_ns, is_sound):
            return False
        # A sensor that repeats one stamp is frozen, and counts as silent once the run is going.
        if time_ns > self.now_ns or (time_ns == 0 and self.timing != FREE):
            self._sensed_at = time.monotonic_ns()
        self.now_ns = time_ns
        self.vehicle.position[1], self.vehicle.speed[1] = position, speed
        return True

    def see(self, stamp_ns: int, gap: float, relative_speed: float) -> None:
        time_ns = stamp_ns - self.origin_ns
        if self._admit(time_ns, is_sane(gap, relative_speed)) and time_ns >= self._target[0]:
            self._target = time_ns, gap, relative_speed

    def hear(self, link: str, beacon: Beacon) -> None:
        if self.timing == FREE:
            if self.now_ns < 0:
                return
            beacon = (beacon[0] - self.origin_ns, *beacon[1:])
        if self._admit(beacon[0], is_sane(beacon[1], beacon[2], beacon[3])):
            self.inboxes[link].put(beacon)
        elif link not in self.bad_beacons:
            self.bad_beacons[link] = (
                f"its beacon was stamped {beacon[0] / 1e9:g} s at {max(self.now_ns, 0) / 1e9:g} s"
                if is_sane(*beacon[1:4])
                else "its beacon made no sense: {:g} m, {:g} m/s, {:g} m/s²".format(*beacon[1:4])
            )

    def beacon(self) -> Beacon:
        v = self.vehicle
        flag = int(v.safety.mode[1] == FALLBACK)
        return self.origin_ns + self.now_ns, v.position[1], v.speed[1], v.command[1], flag

    def is_ready(self) -> bool:
        """In lockstep, and at the start of a run, an answer waits for every input of its step."""
        now_ns = self.now_ns
        if self.timing == FREE or (self.timing == REALTIME and now_ns):
            return True
        # A real range sensor may have nothing in sight.
        if self.settings["has_radar"] and self._target[0] != now_ns and not self.is_real:
            return False
        return all(inbox.holds(now_ns) for inbox in self.inboxes.values())

    def perceive(self) -> bool:
        """Bring estimates and radar to the present. False where nothing tells what is ahead."""
        v, now_ns = self.vehicle, self.now_ns
        self._set_elapsed(now_ns)
        self.answers += 1
        for inbox in self.inboxes.values():
            inbox.deliver(now_ns, v.position, self._pool, self._ring)
        if not self.settings["has_radar"] or self._read_radar(now_ns):
            return True
        v.gap[1] = v.predecessor.position[1] - v.position[1] - v.length_ahead[1]
        v.relative_speed[1] = v.predecessor.speed[1] - v.speed[1]
        return v.predecessor.age_ns[1] <= self.timeout_ns

    def _read_radar(self, time_ns: int) -> bool:
        seen_ns, gap, relative_speed = self._target
        if seen_ns < 0 or time_ns - seen_ns > self.timeout_ns:
            return False
        self.vehicle.gap[1] = gap + relative_speed * ((time_ns - seen_ns) / 1e9)
        self.vehicle.relative_speed[1] = relative_speed
        return True

    def _set_elapsed(self, time_ns: int) -> None:
        elapsed_ns = time_ns - self._decided_ns
        self._decided_ns = max(time_ns, self._decided_ns)
        self.vehicle.elapsed = min(max(elapsed_ns, 1), 4 * self.period_ns) / 1e9

    def decide(self) -> float:
        v = self.vehicle
        has_sight = self.perceive()
        if self.is_halting or not has_sight:
            return self._brake(by_radar=has_sight)
        if self.timing == FREE and not self._knows_platoon():
            return self._brake(by_radar=False)
        if self.is_real and self.now_ns == 0:
            return 0.0
        if self.timing == FREE and "follower" in self.inboxes:
            is_known = self.inboxes["follower"].has_heard
            v.epsilon[1] = v.coupling[1] = self.settings["epsilon"] * is_known
        wish(v, self.now_ns, self._pool, self._plugins)
        restrain(v)
        return v.command[1]

    def _knows_platoon(self) -> bool:
        """With no scenario, nothing says where the others are until they have been heard."""
        safety = self.vehicle.safety
        needed = {"predecessor": safety.needs_predecessor[1], "leader": safety.needs_leader[1]}
        return all(box.has_heard for name, box in self.inboxes.items() if needed.get(name))

    def brake_blind(self) -> tuple[int, float]:
        """A stamp and a command to stop, for when no odom comes to answer."""
        time_ns = self.now_ns + self.silence_ns
        self._set_elapsed(time_ns)
        return self.origin_ns + time_ns, self._brake(by_radar=self._read_radar(time_ns))

    def _brake(self, *, by_radar: bool) -> float:
        v = self.vehicle
        is_moving = v.speed[1] > AT_REST or self.silence_ns > self.timeout_ns
        v.wish[1] = -self.settings["rig.stop_deceleration"] if is_moving else 0.0
        if by_radar and is_moving and v.safety.enabled[1]:
            v.wish[1] = min(v.wish[1], guard(v, 1))
        limit_commands(v)
        return v.command[1]


class LeaderPilot(Pilot):
    """The leader knows its profile, so its beacon holds the command of the period that begins."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        wave = settings["profile.sinusoid"]
        self._profile: Profile = (
            Sinusoid(*wave)
            if wave
            else Points(settings["profile.times"], settings["profile.speeds"])
        )
        self._first_step = -1
        self._accelerations: list[float] = []

    def sense(self, stamp_ns: int, position: float, speed: float) -> bool:
        before = self.now_ns
        is_taken = super().sense(stamp_ns, position, speed)
        if self.now_ns > before:
            self._lead()
        return is_taken

    def _lead(self) -> None:
        v = self.vehicle
        chunk, row = divmod(self.now_ns // self.period_ns, _LEADER_STEPS)
        if self._first_step != chunk * _LEADER_STEPS:
            self._first_step = chunk * _LEADER_STEPS
            rows = leader_rows(self._profile, self._first_step, _LEADER_STEPS, self.period_ns)
            self._accelerations = rows[:, 2].tolist()
        self._set_elapsed(self.now_ns)
        if self.is_halting:
            self._brake(by_radar=False)
        elif not self.is_real:
            v.command[1] = self._accelerations[row]
        elif self.now_ns:
            behind = float(self._profile.speed(self.now_ns / 1e9)) - v.speed[1]
            v.wish[1] = self._accelerations[row] + self.settings["rig.leader_gain"] * behind
            limit_commands(v)

    def decide(self) -> float:
        return self.vehicle.command[1]
