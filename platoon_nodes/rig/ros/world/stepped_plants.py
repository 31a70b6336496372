"""Outside plants in lockstep: each answers the command stamped t with its state at t + period."""

from platoon_nodes.rig.ros.vehicle.inbox import is_sane
from platoon_nodes.rig.ros.world.plants import Plants
from platoon_nodes.rig.ros.world.simulation import Simulation

_SLACK_NS = 1000  # for a plant that keeps its time in floats


class SteppedPlants(Plants):
    """Whatever is in `off_clock` ends the run, since no later answer could make it exact again."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._period_ns, self._due_ns = simulation.scenario.period_ns, 0
        self._states: dict[int, tuple[float, float]] = {}
        self._earlier: dict[int, tuple[float, float]] = {}
        self.commands: dict[int, tuple[int, float]] = {}  # for each, the stamp and the demand

    def ask(self) -> None:
        """Call it once the step's commands are held, and before the world moves."""
        world, now_ns = self._simulation.world, self._simulation.now_ns
        self.commands = {
            i: (now_ns, world.bodies.demand[i] if i else world.command[0]) for i in self.indices
        }
        self._due_ns, self._earlier, self._states = now_ns + self._period_ns, self._states, {}
        self.forget()
        unanswered = f"it has not answered the cmd stamped {now_ns / 1e9:g} s"
        self.complaints = dict.fromkeys(self.indices, unanswered)

    def take(self, index: int, stamp_ns: int, position: float, speed: float) -> None:
        state, ahead_ns, when = (position, speed), stamp_ns - self._due_ns, stamp_ns / 1e9
        is_due = abs(ahead_ns) <= _SLACK_NS
        is_repeat = abs(ahead_ns + self._period_ns) <= _SLACK_NS
        given = self._states if is_due else self._earlier if is_repeat else {}
        if ahead_ns > _SLACK_NS:
            self.off_clock[index] = (
                f"its odom was stamped {when:.6g} s when {self._due_ns / 1e9:g} s was due; in "
                "lockstep a plant starts at 0, and makes one period for each new cmd. One that "
                "keeps its own time needs --realtime"
            )
        elif not is_sane(position, speed):
            self.off_clock[index] = f"its odom made no sense: {position:g} m, {speed:g} m/s"
        elif given.setdefault(index, state) != state:
            self.off_clock[index] = (
                f"it gave two different states for {when:g} s; a plant stands still until a new "
                "cmd comes, and answers a repeated one as before"
            )
        elif is_due:
            self._newest[index] = self._due_ns, position, speed
            self.complaints.pop(index, None)

    def place(self) -> dict[int, str]:
        for index, state in self._states.items():
            self._simulation.place(index, *state)
        return {}
