"""Tighter bounds for a short platoon behind its own leader (docs/proof.md, step 10).

The proof for any length takes every neighbour at its worst at once. Here the platoon is one linear
system. What is known of its inputs is played through it, and only the rest is taken at its worst.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import (
    ONE_SCALE,
    InputBounds,
    Timing,
    between_steps,
    peak_acceleration,
    remainder,
)
from platoon_nodes.analysis.certificate.fleet import Fleet
from platoon_nodes.analysis.certificate.imperfections import Resistance, resistance_of
from platoon_nodes.analysis.certificate.leader_bounds import LeaderBounds, rows_of
from platoon_nodes.analysis.certificate.response import SPLITS, pulse_norms, sampled, waiting
from platoon_nodes.analysis.certificate.small_gain import ARITHMETIC_SLACK, least_invariant
from platoon_nodes.analysis.certificate.vehicle_bounds import (
    VehicleBounds,
    followers,
    followers_limits,
    over_own_speeds,
    with_predecessor,
)
from platoon_nodes.scenario.scenario import Scenario

NEARNESS = 10  # times the unforeseen part of a command without clipping, which clipping enlarges
MOST_SHARE = 0.25  # of the steps; with more, the loop through the cut hardly ever closes
FFT_SLACK = 1e-9  # of a response's whole sum, for the transform's rounding
MOST_FOLLOWERS = 12
MOST_STATES = 120
MOST_VALUES = 4_000_000  # states times steps
MOST_STEPS = 2**16  # within which the platoon must settle
MOST_ITERATIONS = 150  # every run is certified afterwards, so a hopeless search must be short
TRIED_SPLITS = (len(SPLITS) - 1, 5)  # g's steepest slope, which suits small errors, and half of it
POSITION, SPEED, GAP, COMMAND = range(4)  # the outputs, each with a row for every follower


@dataclass(frozen=True)
class Clipping:
    """Commands that touch their limits now and then (docs/proof.md, step 11).

    What a limit cuts from a command is one more bounded input. It can be other than 0 only at the
    steps where the known part of the command comes near that limit, and only those are counted.
    """

    beyond: np.ndarray  # m/s², by follower: the most by which the known command passes a limit
    allowance: np.ndarray  # m/s²: a command that is further than this from both is left out
    sums: np.ndarray  # [follower, output]: the most that a cut of 1 m/s² at the other steps adds

    def cut(self, unforeseen: np.ndarray) -> np.ndarray:
        """The most that is cut from each follower's command, given the bound on its other part."""
        return np.maximum(self.beyond + unforeseen, 0.0)

    def covers(self, unforeseen: np.ndarray) -> bool:
        """Whether that bound leaves no cut possible at the steps which were left out."""
        return bool((unforeseen <= self.allowance).all())


def clipping(
    commands: np.ndarray,
    limits: list[np.ndarray],
    unforeseen: np.ndarray,
    response: Callable[[int], np.ndarray],
) -> Clipping | None:
    """What limits may cut from the commands; None where those are near them too often.

    Args:
        commands: their known part, as [step, follower].
        unforeseen: by follower, the bound on the rest where nothing is cut.
        response: for a follower, what a pulse on its command adds, as [step, output].
    """
    beyond = np.maximum(commands - limits[1], limits[0] - commands)
    most = beyond.max(axis=0)
    allowance = np.full(len(most), NEARNESS * (unforeseen.max() + max(most.max(), 0.0)))
    is_near = beyond + allowance > 0
    if is_near.mean(axis=0).max() > MOST_SHARE:
        return None
    sums = [_greatest_sum(np.abs(response(at)), steps) for at, steps in enumerate(is_near.T)]
    return Clipping(most, allowance, np.array(sums))


def _greatest_sum(sizes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each output, the greatest over k of the sum of sizes[k − j] over the j that count."""
    length = 2 << len(counts).bit_length()  # over twice theirs, so that nothing wraps round
    spectrum = np.fft.rfft(sizes.T, length) * np.fft.rfft(counts, length)
    sums = np.fft.irfft(spectrum, length)[:, : len(counts)]
    return sums.max(axis=1) + FFT_SLACK * sizes.sum(axis=0)


def whole_platoon_bounds(
    scenario: Scenario,
    fleet: Fleet,
    timing: Timing,
    leader: LeaderBounds,
    inputs: InputBounds,
    other: VehicleBounds | None = None,
) -> VehicleBounds | None:
    """Bounds for this very platoon; None where it is too large, or its leader is only stated.

    `other` is what that proof gave. Where a command may still meet its limit, the bounds allow for
    that if they can.
    """
    if leader.is_stated or scenario.count > MOST_FOLLOWERS:
        return None
    states = sum(3 + waiting(dead, timing.period) for dead in followers(scenario, "dead_time"))
    if states > MOST_STATES or states * scenario.steps > MOST_VALUES:
        return None
    best, platoons = other, []
    for split in TRIED_SPLITS:
        platoon = _Platoon(scenario, fleet, timing, leader, inputs, split)
        if platoon.settles and (found := over_own_speeds(scenario, leader, platoon.bounds)):
            best = found.tightened(best)
            platoons.append(platoon)
    if not platoons or best is None:
        return None
    low, high = platoons[0].limits
    if (best.braking > -low).any() or (best.speeding_up > high).any():
        return platoons[0].clipped_bounds() or best
    return best


class _Platoon:
    """X⁺ = M·X + inputs, with each g(x) written as s·x + r(x). X is every follower's state."""

    def __init__(
        self,
        scenario: Scenario,
        fleet: Fleet,
        timing: Timing,
        leader: LeaderBounds,
        inputs: InputBounds,
        split: int,
    ) -> None:
        self.scenario, self.timing, self.leader = scenario, timing, leader
        self.inputs, self.split, self.count = inputs, split, scenario.count
        kinds = [fleet.kinds[label] for label in fleet.labels]
        self.epsilon, self.kp0, self.kv0, self.kv, self.kp2, self.slope = (
            np.array([getattr(kind.gains, name) for kind in kinds])
            for name in ("epsilon", "kp0", "kv0", "kv", "kp2", "slope")
        )
        self.epsilon[-1] = 0.0
        self.limits = followers_limits(scenario, "acceleration_limits")
        self.fed = np.array([kind.feedforward for kind in kinds], dtype=float)

        models = [sampled(kind.lag, kind.dead_time, timing.period) for kind in kinds]
        sizes = [len(model.motion) for model in models]
        places = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        pairs = list(zip(models, places, strict=True))
        self.position, self.speed = (np.array([place[at] for place in places]) for at in (0, 1))
        self.command, self.steady_push, compensation, ends = (
            np.array([getattr(model, name) @ place for model, place in pairs])
            for name in ("command", "steady_push", "compensation", "push_ends")
        )
        feedback = self._feedback()
        self.closed = np.vstack([model.motion @ place for model, place in pairs])
        self.closed += self.command.T @ feedback
        gap = self.position - np.eye(self.count, k=-1) @ self.position
        self.outputs = np.vstack([self.position, self.speed, gap, feedback])

        pulses = [self.command, compensation, ends[:, 0], ends[:, 1], self.position, self.speed]
        sums, peaks, usable = pulse_norms(
            self.closed[None], np.vstack(pulses), self.outputs, MOST_STEPS
        )
        self.settles = bool(usable[0])
        # [kind of input, follower that gets it, output]
        self.sums = sums.reshape(len(pulses), self.count, -1)
        # What is added to a command is also part of that command, at once.
        direct = np.eye(self.count, len(self.outputs), k=COMMAND * self.count)
        self.sums[0] += direct
        self.command_pulse = np.maximum(peaks[0, : self.count], direct)
        if self.settles:
            self._play_known_inputs()

    def _feedback(self) -> np.ndarray:
        """The protocol's linear part, as a row for each follower's command."""
        own = np.eye(self.count)
        ahead, behind = np.eye(self.count, k=-1), np.eye(self.count, k=1)
        neighbours = ahead - own + self.epsilon[:, None] * (behind - own)
        slope = SPLITS[self.split] * self.slope
        on_position = slope[:, None] * neighbours - np.diag(self.kp0)
        on_speed = self.kv[:, None] * neighbours - np.diag(self.kv0)
        return on_position @ self.position + on_speed @ self.speed

    def _play_known_inputs(self) -> None:
        """The outputs under the offsets, the leader, and the resistance as it is at the start."""
        scenario = self.scenario
        position, speed, sent = rows_of(scenario).T
        resistance = resistance_of(scenario, self.leader.speeds, 0.0)
        states = np.empty((len(sent), len(self.closed)))
        states[0] = followers(scenario, "position_offset") @ self.position
        states[0] += followers(scenario, "speed_offset") @ self.speed
        states[1:] = (
            np.outer(sent[:-1], self.fed @ self.command)
            - np.outer(np.diff(position) - scenario.period * speed[:-1], self.position.sum(axis=0))
            - np.outer(np.diff(speed), self.speed.sum(axis=0))
            - (1 - resistance.compensated) * resistance.start @ self.steady_push
        )
        played = self._played(states).reshape(len(states), -1, self.count)
        played[:, COMMAND] += np.outer(sent, self.fed)
        self.commands = played[:, COMMAND]
        self.known = np.abs(played).max(axis=0)
        self.braking, self.speeding_up = -played[:, COMMAND].min(0), played[:, COMMAND].max(0)
        self.beyond_leader = np.abs(played[:, COMMAND] - sent[:, None]).max(axis=0)

    def _played(self, added: np.ndarray) -> np.ndarray:
        """The outputs at each step, from what is added to the state at each. It overwrites that."""
        # Each row becomes the sum of all that was added before it, moved on by powers of M.
        power, reach = self.closed.T, 1
        while reach < len(added):
            added[reach:] += added[:-reach] @ power
            power, reach = power @ power, 2 * reach
        return added @ self.outputs.T

    def clipped_bounds(self) -> VehicleBounds | None:
        """Call it once `bounds` has found some without clipping."""

        def response(follower: int) -> np.ndarray:
            added = np.zeros((len(self.commands), len(self.closed)))
            added[1] = self.command[follower]
            return self._played(added)

        cuts = clipping(self.commands, self.limits, self.unforeseen, response)
        if cuts is None:
            return None
        return over_own_speeds(self.scenario, self.leader, partial(self.bounds, cuts=cuts))

    def bounds(self, resistance: Resistance, cuts: Clipping | None = None) -> VehicleBounds | None:
        unknown = resistance.added_to(self.inputs, without_start=True)
        inputs = resistance.added_to(self.inputs)
        fixed = self._by_inputs_alone(unknown).reshape(-1, self.count)
        fixed += (ARITHMETIC_SLACK - 1) * self.known

        def image(rest: np.ndarray) -> np.ndarray:
            """Of the bounds on what the outputs add to their known part."""
            added = self._added(self.known + rest, inputs) @ self.sums[0]
            if cuts:
                added = added + cuts.cut(rest[COMMAND]) @ cuts.sums
            return fixed + added.reshape(fixed.shape)

        rest = least_invariant(image, np.zeros_like(fixed), MOST_ITERATIONS)
        if rest is None or (cuts and not cuts.covers(rest[COMMAND])):
            return None
        found, self.unforeseen = self.known + rest, rest[COMMAND]
        braking, speeding_up = self.braking + rest[COMMAND], self.speeding_up + rest[COMMAND]
        sag, swing = between_steps(found[COMMAND], inputs, self.timing)
        return VehicleBounds(
            position=found[POSITION],
            speed=found[SPEED],
            braking=np.minimum(braking, -self.limits[0]) if cuts else braking,
            speeding_up=np.minimum(speeding_up, self.limits[1]) if cuts else speeding_up,
            beyond_leader=self.beyond_leader + rest[COMMAND] + (1 - self.fed) * self._stale(),
            gap_error=found[GAP] + with_predecessor(np.asarray(sag)),
            speed_between=found[SPEED] + swing,
            cut=float(cuts.cut(rest[COMMAND]).max()) if cuts else 0.0,
        )

    def _stale(self) -> float:
        """The most by which the leader's acceleration, as it is heard, errs at one step."""
        unheard = self.leader.first if self.inputs.feedforward_missed else 0.0
        return self.inputs.feedforward_error + unheard

    def _by_inputs_alone(self, inputs: InputBounds) -> np.ndarray:
        sizes = [inputs.compensation, inputs.disturbance, inputs.disturbance]
        sizes += [inputs.position_rounding, inputs.speed_rounding]
        pairs = zip(sizes, self.sums[1:], strict=True)
        total = sum(np.broadcast_to(size, self.count) @ sums for size, sums in pairs)
        return total + self.fed @ inputs.stale(self.sums[0], self.command_pulse)

    def _added(self, bounds: np.ndarray, inputs: InputBounds) -> np.ndarray:
        """W for each follower: what noise, old beacons and r add to the linear part."""
        position, speed = self._misheard(bounds, inputs)
        slope = SPLITS[self.split] * self.slope
        total = self.kp0 * (position[0] + inputs.position_noise)
        total += self.kv0 * (speed[0] + inputs.speed_noise)
        own, gaps = np.arange(self.count), np.append(bounds[GAP], 0.0)
        # Follower i has the gaps i and i + 1, and hears the vehicles i − 1 and i + 1.
        for weight, gap, heard in ((1.0, own, own), (self.epsilon, own + 1, own + 2)):
            heard = heard.clip(max=self.count)
            wrong = position[heard] + inputs.position_noise
            reach = (gaps[gap] + wrong)[:, None]
            rest = remainder(self.kp2[:, None], self.slope[:, None], reach, ONE_SCALE)
            linear = slope * wrong + self.kv * (speed[heard] + inputs.speed_noise)
            total += weight * (linear + rest[:, self.split])
        return total

    def _misheard(self, bounds: np.ndarray, inputs: InputBounds) -> tuple[np.ndarray, np.ndarray]:
        """How far what is heard of each vehicle, from the leader on, can be from the truth."""
        timing = self.timing
        swing = between_steps(bounds[COMMAND], inputs, timing)[1]
        position, speed = timing.drift(
            peak_acceleration(bounds[COMMAND], inputs),
            self.leader.top_speed + bounds[SPEED] + swing,
        )
        sent = np.array([inputs.position_noise, inputs.speed_noise])
        if self.scenario.uses_links:  # until its first beacon, a vehicle is taken to have no offset
            sent = np.maximum(sent, np.array([inputs.position_offset, inputs.speed_offset]))
        return (
            np.append(inputs.position_drift, position + sent[0] + timing.age * sent[1]),
            np.append(inputs.speed_drift, speed + sent[1]),
        )
