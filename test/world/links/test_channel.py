import numpy as np
import pytest
import reference
from support import batch, real_data

LONG = {"duration": 2000, "platoon": {"count": 3}}


def ages(run, vehicle=2, link="predecessor"):
    return run.column(f"{link}_age")[:, vehicle]


def by_ends(run):
    return {(link["from"], link["to"]): link for link in run.summary["links"]}


def test_independent_loss_has_its_rate_and_mean_age():
    run = batch({**LONG, "network": {"loss": 0.3}})
    assert list(by_ends(run)) == [(0, 1), (2, 1), (1, 2), (3, 2), (0, 2), (2, 3), (0, 3)]
    for link in run.summary["links"]:
        assert link["sent"] == 40_000
        assert link["delivered"] / link["sent"] == pytest.approx(0.7, abs=0.01)
        assert link["mean_age"] == pytest.approx(0.05 * 0.3 / 0.7, rel=0.05)


def test_bursts_have_their_rate_and_length():
    run = batch({**LONG, "network": {"loss": {"type": "gilbert_elliott", "p": 0.05, "r": 0.2}}})
    lost = ages(run) > 0
    bursts = np.count_nonzero(np.diff(lost.astype(int)) == 1)
    assert lost.mean() == pytest.approx(0.05 / (0.05 + 0.2), abs=0.015)
    assert lost.sum() / bursts == pytest.approx(1 / 0.2, rel=0.06)
    assert not lost[0]


@pytest.mark.parametrize(("delay", "steps"), [(0.15, 3), (0.101, 3), (0.05, 1)])
def test_a_fixed_delay_equals_scipys_integration(delay, steps):
    run = batch(reference.SCENARIO, {"network.delay": delay})
    np.testing.assert_allclose(run.position, reference.integrate(steps), rtol=0, atol=1e-6)
    assert run.summary["max_age"] == pytest.approx(0.05 * steps)


@pytest.mark.parametrize(
    "network",
    [
        {"delay": 0.4, "jitter": 0.3},
        {"loss": 0.9, "rate": 3},
        {"loss": 1},
        {"loss": {"p": 0.2, "r": 0.1}, "prediction": "acceleration"},
        {"range": 25},
    ],
)
def test_at_constant_speed_no_link_causes_any_error(network):
    assert batch({"network": network}).summary["peak_position_error"] < 1e-9


def test_without_prediction_a_delay_reads_as_distance():
    off = {"kp1": 0, "kv": 0}
    run = batch({"platoon": {"controller": off}, "network": {"delay": 0.1, "prediction": "none"}})
    assert run.column("position_error")[-1, 1:] == pytest.approx(-20 * 0.1)


def test_predicting_by_acceleration_is_exact_on_a_ramp():
    leader = {"type": "points", "points": [[0, 5], [100, 55]]}
    scenario = {"leader": leader, "platoon": {"count": 1, "controller": {"feedforward": True}}}
    run = batch({**scenario, "network": {"delay": 0.5, "prediction": "acceleration"}})
    assert abs(run.column("position_error")[-1, 1]) < 1e-6


def test_jitter_reorders_and_the_newest_beacon_wins():
    found = ages(batch({**LONG, "network": {"delay": 0.2, "jitter": 0.2}}))[20:]
    assert np.diff(found).max() == pytest.approx(0.05)
    # The age is over n steps where none of the last n + 1 has come, each delay uniform on [0, 0.4].
    still_on_its_way = np.cumprod(1 - np.arange(9) / 8)
    assert found.mean() == pytest.approx(0.05 * still_on_its_way.sum(), rel=0.02)


def test_each_sender_keeps_its_rate_at_its_own_phase():
    run = batch({"platoon": {"count": 20}, "network": {"rate": 2}})
    assert {link["sent"] for link in run.summary["links"]} == {120}
    assert run.summary["max_age"] == pytest.approx(0.45)
    assert len(set(run.column("predecessor_age")[-1])) > 3
    assert len(set(run.column("leader_age")[-1, 1:])) == 1


def test_range_cuts_off_the_leader_from_those_far_behind():
    links = by_ends(batch({"network": {"range": 35}}))
    assert [links[0, to]["delivered"] for to in (3, 4)] == [1200, 0]
    assert links[7, 8]["delivered"] == 1200


def test_an_outage_silences_and_deafens_and_one_link_can_differ():
    network = {
        "outages": [{"vehicles": [2], "start": 10, "end": 12}],
        "links": [{"from": 0, "to": 5, "delay": 0.3}],
    }
    links = by_ends(batch({"network": network}))
    lost = {ends: link["sent"] - link["delivered"] for ends, link in links.items()}
    cut = [(2, 1), (1, 2), (3, 2), (0, 2), (2, 3)]
    assert {ends: count for ends, count in lost.items() if count} == dict.fromkeys(cut, 40)
    assert (links[0, 5]["max_age"], links[0, 6]["max_age"]) == pytest.approx((0.3, 0))


def test_a_trace_replays_from_each_links_own_offset_and_a_round_trip_is_halved(tmp_path):
    (tmp_path / "ping.csv").write_text("delay (ms)\n" + "0\n" * 90 + "400\n" * 10)
    trace = {"path": str(tmp_path / "ping.csv")}
    run = batch({"network": {"trace": trace}})
    assert run.summary["max_age"] == pytest.approx(0.4)
    assert len({int(ages(run, vehicle).argmax()) for vehicle in range(1, 9)}) > 4
    halved = batch({"network": {"trace": {**trace, "round_trip": True}}})
    assert halved.summary["max_age"] == pytest.approx(0.2)


def test_published_traces_drive_a_platoon():
    paths = [path for path in sorted(real_data("v2x").iterdir()) if path.suffix != ".md"]
    assert paths
    for path in paths:
        summary = batch({"duration": 10, "network": {"trace": {"path": str(path)}}}).summary
        assert summary["max_age"] > 0 and summary["peak_position_error"] < 1e-9


def test_noise_has_its_size_and_follows_the_seed():
    law = {"kp0": 0, "kv0": 0.01, "kv": 0, "kp1": 0}
    scenario = {"duration": 500, "platoon": {"controller": law, "noise": {"speed": 0.2}}}
    run = batch(scenario)
    assert run.command[:, 1:].std() == pytest.approx(0.01 * 0.2, rel=0.02)
    assert np.array_equal(run.command, batch(scenario).command)
    assert not np.array_equal(run.command, batch(scenario, {"seed": 1}).command)
