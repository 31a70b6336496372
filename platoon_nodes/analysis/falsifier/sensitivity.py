"""How much a push on each vehicle, at each step, moves a target: measured, and by the adjoint."""

import math

import numpy as np

from platoon_nodes.analysis.certificate.response import held_command
from platoon_nodes.analysis.falsifier.trial import PushTrial, PushTrials, Target
from platoon_nodes.core.time import column_to_ns
from platoon_nodes.scenario.layout.controllers import limit

PROBE = 1e-4  # m/s²: small enough to be linear, and far above rounding
MOST_VALUES = 20_000_000  # of impulse responses held at once; longer ones are cut short
FADED = 1e-7  # the share of its peak at which an adjoint is dropped


class Linearised:
    """The platoon's impulse responses, measured on the engine. So any law and link counts."""

    def __init__(self, trials: PushTrials, calm: PushTrial) -> None:
        self.trials, self.calm = trials, trials.signal(calm)
        steps, width = trials.shape
        kept = min(steps, max(MOST_VALUES // width**2, 1))
        # [steps since the push, vehicle that is pushed, vehicle that moves]
        self.responses = np.zeros((kept, width, width))
        for column in range(width):
            pushes = np.zeros(trials.shape)
            pushes[:, column] = PROBE
            trial = trials.attempt(pushes)
            if trial.score < math.inf:
                moved = (trials.signal(trial) - self.calm)[: kept + 1]
                self.responses[:, column] = np.diff(moved, axis=0) / PROBE

    def reach(self, amplitude: float) -> np.ndarray:
        """The exact worst harm to each vehicle at each step: the calm run's, plus an L1 norm."""
        norms = np.cumsum(np.abs(self.responses).sum(axis=1), axis=0)
        norms = np.pad(norms, [(0, self.trials.shape[0] - len(norms)), (0, 0)], mode="edge")
        return self.trials.harm(self.calm) + amplitude * np.pad(norms, [(1, 0), (0, 0)])

    def gradient(self, target: Target) -> np.ndarray:
        """What each push adds to the target, as [step, pushed vehicle]."""
        gradient = np.zeros(self.trials.shape)
        recent = self.responses[: target.step, :, target.column]
        gradient[target.step - len(recent) : target.step] = target.sign * recent[::-1]
        return gradient


class Adjoint:
    """The gradient along a nonlinear run of the protocol. It takes links as ideal."""

    def __init__(self, trials: PushTrials) -> None:
        scenario, vehicles = trials.scenario, trials.vehicles
        self.trials = trials
        self.epsilon, self.kp0, self.kv0, self.kv, self.kp1, self.kp2 = (
            np.array([scenario.vehicles[index]["controller"][name] for index in vehicles])
            for name in ("epsilon", "kp0", "kv0", "kv", "kp1", "kp2")
        )
        self.epsilon = self.epsilon * (vehicles < scenario.count)
        held = [held_command(lag, scenario.period) for lag in scenario.values("lag")[vehicles]]
        self.by_drive = np.array([motion[:, 2] for motion, _ in held]).T
        self.by_command = np.array([command for _, command in held]).T
        dead_ns = column_to_ns(scenario.values("dead_time")[vehicles])
        self.dead_steps, rest = np.divmod(dead_ns, scenario.period_ns)
        self.dead_fraction = rest / scenario.period_ns
        self.limits = [limit(scenario, "acceleration_limits", side)[vehicles] for side in (0, 1)]

    def gradient(self, target: Target, along: PushTrial | None) -> np.ndarray:
        """Along a trial, or with None, for the platoon in which g is saturated throughout."""
        period = self.trials.scenario.period
        own, ahead, behind = self._jacobians(along)
        state = np.zeros((3, self.trials.shape[1]))  # the worth of position, speed and drive
        state[int(self.trials.aim == "speed"), target.column] = target.sign
        if self.trials.aim == "gap" and target.column:
            state[0, target.column - 1] = -1.0
        gradient = np.zeros(self.trials.shape)
        # The worth of the demand at each step. A command becomes one after its dead time.
        columns = np.arange(self.trials.shape[1])
        demand = np.zeros((target.step + self.dead_steps.max() + 1, len(columns)))
        is_late = (self.dead_steps + self.dead_fraction).any()
        for step in reversed(range(target.step)):
            gradient[step] = period * (state[0] * period / 2 + state[1])
            command = demand[step] = (self.by_command * state).sum(axis=0)
            if is_late:
                sooner, later = (demand[step + self.dead_steps + n, columns] for n in (0, 1))
                command = sooner + self.dead_fraction * (later - sooner)
            state[2] = (self.by_drive * state).sum(axis=0)
            state[1] += period * state[0]
            state[:2] += own[step] * command
            state[:2, :-1] += (ahead[step] * command)[:, 1:]
            state[:2, 1:] += (behind[step] * command)[:, :-1]
            if step % 64 == 0 and not FADED < np.abs(state).max() < 1e100:
                break
        return gradient

    def _jacobians(self, along: PushTrial | None) -> list[np.ndarray]:
        """Of the command, as [step, position or speed, vehicle]: own, predecessor's, follower's."""
        free = np.ones((self.trials.shape[0] + 1, self.trials.shape[1]))
        front = back = 0 * free
        if along:
            command = self.trials.column(along, "command")
            free = free * (self.limits[0] < command) * (command < self.limits[1])
            errors = (self.trials.column(along, "gap_error", shift) for shift in (0, 1))
            front, back = (self.kp1 * self.kp2 * (1 - np.tanh(self.kp2 * e) ** 2) for e in errors)
        ahead = np.stack([front * free, self.kv * free], axis=1)
        behind = self.epsilon * np.stack([back * free, self.kv * free], axis=1)
        own = -np.stack([self.kp0 * free, self.kv0 * free], axis=1) - ahead - behind
        return [own, ahead, behind]
