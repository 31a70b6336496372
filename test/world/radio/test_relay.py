"""Relaying of the leader's beacon."""

import numpy as np
import pytest
from support import batch

CHAIN = {
    "duration": 5,
    "leader": {"type": "sinusoid", "speed": 20, "amplitude": 0.2},
    "platoon": {"count": 6, "spacing": 20},
    "network": {"range": 50, "relay": True},
}


def leader_ages(**changes):
    """In steps, at the end, for followers 1 to 6."""
    run = batch(CHAIN, {f"network.{key}": value for key, value in changes.items()})
    return np.rint(run.column("leader_age")[-1, 1:] / 0.05).tolist()


def test_each_hop_crosses_the_whole_range_and_adds_a_step_and_the_delay():
    assert leader_ages() == [0, 0, 1, 1, 2, 2]
    assert leader_ages(delay=0.1) == [2, 2, 5, 5, 8, 8]
    assert leader_ages(relay=False) == [0, 0, 100, 100, 100, 100]


def test_relayed_beacons_go_round_one_silent_vehicle_but_not_round_two():
    assert leader_ages(outages=[{"vehicles": [2]}]) == [0, 100, 1, 2, 2, 3]
    assert leader_ages(outages=[{"vehicles": [2, 3]}]) == [0, *[100] * 5]


def test_a_listed_link_carries_no_relayed_beacon_and_the_network_s_loss_applies():
    assert leader_ages(range=30, links=[{"from": 3, "to": 4, "loss": 1}]) == [
        0,
        1,
        2,
        100,
        100,
        100,
    ]
    run = batch(CHAIN, {"duration": 200, "network.range": 30, "network.loss": 0.5})
    # Each hop waits for a success: on average 1 step more than it would with no loss.
    assert run.column("leader_age")[100:, 3].mean() / 0.05 == pytest.approx(2 + 3, rel=0.1)


def test_a_lie_of_the_leader_is_passed_on_and_that_of_a_relayer_is_not(tmp_path):
    (tmp_path / "watch.py").write_text(
        "class Law:\n    def command(self, seen):\n        return seen.leader.speed - seen.speed\n"
    )
    law = {"type": "python", "class": "watch:Law", "file": str(tmp_path / "watch.py")}
    for liar, speed in ((0, 21), (2, 20)):
        lie = {"type": "false_beacon", "vehicle": liar, "field": "speed", "bias": 1}
        changes = {"leader": {"speed": 20}, "platoon.controller": law, "network.attacks": [lie]}
        assert batch(CHAIN, {**changes, "duration": 8}).speed[-1, 6] == pytest.approx(
            speed, abs=0.01
        )


@pytest.mark.parametrize("seed", range(5))
def test_thirty_cars_beyond_the_leader_s_reach_stay_cooperative_at_a_cost_in_age_and_load(seed):
    relayed, direct = (
        batch("long_platoon", {"seed": seed, "network.relay": relay}) for relay in (True, False)
    )
    tail = relayed.summary["links"][-1]
    assert (tail["from"], tail["to"], tail["delivered"]) == (0, 30, 0)
    assert tail["relayed"] > 0.7 * tail["sent"]
    assert not relayed.column("mode").any()
    assert direct.column("mode")[-1, 30] == 1
    ages = relayed.column("leader_age").mean(axis=0)
    assert ages[30] > ages[2] + 0.05
    assert relayed.summary["channel_busy_ratio"] > 1.05 * direct.summary["channel_busy_ratio"]
