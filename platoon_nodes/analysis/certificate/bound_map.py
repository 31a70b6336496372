"""The map Φ from assumed bounds to guaranteed ones (docs/proof.md, steps 3 to 5).

If every vehicle has kept to its bounds so far, it keeps to Φ's at the next step. A vehicle's
bounds are its polygon and then one number for its command; arrays are [..., kind, bound]. The
polygon bounds the error that the vehicle measures, since that is what it acts on and sends.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from platoon_nodes.analysis.certificate.fleet import Kind, Sizes
from platoon_nodes.analysis.certificate.response import (
    ANGLES,
    DIRECTIONS,
    SPLITS,
    ImpulseBounds,
    LeaderDrive,
    respond,
    stiffness,
    weights,
)

POSITION, SPEED, COMMAND = 0, len(ANGLES) - 1, len(ANGLES)  # the bounds on |e|, |e'| and |u|
POLYGON = slice(COMMAND)
Scale = tuple[Sizes, Sizes]  # the least and the greatest factor on the amplitude
ONE_SCALE, ANY_SCALE = (1.0, 1.0), (0.0, 1e100)
with np.errstate(divide="ignore"):
    HUMPS = np.arctanh(np.sqrt(1 - SPLITS))  # where tanh(z) − split·z is greatest


@dataclass(frozen=True)
class Timing:
    """The delays in the loop: the period, the age of beacons, and a driven leader's drive."""

    period: float  # s
    age: float = 0.0  # s, the most that a beacon in use may have
    predicts_acceleration: bool = False  # whether some link moves beacons by their acceleration
    holds_position: bool = False  # whether some link does not move them at all
    leader: LeaderDrive | None = None  # None for an exact leader

    def response(self, kind: Kind) -> ImpulseBounds:
        """The bounds on a kind's impulse responses under this timing."""
        return respond(kind, self.period, self.leader)

    def drift(self, acceleration: Sizes, top_speed: Sizes) -> tuple[Sizes, Sizes]:
        """How far a vehicle's position and speed can be from what its old beacon predicts."""
        # A prediction by acceleration can be as wrong again as the vehicle's own change of speed.
        speed = acceleration * self.age * (2 if self.predicts_acceleration else 1)
        return np.maximum(speed / 2, self.holds_position * top_speed) * self.age, speed


@dataclass(frozen=True)
class InputBounds:
    """Bounds on all that drives the errors. Those in OWN may be arrays, by kind or vehicle."""

    disturbance: Sizes = 0.0  # m/s²
    compensation: Sizes = 0.0  # m/s², of the change in compensated resistance since the start
    position_offset: Sizes = 0.0  # m
    speed_offset: Sizes = 0.0  # m/s
    position_noise: Sizes = 0.0  # m
    speed_noise: Sizes = 0.0  # m/s
    leader_acceleration: float = 0.0  # m/s²; of a driven leader, its command
    leader_stray: float = 0.0  # m/s², of a driven leader from what its lag makes of its command
    position_drift: float = 0.0  # m, of the leader's motion from what an old beacon predicts
    speed_drift: float = 0.0  # m/s
    feedforward_error: float = 0.0  # m/s², of an old beacon's acceleration against the present
    feedforward_error_sum: float = 0.0  # m/s², the same summed over all steps
    feedforward_missed: float = 0.0  # m/s², summed over the steps before the first beacon
    position_rounding: float = 0.0  # m, that floating point may add to an error at each step
    speed_rounding: float = 0.0  # m/s

    def noise(self) -> np.ndarray:
        """What noise adds to each bound, as [kind, bound]."""
        sizes = np.column_stack(np.broadcast_arrays(self.position_noise, self.speed_noise))
        return np.pad(sizes @ DIRECTIONS.T, [(0, 0), (0, 1)])

    def stale(self, sums: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        """What old or missing feed-forward adds, by the sums and peaks of a command's response."""
        old: np.ndarray = np.minimum(
            self.feedforward_error * sums, self.feedforward_error_sum * peaks
        )
        return old + self.feedforward_missed * peaks


OWN = (
    *("disturbance", "compensation", "position_offset", "speed_offset"),
    *("position_noise", "speed_noise"),
)


def remainder(kp2: Sizes, slope: Sizes, reach: Sizes, scale: Scale) -> np.ndarray:
    """The greatest |g(λx) − s·λx|/λ for |x| ≤ reach and λ in `scale`, as [..., split].

    g − s·x rises to a hump and then falls for ever. The rise counts most at the least λ, and
    the fall at the greatest.
    """
    low, high = (np.clip(end * kp2 * reach, 1e-100, 1e100) for end in scale)
    top = np.minimum(low, HUMPS)
    rise = (np.tanh(top) - SPLITS * top) / low
    fall = SPLITS - np.tanh(high) / high
    return slope * reach * np.maximum(rise, fall)


def peak_acceleration(command: Sizes, inputs: InputBounds) -> Sizes:
    """A bound on a follower's acceleration. Compensation and what it makes up for each count."""
    return command + inputs.disturbance + 2 * inputs.compensation


def between_steps(command: Sizes, inputs: InputBounds, timing: Timing) -> tuple[Sizes, Sizes]:
    """How far |e| and |e'| can pass their bounds between two steps, given a bound on |u|."""
    curvature = peak_acceleration(command, inputs) + inputs.leader_acceleration
    curvature = curvature + inputs.leader_stray
    return curvature * timing.period**2 / 8, curvature * timing.period / 2


class Loop:
    """Φ for some kinds of vehicle, under one timing and one set of inputs."""

    def __init__(self, kinds: Sequence[Kind], timing: Timing, inputs: InputBounds) -> None:
        self.inputs = inputs
        self.epsilon, self.kp0, self.kv, self.kp2, self.slope, self.damping = (
            np.array([[getattr(kind.gains, name)] for kind in kinds])
            for name in ("epsilon", "kp0", "kv", "kp2", "slope", "damping")
        )
        self.feedforward = np.array([[kind.feedforward] for kind in kinds], dtype=float)
        self.stiffness = np.array([stiffness(kind) for kind in kinds])
        responses = [timing.response(kind) for kind in kinds]
        self.response = ImpulseBounds(
            *(np.array([getattr(one, f.name) for one in responses]) for f in fields(ImpulseBounds))
        )
        self._noise = inputs.noise()
        self._driven = self._by_inputs_alone()
        self._feedback = weights(self.stiffness, self.damping)
        # What is heard of a neighbour is affine in the age, so its two ends decide.
        self._term = [self._heard(self.slope * SPLITS, self.kv, age, timing) for age in (0, 1)]
        self._position = [self._heard(1.0, 0.0, age, timing) for age in (0, 1)]

    @property
    def settles(self) -> np.ndarray:
        """By kind, whether the vehicle alone is stable under some split."""
        return np.isfinite(self.response.unusable).any(axis=(1, 2))

    def __call__(
        self, own: np.ndarray, ahead: np.ndarray, behind: np.ndarray, scale: Scale
    ) -> np.ndarray:
        """Every split is an identity, so each bound takes its best one."""
        added = self._added(own, ahead, behind, scale)
        polygon = (added[..., None] * self.response.command + self._driven).min(axis=-2)
        # u = −P·e − D·e' + w + feed-forward
        feedback = self._feedback @ np.minimum(polygon, 1e100)[..., None]
        command = (feedback[..., 0] + added).min(axis=-1, keepdims=True)
        fed = self.feedforward * self.inputs.leader_acceleration
        return np.concatenate([polygon, command + fed], axis=-1) + self._noise

    def _added(
        self, own: np.ndarray, ahead: np.ndarray, behind: np.ndarray, scale: Scale
    ) -> np.ndarray:
        """W, the most that neighbours, old beacons and noise add to u: [..., kind, split]."""
        drift = self.inputs.position_drift
        total = self.stiffness * (drift + self._noise[:, [POSITION]])
        total += self.damping * (self.inputs.speed_drift + self._noise[:, [SPEED]])
        for weight, bounds in ((1.0, ahead), (self.epsilon, behind)):
            linear = np.maximum(*(row @ bounds[..., None] for row in self._term))[..., 0]
            position = np.maximum(*(bounds @ row for row in self._position))
            reach = (position + own[..., POSITION] + drift)[..., None]
            total = total + weight * (linear + remainder(self.kp2, self.slope, reach, scale))
        return total

    @staticmethod
    def _heard(on_position: Sizes, on_speed: Sizes, oldness: int, timing: Timing) -> np.ndarray:
        """Weights on a neighbour's bounds, for p·(its position) + v·(its speed) as predicted."""
        age = oldness * timing.age
        on_polygon = weights(on_position, on_speed + age * on_position)
        on_command = timing.predicts_acceleration * age * (on_speed + age * on_position / 2)
        return np.concatenate([on_polygon, np.asarray(on_command)[..., None]], axis=-1)

    def _by_inputs_alone(self) -> np.ndarray:
        """The polygons with no neighbours, as [kind, split, direction]."""
        response, inputs = self.response, self.inputs
        stale = inputs.stale(response.command, response.command_pulse)
        total = response.unusable + self.feedforward[..., None] * stale
        for name in ("disturbance", "compensation", "position_offset", "speed_offset"):
            total += np.reshape(getattr(inputs, name), (-1, 1, 1)) * getattr(response, name)
        total += inputs.position_rounding * response.position_rounding
        total += inputs.speed_rounding * response.speed_rounding
        total += inputs.leader_stray * response.disturbance
        return total + inputs.leader_acceleration * response.leader
