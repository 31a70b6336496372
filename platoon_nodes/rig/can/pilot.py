"""A vehicle's pilot with an ECU in the place of its law."""

from collections.abc import Collection

from platoon_nodes.onboard.control.safety import governed
from platoon_nodes.onboard.manoeuvre.decide import find_leader
from platoon_nodes.onboard.state import COOPERATIVE
from platoon_nodes.onboard.step import choose_modes, give_commands, perceive
from platoon_nodes.rig.can.quantities import NEIGHBOURS
from platoon_nodes.rig.can.sender import Values
from platoon_nodes.rig.ros.parameters import VehicleSettings
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.scenario import Scenario


class EcuPilot(Pilot):
    """`quantities` are those that the ECU is sent: it falls back only for a link that it reads."""

    def __init__(
        self, settings: VehicleSettings, quantities: Collection[str], *, has_safety: bool = True
    ) -> None:
        super().__init__(settings)
        safety = self.vehicle.safety
        safety.enabled[1] = int(has_safety)
        self.vehicle.uses_safety |= int(has_safety)
        for needs, link in (
            (safety.needs_predecessor, "predecessor"),
            (safety.needs_leader, "leader"),
        ):
            needs[1] = int(any(name.startswith(f"{link}_") for name in quantities))
        if self.participant:
            m = self.participant.members
            m.needs_predecessor[1], m.needs_leader[1] = (
                safety.needs_predecessor[1],
                safety.needs_leader[1],
            )
        self._speed_before: float | None = None
        self._acceleration = self._wish = 0.0
        self._before_step = 0.0, 0, 0.0

    def begin_step(self) -> bool:
        """Perceive, and choose the mode. False where nothing tells what is ahead."""
        v, since_ns = self.vehicle, self.now_ns - self._decided_ns
        self._open_step()
        perceive(v, self.now_ns, self.watchdog)
        if self._speed_before is not None:
            self._acceleration = (v.speed[1] - self._speed_before) / (since_ns / 1e9)
        self._speed_before = v.speed[1]
        if self.participant:
            m = self.participant.members
            m.unshifted.gap[1] = v.gap[1]
            find_leader(v, m, 1, self.now_ns)
        choose_modes(v)
        self._before_step = v.command[1], v.safety.guarded_steps[1], v.orders.pending[1]
        return bool(self.watchdog.has_sight)

    def catch_up(self) -> None:
        """Perceive again within a step, which still counts once in the links' figures."""
        self.deliver()
        perceive(self.vehicle, self.now_ns, self.watchdog)

    def obey(self, wish: float) -> float:
        """The command for what the ECU asks. A later wish in the same step replaces this one."""
        v = self.vehicle
        v.command[1], v.safety.guarded_steps[1], v.orders.pending[1] = self._before_step
        v.wish[1] = self._wish = wish
        give_commands(v, None, self.now_ns, self._pool, self._history)
        return v.command[1]

    @property
    def overruled_by(self) -> str | None:
        """The part of the safety logic that changed the last wish, if any did."""
        v, safety = self.vehicle, self.vehicle.safety
        if v.shield.is_acting[1]:
            return "the shield"
        if v.orders.is_active[1]:
            return "a brake event"
        if not safety.enabled[1]:
            return None
        if safety.guarded[1]:
            return "the radar guard"
        if safety.mode[1] != COOPERATIVE:
            return "the fallback to radar"
        is_governed = safety.needs_leader[1] and governed(v, 1, self._wish) != self._wish
        return "the speed governor" if is_governed else None

    def _hears(self, link: str) -> bool:
        """Where the platoon changes, a neighbour is there once one of its beacons has come."""
        if self.participant:
            return self.participant.hears(link)
        return link != "follower" or bool(self.settings["has_follower"])

    def values(self) -> Values:
        v = self.vehicle
        values: dict[str, float | None] = {
            "time": self.now_ns / 1e9,
            "index": self.index,
            "position": v.position[1],
            "speed": v.speed[1],
            "acceleration": self._acceleration,
            "gap": v.gap[1],
            "relative_speed": v.relative_speed[1],
            "target_speed": v.speed[1] + v.relative_speed[1],
        }
        for name in NEIGHBOURS:
            if not self._hears(name):
                values[f"{name}_present"] = 0
                continue
            link = getattr(v, name)
            values |= {
                f"{name}_position": link.position[1],
                f"{name}_distance": link.position[1] - v.position[1],
                f"{name}_speed": link.speed[1],
                f"{name}_acceleration": link.acceleration[1],
                f"{name}_age": link.age_ns[1] / 1e9,
                f"{name}_present": int(link.age_ns[1] <= v.safety.timeout_ns[1]),
            }
        return values


def starting_values(scenario: Scenario, settings: VehicleSettings) -> Values:
    """What the ECU is sent until the world has been heard: the scenario's start."""
    pilot, places = EcuPilot(settings, ()), geometry(scenario).start_places
    (ahead, speed_ahead), (position, speed) = (
        (
            float(places[i]) + (scenario.vehicles[i]["position_offset"] if i else 0.0),
            settings["start_speed"] + (scenario.vehicles[i]["speed_offset"] if i else 0.0),
        )
        for i in (pilot.index - 1, pilot.index)
    )
    pilot.sense(0, position, speed)
    pilot.see(0, ahead - position - settings["length_ahead"], speed_ahead - speed)
    pilot.begin_step()
    return pilot.values()
