"""A small model predictive controller drives one car of a platoon, beside the built-in ACC.

    python examples/mpc.py

At each step it plans 3 s of commands within its limits, by least squares, and gives the first.
"""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import lsq_linear

import platoon_nodes

CAR, PERIOD, LAG, LIMITS = 2, 0.1, 0.4, (-6.0, 2.0)
STANDSTILL_GAP, HEADWAY = 2.0, 0.8  # m, s
HORIZON = 30  # periods
GAP_WEIGHT, COMMAND_WEIGHT = 1.0, 0.3
SCENARIO = {
    "duration": 20,
    "period": PERIOD,
    "leader": {"type": "brake", "speed": 25, "start": 2, "deceleration": 4, "final_speed": 10},
    "platoon": {
        "count": 3,
        "lag": LAG,
        "acceleration_limits": LIMITS,
        "controller": {"type": "acc", "headway": HEADWAY, "standstill_gap": STANDSTILL_GAP},
    },
}


class Mpc:
    """Its state is the gap's error, the relative speed, and its own and the next acceleration."""

    def __init__(self) -> None:
        # The fifth state is the command, which is held. The acceleration ahead fades within 1 s.
        rates = np.zeros((5, 5))
        rates[0, 1:3] = 1, -HEADWAY
        rates[1, 2:4] = -1, 1
        rates[2, 2], rates[2, 4], rates[3, 3] = -1 / LAG, 1 / LAG, -1
        step = expm(rates * PERIOD)
        powers = [np.linalg.matrix_power(step[:4, :4], n) for n in range(HORIZON + 1)]
        # The errors to come are `unsteered` @ state + `steered` @ commands.
        self._unsteered = np.array([power[0] for power in powers[1:]])
        answer = [power[0] @ step[:4, 4] for power in powers[:-1]]
        steered = sum(size * np.eye(HORIZON, k=-n) for n, size in enumerate(answer))
        self._costs = np.vstack([GAP_WEIGHT * steered, COMMAND_WEIGHT * np.eye(HORIZON)])

    def wish(self, seen: platoon_nodes.Observation) -> float:
        error = seen.gap - STANDSTILL_GAP - HEADWAY * seen.speed
        state = [error, seen.relative_speed, seen.acceleration, seen.predecessor.acceleration]
        aims = np.concatenate([-GAP_WEIGHT * self._unsteered @ state, np.zeros(HORIZON)])
        return float(lsq_linear(self._costs, aims, LIMITS, method="bvls").x[0])


def main() -> None:
    mpc, sim = Mpc(), platoon_nodes.Simulation(SCENARIO, control=[CAR])
    seen = sim.reset()
    while not sim.done:
        seen = sim.step({CAR: mpc.wish(seen[CAR])})
    for law, run in (("MPC", sim.result()), ("ACC", platoon_nodes.run(SCENARIO, engine="batch"))):
        error = run.summary["per_vehicle"][CAR - 1]["peak_gap_error"]
        print(f"{law}: the gap of vehicle {CAR} is off by at most {error:.2f} m")


if __name__ == "__main__":
    main()
