"""A scenario on its way through time. Batch, the world node, codegen and users all step this."""

from collections import deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError, RunError, require
from platoon_nodes.engine.leader import Track, has_compiler, leader_track
from platoon_nodes.engine.loop import COMMAND, POSITION, SPEED, Chunk
from platoon_nodes.engine.memory import Memory, PlainMemory, check_waiting
from platoon_nodes.engine.traffic.director import Director
from platoon_nodes.onboard.control.function_law import NotCompiled
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.gain_events import gain_events, tuned_vehicles
from platoon_nodes.scenario.paths import plugin_blocks
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import fmu_keys
from platoon_nodes.world.step import divergence


def require_compiler(scenario: Scenario) -> None:
    """Refuse a run that must be compiled where it cannot be. Users' laws can do without."""
    if not scenario.uses_plugins and not has_compiler():
        require("numba", purpose="the batch engine")


class Simulation:
    """The state of a run, and its record, which is kept in `folder` or else in memory.

    `advance` makes whole steps. `open_next` stops in the middle of one, where the laws have given
    their wishes. Only a run that `is_watched` can be looked into through `memory`.
    """

    engine = "batch"

    def __init__(
        self,
        scenario: Scenario,
        folder: Path | None = None,
        *,
        compiled: bool = True,
        threads: int = 1,
        is_watched: bool = False,
    ) -> None:
        check_waiting(scenario)
        self._compiled, self._threads, self._is_watched = compiled, threads, is_watched
        self._notes: list[str] = []
        self.director: Director | None = None
        self.memory = self._new_memory(scenario)
        self._begin(scenario, folder)
        self._open_chunk()

    def restart(self, scenario: Scenario, folder: Path | None = None) -> None:
        """Begin anew, with this scenario under another seed: see `seeds.with_seed`."""
        self._leave_sumo()
        chunk, pushes = self.chunk, self.scenario.disturbances
        if not (is_kept := self.memory.restart(scenario)):
            self.memory.close()
            self.memory = self._new_memory(scenario)
        self._begin(scenario, folder)
        if chunk.first_step or not is_kept:
            self._open_chunk()
        elif pushes is scenario.disturbances:
            self._take(chunk)
        else:
            self._take(chunk._replace(integrals=self._integrals(len(chunk.leader))))

    def _new_memory(self, scenario: Scenario) -> Memory:
        has_classes = scenario.uses_plugins and any(
            scenario.column(lambda v: any("class" in x for _, x in plugin_blocks(v)))[1:]
        )
        if has_classes or (scenario.uses_plugins and any(map(fmu_keys, scenario.vehicles[1:]))):
            what = "a Python class" if has_classes else "an FMU"
            self._notes = [f"The scenario names {what}, so batch ran uncompiled."]
        elif self._compiled:
            require_compiler(scenario)
            try:
                return _compiled_memory(scenario, self._threads, self._is_watched)
            except NotCompiled as why:
                self._notes = [f"Batch ran uncompiled, since {why}."]
        return PlainMemory(scenario)

    def _begin(self, scenario: Scenario, folder: Path | None) -> None:
        memory = self.memory
        self.scenario, self.step, self.is_open = scenario, 0, False
        self._pause = 0  # the step before which Python next has work to do
        self._gain_changes = deque((scenario.step_at(x["time"]), x) for x in gain_events(scenario))
        self._track: Track | None = None
        memory.store.write({"last_step": scenario.steps})
        self.recorder = Recorder(scenario, self.engine, memory.store, folder, memory.medium)
        self.recorder.notes += self._notes
        if isinstance(memory, PlainMemory) and memory.buffers.dynamics:
            memory.buffers.dynamics.note = self.recorder.plants.note_model
        if self.engine == "batch":
            self.recorder.fields["compiled"] = not isinstance(memory, PlainMemory)
        if memory.traffic:
            parts = memory.tiles[0], memory.traffic, memory.pool, memory.air, memory.history
            self.director = Director(self.recorder, *parts, tunes=self.engine == "batch")

    @property
    def now_ns(self) -> int:
        return self.step * self.scenario.period_ns

    @property
    def time(self) -> float:
        return self.now_ns / 1e9

    def advance(self, end: int) -> None:
        """Make the steps before `end`. Raises RunError where a vehicle diverges or a law fails."""
        self._go(2 * end)

    def open_next(self) -> None:
        """Make the second half of the step that is open, if one is, and the first of the next."""
        halves = 2 * (self.step + self.is_open) + 1
        if self.is_open and self.step + 1 < self._pause and self.memory.advance(halves):
            self.step += 1
        else:
            self._go(halves)

    def end_here(self) -> None:
        """Make the second half of the step that is open, and move nothing."""
        self.memory.store.write({"last_step": self.step})
        self.advance(self.step + 1)

    def _go(self, halves: int) -> None:
        while 2 * self.step + self.is_open < halves:
            if not self.is_open and self.step >= self._pause:
                self._plan()
            goal = min(halves, 2 * self._pause)
            try:
                self._run(goal)
            except RunError:  # a user's code or SUMO has failed, and the steps until then are kept
                self._reach((min(tile.halves for tile in self.memory.tiles) + 1) // 2)
                raise
            self.step, self.is_open = goal // 2, goal % 2 == 1
            if not self.is_open:
                self._reach(self.step)

    def set_constants(self, vehicles: list[int] | np.ndarray, values: Mapping[str, float]) -> None:
        """Give these vehicles' laws new constants, from the next step on."""
        for name, value in values.items():
            column = self.memory.store.read(key := f"vehicles.constants.{name}")
            column[vehicles] = value
            self.memory.store.write({key: column})

    def _plan(self) -> None:
        """Do what is due before this step, and find how far the loop can then go by itself."""
        self._turn_chunk()
        changes = self._gain_changes
        while changes and changes[0][0] <= self.step:
            _, event = changes.popleft()
            self.set_constants(tuned_vehicles(self.scenario, event), event["controller"])
        end = min(self._chunk_end, changes[0][0]) if changes else self._chunk_end
        self._pause = self.recorder.windows.next_pause(end)

    def _run(self, halves: int) -> None:
        """Call the loop until every tile is there, and see to whatever it stops for."""
        tiles, is_there = self.memory.tiles, False
        while not is_there:
            if self.director and tiles[0].halves % 2 == 0:
                self._direct(tiles[0].halves // 2)
            is_there = self.memory.advance(halves) or all(
                tile.diverged or tile.halves == halves for tile in tiles
            )
            self.collect()
        if diverged := [(tile.halves // 2, tile.diverged) for tile in tiles if tile.diverged]:
            self.step, vehicle = min(diverged)
            self.is_open = False
            self._reach(self.step)
            raise divergence(vehicle, self.time)

    def _direct(self, step: int) -> None:
        """Let the director work on the same columns as the loop, before a step."""
        assert self.director and self.memory.traffic
        if step >= self.memory.traffic.road.wake_step:
            self._hand_in_modes()  # so that they come before its events
            bodies = self.memory.tiles[0].world.bodies
            row = self.chunk.leader[step - self.chunk.first_step]
            bodies.position[0], bodies.speed[0] = float(row[POSITION]), float(row[SPEED])
            self.director.act(step)
        if self.memory.traffic.members.must_tune:
            self.director.retune(step)

    def _leader_rows(self, steps: int) -> np.ndarray:
        if self.scenario.sumo:  # the director drives it, step by step
            return np.zeros((steps, COMMAND + 3))
        if self._track is None:
            self._track = leader_track(self.scenario, may_compile=self._compiled)
            if self.step:  # the first chunk was kept from the run before
                self._track(0, self.step)
        return self._track(self.step, steps)

    def _integrals(self, steps: int) -> np.ndarray:
        return self.scenario.disturbances.integrals(self.step, steps, self.scenario.period_ns)

    def _turn_chunk(self) -> None:
        if self.step >= self._chunk_end:
            self.flush()
            self._open_chunk()

    def _open_chunk(self) -> None:
        steps, shape = (
            min(self.memory.chunk_steps, self.scenario.steps + 1 - self.step),
            self.recorder.shape,
        )
        rows = shape.empty(steps // shape.stride + 1) if shape else np.zeros((0, 0, 0))
        inputs = self._leader_rows(steps), self._integrals(steps)
        self._take(Chunk(self.step, shape.stride if shape else 0, *inputs, rows))

    def _take(self, chunk: Chunk) -> None:
        self.chunk, self._chunk_end = chunk, chunk.first_step + len(chunk.integrals)
        self._flushed = 0
        self.memory.open(chunk)

    def collect(self) -> None:
        """Have any new collisions listed."""
        if any(tile.world.collisions.waiting for tile in self.memory.tiles):
            self.recorder.collisions.collect()

    def _hand_in_modes(self) -> None:
        logs = []
        for tile, log in zip(self.memory.tiles, self.memory.changes, strict=True):
            if logged := tile.changes:
                logs.append(log[:logged])
                tile.changes = 0
        if logs:
            self.recorder.add_mode_changes(np.concatenate(logs))

    def _reach(self, end: int) -> None:
        """Tell the record that the steps before `end` are complete."""
        self._hand_in_modes()
        if self.director and end > self.scenario.steps:
            self.director.finish(self.scenario.steps)
        if end > self.recorder.windows.observed:
            self.recorder.reach(end)

    def flush(self) -> None:
        """Hand the record all that the complete steps have left."""
        if self.is_open:
            self._reach(self.step)
        if stride := self.chunk.stride:
            first = self.chunk.first_step
            filled = len(range(first + -first % stride, self.recorder.windows.observed, stride))
            self.recorder.add_rows(self.chunk.rows[self._flushed : filled])
            self._flushed = filled

    def save(self) -> None:
        """Bring the folder up to date."""
        self.flush()
        self.recorder.checkpoint()

    def save_if_due(self) -> None:
        if self.recorder.is_due:
            self.save()

    def finish(self, status: str, error: str | None = None) -> Run:
        """End the record, and give the run."""
        self._leave_sumo()
        self.flush()
        return self.recorder.finish(status, error)

    def _leave_sumo(self) -> None:
        if self.director and self.director.strangers:
            self.director.strangers.close()

    def close(self) -> None:
        self._leave_sumo()
        self.memory.close()


def _compiled_memory(scenario: Scenario, threads: int, is_watched: bool) -> Memory:
    if scenario.uses_plugins:
        try:
            require("numba", purpose="compiling a law")
        except InputError as error:
            raise NotCompiled(str(error)) from None
    from platoon_nodes.engine.compiled.memory import CompiledMemory

    return CompiledMemory(scenario, threads, is_watched=is_watched)
