"""CAM's rules and congestion control."""

import numpy as np
import pytest
from support import batch

from platoon_nodes.core.columns import blank
from platoon_nodes.world.radio.pacing import CAM_CHECK_NS, adapt, react, send_cam
from platoon_nodes.world.radio.state import Stations


def run(network, seconds=20, **keys):
    scenario = {"duration": seconds, "platoon": {"count": 2, "spacing": 12}, **keys}
    return batch({**scenario, "network": network})


def leader_rate(result):
    return result.summary["links"][0]["sent"] / result.time[-1]


@pytest.mark.parametrize(
    ("speed", "checks"),
    [(45, 1), (40, 2), (20.01, 2), (20, 3), (40 / 3, 4), (10, 5), (8, 6), (5, 9), (4, 10), (0, 10)],
)
def test_cam_sends_at_the_first_check_beyond_4_m_and_at_least_once_a_second(speed, checks):
    result = run({"rate": "cam"}, leader={"speed": speed})
    assert result.summary["links"][0]["sent"] == pytest.approx(200 / checks, abs=1)


def cam_checks_that_send(speeds):
    station, sent = blank(Stations, 0), []
    for check, speed in enumerate(speeds):
        send_cam(station, 0, check * CAM_CHECK_NS, CAM_CHECK_NS, 0.0, speed)
        sent += [check] * station.sends[0]
    return sent


def test_cam_waits_for_a_change_of_speed_beyond_half_a_metre_a_second():
    assert cam_checks_that_send(0.1 * check for check in range(31)) == list(range(0, 31, 6))


def test_cam_keeps_the_interval_of_a_change_of_speed_for_three_more_beacons():
    assert cam_checks_that_send([0.0] * 2 + [0.6] * 28) == [0, 2, 4, 6, 8, 18, 28]


def test_cam_lightens_the_load_of_the_platoon_and_not_that_of_other_traffic():
    def busy(rate, traffic):
        keys = {"leader": {"speed": 24}, "platoon": {"count": 20}}
        return run({"rate": rate, "radio": {"traffic": traffic}}, **keys).summary[
            "channel_busy_ratio"
        ]

    assert busy("cam", 0) == pytest.approx(busy(5, 0), rel=0.02)
    assert busy(5, 100) + 0.05 < busy("cam", 100) < busy(10, 100) - 0.02


@pytest.mark.parametrize(
    ("air_time", "busy", "waits"),
    [
        (0.3e-3, 0.62, [100, 200, 250, 250, 250]),
        (0.3e-3, 0.66, [100, 200, 250, 1000, 1000]),
        (0.8e-3, 0.62, [200, 400, 500, 1000, 1000]),
        (0.8e-3, 0.29, [100] * 5),
    ],
)
def test_reactive_control_moves_one_state_at_a_time(air_time, busy, waits):
    station, seen = blank(Stations, 0), []
    station.frames[0] = 1.0
    for load in [busy] * 5 + [0.0] * 4:
        react(station, 0, load, air_time)
        seen.append(station.wait_ns[0] / 1e6)
    assert seen[:5] == waits
    assert seen[5:] == sorted(seen[5:], reverse=True) and station.state[0] == 0


@pytest.mark.parametrize(("size", "relayed_rate"), [(275, 20), (276, 10)])
def test_reactive_control_goes_by_the_length_of_a_relayer_s_own_frame(size, relayed_rate):
    """With the 40 bytes that it relays, 275 take exactly 0.5 ms."""
    network = {"rate": 20, "relay": True, "radio": {"bytes": size, "dcc": "reactive"}}
    sent = {link["from"]: link["sent"] for link in run(network, 2).summary["links"]}
    assert (sent[0], sent[1]) == pytest.approx((2 * 20, 2 * relayed_rate), abs=1)


def test_adaptive_control_answers_a_load_that_comes_and_goes_between_its_turns():
    """It acts every 0.2 s, on the mean of the two latest measurements."""
    jammer = {"type": "jammer", "position": 0, "power": 60}
    bursts = [{**jammer, "start": 0.2 * k + 0.05, "end": 0.2 * k + 0.15} for k in range(50)]
    network = {"rate": 20, "radio": {"bytes": 1000, "dcc": "adaptive"}}
    quiet, jammed = (run({**network, "attacks": each}, 10) for each in ([], bursts))
    assert leader_rate(jammed) < 0.9 * leader_rate(quiet)


@pytest.mark.parametrize("stations", [50, 300])
def test_adaptive_control_settles_where_limeric_does(stations):
    """With K stations that fill K·δ of the channel, δ = β·target / (α + K·β)."""
    station = blank(Stations, 0)
    station.frames[0] = 1.0
    for _ in range(500):
        station.last_busy[0] = stations * station.duty[0]
        adapt(station, 0, station.last_busy[0], 1e-3)
    duty = 0.0012 * 0.68 / (0.016 + stations * 0.0012)
    assert station.wait_ns[0] / 1e9 == pytest.approx(1e-3 / duty, rel=1e-6)


@pytest.mark.parametrize("kind", ["its_g5", "cv2x"])
def test_congestion_control_trades_beacons_for_a_clearer_channel(kind):
    free, reactive, adaptive = (
        run({"rate": 20, "radio": {"type": kind, "traffic": 500, "dcc": dcc, "timing": "random"}})
        for dcc in ("none", "reactive", "adaptive")
    )
    assert leader_rate(free) == 20 and free.summary["channel_busy_ratio"] > 0.8
    for controlled in (reactive, adaptive):
        assert leader_rate(controlled) < 12
        assert controlled.summary["channel_busy_ratio"] < 0.68
    assert np.ptp(adaptive.column("busy_ratio")) < 0.01, "it starts settled"


def test_control_leaves_a_quiet_channel_alone():
    free, controlled = (run({"radio": {"traffic": 40, "dcc": dcc}}) for dcc in ("none", "adaptive"))
    assert controlled.summary["links"] == free.summary["links"]
