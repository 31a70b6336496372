"""The world's side of a run on nodes, without ROS: the shared step, and the record of it."""

import copy
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from platoon_nodes.onboard.actuator import limit_jerk
from platoon_nodes.onboard.shield.step import apply_shield
from platoon_nodes.results.events import event
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.rig.ros.clock import Clock
from platoon_nodes.rig.ros.world.doubts import Doubt, State
from platoon_nodes.rig.ros.world.road import LiveRoad
from platoon_nodes.scenario.layout.columns import lay_out, load_dynamics
from platoon_nodes.scenario.layout.leader import LeaderBody
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.faults import brake_strength
from platoon_nodes.world.radio.step import tally, transmit, write_busy
from platoon_nodes.world.record import CHANGE_SIZE, log_modes, write_row
from platoon_nodes.world.step import divergence, move, observe, take_commands
from platoon_nodes.world.store import ListStore

_CHUNK = 64
_AT_REST = 0.05  # m/s


class Simulation:
    """`mirror` has what each vehicle senses, and takes what it answers."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario = scenario
        width = scenario.count + 2
        layout = lay_out(scenario, width)
        store = ListStore(scenario.count, layout.columns)
        self._platoon, self._pool = store.platoon, layout.pool
        self.world, self.mirror = store.platoon.world, store.platoon.vehicles
        self.channels = store.platoon.channels
        self.world.uses_stops = int(bool(scenario.outsiders))
        self.lead = LeaderBody(scenario)
        self.medium = layout.air.plain_medium() if layout.air else None
        self._transmitted = -1
        self.recorder = Recorder(scenario, "ros", store, folder, self.medium)
        self.road, self._history = None, [0.0] * (layout.history_depth * width)
        if layout.traffic:
            self.road = LiveRoad(
                self.recorder, self._platoon, layout.traffic, self._pool, self.medium, self._history
            )
        self.start_states = [self.state_of(index) for index in range(scenario.count + 1)]
        self.doubts: dict[int, Doubt] = {}  # of the plants in real time
        self.step = 0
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
        self._is_shielding = any(shield.enabled) or bool(self.road and scenario.uses_shield)
        self._dynamics = load_dynamics(scenario)
        self._queue = [0.0] * (layout.queue_depth * width)
        self._weights = scenario.disturbances.weights.tolist()
        self._columns = scenario.disturbances.columns.tolist()
        self._integrals: list[list[float]] = []
        self._changes = np.zeros((width, CHANGE_SIZE), np.int64)
        shape = self.recorder.shape
        self._rows, self._filled = shape.empty(_CHUNK) if shape else np.zeros(0), 0

    @property
    def now_ns(self) -> int:
        return self.step * self.world.period_ns

    @property
    def time(self) -> float:
        return self.now_ns / 1e9

    @property
    def stamp_ns(self) -> int:
        return self.origin_ns + self.now_ns

    def time_of(self, stamp_ns: int) -> int:
        """A stamp of 0 is from before the start, on any clock."""
        return stamp_ns and stamp_ns - self.origin_ns

    @property
    def is_at_rest(self) -> bool:
        """A leader that someone else drives is not waited for."""
        speeds = self.world.bodies.speed
        return all(abs(speeds[i]) < _AT_REST for i in self.in_lane if i or not self.is_led_by_hand)

    @property
    def in_lane(self) -> Sequence[int]:
        """The vehicles, from the front on."""
        return self.road.order if self.road else range(self.scenario.count + 1)

    def state_of(self, index: int) -> State:
        bodies = self.world.bodies
        return (bodies.position[index], bodies.speed[index]) if index else self.lead.state

    def place(self, index: int, position: float, speed: float) -> None:
        """Put a vehicle where an outside plant says that it is."""
        if index:
            self.world.bodies.position[index], self.world.bodies.speed[index] = position, speed
        else:
            self.lead.place(position, speed)

    def sense(self) -> None:
        """Fill the sensors before the start, while plants may still move, and count nothing."""
        counted = self.world.metrics, self.world.collisions
        self.world.metrics, self.world.collisions = copy.deepcopy(counted)
        self._observe()
        self.world.metrics, self.world.collisions = counted

    def observe(self) -> None:
        try:
            self._observe()
        finally:
            if self.world.collisions.waiting:
                self.recorder.collisions.collect()

    def _observe(self) -> None:
        bodies, mirror = self.world.bodies, self.mirror
        bodies.position[0], bodies.speed[0] = mirror.position[0], mirror.speed[0] = self.lead.state
        if self.road:
            diverged = self.road.observe(self.step)
        else:
            diverged = observe(self.world, mirror, self.step, self._pool)
        if diverged:
            raise divergence(diverged, self.time)
        if self.doubts:
            self._show_the_worst()
        if self.medium and self._transmitted < self.step:
            self._transmitted = self.step
            transmit(self.medium, self._platoon, self.step, self._pool)

    def _show_the_worst(self) -> None:
        """No radar shows more of a gap beside a plant than the world can vouch for."""
        mirror = self.mirror
        for front, behind in pairwise(self.in_lane):
            if doubt := self.doubts.get(front):
                mirror.gap[behind] -= doubt.behind
                mirror.relative_speed[behind] -= doubt.slower
            if doubt := self.doubts.get(behind):
                mirror.gap[behind] -= doubt.ahead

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

    def close_step(self, commands: list[float], heard: Iterable[int] = ()) -> None:
        """Hold these commands, one for each vehicle from the leader on, and record the step.

        `heard` are the followers whose commands are fresh, in real time.
        """
        world, mirror, platoon = self.world, self.mirror, self._platoon
        mirror.command[: len(commands)] = commands
        for i in self._outside_controllers:
            change = mirror.jerk_limit[i] * mirror.elapsed
            command = limit_jerk(commands[i], world.command[i], change)
            mirror.command[i] = min(
                max(command, world.min_acceleration[i]), world.max_acceleration[i]
            )
        if self.road:
            self.road.hold_off_road(self._outside_controllers)
            self.road.score(self.step)
        if self._is_shielding:
            apply_shield(mirror, self.now_ns, self._history)
        world.command[0] = self.lead.take(commands[0])
        take_commands(world, mirror, self.step, self._pool)
        for i in heard:
            self._heed(i, commands[i])
        if mirror.uses_safety:
            platoon.changes = 0
            log_modes(platoon, self.step, self._changes)
            if platoon.changes:
                self.changed_modes = True
                self.recorder.add_mode_changes(self._changes[: platoon.changes])
        if self.medium:
            tally(self.medium, platoon, self.step, self._pool)
        shape = self.recorder.shape
        if shape and self.step % shape.stride == 0:
            write_row(platoon, self._rows[self._filled])
            if self.medium:
                write_busy(self.medium, self._rows[self._filled])
            if self.road:
                self.road.write(self._rows[self._filled])
            self._filled += 1
            if self._filled == _CHUNK:
                self.flush()
        if self.road and self.step == self.scenario.steps:
            self.road.finish(self.step)
        self.recorder.reach(self.step + 1)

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
                strength = brake_strength(world.faults, i, self.now_ns, self._pool)
                world.command[i], world.bodies.demand[i] = own, strength * own

    def advance(self) -> None:
        step = self.step
        for index in self.doubts:  # a plant may report a speed that its model cannot start from
            position, speed = self.state_of(index)
            low, high = self.world.bodies.min_speed[index], self.world.bodies.max_speed[index]
            self.place(index, position, min(max(speed, low), high))
        if step % _CHUNK == 0:
            table = self.scenario.disturbances.integrals(step, _CHUNK, self.world.period_ns)
            self._integrals = table.tolist()
        integrals = self._integrals[step % _CHUNK]
        move(self.world, step, self._weights, self._columns, integrals, self._queue, self._dynamics)
        self.step += 1
        self.lead.move_to(self.step)

    def flush(self) -> None:
        filled, self._filled = self._filled, 0
        self.recorder.add_rows(self._rows[:filled])

    def save_if_due(self) -> None:
        if self.recorder.is_due:
            self.flush()
            self.recorder.checkpoint()
