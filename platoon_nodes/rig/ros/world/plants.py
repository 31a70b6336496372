"""Outside plants in real time: the newest state of each, and whether it can still be believed."""

from itertools import pairwise

from platoon_nodes.core.topics import CLOCK
from platoon_nodes.rig.ros.vehicle.inbox import is_sane
from platoon_nodes.rig.ros.vehicle.pilot import CLOCK_TOLERANCE_NS
from platoon_nodes.rig.ros.world.doubts import Reach
from platoon_nodes.rig.ros.world.simulation import Simulation

_COASTING_SECONDS = 0.1  # for which a state is moved on at constant speed


class Plants:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._clock = simulation, simulation.clock
        scenario = simulation.scenario
        self.indices = sorted(i for i, role in scenario.outsiders.items() if role == "plant")
        self._timeout = scenario.document["rig"]["timeout"]
        self._reach = {index: Reach(scenario, index) for index in self.indices}
        self._newest: dict[int, tuple[int, float, float]] = {}
        self._heard_at: dict[int, float] = {}
        self._placed: dict[int, int] = {}
        self.complaints: dict[int, str] = {}
        self.off_clock: dict[int, str] = {}
        self.reported: dict[int, str] = {}  # why a plant has said that it stops
        self.started_at: float | None = None

    @property
    def missing(self) -> set[int]:
        return set(self.indices) - self._newest.keys()

    @property
    def are_overdue(self) -> bool:
        """Whether one is about to be lost, perhaps only because the world has not been reading."""
        now, now_ns = self._clock.now(), self._simulation.now_ns
        return any(
            min((now_ns - stamp_ns) / 1e9, now - self._heard_at[index]) > self._timeout / 2
            for index, (stamp_ns, _, _) in self._newest.items()
        )

    def age(self, index: int) -> float:
        """Of the state by which a plant was last placed, and so of its gap, in s."""
        return (self._simulation.now_ns - self._placed.get(index, 0)) / 1e9

    def behind_simulated(self) -> list[int]:
        """Those that have a vehicle ahead which is no plant."""
        pairs = pairwise(self._simulation.in_lane if self.indices else ())
        return [own for ahead, own in pairs if own in self.indices and ahead not in self.indices]

    def _time_of(self, stamp_ns: int) -> int:
        """On someone else's clock, a plant may stamp that clock's time before the start too."""
        if self._clock.is_outside and self.started_at is None:
            is_on_it = abs(stamp_ns - self._clock.now_ns()) <= CLOCK_TOLERANCE_NS
            return 0 if is_on_it else stamp_ns
        return self._simulation.time_of(stamp_ns)

    def _off_clock(self, stamp_ns: int) -> str:
        stamped = f"its odom was stamped {stamp_ns / 1e9:.6g} s"
        if self._clock.is_outside:
            return f"{stamped} when {CLOCK} was at {self._clock.now():g} s; give it use_sim_time"
        return (
            f"{stamped} at {self._simulation.time:g} s of simulation time; a plant stamps "
            "simulation time, as `platoon robot` does for a real robot"
        )

    def forget(self) -> None:
        """Before the start: each must be heard afresh."""
        self._newest.clear()

    def take(self, index: int, stamp_ns: int, position: float, speed: float) -> None:
        if not self._clock.is_heard:
            return
        now, now_ns = self._clock.now(), self._simulation.now_ns
        latest_ns = 0 if self.started_at is None else round((now - self.started_at) * 1e9)
        given_ns, stamp_ns = stamp_ns, self._time_of(stamp_ns)
        if not now_ns - CLOCK_TOLERANCE_NS <= stamp_ns <= latest_ns + CLOCK_TOLERANCE_NS:
            self.off_clock[index] = self._off_clock(given_ns)
        elif not is_sane(position, speed):
            self.complaints[index] = f"its odom made no sense: {position:g} m, {speed:g} m/s"
        elif self.started_at is None:
            if stamp_ns == 0:
                self._newest[index], self._heard_at[index] = (0, position, speed), now
            else:
                self.complaints[index] = "its odom is not stamped 0, as it must be until the start"
        elif stamp_ns > self._newest[index][0]:
            self._newest[index], self._heard_at[index] = (stamp_ns, position, speed), now
            self.complaints.pop(index, None)

    def place(self) -> dict[int, str]:
        """Move each newest state to the step's time. Gives the plants that are lost, and why.

        One that falls silent is left to the world's own model, which its commands drive, and is
        doubted the more, the longer it is silent.
        """
        simulation, lost = self._simulation, dict(self.off_clock)
        if self.started_at is not None:
            self.off_clock.clear()
        for index, (stamp_ns, position, speed) in self._newest.items():
            age = (simulation.now_ns - stamp_ns) / 1e9
            if min(age, self._clock.now() - self._heard_at[index]) <= self._timeout:
                if age <= _COASTING_SECONDS or self._placed.get(index) != stamp_ns:
                    self._placed[index] = stamp_ns
                    simulation.place(index, position + speed * age, speed)
            else:
                silent = self.reported.get(index, f"its odom was silent for {self._timeout:g} s")
                lost.setdefault(index, self.complaints.get(index, silent))
            found = self._reach[index].doubt((position, speed), age, simulation.state_of(index))
            if index in lost and index in simulation.doubts:  # by now it has been told to stop
                found = found._replace(ahead=simulation.doubts[index].ahead)
            simulation.doubts[index] = found
        return lost
