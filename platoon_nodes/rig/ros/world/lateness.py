"""How late the commands of shielded vehicles came, against what their shields allow for."""

from collections.abc import Iterable

from platoon_nodes.onboard.shield.settings import late_steps
from platoon_nodes.rig.ros.plan.planner import sends_status
from platoon_nodes.rig.ros.world.simulation import Simulation
from platoon_nodes.scenario.layout.shield import shield_settings


class Lateness:
    """In whole periods. An outside controller's shield is in the world, and is never late."""

    def __init__(self, simulation: Simulation, commanded: Iterable[int]) -> None:
        self._simulation, scenario = simulation, simulation.scenario
        self._latest = {
            index: 0
            for index in commanded
            if scenario.vehicles[index]["shield"] and sends_status(scenario, index)
        }
        reaction_times = shield_settings(scenario)["reaction_time"] if self._latest else ()
        self._allowed = late_steps(reaction_times, scenario.period_ns).tolist()

    def count(self, stamps: list[int]) -> None:
        """Call it as a step closes, with the stamps of the commands that will be held."""
        simulation = self._simulation
        for index, latest in self._latest.items():
            if not simulation.is_stopping(index) and index in simulation.in_lane:
                step = max(stamps[index], 0) // simulation.scenario.period_ns
                self._latest[index] = max(latest, simulation.step - step)

    def publish(self) -> None:
        scenario = self._simulation.scenario
        for index, latest in self._latest.items():
            fields = self._simulation.recorder.vehicle_fields.setdefault(index, {})
            fields["latest_command"] = scenario.time_of(latest)
            fields["reaction_kept"] = latest <= self._allowed[index]
