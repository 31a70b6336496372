"""The world's side of a run on nodes, without ROS: a `Simulation` whose vehicles are elsewhere."""

import copy
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from platoon_nodes.core.codec import Beacon
from platoon_nodes.engine import loop
from platoon_nodes.engine.memory import PlainMemory
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.onboard.actuator import limit_jerk
from platoon_nodes.onboard.manoeuvre.state import IN_LANE
from platoon_nodes.onboard.shield.ahead import OFF_THE_ROAD
from platoon_nodes.onboard.shield.step import apply_shield
from platoon_nodes.results.events import event
from platoon_nodes.rig.ros.clock import Clock
from platoon_nodes.rig.ros.world.doubts import Doubt, State
from platoon_nodes.scenario.layout.leader import LeaderBody
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.faults import brake_strength
from platoon_nodes.world.step import divergence

_AT_REST = 0.05  # m/s


class LiveWorld(Simulation):
    """A step is `sense`, then `take` once the vehicles have answered, then `move`.

    `mirror` has what each vehicle senses, and takes what it answers.
    """

    engine = "ros"
    memory: PlainMemory

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        super().__init__(scenario, folder, compiled=False)
        self._platoon, self._buffers = self.memory.tiles[0], self.memory.buffers
        self.world, self.mirror = self._platoon.world, self._platoon.vehicles
        self.channels, self.medium = self._platoon.channels, self._buffers.medium
        self.members = self.memory.traffic.members if self.memory.traffic else None
        self.departed: set[int] = set()  # off the road for the rest of the run
        self.world.uses_stops = int(bool(scenario.outsiders))
        self._strangers = self.director.strangers if self.director else None  # who moves its leader
        self.lead = self._strangers.leader.body if self._strangers else LeaderBody(scenario)
        self._sensed = -1
        self.start_states = [self.state_of(index) for index in range(scenario.count + 1)]
        self.doubts: dict[int, Doubt] = {}  # of the plants in real time
        self.clock = Clock()  # paces a run in real time
        self.origin_ns = 0  # the stamp of t = 0, which only someone else's clock moves
        self.changed_modes = self.is_led_by_hand = False
        self._outside_controllers = [
            index for index, role in scenario.outsiders.items() if index and role == "controller"
        ]
        # A controller from outside has no shield in its node, so the world is its shield.
        # For an entry, it also keeps up with the nodes' shields, from the same commands and speeds.
        shield = self.mirror.shield
        for index, vehicle in enumerate(scenario.vehicles if scenario.uses_shield else ()):
            shield.enabled[index] &= index in self._outside_controllers and vehicle["can"] is None
        self._history = self._buffers.history if any(shield.enabled) or self.members else None

    def _new_memory(self, scenario: Scenario) -> PlainMemory:
        return PlainMemory(scenario, has_laws=False)

    def _leader_rows(self, steps: int) -> np.ndarray:
        return np.zeros((steps, 0))  # it moves as its node answers

    @property
    def stamp_ns(self) -> int:
        return self.origin_ns + self.now_ns

    def time_of(self, stamp_ns: int) -> int:
        """A stamp of 0 is from before the start, on any clock."""
        return stamp_ns and stamp_ns - self.origin_ns

    @property
    def is_at_rest(self) -> bool:
        """A vehicle that someone else drives is not waited for."""
        speeds = self.world.bodies.speed
        awaited = range(int(self.is_led_by_hand), self.scenario.own_count + 1)
        return all(abs(speeds[i]) < _AT_REST for i in self.in_lane if i in awaited)

    @property
    def in_lane(self) -> Sequence[int]:
        """The vehicles, from the front on."""
        return self.director.lane.order if self.director else range(self.scenario.count + 1)

    def state_of(self, index: int) -> State:
        bodies = self.world.bodies
        return (bodies.position[index], bodies.speed[index]) if index else self.lead.state

    def place(self, index: int, position: float, speed: float) -> None:
        """Put a vehicle where an outside plant says that it is."""
        if index:
            self.world.bodies.position[index], self.world.bodies.speed[index] = position, speed
        else:
            self.lead.place(position, speed)

    def preview(self) -> None:
        """Fill the sensors before the start, while plants may still move, and count nothing."""
        counted = self.world.metrics, self.world.collisions
        self.world.metrics, self.world.collisions = copy.deepcopy(counted)
        self._sense()
        self.world.metrics, self.world.collisions = counted

    def sense(self) -> None:
        """Measure the platoon, and fill the sensors in `mirror`."""
        try:
            self._sense()
        finally:
            self.collect()

    def _sense(self) -> None:
        bodies, mirror, step, t = self.world.bodies, self.mirror, self.step, self.memory.traffic
        bodies.position[0], bodies.speed[0] = mirror.position[0], mirror.speed[0] = self.lead.state
        is_new, self._sensed = self._sensed < step, step  # a preview senses step 0 again
        if t and self.director:
            if step >= t.road.wake_step:
                self.director.act(step)
                self.departed = set(filter(self.director.has_left, range(self.scenario.count + 1)))
            if is_new:
                self.director.retune(step)
        medium = self.medium if is_new else None
        if not loop.sense(self._platoon, step, self._buffers.pool, self._buffers.queue, t, medium):
            raise divergence(self._platoon.diverged, self.time)
        if self.doubts:
            self._show_the_worst()

    def leaders_beacon(self) -> Beacon:
        """In SUMO's traffic, where the world drives the leader and so speaks for it."""
        beacon = self.stamp_ns, *self.lead.state, self.world.command[0], int(self.mirror.flag[0])
        measured = self.world.metrics.previous_acceleration[0]
        return (*beacon, measured) if self.scenario.uses_measured else beacon

    def reading_of(self, index: int) -> tuple[int, float]:
        """The age in ns of a radar's newest reading, and the gap that it read."""
        age_ns = int(self.mirror.radar_age_ns[index])
        return age_ns, self.world.radars.gap[index] if age_ns else self.mirror.gap[index]

    def _show_the_worst(self) -> None:
        """No radar shows more of a gap beside a plant than the world can vouch for."""
        mirror = self.mirror
        for front, behind in pairwise(self.in_lane):
            for gaps in (mirror.gap, self.world.radars.gap):
                if doubt := self.doubts.get(front):
                    gaps[behind] -= doubt.behind
                if doubt := self.doubts.get(behind):
                    gaps[behind] -= doubt.ahead
            if doubt := self.doubts.get(front):
                mirror.relative_speed[behind] -= doubt.slower

    def is_stopping(self, index: int) -> bool:
        return bool(self.world.stopping[index]) if index else self.lead.is_stopping

    @property
    def stopped(self) -> list[int]:
        followers = [index for index, stops in enumerate(self.world.stopping) if stops]
        return [0, *followers] if self.lead.is_stopping else followers

    def release(self, index: int) -> None:
        self.changed_modes = True
        if index:
            self.world.stopping[index] = 0
        else:
            self.lead.release()

    def stop(self, index: int | None, cause: str, *, everyone: bool = False) -> None:
        """Bring a vehicle to a safe stop, or on its account all of them."""
        self.recorder.events.add(event(self.time, index, "safe_stop", cause))
        self.world.uses_stops, self.changed_modes = 1, True
        for stopped in range(self.scenario.count + 1) if everyone or index is None else [index]:
            if stopped:
                self.world.stopping[stopped] = 1
            else:
                self.lead.is_stopping = True

    def take(self, commands: list[float], heard: Iterable[int] = ()) -> None:
        """Hold these commands, one for each vehicle from the leader on, and record the step.

        `heard` are the followers whose commands are fresh, in real time.
        """
        world, mirror, platoon, b = self.world, self.mirror, self._platoon, self._buffers
        mirror.command[: len(commands)] = commands
        for i in self._outside_controllers:
            change = mirror.jerk_limit[i] * mirror.elapsed
            command = limit_jerk(commands[i], world.command[i], change)
            mirror.command[i] = min(
                max(command, world.min_acceleration[i]), world.max_acceleration[i]
            )
            if self.members and self.members.sensed.lane[i] != IN_LANE:  # where it coasts
                mirror.command[i], mirror.gap[i] = 0.0, OFF_THE_ROAD
        if self.members:
            self.members.has_reported = 1
        if self._history is not None:
            apply_shield(mirror, self.now_ns, self._buffers.pool, self._history)
        if self._strangers:
            mirror.command[0] = world.command[0]
        else:
            world.command[0] = self.lead.take(commands[0])
        loop.take(platoon, self.step, b.pool, b.changes, b.traffic, b.medium)
        for i in heard:
            self._heed(i, commands[i])
        loop.record(platoon, self.step, self.chunk, b.traffic, b.medium)
        self.changed_modes |= platoon.changes > 0
        self._reach(self.step + 1)

    def _heed(self, i: int, command: float) -> None:
        """A plant gets its command straight from its node, whatever the world would do.

        A simulated vehicle in a safe stop brakes harder where its controller asks, if that has a
        shield or follows a plant: the world's own rule knows of neither a margin nor a doubt.
        """
        world, scenario = self.world, self.scenario
        if scenario.outsiders.get(i) == "plant":
            world.command[i] = world.bodies.demand[i] = command
        elif world.stopping[i] and world.bodies.speed[i] > _AT_REST:
            knows_more = (
                scenario.vehicles[i]["shield"] or i - 1 + world.ahead_shift[i] in self.doubts
            )
            if knows_more and (own := self.mirror.command[i]) < min(world.command[i], 0.0):
                strength = brake_strength(world.faults, i, self.now_ns, self._buffers.pool)
                world.command[i], world.bodies.demand[i] = own, strength * own

    def move(self) -> None:
        """Move every vehicle on to the next step."""
        for index in self.doubts:  # a plant may report a speed that its model cannot start from
            position, speed = self.state_of(index)
            low, high = self.world.bodies.min_speed[index], self.world.bodies.max_speed[index]
            self.place(index, position, min(max(speed, low), high))
        loop.move(self._platoon, self.step, self._buffers, self.memory.chunk)
        self.step += 1
        if not self._strangers:
            self.lead.move_to(self.step)
        self._turn_chunk()
