"""A run's verdict equals one that is worked out afresh from its trace.

These vehicles have no lag and no speed limit, and pushes change only at steps. So each
acceleration is constant over a period, and the trace alone gives the gaps between steps too.
"""

import numpy as np
import pytest
from support import batch, few

PERIOD, STEPS, COUNT, SPACING = 0.25, 80, 4, 6.5
FLOORS = ("min_gap", "min_time_to_collision")
LIMITS = {
    "min_gap": (-3, 2.5),
    "min_time_to_collision": (0, 3),
    "peak_position_error": (0, 8),
    "peak_speed_error": (0, 6),
    "peak_gap_error": (0, 8),
    "peak_acceleration": (0, 8),
    "peak_deceleration": (0, 8),
    "peak_jerk": (0, 40),
    "collisions": (0, 3),
}


def random_scenario(rng):
    def time():
        return int(rng.integers(STEPS)) * PERIOD

    def vehicles():
        return rng.permutation(np.arange(1, COUNT + 1))[: rng.integers(1, COUNT + 1)].tolist()

    def push():
        start, size = time(), rng.uniform(-7, 7)
        window = {"start": start, "end": start + int(rng.integers(1, 12)) * PERIOD}
        return {"type": "step", "acceleration": size, "vehicles": vehicles(), **window}

    def check(name):
        # Windows start and end on steps and between them, and some hold a single step.
        first = time()
        last = min(first + rng.choice([0, 1, 5, 30, 80]) * PERIOD, STEPS * PERIOD)
        keys = {"from": max(first - rng.choice([0, 0.1]), 0), "to": last + rng.choice([0, 0.1])}
        keys["vehicles"] = vehicles()
        kept = {key: value for key, value in keys.items() if rng.random() < 0.8}
        if "from" not in kept:
            kept.pop("to", None)
        return {"limit": rng.uniform(*LIMITS[name]), **kept}

    names = rng.permutation(list(LIMITS))[: rng.integers(1, len(LIMITS))].tolist()
    return {
        "duration": STEPS * PERIOD,
        "period": PERIOD,
        "metrics": {"from": time() * int(rng.integers(2))},
        "leader": {"type": "points", "points": [[0, 20], [5, 20], [8, rng.uniform(12, 24)]]},
        "platoon": {"count": COUNT, "spacing": SPACING, "speed_limits": None},
        "disturbances": [push() for _ in range(6)],
        "expect": {
            name: [check(name) for _ in range(rng.integers(1, 6))]
            for name in {*names, "collisions", "min_gap"}
        },
    }


def afresh(run, name, first, last, chosen):
    position, speed = run.position, run.speed
    gap, opening = -np.diff(position) - 4, -np.diff(speed)
    turns = (opening[:-1] < 0) & (opening[1:] > 0)
    turning = np.where(turns, np.diff(opening, axis=0) / PERIOD, np.inf)
    least = np.minimum(gap[:-1] - opening[:-1] ** 2 / (2 * turning), gap[1:])
    acceleration = np.diff(speed[:, 1:], axis=0, prepend=speed[:1, 1:]) / PERIOD
    at, periods = (slice(first, last + 1), chosen), (slice(first, last), chosen)
    least_gap = min(gap[at].min(), least[periods].min(initial=np.inf))
    if name == "collisions":
        return (gap[first, chosen] <= 0).sum() + ((gap[:-1] > 0) & (least <= 0))[periods].sum()
    if name == "min_gap":
        return least_gap
    if name == "min_time_to_collision":
        rate = (-opening[at] / gap[at]).max()
        return 0 if least_gap <= 0 else 1 / rate if rate > 1e-9 else np.inf
    signed = {"peak_acceleration": acceleration, "peak_deceleration": -acceleration}
    if name in signed:
        return max(signed[name][at].max(), 0)
    values = {
        "peak_position_error": position[:, 1:] - position[:, :1] + SPACING * np.arange(1, 5),
        "peak_speed_error": speed[:, 1:] - speed[:, :1],
        "peak_gap_error": gap - (SPACING - 4),
        "peak_jerk": np.diff(acceleration, axis=0, prepend=0) / PERIOD,
    }
    return abs(values[name][at]).max()


def expected_outcomes(run, scenario, name):
    for check in scenario["expect"][name]:
        start = check.get("from", 0 if name == "collisions" else scenario["metrics"]["from"])
        steps = np.flatnonzero((run.time >= start) & (run.time <= check.get("to", np.inf)))
        chosen = np.array(check.get("vehicles", range(1, COUNT + 1))) - 1
        value = afresh(run, name, steps[0], steps[-1], chosen)
        yield value, bool(value >= check["limit"] if name in FLOORS else value <= check["limit"])


@pytest.mark.parametrize("seed", range(few(30, 60)))
def test_every_check_and_the_verdict_follow_from_the_trace(seed):
    scenario = random_scenario(np.random.default_rng(seed))
    run = batch(scenario, compiled=bool(seed % 2))
    met = {}
    for name in scenario["expect"]:
        values, met[name] = zip(*expected_outcomes(run, scenario, name), strict=True)
        outcomes = [outcome for outcome in run.summary["expect"] if outcome["name"] == name]
        found = [np.inf if outcome["value"] is None else outcome["value"] for outcome in outcomes]
        assert found == pytest.approx(values, rel=1e-6, abs=1e-6), name
        assert tuple(outcome["met"] for outcome in outcomes) == met[name], name
    assert run.summary["verdict"] == ("passed" if all(map(all, met.values())) else "failed")
    everyone = np.arange(COUNT)
    crashes = afresh(run, "collisions", 0, STEPS, everyone)
    assert run.summary["collision_count"] == len(run.summary["collisions"]) == crashes
    least = afresh(run, "min_gap", 0, STEPS, everyone)
    assert run.summary["whole_run_min_gap"] == pytest.approx(least, abs=1e-6)

    kept = {
        name: [check for check, ok in zip(checks, met[name], strict=True) if ok]
        for name, checks in scenario["expect"].items()
    }
    if any(kept.values()):
        assert batch(scenario | {"expect": kept}).summary["verdict"] == "passed"
