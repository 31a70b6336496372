"""Corollary 1 against runs at a short period, which stand in for continuous control."""

import numpy as np
import pytest
from support import few

from platoon_nodes import load_scenario
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.certificate.history import history


def _vehicle(rng, offset):
    kp0 = rng.uniform(0.3, 1.5)
    controller = {
        "epsilon": rng.random(),
        "kp0": kp0,
        "kv0": rng.uniform(1.2, 2) * kp0**0.5,
        "kv": rng.uniform(0, 0.15),
        "kp1": (kp1 := 10 ** rng.uniform(-1, 0.5)),
        "kp2": rng.uniform(0, 0.2) / kp1,
        "feedforward": bool(rng.random() < 0.5),
    }
    position, speed = rng.normal(0, offset, 2)
    return {"controller": controller, "position_offset": position, "speed_offset": speed}


def _draw(rng):
    """Offsets, disturbances and the leader are each often alone, so that none hides another."""
    offset, push, swing = 10 ** rng.uniform(-1, 1, 3) * (rng.random(3) < 0.6)
    count = int(rng.integers(1, 13))
    shape = {"type": "damped_sine", "omega": rng.uniform(0.2, 2), "random_scale": True}
    return {
        "period": 0.002,
        "duration": 15,
        "leader": {"type": "sinusoid", "amplitude": swing, "frequency": rng.uniform(0.02, 0.3)},
        "platoon": {**_vehicle(rng, offset + 0.01), "count": count, "speed_limits": None},
        "vehicles": {i: _vehicle(rng, offset) for i in range(1, count + 1) if rng.random() < 0.3},
        "disturbances": [{**(shape if rng.random() < 0.5 else {"type": "step"}), "force": push}],
    }


@pytest.mark.parametrize("seed", range(few(8, 30)))
def test_no_run_breaks_the_bound_at_any_time(seed):
    rng = np.random.default_rng(seed)
    while True:
        scenario = load_scenario(_draw(rng), {"platoon.mass": 1})
        if (certificate := certify(scenario)).paper.holds:
            break
    found = history(scenario, certificate)
    assert found.norm.max() > 1e-3
    assert (found.norm <= found.norm_bound + 1e-9).all()


def test_the_bound_is_the_papers_formula_and_the_norm_is_the_runs():
    push = {"type": "step", "acceleration": 0.3}
    offsets = {"position_offset": 3, "speed_offset": -4}
    scenario = load_scenario({"disturbances": [push], "platoon": {"count": 1, **offsets}})
    found = history(scenario, certify(scenario))
    stretch = np.linalg.cond([[1, 0.82], [0, 1]])
    decay = np.exp(-0.1 * found.time)
    expected = stretch * (5 * decay + (1 - decay) / 0.1 * 0.3)
    assert found.norm_bound == pytest.approx(expected, rel=1e-3)
    assert found.norm[0] == pytest.approx(5)
    rest = found.norm[-1]
    assert 0.6 * rest + 0.5 * np.tanh(0.361152 * rest) == pytest.approx(0.3)
