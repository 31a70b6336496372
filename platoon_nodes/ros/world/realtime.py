"""Pacing by the steady clock. Each deadline counts from the start, so there is no drift."""

import time

from platoon_nodes.ros.runtime import Runtime
from platoon_nodes.ros.world.lockstep import check
from platoon_nodes.ros.world.node import WorldNode
from platoon_nodes.ros.world.timing import Spread

_LONGEST_SPIN = 0.05  # s


class RealTime:
    def __init__(self, runtime: Runtime, world: WorldNode) -> None:
        self._runtime, self._world = runtime, world
        self._simulation, self._scenario = world.simulation, world.simulation.scenario
        self._rig = self._scenario.document["rig"]
        self._latency, self._jitter = Spread(), Spread()
        self._misses = [0] * (self._scenario.count + 1)
        self._streaks = [0] * (self._scenario.count + 1)
        self._deadlines = self._excused = 0
        self._lost: list[int] = []
        # From here on the world needs commands only for the vehicles that it moves by them.
        answers = world.answers
        answers.awaited -= set(world.plants.indices) | (
            set() if self._simulation.lead.takes_commands else {0}
        )
        answers.awaited_status = set()

    def run(self) -> None:
        world, simulation, period = self._world, self._simulation, self._scenario.period
        began = world.plants.started_at = time.monotonic()
        world.announce(at_once=True)
        self._serve(began + period)
        try:
            while True:
                stale_ns = simulation.now_ns - self._rig["timeout"] * 1e9
                real = [i for i in world.plants.indices if i and world.answers.stamps[i] > stale_ns]
                simulation.close_step(world.answers.commands, real)
                simulation.recorder.loop_seconds = time.monotonic() - began
                if simulation.step == self._scenario.steps or (
                    world.stop and simulation.is_at_rest
                ):
                    return
                simulation.advance()
                self._step(began + simulation.time)
        finally:
            self._publish_figures()

    def _step(self, opens: float) -> None:
        world, simulation, answers = self._world, self._simulation, self._world.answers
        period = self._scenario.period
        for index, cause in world.plants.place().items():
            if world.stop is None:
                simulation.recorder.notes.append(
                    f"Once vehicle {index} is lost, its trace and gaps are estimates, from its "
                    "commands and the scenario's model of it."
                )
            world.stop_everyone(index, "failed", cause)
        simulation.observe()
        answers.ask()
        asked = time.monotonic()
        world.send_sensors()
        world.announce()
        self._jitter.add(asked - opens)
        # A world that is behind still gives the vehicles half a period, and so gains on the clock.
        self._serve(asked + period / 2, until_answered=True)
        world.live.show()
        if simulation.recorder.is_due:
            self._publish_figures()
            simulation.save_if_due()
        if simulation.step < self._scenario.steps:
            self._serve(opens + period)
        else:
            self._serve(opens + period, until_answered=True)
        self._count(asked, opens + period)

    def _serve(self, until: float, *, until_answered: bool = False) -> None:
        runtime, world = self._runtime, self._world
        check(runtime, world)
        while (left := until - time.monotonic()) > 0:
            if until_answered and not (world.answers.missing or world.plants.are_overdue):
                return
            runtime.spin_once(min(left, _LONGEST_SPIN))
            if left > _LONGEST_SPIN:
                check(runtime, world)
                world.announce()

    def _count(self, asked: float, deadline: float) -> None:
        world, answers, outsiders = self._world, self._world.answers, self._scenario.outsiders
        # A node of the rig's own that was given up misses every deadline from then on.
        for index in self._lost:
            self._misses[index] += 1
            self._deadlines += 1
        for index in answers.awaited - {0}:
            is_in = index not in answers.missing
            if is_in:
                self._latency.add(answers.first_arrivals[index] - asked)
            self._misses[index] += not is_in or answers.first_arrivals[index] > deadline
            self._streaks[index] = 0 if is_in else self._streaks[index] + 1
            self._deadlines += 1
        for index, cause in answers.expired(self._rig["timeout"]).items():
            if index not in outsiders and not self._simulation.is_stopping(index):
                self._lost.append(index)
            world.stop_one(index, cause)
        for index in [i for i in answers.awaited if self._simulation.is_stopping(i)]:
            # The silence that stopped an outside party is a result, not lateness of the rig.
            self._excused += self._streaks[index] * (index in outsiders)
            answers.awaited.remove(index)

    def _publish_figures(self) -> None:
        recorder, misses = self._simulation.recorder, sum(self._misses)
        share = (misses - self._excused) / max(self._deadlines, 1)
        recorder.fields |= {
            "deadline_misses": misses,
            "missed_share": share,
            "valid": share <= self._rig["max_missed"],
            "timing": {"latency": self._latency.figures(), "jitter": self._jitter.figures()},
        }
        for index, count in enumerate(self._misses):
            recorder.vehicle_fields.setdefault(index, {})["deadline_misses"] = count
