"""What cuts a link, on runs short enough to count their beacons by hand."""

import numpy as np
import pytest
from support import batch


def short(network, duration=5, count=2):
    document = {"duration": duration, "platoon": {"count": count}, "network": network}
    return batch(document, compiled=False)


def delivered(run):
    return {(link["from"], link["to"]): link["delivered"] for link in run.summary["links"]}


def trace(folder, rows):
    (folder / "trace.csv").write_text(rows)
    return {"path": str(folder / "trace.csv")}


@pytest.mark.parametrize(("reach", "heard"), [(9.99, 0), (10.01, 100)])
def test_the_range_is_the_same_for_a_sender_ahead_and_behind(reach, heard):
    assert delivered(short({"range": reach})) == {
        **dict.fromkeys([(0, 1), (1, 2), (2, 1)], heard),
        (0, 2): 0,
    }


def test_a_traces_lost_packets_are_not_delivered(tmp_path):
    """Packets 4 to 6 of 10 are missing, and the run's 100 beacons go round them ten times."""
    rows = "seq,delay (ms)\n" + "".join(f"{number},0\n" for number in (1, 2, 3, 7, 8, 9, 10))
    run = short({"trace": trace(tmp_path, rows)})
    assert set(delivered(run).values()) == {70}
    assert run.summary["max_age"] == pytest.approx(3 * 0.05)


def test_a_trace_with_times_keeps_its_own_pace(tmp_path):
    """One packet that is lost stands for 0.5 s, in which ten beacons are sent."""
    rows = "".join(f"{number / 2},{number},0\n" for number in range(10) if number != 4)
    run = short({"trace": trace(tmp_path, "time (s),seq,delay (ms)\n" + rows)}, duration=10)
    assert run.summary["max_age"] == pytest.approx(0.5)


def test_a_burst_is_counted_in_beacons_and_not_in_steps():
    """With p = r = 1, every other beacon is lost, whatever the steps between two."""
    run = short({"rate": 10, "loss": {"type": "gilbert_elliott", "p": 1, "r": 1}})
    assert set(delivered(run).values()) == {25}


def test_each_receiver_loses_its_own_beacons():
    lost = short({"loss": 0.5}, duration=20).column("leader_age")[:, 1:] > 0
    assert np.mean(lost[:, 0] != lost[:, 1]) == pytest.approx(0.5, abs=0.1)


def test_an_outage_takes_the_beacon_at_its_start_and_not_the_one_at_its_end():
    assert set(delivered(short({"outages": [{"start": 1, "end": 2}]})).values()) == {80}


@pytest.mark.parametrize(("delay", "age"), [(0.05, 0.05), (0.051, 0.1)])
def test_a_beacon_is_read_at_the_first_step_after_it_comes(delay, age):
    assert short({"delay": delay}, duration=1).summary["max_age"] == pytest.approx(age)


def test_a_traces_delay_adds_to_the_links(tmp_path):
    rows = "seq,delay (ms)\n" + "".join(f"{number},120\n" for number in range(1, 5))
    run = short({"trace": trace(tmp_path, rows), "delay": 0.1}, duration=1)
    assert run.summary["max_age"] == pytest.approx(0.25)


def test_a_beacon_that_was_overtaken_is_never_used():
    """A beacon that is kept ages by one period a step, and an older one would be a greater jump."""
    ages = short({"delay": 0.2, "jitter": 0.2}).column("leader_age")[:, 1:]
    assert np.diff(ages, axis=0).max() == pytest.approx(0.05)


def test_predicting_by_acceleration_finds_a_braking_leader():
    """The follower stays at 20 m/s, and commands the leader's t²/2 and t of falling back."""
    law = {"kp0": 1, "kv0": 10, "kv": 0, "kp1": 0}
    document = {
        "duration": 2,
        "leader": {"type": "brake", "start": 0, "deceleration": 1},
        "platoon": {"count": 1, "dead_time": 5, "controller": law},
        "network": {"delay": 0.5, "prediction": "acceleration"},
    }
    run = batch(document, compiled=False)
    time = run.time[10:-1]
    np.testing.assert_allclose(run.command[10:-1, 1], -(time**2) / 2 - 10 * time, atol=1e-9)
