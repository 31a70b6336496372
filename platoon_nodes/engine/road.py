"""Running a platoon that changes: either stepper's columns, the road's loop, and the director."""

from collections.abc import Callable
from typing import Any

import numpy as np

from platoon_nodes.core.columns import Pool, blank, fill
from platoon_nodes.engine.compiled.tiles import RecordView, lone_records
from platoon_nodes.engine.loop import NO_STEPS, Chunk, LawCalls
from platoon_nodes.engine.road_loop import advance_road
from platoon_nodes.engine.steppers import CompiledStepper, PlainStepper
from platoon_nodes.engine.traffic.beacons import BOARD_ROW
from platoon_nodes.engine.traffic.director import Director
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.scenario.layout.columns import Layout
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.leader import leader_rows
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic


class OnRoad:
    """The director works on the same columns as the loop, between two calls of it."""

    buffers: Any
    medium: Any
    _history: Any
    _platoon: Platoon
    _traffic: Traffic

    def _lay_road(self, scenario: Scenario, layout: Layout) -> None:
        assert layout.traffic is not None
        self._scenario, self._lists = scenario, Pool(layout.pool)
        size = layout.traffic["members.notice_steps"] * (scenario.count + 1) * BOARD_ROW
        self._board: Any = np.zeros(size)

    def direct(self, recorder: Recorder) -> None:
        self._recorder, air = recorder, self.medium and self._view_of(self.medium.air)
        parts = self._platoon, self._traffic, self._lists, air, self._ring_of_commands()
        self._director = Director(recorder, *parts, tunes=True)

    def _ring_of_commands(self) -> Any:
        return self._history

    def _view_of(self, group: Any) -> Any:
        return group

    def _run(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def _prepared(self, chunk: Chunk) -> Chunk:
        """Its leader's rows gain the profile's speed and acceleration, for when that has left."""
        scenario = self._scenario
        profile = chunk.leader
        if scenario.leader_is_vehicle or any(
            e["type"] == "brake" for e in scenario.document["events"]
        ):
            profile = leader_rows(
                scenario.leader, chunk.first_step, len(profile), scenario.period_ns
            )
        return chunk._replace(leader=np.hstack([chunk.leader, profile[:, 1:]]))

    def _hand_in_modes(self) -> None:
        if logged := self._platoon.changes:
            self._recorder.add_mode_changes(self.buffers.changes[0, :logged])
            self._platoon.changes = 0

    def advance(self, chunk: Chunk, collect: Callable[[], None]) -> np.ndarray:
        """Changes of mode go to the recorder at once, in their order with the director's events."""
        p, t, chunk = self._platoon, self._traffic, self._prepared(chunk)
        p.next_row = 0
        while (row := p.next_row) < len(chunk.leader):
            step = chunk.first_step + row
            if step >= t.road.wake_step:
                p.world.bodies.position[0], p.world.bodies.speed[0] = chunk.leader[row][:2]
                self._director.act(step)
            if t.members.must_tune:
                self._director.retune(step)
            self._run(chunk)
            self._hand_in_modes()
            if p.world.collisions.waiting:
                collect()
        if chunk.first_step + len(chunk.leader) > chunk.last_step:
            self._director.finish(chunk.last_step)
        empty: np.ndarray = self.buffers.changes[0, :0]
        return empty


class PlainRoadStepper(OnRoad, PlainStepper):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._lay_road(scenario, self.layout)
        self._platoon, self._traffic = self.store.platoon, blank(Traffic, scenario.count)
        fill(self._traffic, self.layout.traffic or {})
        self._board = self._board.tolist()
        self.buffers = self.buffers._replace(pool=self._lists.values)

    def _prepared(self, chunk: Chunk) -> Chunk:
        chunk = super()._prepared(chunk)
        return chunk._replace(leader=chunk.leader.tolist(), integrals=chunk.integrals.tolist())

    def _run(self, chunk: Chunk) -> None:
        rest = self._board, self._plugins, self._history, self.medium
        advance_road(chunk, self._platoon, self._traffic, self.buffers, *rest)


class CompiledRoadStepper(OnRoad, CompiledStepper):
    def _load(self, scenario: Scenario, layout: Layout) -> None:
        self._lay_road(scenario, layout)
        self._records = lone_records(Traffic, scenario.count + 1, layout.traffic or {})
        self._platoon, self._traffic = map(self._view_of, (self.store.tiles, self._records))
        self._bind()
        self._run(NO_STEPS)

    def _bind(self) -> None:
        from platoon_nodes.engine.compiled.kernel import Kernel

        rest = self._board, LawCalls(self.buffers.laws[0]), self._ring_of_commands(), self.medium
        columns = self.store.tiles[0], self._records[0]
        self._kernel = Kernel(advance_road, *columns, self.buffers, *rest)

    def _ring_of_commands(self) -> Any:
        return None if self._history is None else self._history[0]

    def _view_of(self, group: Any) -> Any:
        return RecordView(group if isinstance(group, np.ndarray) else group.base)

    def _run(self, chunk: Chunk) -> None:
        if len(self._lists.values) > len(self.buffers.pool):  # a link was tuned in, with its lists
            self.buffers = self.buffers._replace(pool=np.array(self._lists.values))
            self._bind()
        if not self._kernel(chunk):
            raise self._failure()
