"""The adapter's inputs: their clocks, their freshness, and the position and gap that they give."""

import math

from platoon_nodes.core.time import SECOND, to_ns
from platoon_nodes.rig.robot.settings import RobotSettings
from platoon_nodes.rig.robot.track import Pose, Track

_DRIFT = 1e-3  # the most that two clocks run apart, in s per s
_SMOOTHING = 0.08  # s
_JUMP = 0.5  # m, beyond what twice the top speed explains


class RemoteClock:
    """Another party's clock, learnt from the stamp of its least delayed message."""

    def __init__(self, *, shared_within_ns: float = 0) -> None:
        """A stamp within `shared_within_ns` of local time is taken to be on the same clock."""
        self._shared_within_ns = shared_within_ns
        self.newest_ns: int | None = None
        self._offset_ns = self._heard_ns = 0

    def hear(self, stamp_ns: int, now_ns: int) -> bool:
        """Whether the stamp is news. One that goes back by over a second is a clock being set."""
        offset_ns = stamp_ns - now_ns
        is_shared = abs(offset_ns) < self._shared_within_ns
        if self.newest_ns is not None and stamp_ns >= self.newest_ns - SECOND:
            if stamp_ns <= self.newest_ns:
                return False
            offset_ns = max(offset_ns, self._offset_ns - round(_DRIFT * (now_ns - self._heard_ns)))
        self.newest_ns, self._offset_ns, self._heard_ns = stamp_ns, offset_ns, now_ns
        if is_shared:
            self._offset_ns = 0
        return True

    def remote(self, local_ns: int) -> int:
        return local_ns + self._offset_ns

    def local(self, remote_ns: int) -> int:
        return remote_ns - self._offset_ns

    def measured_at(self, stamp_ns: int, now_ns: int) -> int | None:
        """A sensor's stamp as local time, or None for a repeat. With no stamp, it is now."""
        if not stamp_ns:
            return now_ns
        return self.local(stamp_ns) if self.hear(stamp_ns, now_ns) else None


class Freshness:
    """Whether one of the adapter's inputs can still be relied on."""

    def __init__(self, name: str, timeout: float) -> None:
        self._name, self._timeout, self._timeout_ns = name, timeout, to_ns(timeout)
        self._fresh_ns: int | None = None
        self._heard_ns: int | None = None
        self._complaint: str | None = None

    def feed(self, made_ns: int, now_ns: int) -> None:
        """A sound message has come, which tells of the moment `made_ns`."""
        self._fresh_ns, self._heard_ns, self._complaint = made_ns, now_ns, None

    def complain(self, text: str) -> None:
        self._complaint = text

    def fault(self, now_ns: int) -> str | None:
        """Nonsense gets half the time-out, so that the world hears of it before any silence."""
        age_ns = None if self._fresh_ns is None else now_ns - self._fresh_ns
        if self._complaint and (age_ns is None or age_ns > self._timeout_ns / 2):
            return f"{self._name} {self._complaint}"
        if age_ns is None or self._heard_ns is None:
            return f"{self._name} has not been heard"
        if age_ns <= self._timeout_ns:
            return None
        if now_ns - self._heard_ns < self._timeout_ns / 2:
            return f"{self._name} was late by over {self._timeout:g} s"
        return f"{self._name} was silent for {self._timeout:g} s"


class Nonsense(ValueError):
    """A message that cannot be believed. Its text follows the name of its source."""


class Rate:
    """The derivative of a measured value, through a first-order filter."""

    def __init__(self) -> None:
        self.rate = 0.0
        self._last: tuple[int, float] | None = None

    def add(self, time_ns: int, value: float) -> float:
        if self._last and time_ns > self._last[0]:
            seconds = (time_ns - self._last[0]) / 1e9
            slope = (value - self._last[1]) / seconds
            self.rate -= (slope - self.rate) * math.expm1(-seconds / _SMOOTHING)
        self._last = time_ns, value
        return self.rate


def _is_jump(settings: RobotSettings, distance: float, elapsed_ns: int) -> bool:
    return distance > _JUMP + 2 * settings.max_speed * elapsed_ns / 1e9


class Odometer:
    """The robot's place along the road and its speed, from its poses."""

    def __init__(
        self, settings: RobotSettings, track: Track, expected: float | None = None
    ) -> None:
        """In the middle of a run, `expected` is where the world takes the front bumper to be."""
        self._settings, self._track = settings, track
        self._start_near = None
        if expected is not None and not track.expect(expected - settings.bumper):
            self._start_near = expected - settings.bumper
        self._rate = Rate()
        self._last: tuple[int, Pose] | None = None

    def measure(
        self, time_ns: int, pose: Pose, speed: float | None, *, has_started: bool
    ) -> tuple[float, float]:
        """The front bumper's position, and the speed. Until the start, the robot may be carried."""
        settings = self._settings
        if not all(abs(number) < 1e9 for number in (*pose, speed or 0.0)):
            raise Nonsense(f"made no sense: x {pose.x:g} m, y {pose.y:g} m, {speed or 0:g} m/s")
        if has_started and self._last:
            moved = math.dist(pose[:2], self._last[1][:2])
            if _is_jump(settings, moved, time_ns - self._last[0]):
                raise Nonsense(f"jumped by {moved:.3g} m")
            place = self._track.follow(pose)
        else:
            place, self._rate = self._track.begin(pose), Rate()
            near = self._start_near
            if near is not None and abs(place.distance - near) > settings.max_offset:
                raise Nonsense(
                    f"cannot say where on the road it is: --start is {place.distance:g} m, and the "
                    f"world estimates {near:.2f} m. Measure it, and start the adapter with that"
                )
        if place.offset > settings.max_offset:
            raise Nonsense(f"was {place.offset:.3g} m off the track (--max-offset)")
        if not place.is_forward:
            raise Nonsense("faced against the track")
        self._last = time_ns, pose
        rate = self._rate.add(time_ns, place.distance)
        return place.distance + settings.bumper, rate if speed is None else speed


class Radar:
    """The gap ahead and its rate of change, from a range sensor."""

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self._rate = Rate()
        self._last: tuple[int, float] | None = None

    def measure(
        self, time_ns: int, distance: float, nearest: float, farthest: float
    ) -> tuple[float, float] | None:
        """The gap and the relative speed, or None where nothing is in sight.

        As in REP 117, +inf is nothing in sight, and −inf is something too near to measure.
        A number outside the sensor's limits is no measurement: many give 0 when no echo returns.
        """
        if math.isnan(distance):
            raise Nonsense("made no sense: nan m")
        if distance == math.inf or distance >= farthest > 0 or -math.inf < distance < nearest:
            self._last = None
            return None
        gap = distance - self._settings.range_offset if distance >= 0 else 0.0
        last, self._last = self._last, (time_ns, gap)
        if last is None or _is_jump(self._settings, abs(gap - last[1]), time_ns - last[0]):
            self._rate = Rate()  # another object, whose speed is not known yet
        return gap, self._rate.add(time_ns, gap)
