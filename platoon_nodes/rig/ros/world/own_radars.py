"""What plants measure with range sensors of their own, which see things that the world does not."""

from platoon_nodes.rig.ros.vehicle.inbox import is_sane
from platoon_nodes.rig.ros.world.simulation import Simulation
from platoon_nodes.world.step import note_alarms


class OwnRadars:
    """Their readings count in the least gap, and one under 0 is a collision.

    `since` has the plants whose `target` is not the world's, each with the last stamp that the
    world may have sent there.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.since = {0: 0} if simulation.scenario.outsiders.get(0) == "plant" else {}
        self._nearest: dict[int, tuple[float, float]] = {}  # a gap and its rate, in this step
        self._touching: set[int] = set()

    def take(self, index: int, stamp_ns: int, gap: float, relative_speed: float) -> None:
        if stamp_ns > self.since.get(index, stamp_ns) and is_sane(gap, relative_speed):
            reading = gap, relative_speed
            self._nearest[index] = min(self._nearest.get(index, reading), reading)

    def forget(self) -> None:
        """Until the start a robot may be carried, past anything."""
        self._nearest.clear()

    def count(self) -> dict[int, str]:
        """Call it as a step closes. Gives a plant at the front that has hit something, and how.

        That one has no vehicle of the run ahead, and so no gap or collision on record.
        """
        simulation, world, crashed = self._simulation, self._simulation.world, {}
        while self._nearest:
            index, (gap, relative_speed) = self._nearest.popitem()
            cause = f"its own sensor showed a gap of {gap:.3g} m to whatever was ahead"
            if index in simulation.in_lane[1:]:
                dips = world.metrics.min_gap_between
                dips[index] = min(dips[index], gap)
                if gap < 0 < world.gap[index]:
                    world.gap[index] = gap  # for the trace, and so that it is counted once
                    if index not in self._touching:
                        self._record(index, -relative_speed, cause)
            elif gap < 0 and index in simulation.in_lane:
                crashed[index] = f"it has hit something: {cause}"
            (self._touching.add if gap < 0 else self._touching.discard)(index)
        return crashed

    def _record(self, index: int, closing_speed: float, cause: str) -> None:
        simulation, world = self._simulation, self._simulation.world
        world.contacts.began[index], world.contacts.grazed[index] = 1, 0
        world.metrics.sum_collisions[index] += 1.0
        note_alarms(world, simulation.mirror, simulation.step)
        world.collisions.closing_speed[index] = closing_speed
        simulation.recorder.collisions.collect(cause)
