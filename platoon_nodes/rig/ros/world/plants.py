"""Outside plants: the newest state and range of each, and whether they can still be believed."""

from collections.abc import Collection
from itertools import pairwise

from platoon_nodes.core.topics import CLOCK
from platoon_nodes.rig.ros.clock import CLOCK_TOLERANCE_NS
from platoon_nodes.rig.ros.vehicle.inbox import is_sane
from platoon_nodes.rig.ros.world.doubts import Reach
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.world.step import note_alarms

_COASTING_SECONDS = 0.1  # for which a state is moved on at constant speed
_SLACK_NS = 1000  # for a plant that keeps its time in floats


class Plants:
    """The plants of a run in real time, which report their states at their own pace."""

    def __init__(self, simulation: LiveWorld) -> None:
        self._simulation, self._clock = simulation, simulation.clock
        scenario = simulation.scenario
        self.indices = scenario.plants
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

    def hold_against_keys(self, heard: Collection[int]) -> None:
        """Call it once a step's commands are held. `heard` are the followers with fresh ones."""
        simulation = self._simulation
        for index in self._newest.keys() - simulation.departed:
            stamp_ns, _, speed = self._newest[index]
            # In real time, a plant that is stopped or not commanded brakes by its own means.
            is_commanded = index in heard if index else not simulation.is_led_by_hand
            obeys = self.started_at is None or (is_commanded and not simulation.is_stopping(index))
            age, log = (simulation.now_ns - stamp_ns) / 1e9, simulation.recorder.plants
            demand, slope = self._demand(index), simulation.world.bodies.slope[index]
            log.note_plant(index, simulation.step, demand, speed, slope, age, obeys=obeys)

    def _demand(self, index: int) -> float:
        world = self._simulation.world
        return world.bodies.demand[index] if index else world.command[0]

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


class SteppedPlants(Plants):
    """Plants in lockstep: each answers the command stamped t with its state at t + period.

    Whatever is in `off_clock` ends the run, since no later answer could make it exact again.
    """

    def __init__(self, simulation: LiveWorld) -> None:
        super().__init__(simulation)
        self._period_ns, self._due_ns = simulation.scenario.period_ns, 0
        self._states: dict[int, tuple[float, float]] = {}
        self._earlier: dict[int, tuple[float, float]] = {}
        self.commands: dict[int, tuple[int, float]] = {}  # for each, the stamp and the demand

    def ask(self) -> None:
        """Call it once the step's commands are held, and before the world moves."""
        now_ns = self._simulation.now_ns
        self.commands = {i: (now_ns, self._demand(i)) for i in self.indices}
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


class OwnRadars:
    """Plants' own range sensors. They count in the least gap, and under 0 as a collision.

    `since` has the plants whose `target` is not the world's, each with the last stamp that the
    world may have sent there.
    """

    def __init__(self, simulation: LiveWorld) -> None:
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
