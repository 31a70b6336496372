"""The world node's side of a platoon that changes: the road's step and its director, on lists."""

from typing import Any

from platoon_nodes.core.columns import Columns, Pool, blank, fill
from platoon_nodes.engine.traffic.director import Director
from platoon_nodes.onboard.manoeuvre.state import FAR, IN_LANE
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.rig.ros.surroundings import REPORT_SIZE, Numbers, apply_report, neighbour_numbers
from platoon_nodes.scenario.traffic_plan import Planned
from platoon_nodes.world.radio.state import Medium
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic, hold_relays, score_road, sense_road, write_road


class LiveRoad:
    def __init__(
        self,
        recorder: Recorder,
        platoon: Platoon,
        columns: Columns,
        pool: list[float],
        medium: Medium | None,
        history: list[float],
    ) -> None:
        self._scenario, self._platoon, self._pool, self._medium = (
            recorder.scenario,
            platoon,
            pool,
            medium,
        )
        self._traffic = blank(Traffic, self._scenario.count)
        fill(self._traffic, columns)
        self.members, air = self._traffic.members, medium and medium.air
        parts = platoon, self._traffic, Pool(pool), air, history
        self._director = Director(recorder, *parts, tunes=False)
        self.departed: set[int] = set()  # off the road for the rest of the run

    @property
    def order(self) -> list[int]:
        """The vehicles in the lane, from the front on."""
        return self._director.lane.order

    @property
    def waiting(self) -> list[int]:
        return list(self._director.lane.waiting)

    def expect(self, planned: Planned) -> None:
        self._director.expect(planned)

    def observe(self, step: int) -> int:
        """Gives a slot that diverged, or 0."""
        if step >= self._traffic.road.wake_step:
            self._director.act(step)
            self.departed = set(filter(self._director.has_left, range(self._scenario.count + 1)))
        self._director.retune(step)
        if self._medium:
            hold_relays(self._medium, self._traffic)
        platoon = self._platoon
        return sense_road(platoon.world, platoon.vehicles, self._traffic, step, self._pool)

    def neighbours(self, index: int, stamp_ns: int) -> list[float]:
        return neighbour_numbers(self._platoon.vehicles, self.members, index, stamp_ns)

    def take_report(self, index: int, status: Numbers) -> Numbers | None:
        """Gives the rest of the status, or None where the report makes no sense."""
        rest, report = status[:-REPORT_SIZE], status[-REPORT_SIZE:]
        if not self.members.is_steered[index]:
            return rest
        return rest if apply_report(self.members, index, report, self._scenario.count) else None

    def hold_off_road(self, indices: list[int]) -> None:
        """An outside controller's commands act only in the lane. Elsewhere its vehicle coasts."""
        mirror = self._platoon.vehicles
        for index in indices:
            if self.members.sensed.lane[index] != IN_LANE:
                mirror.command[index], mirror.gap[index] = 0.0, FAR

    def score(self, step: int) -> None:
        self.members.has_reported = 1
        score_road(self._platoon.world, self._platoon.vehicles, self._traffic, step)

    def write(self, row: Any) -> None:
        write_road(self._platoon, self._traffic, row)

    def finish(self, step: int) -> None:
        self._director.finish(step)
