"""The least gap between steps, against closed forms and a fine integration."""

import numpy as np
import pytest
from support import batch

from platoon_nodes import load_scenario
from platoon_nodes.core.columns import nest
from platoon_nodes.scenario.layout.columns import lay_out
from platoon_nodes.world.contacts import watch_gaps
from platoon_nodes.world.motion.dynamics import integrate
from platoon_nodes.world.store import ListStore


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


H, MANY = 0.5, 600


def one_period(lags, speeds, demands, excess, gap=1.0, record=np.inf):
    """What the world finds for neighbours in these states, and the least gaps of a fine grid."""
    own = {i: {"lag": lags[i]} for i in range(1, MANY + 1)}
    scenario = load_scenario({"period": H, "platoon": {"count": MANY}, "vehicles": own})
    store = ListStore(MANY, lay_out(scenario, MANY + 2).columns)
    start = -(4 + gap) * np.arange(MANY + 1.0)
    bodies = {"position": start, "speed": speeds, "demand": demands, "drive": demands + excess}
    store.write(nest("world.bodies", bodies))
    store.write(nest("world", {"gap": gap, "metrics.previous_speed": speeds}))
    store.write({"world.metrics.min_gap": record})
    w = store.platoon.world
    integrate(w.bodies)
    watch_gaps(w.contacts, w.bodies, w.metrics, w.gap, w.length_ahead, 1, None)

    t = np.linspace(0, H, 2001)[:, None]
    free = speeds + demands * t + excess * lags * (1 - np.exp(-t / lags))
    speed = np.where(free[-1] < 0, np.maximum(speeds + (free[-1] - speeds) * t / H, 0), free)
    moved = np.cumsum(np.vstack([0 * speeds, (speed[1:] + speed[:-1]) * t[1] / 2]), axis=0)
    gaps = gap - np.diff(moved, axis=1)[:, 1:]
    found = np.minimum(w.metrics.min_gap_between[2:-1], np.minimum(gaps[0], gaps[-1]))
    return found, gaps.min(axis=0), np.array(w.metrics.sum_collisions[2:-1])


def level_pairs(rng, lags, bulges, ends=(20, 20)):
    """Neighbours that start and end at nearly one speed, and bulge above it by these means."""
    settled = lags * (1 - np.exp(-H / lags))
    excess = bulges / (lags * (H - settled) / H - settled / 2)
    speeds, reached = np.c_[list(ends)] + rng.uniform(0, 0.02, (2, MANY + 1))
    return lags, speeds, (reached - speeds - excess * settled) / H, excess


@pytest.mark.parametrize("kind", ["one lag", "unlike lags", "a stop and a lag", "stops"])
def test_a_dip_is_found_where_neither_end_of_the_period_hints_at_it(kind):
    rng = np.random.default_rng(1)
    lags = rng.choice([0.05, 0.2, 1], MANY + 1)
    if kind == "one lag":
        state = level_pairs(rng, np.full(MANY + 1, 0.2), rng.uniform(-0.05, 0.05, MANY + 1))
    elif kind == "unlike lags":
        state = level_pairs(rng, lags, 0.1)
    elif kind == "a stop and a lag":
        # Every other one stops from 1 m/s halfway, and those between cover as much road.
        state = level_pairs(rng, np.full(MANY + 1, 0.2), -0.25, ends=(1, 0))
        state[2][::2], state[3][::2] = -2 / H, 0
    else:
        speeds, demands = rng.uniform(0.5, 2, MANY + 1), rng.uniform(-9, -2, MANY + 1)
        state = np.full(MANY + 1, 0.2), speeds, demands, 0 * speeds
    found, expected, _ = one_period(*state)
    # Beside a stop, the gap can turn twice within an eighth of this long period, by a micrometre.
    tolerance = 2e-6 if kind == "a stop and a lag" else 3e-7
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)
    assert (expected < 1 - 1e-5).sum() > MANY / 4


def test_a_graze_counts_though_the_gap_has_been_lower_before():
    rng = np.random.default_rng(2)
    state = level_pairs(rng, np.full(MANY + 1, 0.2), rng.uniform(-0.005, 0.005, MANY + 1))
    _, expected, collisions = one_period(*state, gap=0.001, record=-5.0)
    clear = abs(expected) > 1e-7
    assert np.array_equal(collisions[clear], expected[clear] <= 0) and collisions.sum() > 100


def test_a_joiner_may_roll_to_rest_while_it_is_off_the_road():
    document = {
        "duration": 26,
        "leader": {"type": "constant", "speed": 1},
        "platoon": {"count": 1, "rolling_resistance": 0.01},
        "events": [{"type": "join", "time": 25, "vehicle": 2}],
    }
    summary = batch(document, compiled=False).summary
    assert (summary["status"], summary["collisions"]) == ("completed", [])
    assert summary["min_gap"] == pytest.approx(6, abs=0.1)
