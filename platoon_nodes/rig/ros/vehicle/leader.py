"""The leader's pilot, which follows a profile, a route or a teleop node in place of a law."""

import math

from platoon_nodes.core.columns import Pool, filled
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.step import lead
from platoon_nodes.onboard.watchdog import AT_REST
from platoon_nodes.rig.ros.parameters import VehicleSettings
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.world.motion.driver import Driver, aim, driver_columns

_SMOOTHING = 0.15  # s, of the acceleration that a real leader measures


class LeaderPilot(Pilot):
    """The leader knows its profile, so its beacon holds the command of the period that begins.

    A real leader may not obey, or be driven by hand, so its beacon holds what it measures.
    """

    def __init__(self, settings: VehicleSettings) -> None:
        super().__init__(settings)
        self._driven_from_ns = 0 if self.is_real else to_ns(settings["profile.driven_from"])
        self._flag = 0
        self._asked_ns, self._asked_speed = 0, settings["start_speed"]
        self._plan = Pool()
        self._driver = filled(Driver, 1, driver_columns(settings, self._plan))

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
        return self.measured_acceleration if self.is_real else command, self._flag

    def _lead(self) -> None:
        v, acceleration = self.vehicle, self._profile_row()[2]
        self._flag = 0 if self.is_halting else self._vouched(v.shield.facts[1])
        self._set_elapsed(self.now_ns)
        if self.is_halting:
            self.brake()
        elif self.now_ns < self._driven_from_ns:
            v.command[1] = acceleration
        elif self.now_ns or not self.is_real:
            gain = self.settings["rig.leader_gain"]
            lead(v, self.now_ns, *self._aim(acceleration), gain, self._pool, self._history)

    def decide(self) -> float:
        """The command was settled with the odom, since the beacon holds it."""
        return self.vehicle.command[1]
