"""A vehicle's pilot with an ECU in the place of its law."""

from collections.abc import Collection

from platoon_nodes.onboard.control.safety import governed
from platoon_nodes.onboard.manoeuvre.decide import find_leader
from platoon_nodes.onboard.state import COOPERATIVE
from platoon_nodes.onboard.step import choose_modes, give_commands, perceive
from platoon_nodes.onboard.topology import LEADER, PREDECESSOR
from platoon_nodes.rig.can.quantities import NEIGHBOURS
from platoon_nodes.rig.can.sender import Values
from platoon_nodes.rig.ros.parameters import VehicleSettings
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.world import start_state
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
        for link in (PREDECESSOR, LEADER):
            is_read = int(any(name.startswith(f"{link}_") for name in quantities))
            for group in (safety, self.participant.members) if self.participant else (safety,):
                getattr(group, f"needs_{link}")[1] = is_read
        self._wish = 0.0
        self._before_step = 0.0, 0, 0.0

    def begin_step(self) -> bool:
        """Perceive, and choose the mode. False where nothing tells what is ahead."""
        v = self.vehicle
        self._open_step()
        perceive(v, self.now_ns, self.watchdog)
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
            "acceleration": self.measured_acceleration,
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
    pilot, i = EcuPilot(settings, ()), settings["index"]
    position, speed = (x.tolist() for x in start_state(scenario, geometry(scenario)))
    pilot.sense(0, position[i], speed[i])
    pilot.see(0, position[i - 1] - position[i] - settings["length_ahead"], speed[i - 1] - speed[i])
    pilot.begin_step()
    return pilot.values()
