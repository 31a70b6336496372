"""What a summary says beside its figures: whose they are, and what lies behind them."""

import pytest
from support import batch

from platoon_nodes.results.links import describe_links
from platoon_nodes.results.words import vehicles


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ([4], "vehicle 4"),
        ([1, 2, 5, 6, 7], "vehicles 1, 2 and 5 to 7"),
        (range(1, 99, 2), "vehicles 1, 3, 5, 7, 9 and others"),
    ],
)
def test_vehicles_are_named_by_stretches(numbers, text):
    assert vehicles(numbers) == text


def test_a_flood_of_mode_changes_hides_no_later_fault():
    flicker = {"network": {"loss": 0.5}, "safety": {"timeout": 0.05, "blend_time": 0.1}}
    fault = {"type": "dead_controller", "vehicles": [3], "start": 9.5}
    summary = batch({"duration": 10, **flicker, "faults": [fault]}).summary
    kinds = [event["kind"] for event in summary["events"]]
    assert summary["mode_changes"] > 220 and kinds.count("mode") == 200 and "fault" in kinds


def test_a_vehicle_without_a_radio_is_not_taken_for_loss():
    mute = {2: {"beacons": False, "controller": {"type": "acc"}}}
    summary = batch({"duration": 1, "network": {"delay": 0.1}, "vehicles": mute}).summary
    assert summary["delivery_ratio"] < 1
    assert describe_links(summary).endswith(
        "vehicle 2 (it sends no beacons) as loss; of the others' beacons 100.0% came, at most "
        "0.1 s old"
    )
