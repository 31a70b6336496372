"""What comes in to a vehicle's node. Each message is dated, checked, and kept for its step."""

from typing import cast

from platoon_nodes.core.codec import Beacon
from platoon_nodes.core.columns import LONE_WIDTH, Pool, filled
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.heard import change_of_speed
from platoon_nodes.onboard.manoeuvre.state import AWAY
from platoon_nodes.onboard.radar import radar_timing, reading_step
from platoon_nodes.onboard.settings import controller_columns
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import FOLLOWER, roles, senders
from platoon_nodes.onboard.watchdog import Watchdog, watchdog_columns
from platoon_nodes.rig.ros.clock import CLOCK_TOLERANCE_NS, Clock
from platoon_nodes.rig.ros.parameters import FREE, LOCKSTEP, REALTIME, VehicleSettings
from platoon_nodes.rig.ros.reception import Reception
from platoon_nodes.rig.ros.surroundings import RADAR, Numbers, are_neighbours
from platoon_nodes.rig.ros.vehicle.changes import Changes
from platoon_nodes.rig.ros.vehicle.inbox import IdealInbox, Inbox, is_ideal, is_sane
from platoon_nodes.rig.ros.vehicle.participant import Participant
from platoon_nodes.world.links.channel import LOST, Channels
from platoon_nodes.world.links.settings import channel_columns, ring_depth, ring_size


class Intake:
    """One vehicle's columns, as messages fill them. What makes no sense counts in `dropped`.

    Times are in ns from the run's start, or for a free node from its first stamp. `now_ns` is that
    of the newest odom, and so of the step that is to be answered.
    """

    def __init__(self, settings: VehicleSettings) -> None:
        self.settings, self.index = settings, settings["index"]
        self.timing, self.is_real = settings["timing"], settings["rig.is_real"]
        self.period_ns, self.timeout_ns = to_ns(settings["period"]), to_ns(settings["rig.timeout"])
        self.clock, self.origin_ns, self.now_ns = Clock(), 0, -1
        self.awaits_origin = False  # on someone else's clock, until the world says when t = 0 was
        self._sensed_at = self.clock.now_ns()
        self._first_reading_ns = 0  # of its radar, since it last changed lanes
        self.measured_acceleration = 0.0
        self.dropped = 0
        self.bad_beacons: dict[int, str] = {}  # the first one dropped of each sender, and why
        self.changes = Changes(settings)

        pool = Pool()
        columns = controller_columns(settings, LONE_WIDTH, pool)
        self.vehicle = filled(Controllers, 1, columns)
        self.channels = filled(Channels, 1, channel_columns(settings, LONE_WIDTH, pool))
        self.watchdog = filled(Watchdog, 1, watchdog_columns(settings))
        radar = radar_timing(settings)
        self._pool, self._radar = pool.values, (int(radar.interval_ns), int(radar.latency))
        self._ring = [float(LOST)] * ring_size(
            ring_depth(settings), LONE_WIDTH, len(self.vehicle.far)
        )

        self.relays_measured = settings["radio.relays"] and settings["tells_measured"]
        self.reception: Reception | None = None
        self.participant: Participant | None = None
        if settings["radio.enabled"] and self.index:
            self.reception = Reception(self.channels, self.period_ns, self.relays_measured)
        if settings["traffic.enabled"] and self.index:
            parts = self.channels, pool, self.reception
            self.participant = Participant(settings, (self.vehicle, columns), *parts)
            self.senders, self.inboxes = self.participant.senders, self.participant.inboxes
        else:
            self.senders = senders(self.index, settings["last"], settings["hears"])
            if not settings["has_follower"]:
                self.senders.pop(FOLLOWER, None)
            self.inboxes = {name: self._inbox(name) for name in self.senders}

    def _inbox(self, name: str) -> Inbox:
        fed = roles(name, self.index)
        links = [(getattr(self.channels, link), getattr(self.vehicle, link)) for link in fed]
        kind = IdealInbox if all(is_ideal(link) for link, _ in links) else Inbox
        outages = cast(Numbers, self.settings.get(f"{name}.outages"))
        return kind(links, outages, self.reception)

    @property
    def is_halting(self) -> bool:
        return bool(self.watchdog.is_halting)

    @is_halting.setter
    def is_halting(self, value: bool) -> None:
        self.watchdog.is_halting = int(value)

    @property
    def reads_target(self) -> bool:
        """Where the platoon changes, a simulated radar's reading comes with the name of its target.

        In lockstep a late one is still taken from `target`, which has it to the last bit.
        """
        is_late = self._radar != (self.period_ns, 0)
        return self.is_real or not self.participant or (is_late and self.timing == LOCKSTEP)

    @property
    def silence_ns(self) -> int:
        """How long ago, by the run's clock, the last odom came."""
        return self.clock.now_ns() - self._sensed_at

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
        """Whether to keep a message of this time."""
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
        """Take a reading of the radar."""
        time_ns, w = self._time_of(stamp_ns), self.watchdog
        if self._admit(time_ns, is_sane(gap, relative_speed)) and time_ns >= w.radar_ns:
            w.radar_ns, w.radar_gap, w.radar_relative_speed = time_ns, gap, relative_speed

    def learn_reception(self, numbers: Numbers) -> None:
        """Take the world's word on what the shared channel does to a step's beacons."""
        if not (self.reception and self.reception.is_sound(numbers)):
            self.dropped += 1
        elif self._admit(int(numbers[0]), True):
            self.reception.put(numbers)

    def learn_neighbours(self, numbers: Numbers) -> None:
        """Take the sensors' word on who is next to the vehicle, and how far ahead that one is."""
        part = self.participant
        if not (part and are_neighbours(numbers, part.count)):
            self.dropped += 1
        elif (
            self._admit(time_ns := int(numbers[0]), is_sane(*numbers[RADAR]))
            and time_ns >= part.sensed_ns
        ):
            is_other = part.sensed is None or part.sensed[2] != numbers[2]
            if numbers[1] != (part.sensed[1] if part.sensed else part.members.lane[1]):
                self._first_reading_ns = time_ns
            part.sensed, part.sensed_ns = numbers, time_ns
            age_ns = time_ns - self._radar_due_ns(time_ns)
            if (is_other or not self.is_real) and not (age_ns and self.timing == LOCKSTEP):
                w, (gap, rate) = self.watchdog, numbers[RADAR]
                w.radar_ns, w.radar_relative_speed = time_ns - age_ns, rate
                w.radar_gap = gap - rate * age_ns * 1e-9

    def hear(self, link: str, beacon: Beacon) -> None:
        """Take a beacon, in a platoon that keeps its order."""
        if usable := self._usable(self.senders[link], beacon):
            self.inboxes[link].put(usable)

    def hear_from(self, sender: int, beacon: Beacon, notice: Numbers) -> None:
        """Take a beacon and its notice, in a platoon that changes."""
        assert self.participant is not None
        if not self.participant.is_notice(notice):
            self.dropped += 1
            self.bad_beacons.setdefault(sender, "the notice in its beacon made no sense")
        elif usable := self._usable(sender, beacon):
            self.participant.put(sender, usable, notice)

    def _usable(self, sender: int, beacon: Beacon) -> Beacon | None:
        """The beacon in the node's own time, unless it must be dropped."""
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
        w = self.watchdog
        if w.has_radar and not self.is_real and w.radar_ns != self._radar_due_ns(now_ns):
            return False
        for inbox in self.inboxes.values():  # quicker than `all`
            if not inbox.holds(now_ns):
                return bool(self.settings["wire.listen"])  # a real radio may never bring one
        return True

    def _radar_due_ns(self, now_ns: int) -> int:
        """The stamp of the reading that a simulated radar has at this step."""
        step = reading_step(now_ns // self.period_ns, self.period_ns, *self._radar)
        return max(step * self.period_ns, self._first_reading_ns)

    def _look_around(self) -> None:
        if part := self.participant:
            if part.sensed:
                self.vehicle.radar_age_ns[1] = part.sensed_ns - self._radar_due_ns(part.sensed_ns)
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
