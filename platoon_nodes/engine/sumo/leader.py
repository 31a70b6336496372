"""A leader in traffic. It tracks its profile where the lane is free, and else follows by radar."""

import math

from platoon_nodes.core.columns import LONE_WIDTH, Pool, blank, fill, filled
from platoon_nodes.onboard.settings import controller_columns
from platoon_nodes.onboard.shield.settings import lone_history
from platoon_nodes.onboard.shield.step import meet_another
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.step import lead
from platoon_nodes.scenario.layout.controllers import controller_settings, settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.leader import LeaderBody, route_settings
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.driver import Driver, aim, driver_columns
from platoon_nodes.world.motion.leader import leader_rows
from platoon_nodes.world.radar import RADAR_ROWS, Radars, delay_readings, radar_columns

_CHUNK = 256
_GAP_GAIN = 0.3  # 1/s, as of a head's ACC
_APPROACH_BRAKING = 2.0  # m/s², with which it plans to come up to a slower vehicle


class Leader:
    """Its body and its controller. The world steps both, on either engine.

    Its shield is laid out for the vehicle in the last slot, which is one of SUMO's.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._limits = scenario, scenario.document["traffic"]
        self.body, self._pool = LeaderBody(scenario), Pool()
        settings = settings_of(controller_settings(scenario, geometry(scenario)), 0)
        settings["shield.enabled"] = scenario.vehicles[0]["shield"] is not None
        self.vehicle = blank(Controllers, 1)
        fill(self.vehicle, controller_columns(settings, LONE_WIDTH, self._pool))
        self.history = lone_history(settings)
        self._radar = filled(Radars, 1, radar_columns(settings, 0, LONE_WIDTH))
        self._readings = [0.0] * (RADAR_ROWS * self._radar.depth * LONE_WIDTH)
        self._sightings: set[int] = set()
        self._driver = blank(Driver, 1)
        fill(self._driver, driver_columns(route_settings(scenario), self._pool))
        self._profile: list[list[float]] = []

    def meet_another(self, step: int) -> None:
        """From this step on, its radar shows another vehicle ahead, or none."""
        self._sightings.add(step)

    def _tracking(self, step: int, speed: float) -> float:
        """After it has been held up, it regains its speed gently, so that the rest can keep up."""
        scenario = self._scenario
        if step % _CHUNK == 0:
            self._profile = leader_rows(scenario.leader, step, _CHUNK, scenario.period_ns).tolist()
        _, wanted, acceleration = self._profile[step % _CHUNK]
        if self._driver.row:
            wanted, acceleration = aim(
                self._driver, self._pool.values, *self.body.state, scenario.period
            )
        regaining = scenario.document["rig"]["leader_gain"] * (wanted - speed)
        return acceleration + min(regaining, self._limits["acceleration"])

    def _following(self, gap: float, speed: float, relative_speed: float) -> float:
        """A head's ACC, but for gaps far from the wanted one, which it closes or opens gently."""
        limits, knee = self._limits, _APPROACH_BRAKING / _GAP_GAIN
        spare = gap - limits["standstill_gap"] - limits["headway"] * speed
        if spare > 0:
            closing = math.sqrt(knee * knee + 2.0 * _APPROACH_BRAKING * spare) - knee
        else:
            closing = max(_GAP_GAIN * spare, -limits["speed_difference"])
        return (closing + relative_speed) / limits["headway"]

    def command(self, step: int, gap: float, relative_speed: float) -> float:
        """Decide a step, and give the command that the body holds. `gap` may be infinite."""
        v = self.vehicle
        v.position[1], speed = self.body.state
        v.speed[1], v.gap[1], v.relative_speed[1] = speed, gap, relative_speed
        delay_readings(self._radar, v, v.gap, step, self._scenario.period_ns, self._readings)
        if step in self._sightings:
            self._sightings.remove(step)
            meet_another(v.shield, 1, False)
        following = self._following(v.gap[1], speed, v.relative_speed[1])
        wish = min(self._tracking(step, speed), following)
        now_ns = step * self._scenario.period_ns
        lead(v, now_ns, speed, wish, 0.0, self._pool.values, self.history)
        return self.body.take(v.command[1])
