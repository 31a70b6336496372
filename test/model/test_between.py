"""The least gap between steps, against closed forms and a fine integration."""

import numpy as np
import pytest
from support import batch


def pair(gap, changes):
    follower = {"count": 1, "spacing": 4 + gap, "controller": {"kp0": 1, "kv0": 1.2}}
    return batch({"duration": 10, "period": 0.5, "platoon": follower}, changes, compiled=False)


def test_a_gap_that_closes_and_opens_within_a_period_is_a_collision():
    run = pair(1.775, {"platoon.speed_offset": 4.5, "expect": {"collisions": 0, "min_gap": 0.01}})
    gaps, closing = run.column("gap")[:, 1], run.speed[:, 1] - 20
    k = np.flatnonzero(closing < 0)[0] - 1
    braking = -run.command[k, 1]
    least = gaps[k] - closing[k] ** 2 / (2 * braking)
    assert gaps.min() > 0.01 and least == pytest.approx(-0.006, abs=5e-4)
    assert run.summary["min_gap"] == pytest.approx(least, abs=1e-9)
    assert run.summary["min_time_to_collision"] == 0
    (hit,) = run.summary["collisions"]
    assert (hit["time"], hit["between_steps"]) == (run.time[k + 1], True)
    assert hit["closing_speed"] == pytest.approx(np.sqrt(-2 * braking * least))
    assert [outcome["met"] for outcome in run.summary["expect"]] == [False, False]


def fine_positions(run, lags, leader, parts=2000):
    """Each vehicle within each period, from the trace's commands: [period, part, vehicle]."""
    h = run.summary["period"]
    t = np.linspace(0, h, parts + 1)
    speeds = [np.interp(run.time[:-1, None] + t, *zip(*leader, strict=True))]
    for i, lag in enumerate(lags, 1):
        drive, rows = 0.0, []
        for k in range(len(run.time) - 1):
            speed, demand = run.speed[k, i], run.command[k, i]
            decay = np.exp(-t / lag) if lag else 0 * t
            free = speed + demand * t + (drive - demand) * lag * (1 - decay)
            # The model's rule: a vehicle that would end up reversing ramps to rest, and stays.
            rows.append(
                free if free[-1] >= 0 else np.maximum(np.linspace(speed, free[-1], len(t)), 0)
            )
            drive = demand + (drive - demand) * decay[-1]
        speeds.append(np.array(rows))
    speed = np.stack(speeds, axis=2)
    moved = np.cumsum((speed[:, 1:] + speed[:, :-1]) * h / parts / 2, axis=1)
    return run.position[:-1, None] + np.concatenate([0 * moved[:, :1], moved], axis=1)


@pytest.mark.parametrize("seed", range(16))
def test_the_least_gap_of_every_period_is_that_of_a_fine_integration(seed):
    rng = np.random.default_rng(seed)
    h = float(rng.choice([0.1, 0.25, 0.5]))
    lags = rng.choice([0, 0.02, 0.2, 0.5], 4 if seed % 2 else 1).tolist() * (1 if seed % 2 else 4)
    start, length = rng.uniform(1.5 * h, 2), rng.uniform(3 * h, 2.5)
    leader = [[0, 8.0], [start, 8.0], [start + length, float(rng.choice([0, 3]))]]
    offsets = rng.uniform(-3, 3, 4)
    steps = round(6 / h)
    run = batch(
        {
            "duration": 6,
            "period": h,
            "leader": {"type": "points", "points": leader},
            "platoon": {"count": 4, "controller": {"kp0": 1, "kv0": 1.2, "kv": 0.3}},
            "vehicles": {
                i: {"lag": lags[i - 1], "speed_offset": offsets[i - 1]} for i in range(1, 5)
            },
            "expect": {
                "min_gap": [
                    {"limit": 0, "from": k * h, "to": (k + 1) * h, "vehicles": [i]}
                    for k in range(steps)
                    for i in range(1, 5)
                ]
            },
        },
        compiled=False,
    )
    fine = fine_positions(run, lags, leader)
    expected = (-np.diff(fine, axis=2) - 4).min(axis=1)
    found = np.reshape([outcome["value"] for outcome in run.summary["expect"]], (steps, 4))
    # Pulling away, a lagging drive would first roll back, which the model does not let it do.
    at_rest = run.speed[:-1] == 0
    pulls_away = at_rest & (run.speed[1:] > 0)
    clear = ~(pulls_away[:, 1:] | pulls_away[:, :-1])
    np.testing.assert_allclose(found[clear], expected[clear], rtol=0, atol=1e-6)
    gaps = run.column("gap")[:, 1:]
    assert (expected < np.minimum(gaps[1:], gaps[:-1]) - 1e-6).any()
