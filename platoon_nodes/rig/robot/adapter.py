"""What the adapter decides, without ROS. Every `now_ns` is by its clock: steady, or /clock."""

import math
from collections.abc import Mapping
from typing import Any

from platoon_nodes.core.time import SECOND, to_ns
from platoon_nodes.rig.robot.sensing import Freshness, Nonsense, Odometer, Radar, RemoteClock
from platoon_nodes.rig.robot.settings import RobotSettings
from platoon_nodes.rig.robot.track import Pose, Track

# A stamp in simulation time, a distance, and a speed.
Reading = tuple[int, float, float]

_MOST_LAG = 0.5  # s; a robot that is held back gets no speed further ahead of its own than this
_LEAST_WORLD_TIMEOUT = 0.5  # s; the world speaks only a few times a second
_LATE = "the run was under way before the robot was ready"


class SpeedRamp:
    """A speed within limits on slope and jerk. It eases into 0 and into the top speed."""

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self.speed = self.acceleration = 0.0

    def _most_towards(self, room: float, acceleration: float, seconds: float) -> float:
        """The greatest next acceleration that the jerk limit can still undo within `room`.

        It is the root of a² = 2·jerk·(room − (acceleration + a)·seconds/2).
        """
        jerk = self._settings.jerk_limit
        change = jerk * seconds
        square = change * change + 8 * jerk * room - 4 * change * acceleration
        return max(math.sqrt(max(square, 0.0)) - change, 0.0) / 2

    def advance(self, wish: float, seconds: float) -> None:
        limits, before = self._settings, self.acceleration
        highest = self._most_towards(limits.max_speed - self.speed, before, seconds)
        lowest = -self._most_towards(self.speed, -before, seconds)
        wish = min(max(wish, lowest, -limits.max_deceleration), highest, limits.max_acceleration)
        change = limits.jerk_limit * seconds
        self.acceleration = min(max(wish, before - change), before + change)
        speed = self.speed + (before + self.acceleration) * seconds / 2
        self.speed = min(speed, limits.max_speed) if speed > 1e-9 else 0.0


class Adapter:
    """A robot's part in one run. Once `is_stopping` it stays so, unless the world lets it in.

    `fault` is the cause of the stop, unless the run itself asked for it.
    """

    def __init__(self, settings: RobotSettings, track: Track) -> None:
        self._settings, self._track = settings, track
        self.ramp = SpeedRamp(settings)
        self._odometer, self._radar = Odometer(settings, track), Radar(settings)
        shared_ns = SECOND if settings.use_sim_time else 0
        self._simulation = RemoteClock(shared_within_ns=math.inf if shared_ns else 0)
        self._pose_clock = RemoteClock(shared_within_ns=shared_ns)
        self._range_clock = RemoteClock(shared_within_ns=shared_ns)
        timeout = settings.timeout
        self._sources = {
            kind: Freshness(f"the robot's {kind} on {topic}", timeout)
            for kind in ("pose", "steering", "range")
            if (topic := getattr(settings, kind))
        }
        self._commands = Freshness("the vehicle node's command", timeout)
        self._world_timeout = max(timeout, _LEAST_WORLD_TIMEOUT)
        self._world = Freshness("the world", self._world_timeout)
        self.run: Mapping[str, Any] = {}
        self.has_started = self.is_stopping = False
        self.is_final = False  # the stop is one that no call lifts
        self.is_stopped_by_world = False  # the world's newest word lists it as stopped
        self.admissions = 0  # how often a stop was lifted
        self._rejoins: object = None
        self._is_returning = False  # restarted in the middle of a run, and not yet heard in it
        self.is_heard = True  # whether anything listens to the speed
        self.fault: str | None = None
        self.position: float | None = None
        self.speed = 0.0
        self._command, self._command_stamp_ns = 0.0, 0
        self._ticked_ns: int | None = None

    def stop(self, fault: str | None, *, is_final: bool = False) -> None:
        self.is_final |= is_final
        if not self.is_stopping:
            self.is_stopping, self.fault = True, fault

    @property
    def _is_under_way(self) -> bool:
        return self.has_started and not self._is_returning

    def missing(self, now_ns: int) -> str | None:
        """What the robot's side lacks. Nothing is published before it is all there."""
        if not (self.is_heard or self._is_under_way or self._settings.is_driven_by_hand):
            settings = self._settings
            return f"nothing takes a {settings.drive_type} on {settings.drive} (--drive-type)"
        return next(filter(None, (dog.fault(now_ns) for dog in self._sources.values())), None)

    def is_world_over(self, now_ns: int) -> bool:
        return bool(self.run.get("ended") or self._world.fault(now_ns))

    def keep_time(self, stamp_ns: int, now_ns: int) -> None:
        """Take the time that goes on the stamps: the simulation's, or alone the system's.

        The world believes any place that is stamped with its time. So that time is not taken until
        `run` has said whether this is a restart, after which the adapter's own place is a guess.
        """
        if (self.run or self._settings.alone) and stamp_ns > (self._simulation.newest_ns or 0):
            self._simulation.hear(stamp_ns, now_ns)
            if not self._settings.alone:
                self._start(now_ns)

    def _start(self, now_ns: int) -> None:
        if not self.has_started:
            self.has_started = True
            self._commands.feed(now_ns, now_ns)
            self._world.feed(now_ns, now_ns)
            if self.position is None:
                self.stop(_LATE)

    def hear_run(self, run: Mapping[str, Any], now_ns: int) -> None:
        is_free = not (self.has_started and self.run) and not run.get("ended")
        if "id" not in run or not (is_free or run["id"] == self.run.get("id")):
            return
        is_new, self.run = run["id"] != self.run.get("id"), run
        self._world.feed(now_ns, now_ns)
        time, origin = run.get("time"), run.get("origin")
        if is_new and isinstance(time, float) and time > self._world_timeout:
            self.position = None  # the robot may have driven any way since the start
            self._start(now_ns)
        if self._settings.vehicle == 0 and run.get("started") and isinstance(time, float):
            time_ns = to_ns(time) + (origin if type(origin) is int else 0) if time >= 0 else 0
            self.keep_time(max(time_ns, 1) if 0 <= time < 1e9 else 0, now_ns)
        if run.get("stop") or run.get("ended"):
            self.stop(None, is_final=True)
        else:
            self._follow_stops(run, now_ns, is_new=is_new)

    def _follow_stops(self, run: Mapping[str, Any], now_ns: int, *, is_new: bool) -> None:
        """The world says where each plant is that it has stopped, and how often it let one in."""
        key = str(self._settings.vehicle)
        place, rejoins = (
            block.get(key) if isinstance(block := run.get(name), dict) else None
            for name in ("places", "rejoins")
        )
        self.is_stopped_by_world = place is not None
        if isinstance(place, float):
            if is_new := is_new or self.position is None:  # restarted, so it finds its place afresh
                self._odometer, self.position = Odometer(self._settings, self._track, place), place
                self._is_returning = True
            self._start(now_ns)
            self.stop(_LATE if is_new else "the world has stopped it")
        elif rejoins != self._rejoins and not (is_new or self.is_final):
            self.admissions += self.is_stopping
            self.is_stopping, self.fault, self._command = False, None, 0.0
            self._commands.feed(now_ns, now_ns)
        self._rejoins = rejoins

    def hear_command(self, stamp_ns: int, acceleration: float, now_ns: int) -> None:
        if self._simulation.newest_ns is None or stamp_ns <= self._command_stamp_ns:
            return
        made_ns = self._simulation.local(stamp_ns)
        if not math.isfinite(acceleration):
            self._commands.complain(f"made no sense: {acceleration:g} m/s²")
        elif made_ns > now_ns + SECOND:
            self._commands.complain("was stamped in the future")
        elif self.position is not None:
            self._start(now_ns)
            self._command, self._command_stamp_ns = acceleration, stamp_ns
            self._commands.feed(min(made_ns, now_ns), now_ns)

    def hear_steering(self, is_sound: bool, now_ns: int) -> None:
        if is_sound:
            self._sources["steering"].feed(now_ns, now_ns)
        else:
            self._sources["steering"].complain("made no sense")

    def _stamp(self, local_ns: int) -> int:
        return (
            0 if self._simulation.newest_ns is None else max(self._simulation.remote(local_ns), 0)
        )

    def hear_pose(
        self, stamp_ns: int, pose: Pose, speed: float | None, now_ns: int
    ) -> Reading | None:
        """What to publish as `odom`."""
        made_ns = self._pose_clock.measured_at(stamp_ns, now_ns)
        if made_ns is None:
            return None
        try:
            position, speed = self._odometer.measure(
                made_ns, pose, speed, has_started=self.has_started
            )
        except Nonsense as complaint:
            self._sources["pose"].complain(str(complaint))
            return None
        self._sources["pose"].feed(made_ns, now_ns)
        if self.position is None if self._is_under_way else self.missing(now_ns):
            return None
        self.position, self.speed, self._is_returning = position, speed, False
        return self._stamp(made_ns), position, speed

    def hear_range(
        self, stamp_ns: int, distance: float, nearest: float, farthest: float, now_ns: int
    ) -> Reading | None:
        """What to publish as `target`."""
        made_ns = self._range_clock.measured_at(stamp_ns, now_ns)
        if made_ns is None:
            return None
        try:
            target = self._radar.measure(made_ns, distance, nearest, farthest)
        except Nonsense as complaint:
            self._sources["range"].complain(str(complaint))
            return None
        self._sources["range"].feed(made_ns, now_ns)
        return target and (self._stamp(made_ns), *target)

    def tick(self, now_ns: int) -> float:
        """The speed to send to the robot."""
        settings, ramp = self._settings, self.ramp
        seconds = 0.0 if self._ticked_ns is None else (now_ns - self._ticked_ns) / 1e9
        self._ticked_ns = now_ns
        if not self.has_started:
            return 0.0
        if settings.is_driven_by_hand:
            self._commands.feed(now_ns, now_ns)
            seconds = 0.0
        if seconds > settings.timeout:
            # The base has been stopping by its own watchdog, and the old speed would restart it.
            self.stop(f"the adapter itself stalled for {seconds:.2g} s")
            ramp.speed = ramp.acceleration = 0.0
        is_stale = self._commands.fault(now_ns)
        world_fault = None if settings.alone else self._world.fault(now_ns)
        if fault := self.missing(now_ns) or world_fault or is_stale:
            self.stop(fault)
        wish = self._command
        if self.is_stopping:
            wish = min(0.0 if is_stale else wish, -settings.stop_deceleration)
        elif ramp.speed > self.speed + _MOST_LAG * settings.max_acceleration:
            wish = min(wish, -settings.stop_deceleration)
        if seconds > 0:
            ramp.advance(wish, seconds)
        return ramp.speed
