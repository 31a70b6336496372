"""A lone node says where its inputs do not give what its shield's proof needs."""

import pytest

from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.vehicle.pilot import Pilot

SHIELDED = {"min_acceleration": -8.0, "shield.enabled": True, "shield.lag": 0.3}
UNPROVED = "margin is not proved"


def remarks(odom_ms, reaction_time=0.1, radar_ms=None):
    """After the opening one. The period is 50 ms, and a radar is silent after 500 ms."""
    pilot = Pilot(settings_from(SHIELDED | {"shield.reaction_time": reaction_time}))
    for ms in odom_ms:
        pilot.sense(stamp := 10**12 + 7 + ms * 10**6, 0.02 * ms, 20.0)
        if radar_ms is None or ms in radar_ms:
            pilot.see(stamp, 50.0, 0.0)
        pilot.decide()
    opening, *rest = pilot.premises.remarks
    assert "as long as the radar keeps answering" in opening
    return rest


def test_steady_inputs_need_no_reaction_time():
    assert remarks(range(0, 2000, 50), 0.0) == []


def test_uneven_stamps_need_only_the_time_by_which_they_are_late():
    assert remarks([0, 50, 99, 148, 200]) == []
    (short,) = remarks([0, 50, 99, 152, 197], 0.0)
    assert UNPROVED in short and "reaction_time to 0.003 s plus" in short


@pytest.mark.parametrize(
    ("odom_ms", "needed"),
    [
        ([0, 150], []),
        ([0, 200, 400, 650], ["0.15", "0.2"]),
        ([0, 49, 149], []),
        ([0, 49, 200], ["0.101"]),
    ],
)
def test_a_wait_beyond_the_period_counts_too(odom_ms, needed):
    said = [text for text in remarks(odom_ms) if UNPROVED in text]
    assert [text.split("reaction_time to ")[1].split()[0] for text in said] == needed


def test_the_reaction_time_counts_in_whole_periods():
    assert remarks([0, 150], 0.051) == [] != remarks([0, 150], 0.05)


def test_a_silent_radar_is_said_once_and_so_is_its_return():
    assert remarks(range(0, 601, 50), radar_ms=[0, 100]) == []
    lost, back = remarks(range(0, 1001, 50), radar_ms=[0, 100, 900])
    assert UNPROVED in lost and "predecessor's beacon" in lost and "again" in back
    assert remarks(range(0, 501, 50), radar_ms=[]) == []
    assert remarks(range(0, 551, 50), radar_ms=[]) == [lost]


def test_a_node_with_no_shield_claims_nothing():
    assert Pilot(settings_from({})).premises is None
