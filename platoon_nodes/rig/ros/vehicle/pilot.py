"""One vehicle's controller as its node drives it: messages' contents in, a command out."""

import json
import math
from functools import cached_property
from typing import cast

from platoon_nodes.core.codec import Beacon
from platoon_nodes.core.columns import FAR_LINKS, Pool, blank, fill, filled, section
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.time import SECOND, to_ns
from platoon_nodes.onboard.control.plugins import PythonLaws
from platoon_nodes.onboard.flag import is_held
from platoon_nodes.onboard.heard import change_of_speed
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.state import AWAY
from platoon_nodes.onboard.radar import radar_timing, reading_step
from platoon_nodes.onboard.settings import controller_columns
from platoon_nodes.onboard.shield.settings import history_depth, keeps_history
from platoon_nodes.onboard.state import FALLBACK, Controllers
from platoon_nodes.onboard.step import lead, step_vehicles, stop
from platoon_nodes.onboard.topology import FOLLOWER, LEADER, PREDECESSOR, roles, senders
from platoon_nodes.onboard.watchdog import AT_REST, Watchdog, read_radar, watchdog_columns
from platoon_nodes.rig.ros.clock import Clock
from platoon_nodes.rig.ros.parameters import FREE, LOCKSTEP, REALTIME, VehicleSettings
from platoon_nodes.rig.ros.reception import Reception
from platoon_nodes.rig.ros.surroundings import RADAR, Numbers, are_neighbours
from platoon_nodes.rig.ros.vehicle.changes import Changes
from platoon_nodes.rig.ros.vehicle.inbox import IdealInbox, Inbox, is_ideal, is_sane
from platoon_nodes.rig.ros.vehicle.participant import Participant
from platoon_nodes.rig.ros.vehicle.premises import Premises
from platoon_nodes.world.links.channel import LOST, Channels
from platoon_nodes.world.links.settings import channel_columns, ring_depth, ring_size
from platoon_nodes.world.motion.driver import Driver, aim, driver_columns
from platoon_nodes.world.motion.leader import Points, Profile, Sinusoid, leader_rows

CLOCK_TOLERANCE_NS = SECOND
_WIDTH = 3
_LEADER_STEPS = 256
_SMOOTHING = 0.15  # s, of the acceleration that a real leader measures


class Pilot:
    """Times are in ns from the run's start, or for a free node from its first stamp."""

    def __init__(self, settings: VehicleSettings) -> None:
        self.settings, self.index = settings, settings["index"]
        self.timing, self.is_real = settings["timing"], settings["rig.is_real"]
        self.period_ns, self.timeout_ns = to_ns(settings["period"]), to_ns(settings["rig.timeout"])
        pool = Pool()
        columns = controller_columns(settings, _WIDTH, pool)
        self.vehicle = filled(Controllers, 1, columns)
        self._history = None
        if keeps_history(settings):
            self._history = [0.0] * (history_depth(settings) * _WIDTH)
        self.channels = filled(Channels, 1, channel_columns(settings, _WIDTH, pool))
        self.watchdog = filled(Watchdog, 1, watchdog_columns(settings))
        radar = radar_timing(settings)
        self._pool, self._radar = pool.values, (int(radar.interval_ns), int(radar.latency))
        self._ring = [float(LOST)] * ring_size(
            ring_depth(settings), _WIDTH, int(columns["far_count"])
        )
        is_told = settings["radio.enabled"] and self.index
        self.relays_measured = settings["radio.relays"] and settings["tells_measured"]
        self.reception = (
            Reception(self.channels, self.period_ns, self.relays_measured) if is_told else None
        )
        self.participant = None
        if settings["traffic.enabled"] and self.index:
            parts = self.channels, pool, self.reception
            self.participant = Participant(settings, (self.vehicle, columns), *parts)
            self.senders, self.inboxes = self.participant.senders, self.participant.inboxes
        else:
            self.senders = senders(self.index, settings["last"], settings["hears"])
            if not settings["has_follower"]:
                self.senders.pop(FOLLOWER, None)
            self.inboxes = {name: self._inbox(name) for name in self.senders}
        self._plugins = self._load_plugins()
        is_watched = self.timing == FREE and settings["shield.enabled"] and self.index
        self.premises = Premises(settings) if is_watched else None
        self.origin_ns = 0
        self.now_ns = -1
        self.late_ns = 0  # by which the world's time is past `now_ns`, over a real network
        self.answers = 0
        self.dropped = 0
        self.bad_beacons: dict[int, str] = {}  # the first one dropped of each sender, and why
        self._decided_ns = -self.period_ns
        self.clock, self.changes = Clock(), Changes(settings)
        self.awaits_origin = False  # on someone else's clock, until the world says when t = 0 was
        self._sensed_at = self.clock.now_ns()
        self.measured_acceleration = 0.0

    def _inbox(self, name: str) -> Inbox:
        fed = roles(name, self.index)
        links = [(getattr(self.channels, link), getattr(self.vehicle, link)) for link in fed]
        kind = IdealInbox if all(is_ideal(link) for link, _ in links) else Inbox
        return kind(links, by_name(self.settings, f"{name}.outages"), self.reception)

    def _load_plugins(self) -> PythonLaws | None:
        if self.settings["law"] != "python" or self.index == 0:
            return None
        block, plugins = section("python", self.settings), PythonLaws()
        block["parameters"] = json.loads(str(block["parameters"]))
        plugins.add(1, self.index, self.settings["has_follower"] or bool(self.participant), block)
        return plugins

    @property
    def is_halting(self) -> bool:
        return bool(self.watchdog.is_halting)

    @is_halting.setter
    def is_halting(self, value: bool) -> None:
        self.watchdog.is_halting = int(value)

    @property
    def silence_ns(self) -> int:
        """How long ago, by the run's clock, the last odom came."""
        return self.clock.now_ns() - self._sensed_at

    def resume(self) -> None:
        """Go on after a halt: by radar at first, as the law would race to a place far ahead."""
        v, safety = self.vehicle, self.vehicle.safety
        self.is_halting, v.previous_speed[1] = False, v.speed[1]
        if safety.enabled[1]:
            safety.mode[1], safety.trust[1], safety.surplus[1] = FALLBACK, 0.0, 0.0
            safety.headway[1] = safety.fallback_headway[1]

    def _time_of(self, stamp_ns: int) -> int:
        """Until the origin is known it is step 0, whatever time something real stamps."""
        if self.awaits_origin:
            return 0 if self.is_real or not stamp_ns else -1
        return stamp_ns - self.origin_ns

    def _is_in_future(self, time_ns: int) -> bool:
        if time_ns <= max(self.now_ns + self.period_ns, 0):
            return False
        return self.timing == LOCKSTEP or (
            time_ns > self.now_ns + self.silence_ns + CLOCK_TOLERANCE_NS
        )

    def _admit(self, time_ns: int, is_sound: bool) -> bool:
        if is_sound and (time_ns <= self.now_ns or not self._is_in_future(time_ns)):
            return True
        self.dropped += 1
        return False

    def sense(self, stamp_ns: int, position: float, speed: float) -> bool:
        """Take an odom. False where it is older than the last, or makes no sense."""
        is_sound = is_sane(position, speed)
        if self.timing == FREE and self.now_ns < 0 and is_sound:
            self.origin_ns = stamp_ns
        time_ns = self._time_of(stamp_ns)
        if time_ns < max(self.now_ns, 0) or not self._admit(time_ns, is_sound):
            return False
        # A sensor that repeats one stamp is frozen, and counts as silent once the run is going.
        if time_ns > self.now_ns or (time_ns == 0 and self.timing != FREE):
            self._sensed_at = self.clock.now_ns()
        if time_ns > self.now_ns >= 0:
            self._measure(speed, (time_ns - self.now_ns) / 1e9)
        self.now_ns = time_ns
        self.vehicle.position[1], self.vehicle.speed[1] = position, speed
        return True

    def _measure(self, speed: float, passed: float) -> None:
        self.measured_acceleration = change_of_speed(speed, self.vehicle.speed[1], passed)

    def see(self, stamp_ns: int, gap: float, relative_speed: float) -> None:
        time_ns, w = self._time_of(stamp_ns), self.watchdog
        if self._admit(time_ns, is_sane(gap, relative_speed)) and time_ns >= w.radar_ns:
            w.radar_ns, w.radar_gap, w.radar_relative_speed = time_ns, gap, relative_speed

    def learn_reception(self, numbers: tuple[float, ...] | None) -> None:
        """Take the world's word on what the shared channel does to a step's beacons."""
        if not (self.reception and numbers and self.reception.is_sound(numbers)):
            self.dropped += 1
        elif self._admit(int(numbers[0]), True):
            self.reception.put(numbers)

    def learn_neighbours(self, numbers: Numbers | None) -> None:
        """Take the sensors' word on who is next to the vehicle, and how far ahead that one is."""
        part = self.participant
        if not (part and numbers and are_neighbours(numbers, part.count)):
            self.dropped += 1
        elif (
            self._admit(time_ns := int(numbers[0]), is_sane(*numbers[RADAR]))
            and time_ns >= part.sensed_ns
        ):
            is_other = part.sensed is None or part.sensed[2] != numbers[2]
            part.sensed, part.sensed_ns = numbers, time_ns
            if is_other or not self.is_real:
                w = self.watchdog
                w.radar_ns, w.radar_gap, w.radar_relative_speed = time_ns, *numbers[RADAR]

    def hear(self, link: str, beacon: Beacon) -> None:
        if usable := self._usable(self.senders[link], beacon):
            self.inboxes[link].put(usable)

    def hear_from(self, sender: int, beacon: Beacon, notice: Numbers) -> None:
        """Where the platoon changes."""
        assert self.participant is not None
        if not self.participant.is_notice(notice):
            self.dropped += 1
            self.bad_beacons.setdefault(sender, "the notice in its beacon made no sense")
        elif usable := self._usable(sender, beacon):
            self.participant.put(sender, usable, notice)

    def _usable(self, sender: int, beacon: Beacon) -> Beacon | None:
        if (self.timing == FREE and self.now_ns < 0) or (self.awaits_origin and beacon[0]):
            return None
        if self.origin_ns:
            beacon = cast(Beacon, (beacon[0] - self.origin_ns, *beacon[1:]))
        is_sound = is_sane(*beacon[1:4]) and is_sane(0.0, 0.0, *beacon[5:])
        if self._admit(beacon[0], is_sound):
            return beacon
        if sender not in self.bad_beacons:
            self.bad_beacons[sender] = (
                f"its beacon was stamped {beacon[0] / 1e9:g} s at {max(self.now_ns, 0) / 1e9:g} s"
                if is_sound
                else "its beacon made no sense: {:g} m, {:g} m/s, {:g} m/s²".format(*beacon[1:4])
            )
        return None

    def _vouched(self, flag: float) -> int:
        """A flag keeps its facts only if this step is no later than they allow for."""
        most_ns = (self.vehicle.shield.late_steps[1] + 1) * self.period_ns
        return int(flag if self.now_ns - self._decided_ns <= most_ns else is_held(flag))

    def beacon(self) -> Beacon:
        """It tells the measured acceleration only in a run where some law reads that."""
        v, told = self.vehicle, self._command_and_flag()
        beacon = self.origin_ns + self.now_ns, v.position[1], v.speed[1], *told
        return (*beacon, self.measured_acceleration) if self.settings["tells_measured"] else beacon

    def _command_and_flag(self) -> tuple[float, int]:
        v = self.vehicle
        flag, acceleration = self._vouched(v.flag[1]), v.command[1]
        if self.watchdog.is_halting:
            # The world brakes a simulated vehicle as it sees fit, whatever that commands.
            flag, acceleration = 1, acceleration if self.is_real else self.measured_acceleration
        return acceleration, flag

    def is_ready(self) -> bool:
        """In lockstep, and at the start of a run, an answer waits for every input of its step."""
        now_ns = self.now_ns
        if self.timing == FREE or (self.timing == REALTIME and now_ns):
            return True
        if self.reception and not self.reception.holds(now_ns):
            return False
        if self.participant:
            if self.participant.sensed_ns != now_ns:
                return False
            self._look_around()
        if self.changes.due and self.changes.is_held_up(now_ns):
            return False
        # A real range sensor may have nothing in sight.
        if (
            self.watchdog.has_radar
            and self.watchdog.radar_ns != self._radar_due_ns()
            and not self.is_real
        ):
            return False
        for inbox in self.inboxes.values():  # quicker than `all`
            if not inbox.holds(now_ns):
                return bool(self.settings["wire.listen"])  # a real radio may never bring one
        return True

    def _radar_due_ns(self) -> int:
        """The stamp of the reading that a simulated radar has at this step."""
        if not self._radar[1] and self._radar[0] == self.period_ns:
            return self.now_ns
        return (
            reading_step(self.now_ns // self.period_ns, self.period_ns, *self._radar)
            * self.period_ns
        )

    def _look_around(self) -> None:
        if part := self.participant:
            part.look_around(self.now_ns)
            if self.is_real and part.members.lane[1] == AWAY:
                self.is_halting = True  # something real has nothing left to follow

    def deliver(self) -> None:
        """Hand the estimates the beacons that have arrived by now."""
        v = self.vehicle
        if self.reception:
            self.reception.post_relayed(self.now_ns, self._ring)
        for inbox in self.inboxes.values():
            inbox.deliver(self.now_ns, v.position, self._pool, self._ring)
        if self.participant:
            self.participant.read_notices(self.now_ns)
        elif FOLLOWER not in self.inboxes:
            v.follower.sent_ns[1] = self.now_ns  # nobody is there, so nothing grows old

    def _open_step(self) -> None:
        self._set_elapsed(self.now_ns)
        if self.changes.due:
            self.changes.apply(self.vehicle, self.participant, self.now_ns)
        self.answers += 1
        self.watchdog.is_numb = 0
        self._look_around()
        self.deliver()
        for inbox in self.inboxes.values():
            inbox.count_age(self.now_ns + self.late_ns)

    def _set_elapsed(self, time_ns: int) -> None:
        elapsed_ns = time_ns - self._decided_ns
        self._decided_ns = max(time_ns, self._decided_ns)
        self.vehicle.elapsed = min(max(elapsed_ns, 1), 4 * self.period_ns) / 1e9

    def decide(self) -> float:
        self._open_step()
        if self.timing == FREE:
            self._learn_platoon()
            if self.premises:
                self.premises.check(self.now_ns, self.watchdog.radar_ns)
        v, m = self.vehicle, self.participant.members if self.participant else None
        if m and m.lane[1] != AWAY and m.sensed.ahead[1] == NOBODY:
            rows = leader_rows(self._profile, self.now_ns // self.period_ns, 1, self.period_ns)
            _, m.profile_speed, m.profile_acceleration = rows[0].tolist()
        step_vehicles(v, m, self.now_ns, self._pool, self._plugins, self.watchdog, self._history)
        return self.vehicle.command[1]

    @cached_property
    def _profile(self) -> Profile:
        if wave := self.settings["profile.sinusoid"]:
            return Sinusoid(*wave)
        return Points(self.settings["profile.times"], self.settings["profile.speeds"])

    def _learn_platoon(self) -> None:
        """With no scenario, nothing says where the others are until they have been heard."""
        v, safety = self.vehicle, self.vehicle.safety
        needed = {PREDECESSOR: safety.needs_predecessor[1], LEADER: safety.needs_leader[1]}
        unheard = [name for name, inbox in self.inboxes.items() if not inbox.has_heard]
        for name, e in zip(FAR_LINKS, v.far, strict=False):
            needed[name] = e.offset[1] < 0
            e.is_read[1] = int(name in self.inboxes and name not in unheard)
        self.watchdog.is_lost = int(any(needed.get(name) for name in unheard))
        if FOLLOWER in self.inboxes:
            v.has_follower[1] = v.follower_weight[1] = float(FOLLOWER not in unheard)

    def brake_blind(self) -> tuple[int, float]:
        """A stamp and a command to stop, for when no odom comes to answer."""
        time_ns = self.now_ns + self.silence_ns
        self._set_elapsed(time_ns)
        self.vehicle.radar_age_ns[1] = float(self.silence_ns)
        self.watchdog.has_sight = int(read_radar(self.vehicle, self.watchdog, time_ns))
        return self.origin_ns + time_ns, self.brake()

    def brake(self) -> float:
        self.watchdog.is_numb = int(self.silence_ns > self.timeout_ns)
        stop(self.vehicle, self._decided_ns, self.watchdog, self._pool, self._history)
        return self.vehicle.command[1]


class LeaderPilot(Pilot):
    """The leader knows its profile, so its beacon holds the command of the period that begins.

    A real leader may not obey, or be driven by hand, so its beacon holds what it measures.
    """

    def __init__(self, settings: VehicleSettings) -> None:
        super().__init__(settings)
        self._first_step = -1
        self._accelerations: list[float] = []
        self._driven_from_ns = 0 if self.is_real else to_ns(settings["profile.driven_from"])
        self._told = 0
        self._asked_ns, self._asked_speed = 0, settings["start_speed"]
        self._driver, self._plan = blank(Driver, 1), Pool()
        fill(self._driver, driver_columns(settings, self._plan))

    def ask_for(self, speed: float) -> None:
        """Take the speed that a teleop node asks for."""
        if math.isfinite(speed):
            self._asked_ns = max(self.now_ns, 0)
            self._asked_speed = min(max(speed, 0.0), self.settings["teleop.max_speed"])
        else:
            self.dropped += 1

    def _aim(self, acceleration: float) -> tuple[float, float]:
        """The speed to track and its rate of change, given the profile's."""
        timeout, speed = self.settings["teleop.timeout"], self.vehicle.speed[1]
        if self._driver.row:
            v = self.vehicle
            return aim(self._driver, self._plan.values, v.position[1], speed, v.elapsed)
        if not timeout:
            return float(self._profile.speed(self.now_ns / 1e9)), acceleration
        if self.now_ns - self._asked_ns <= to_ns(timeout):
            return self._asked_speed, 0.0
        return (speed, -self.settings["rig.stop_deceleration"]) if speed > AT_REST else (0.0, 0.0)

    def sense(self, stamp_ns: int, position: float, speed: float) -> bool:
        before = self.now_ns
        is_taken = super().sense(stamp_ns, position, speed)
        if self.now_ns > before:
            self._lead()
        return is_taken

    def _measure(self, speed: float, passed: float) -> None:
        if self.is_real:
            gained = speed - self.vehicle.speed[1] - self.measured_acceleration * passed
            self.measured_acceleration += gained / (passed + _SMOOTHING)
        else:
            super()._measure(speed, passed)

    def _command_and_flag(self) -> tuple[float, int]:
        command, _ = super()._command_and_flag()
        return self.measured_acceleration if self.is_real else command, self._told

    def _lead(self) -> None:
        v = self.vehicle
        chunk, row = divmod(self.now_ns // self.period_ns, _LEADER_STEPS)
        if self._first_step != chunk * _LEADER_STEPS:
            self._first_step = chunk * _LEADER_STEPS
            rows = leader_rows(self._profile, self._first_step, _LEADER_STEPS, self.period_ns)
            self._accelerations = rows[:, 2].tolist()
        self._told = 0 if self.is_halting else self._vouched(v.shield.facts[1])
        self._set_elapsed(self.now_ns)
        if self.is_halting:
            self.brake()
        elif self.now_ns < self._driven_from_ns:
            v.command[1] = self._accelerations[row]
        elif self.now_ns or not self.is_real:
            speed, acceleration = self._aim(self._accelerations[row])
            lead(
                v,
                self.now_ns,
                speed,
                acceleration,
                self.settings["rig.leader_gain"],
                self._pool,
                self._history,
            )

    def decide(self) -> float:
        return self.vehicle.command[1]
