"""The ECU's reaction time, measured between two frames on the bus."""

from dataclasses import dataclass

from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.can_schema import CanStimulus
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.leader import leader_rows

DEFAULT_DROP = 0.1  # m/s²
BRAKING = 0.5  # m/s²; a recorded leader's speed wavers by less
_CHUNK = 1 << 16  # steps


@dataclass
class ReactionTimer:
    """A timer from the first frame sent at the time `start` to a command under `below`.

    Without `below`, the command must fall by DEFAULT_DROP from what it was at the start.
    """

    start: float
    below: float | None = None
    reaction_time: float | None = None
    # Whether the command was under the threshold already, so that nothing can be timed.
    is_void: bool = False
    _started_at: float | None = None

    def sent(self, time: float, command: float, now: float) -> str | None:
        """Take note of a frame with the values of `time`. Returns a remark at the stimulus."""
        if self._started_at is not None or time < self.start:
            return None
        self._started_at = now
        if self.below is None:
            self.below = command - DEFAULT_DROP
        self.is_void = command < self.below
        return f"stimulus at {time:g} s, with the command at {command:g}"

    def received(self, command: float, now: float) -> str | None:
        """Take note of a command. Returns a remark at the reaction."""
        if self._started_at is None or self.reaction_time is not None or self.is_void:
            return None
        if self.below is None or command >= self.below:
            return None
        self.reaction_time = now - self._started_at
        return f"reaction after {self.reaction_time:.4f} s, with the command at {command:g}"


def _first_braking(scenario: Scenario) -> float | None:
    """The first step after the start at which the leader brakes, and did not just before."""
    for first in range(0, scenario.steps, _CHUNK):
        steps = min(_CHUNK + 1, scenario.steps - first)
        rows = leader_rows(scenario.leader, first, steps, scenario.period_ns)
        brakes = rows[:, 2] <= 1e-9 - BRAKING
        for step in (brakes[1:] & ~brakes[:-1]).nonzero()[0]:
            return scenario.time_of(first + int(step) + 1)
    return None


def reaction_timer(scenario: Scenario, stimulus: CanStimulus) -> ReactionTimer | None:
    """The timer for a `stimulus` block; None where nothing says when to start it."""
    start = stimulus["time"] or _first_braking(scenario)
    return None if start is None else ReactionTimer(start, stimulus["below"])


def check_stimuli(scenario: Scenario, indices: list[int]) -> None:
    """Refuse a reaction time that is asked for and can never be measured."""
    checks = [check for check in scenario.checks if check.name == "reaction_time"]
    for index in indices:
        stimulus = scenario.can_of(index)["stimulus"]
        key = f"vehicles.{index}.can.stimulus.time"
        if (stimulus["time"] or 0) >= scenario.duration:
            raise InputError(f"{key}: expected less than the duration ({scenario.duration:g} s)")
        is_wanted = stimulus["below"] is not None or any(index in c.vehicles for c in checks)
        if is_wanted and reaction_timer(scenario, stimulus) is None:
            raise InputError(
                f"{key}: the leader never begins to brake at {BRAKING:g} m/s² or more, so give "
                "the time from which the reaction time counts"
            )
