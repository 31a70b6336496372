"""Jammers, and beacons that lie."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support import batch, few

WATCH = """
class Law:
    def __init__(self, link, field):
        self.link, self.field = link, field

    def command(self, seen):
        heard = getattr(seen, self.link)
        return 1e-9 * getattr(heard, self.field) if heard else 0.0
"""


def standing(kind, jammer, seconds=1000, spacing=200):
    radio = {"type": kind, "timing": "random", "error_curve": [[3.9, 1], [4.1, 0]]}
    scenario = {
        "duration": seconds,
        "period": 0.1,
        "leader": {"speed": 0},
        "platoon": {"count": 1, "spacing": spacing},
        "network": {"radio": radio, "attacks": [{"type": "jammer", **jammer}]},
    }
    return batch(scenario)


def test_a_frame_survives_where_it_is_4_db_above_the_jammer():
    """Both are 200 m from the receiver, so the path loss cancels, and both are shadowed by 3 dB."""
    for power in (16, 19, 22):
        run = standing("cv2x", {"position": -400, "power": power})
        expected = norm.cdf((23 - power - 4) / math.hypot(3, 3))
        assert run.summary["delivery_ratio"] == pytest.approx(expected, abs=0.035)


def test_its_g5_falls_silent_near_a_jammer_that_its_frames_would_outshine():
    """At 30 m a jammer of 20 dBm arrives with −57 dBm; the neighbour, from 5 m, with −39."""
    jammer = {"position": 30, "power": 20}
    assert standing("its_g5", jammer, spacing=5).summary["delivery_ratio"] < 0.02
    assert standing("cv2x", jammer, spacing=5).summary["delivery_ratio"] > 0.97


def test_a_jammer_fills_the_channel_for_its_window_only_and_is_an_event():
    run = standing("its_g5", {"position": -10, "start": 2, "end": 5}, seconds=8, spacing=50)
    busy = run.column("busy_ratio")[:, 1]
    assert busy[20:50].min() > 0.99 and max(busy[:20].max(), busy[50:].max()) < 0.02
    assert run.summary["longest_loss_run"] == 30
    assert [(e["time"], e["kind"], "jammer" in e["cause"]) for e in run.events] == [
        (2, "fault", True)
    ]


@pytest.mark.parametrize("field", ["position", "speed", "acceleration"])
@pytest.mark.parametrize(
    ("liar", "link", "deceived"),
    [
        (0, "leader", [1, 2, 3]),
        (0, "predecessor", [1]),
        (2, "predecessor", [3]),
        (2, "follower", [1]),
        (2, "leader", []),
    ],
)
def test_a_lie_reaches_those_who_hear_its_vehicle_in_its_window(
    tmp_path, field, liar, link, deceived
):
    """Each follower's command is a billionth of what it hears, which is too little to move it."""
    (tmp_path / "watch.py").write_text(WATCH)
    law = {"type": "python", "class": "watch:Law", "file": str(tmp_path / "watch.py")}
    law["parameters"] = {"link": link, "field": field}
    scenario = {"duration": 1, "platoon": {"count": 3, "controller": law}}
    lie = {"type": "false_beacon", "vehicle": liar, "field": field, "bias": 5}
    lied = batch({**scenario, "network": {"attacks": [{**lie, "start": 0.25, "end": 0.5}]}})
    expected = np.zeros((21, 4))
    expected[5:10, deceived] = 5
    assert 1e9 * (lied.command - batch(scenario).command) == pytest.approx(expected, abs=1e-4)


def test_a_lie_changes_no_beacon_s_fate():
    lie = {"type": "false_beacon", "vehicle": 0, "field": "position", "bias": 1000}
    scenario = {"duration": 5, "platoon": {"controller": {"type": "acc"}}}
    network = {"rate": 7, "loss": 0.3, "range": 100}
    honest, lying = (batch({**scenario, "network": {**network, "attacks": a}}) for a in ([], [lie]))
    assert np.array_equal(honest.column("leader_age"), lying.column("leader_age"))


@pytest.mark.parametrize(("name", "cause"), [("jammer", "stale"), ("false_beacon", "lied")])
def test_the_shipped_attacks_cause_collisions_but_not_with_a_shield(name, cause):
    assert cause in batch(name).summary["collisions"][0]["cause"]
    assert not batch(name, {"network.attacks": []}).summary["collisions"]
    assert batch(name, {"shield": {}}).summary["min_gap"] >= 1


@pytest.mark.parametrize("law", ["asymmetric", "path", "ploeg"])
def test_no_jammer_or_lie_gets_past_the_shield(law):
    random, crashes, runs = np.random.default_rng(5), 0, few(6, 30)
    for seed in range(runs):
        attacks = [
            {
                "type": "false_beacon",
                "vehicle": int(random.integers(9)),
                "field": str(random.choice(["position", "speed", "acceleration"])),
                "bias": random.choice([-1, 1]) * 10 ** random.uniform(0, 3),
                "start": random.uniform(0, 30),
            }
            for _ in range(3)
        ]
        attacks.append({"type": "jammer", "position": random.uniform(0, 900), "power": 35})
        changes = {
            "seed": seed,
            "record": False,
            "leader.deceleration": 8,
            "leader.final_speed": 0,
            "platoon.controller": {"type": law},
            "network.attacks": attacks,
            "network.relay": bool(seed % 2),
            "network.radio.type": ["its_g5", "cv2x"][seed % 3 == 0],
        }
        crashes += bool(batch("jammer", changes).summary["collisions"])
        assert batch("jammer", {**changes, "shield": {}}).summary["min_gap"] >= 1 - 1e-9
    assert crashes >= runs / 3
