"""Pacing by a clock, the steady one or someone else's.

Each deadline counts from the start, so there is no drift.
"""

import math
import time
from bisect import bisect_left
from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from platoon_nodes.core.errors import RunError
from platoon_nodes.core.topics import CLOCK
from platoon_nodes.rig.ros.plan.planner import sends_status
from platoon_nodes.rig.ros.rosout import say
from platoon_nodes.rig.ros.world.node import WorldNode
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.facts import trusting_pairs

_SMALLEST = 1e-6  # s
_GROWTH = 1.02
_BINS = 1000
_LONGEST_SPIN = 0.05  # s
_ROUNDING = 1e-6  # s; a /clock that ticks just at a deadline has reached it
_PAUSED_SECONDS, _TELL_SECONDS = 0.5, 3.0


class Spread:
    """Percentiles of a timing, in fixed memory. Each is rounded up, by at most 2%."""

    def __init__(self) -> None:
        self._counts = [0] * _BINS
        self._greatest = 0.0

    def add(self, seconds: float) -> None:
        at = math.ceil(math.log(max(seconds / _SMALLEST, 1.0), _GROWTH))
        self._counts[min(at, _BINS - 1)] += 1
        self._greatest = max(self._greatest, seconds)

    def figures(self) -> dict[str, float] | None:
        totals = list(accumulate(self._counts))
        if not totals[-1]:
            return None
        bins = {f"p{p}": bisect_left(totals, totals[-1] * p / 100) for p in (50, 95, 99)}
        figures = {name: min(_SMALLEST * _GROWTH**at, self._greatest) for name, at in bins.items()}
        return {**figures, "max": self._greatest}


class Lateness:
    """How many periods late the commands came that a shield counts on, against its allowance.

    Those are its own, and those of a vehicle whose beacons it uses. An outside controller's shield
    is in the world, and is never late.
    """

    def __init__(self, simulation: LiveWorld, commanded: Iterable[int]) -> None:
        self._simulation, scenario = simulation, simulation.scenario
        self._counts_on = {
            index: [index]
            for index in commanded
            if scenario.vehicles[index]["shield"] and sends_status(scenario, index)
        }
        for listener, sender in np.transpose(trusting_pairs(scenario)).tolist():
            self._counts_on.setdefault(listener, []).append(sender)
        self._latest = {index: 0 for some in self._counts_on.values() for index in some}

    def count(self, stamps: list[int]) -> None:
        """Call it as a step closes, with the stamps of the commands that will be held."""
        simulation = self._simulation
        for index, latest in self._latest.items():
            if not simulation.is_stopping(index) and index in simulation.in_lane:
                step = max(stamps[index], 0) // simulation.scenario.period_ns
                self._latest[index] = max(latest, simulation.step - step)

    def publish(self) -> None:
        simulation = self._simulation
        allowed = simulation.mirror.shield.late_steps
        for index, some in self._counts_on.items():
            fields = simulation.recorder.vehicle_fields.setdefault(index, {})
            latest = max(self._latest[one] for one in some)
            fields["latest_command"] = simulation.scenario.time_of(latest)
            fields["reaction_kept"] = all(self._latest[one] <= allowed[one] for one in some)


class RealTime:
    """The loop that paces a run by a clock, and counts who misses its deadlines."""

    def __init__(self, world: WorldNode) -> None:
        self._world = world
        self._simulation, self._scenario = world.simulation, world.simulation.scenario
        self._rig, self._clock = self._scenario.document["rig"], world.simulation.clock
        self._told_at: float | None = None  # the time at which a pause was last mentioned
        self._latency, self._jitter = Spread(), Spread()
        self._misses = [0] * (self._scenario.count + 1)
        self._streaks = [0] * (self._scenario.count + 1)
        self._deadlines = self._excused = 0
        self._lost: set[int] = set()
        # From here on the world needs commands only for the vehicles that it moves by them.
        answers = world.answers
        answers.awaited -= set(world.plants.indices)
        if not self._simulation.lead.takes_commands:
            answers.awaited.discard(0)
        answers.awaited_status = set()
        self._commanded = set(answers.awaited)
        self._lateness = Lateness(self._simulation, self._commanded)

    def run(self) -> None:
        world, simulation, period = self._world, self._simulation, self._scenario.period
        clock, began_at = self._clock, time.monotonic()
        began = world.plants.started_at = clock.now()
        if clock.is_outside:
            clock.begin()
            simulation.origin_ns = clock.now_ns()
            simulation.recorder.fields["clock_origin"] = began
        elif world.ledger:
            world.ledger.began_ns = round(began * 1e9)
        world.announce(at_once=True)
        if clock.is_outside:
            world.send_sensors()  # so that the first step finds beacons with that clock's stamps
        self._serve(began + period)
        try:
            while True:
                stale_ns = simulation.now_ns - self._rig["timeout"] * 1e9
                stamps = world.answers.stamps
                self._lateness.count(stamps)
                world.close_step(i for i, stamp in enumerate(stamps) if i and stamp > stale_ns)
                simulation.recorder.loop_seconds = time.monotonic() - began_at
                if simulation.step == self._scenario.steps or (
                    world.stop and simulation.is_at_rest
                ):
                    return self._give_up_lost("before the run's end")
                simulation.move()
                self._step(began + simulation.time)
        finally:
            self._publish_figures()
            if period + _ROUNDING < clock.tick < math.inf:
                simulation.recorder.notes.append(
                    f"{CLOCK} moved by {clock.tick:g} s at a time, which is more than a period, so "
                    "steps came in bursts. Publish it more often, or lengthen `period`."
                )

    def _give_up_lost(self, when: str) -> None:
        for index, cause in self._world.rejoining.lost.items():
            self._world.stop_everyone(
                index, "failed", f"{cause}, and it was not let back in {when}"
            )

    def _mind_plants(self) -> None:
        world, rejoining, wait = self._world, self._world.rejoining, self._rig["rejoin_wait"]
        notes = self._simulation.recorder.notes
        departed = self._simulation.departed
        for index, cause in world.plants.place().items():
            if index in departed:
                continue
            note = (
                f"While vehicle {index} is lost, its trace and gaps are estimates, from its "
                "commands and the scenario's model of it."
            )
            if world.stop is None and note not in notes:
                notes.append(note)
            if not wait:
                world.stop_everyone(index, "failed", cause)
            elif world.stop is None and index not in rejoining.lost:
                world.hold_for(index, cause)
        if rejoining.is_overdue:
            self._give_up_lost(f"within {wait:g} s (rig.rejoin_wait)")

    def _step(self, opens: float) -> None:
        world, simulation, answers = self._world, self._simulation, self._world.answers
        period = self._scenario.period
        self._mind_plants()
        simulation.sense()
        if admitted := world.rejoining.admitted:
            answers.awaited |= admitted & self._commanded
            self._lost -= admitted
            admitted.clear()
        if simulation.members:  # a party that has left for good may be switched off
            answers.awaited -= simulation.departed & self._scenario.outsiders.keys()
        answers.ask()
        asked = self._clock.now()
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
        self._count(opens + period + _ROUNDING)

    def _serve(self, until: float, *, until_answered: bool = False) -> None:
        world, clock = self._world, self._clock
        world.check()
        while (left := until - clock.now()) > _ROUNDING:
            if until_answered and not (world.answers.missing or world.plants.are_overdue):
                return
            world.runtime.spin_once(min(left, _LONGEST_SPIN))
            if left > _LONGEST_SPIN or clock.is_outside:
                world.check()
                world.announce()
                if clock.still_seconds > _PAUSED_SECONDS:
                    self._sit_out_pause()

    def _sit_out_pause(self) -> None:
        """A simulator may pause for any time. One that has left will never go on."""
        clock, patience = self._clock, self._rig["patience"]
        self._world.live.show()
        self._simulation.save_if_due()
        if clock.still_seconds > _TELL_SECONDS and self._told_at != clock.now():
            self._told_at = clock.now()
            say(f"Waiting at {self._simulation.time:g} s, since {CLOCK} stands still")
        if clock.still_seconds > patience and not self._world.node.count_publishers(CLOCK):
            raise RunError(
                f"{CLOCK} has stood still for {patience:g} s (rig.patience), and nobody publishes "
                "it any more"
            )

    def _count(self, deadline: float) -> None:
        world, answers, outsiders = self._world, self._world.answers, self._scenario.outsiders
        # A node of the rig's own that was given up misses every deadline from then on.
        for index in self._lost:
            self._misses[index] += 1
            self._deadlines += 1
        for index in answers.awaited - {0}:
            is_in = index not in answers.missing
            if is_in:
                self._latency.add(answers.latencies[index])
            self._misses[index] += not is_in or answers.first_arrivals[index] > deadline
            self._streaks[index] = 0 if is_in else self._streaks[index] + 1
            self._deadlines += 1
        for index, cause in answers.expired(self._rig["timeout"]).items():
            if index not in outsiders and not self._simulation.is_stopping(index):
                self._lost.add(index)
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
        self._lateness.publish()
