"""A Gymnasium environment in which an agent drives one car of a platoon, behind its shield.

    python examples/gym_env.py

The shield keeps the margin whatever the agent asks for, so even a random one does not collide.
"""

from typing import Any

import gymnasium
import numpy as np

import platoon_nodes

CAR, BRAKING, THROTTLE = 2, -9.0, 2.5  # the agent's vehicle, and its limits in m/s²
WANTED_GAP = 16.0  # m
SCENARIO = {
    "duration": 30,
    "period": 0.1,
    "leader": {"type": "sinusoid", "speed": 20, "amplitude": 3, "frequency": 0.1, "driven": True},
    "platoon": {"count": 3, "spacing": 20, "lag": 0.3, "acceleration_limits": [BRAKING, THROTTLE]},
    "network": {"loss": 0.1},
    "shield": {},
}


class PlatoonEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """An action of −1 is full braking and 1 full throttle. The reward is for gap and comfort."""

    def __init__(self) -> None:
        self.simulation = platoon_nodes.Simulation(SCENARIO, control=[CAR])
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (1,), np.float32)
        # The error of the gap, the relative speed, the own acceleration, and the command ahead.
        self._most = np.array([1000, 100, 20, 20], np.float32)
        self.observation_space = gymnasium.spaces.Box(-self._most, self._most)

    def _features(self, seen: platoon_nodes.Observation) -> np.ndarray:
        error, ahead = seen.gap - WANTED_GAP, seen.predecessor.acceleration
        features = np.array([error, seen.relative_speed, seen.acceleration, ahead], np.float32)
        return features.clip(-self._most, self._most)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        seen = self.simulation.reset(seed=int(self.np_random.integers(2**31)))
        return self._features(seen[CAR]), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        pedal = float(action[0])
        seen = self.simulation.step({CAR: pedal * (THROTTLE if pedal > 0 else -BRAKING)})[CAR]
        reward = -0.01 * (seen.gap - WANTED_GAP) ** 2 - 0.1 * seen.acceleration**2
        has_collided = self.simulation.collisions > 0
        return self._features(seen), reward, has_collided, self.simulation.done, {}


def main() -> None:
    env = PlatoonEnv()
    env.reset(seed=0)
    pedals, total, is_over = np.random.default_rng(0), 0.0, False
    while not is_over:
        _, reward, has_collided, is_at_end, _ = env.step(pedals.uniform(0, 1, 1))
        total, is_over = total + reward, has_collided or is_at_end
    summary = env.simulation.result().summary
    print(f"An agent that never brakes: reward {total:.0f}, least gap {summary['min_gap']:.2f} m")


if __name__ == "__main__":
    main()
