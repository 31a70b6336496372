"""Distance, blocking, load and bursts, in runs."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support import assert_same_trace, batch

PERFECT = [[-50, 1], [-49, 0]]  # every frame that is sensed is understood


def run(radio, seconds=2000, platoon=None, network=None, **keys):
    return batch(
        {
            "duration": seconds,
            "period": 0.1,
            "record": seconds < 100,
            "platoon": {"count": 1, **(platoon or {})},
            "network": {"radio": {"timing": "random", **radio}, **(network or {})},
            **keys,
        }
    )


def link(result, sender, receiver):
    return next(k for k in result.summary["links"] if (k["from"], k["to"]) == (sender, receiver))


def share(result, sender=0, receiver=1):
    return link(result, sender, receiver)["delivered"] / link(result, sender, receiver)["sent"]


def far_loss(distance, gigahertz=5.89, height=1.0):
    return (
        40 * math.log10(distance) + 7.56 - 34.6 * math.log10(height) + 2.7 * math.log10(gigahertz)
    )


@pytest.mark.parametrize("distance", [200, 290, 350])
def test_a_lone_link_delivers_what_shadowing_leaves_above_the_threshold(distance):
    result = run({"error_curve": PERFECT}, platoon={"spacing": distance})
    assert share(result) == pytest.approx(norm.cdf((23 - far_loss(distance) + 85) / 3), abs=0.012)
    assert link(result, 0, 1)["mean_distance"] == pytest.approx(distance)


def across(heights, distance, **radio):
    """A run of three vehicles, with this distance from the first to the last."""
    vehicles = {index: {"height": height} for index, height in enumerate(heights)}
    platoon = {"count": 2, "spacing": distance / 2}
    return run({"error_curve": PERFECT, **radio}, platoon=platoon, vehicles=vehicles)


@pytest.mark.parametrize(
    ("heights", "loss", "deviation"),
    [
        ((4, 1.5, 4), 0, 0),
        ((1.5, 4, 1.5), 9, 4.5),
        ((3, 4, 1.5), 9, 4.5),
        ((4, 3, 1.5), 5, 4),
        ((1.5, 1.5, 1.5), 5, 4),
        ((4, 4, 1.5), 5, 4),
        ((4, 1.5, 1.5), 5, 4),
    ],
)
@pytest.mark.parametrize("distance", [200, 350])
def test_a_vehicle_between_costs_what_tr_37_885_says(heights, loss, deviation, distance):
    """By its three cases, in which the loss is never under 0 dB."""
    random = np.random.default_rng(0)
    blocked = np.maximum(random.normal(loss, deviation, 100_000), 0)
    expected = norm.cdf((23 - far_loss(distance) - blocked + 85) / 3).mean()
    four_errors = 4 * math.sqrt(expected * (1 - expected) / 20_000)
    assert share(across(heights, distance), 0, 2) == pytest.approx(expected, abs=four_errors + 1e-3)


def test_nothing_blocks_neighbours_nor_any_link_without_blocking():
    blocked, clear = (across((1.5, 4, 1.5), 290, blocking=each) for each in (True, False))
    assert share(clear, 0, 2) == pytest.approx(norm.cdf((23 - far_loss(290) + 85) / 3), abs=0.012)
    assert share(blocked, 1, 2) == share(clear, 1, 2) > 0.99


def test_delivery_follows_the_true_distance_and_not_the_reported_one():
    vehicles = {1: {"acceleration_limits": [0, 0], "speed_offset": -10}}
    fault = {"type": "biased_sensor", "vehicles": [1], "sensor": "position", "bias": 5000}
    bands = run({}, 60, vehicles=vehicles, faults=[fault]).summary["delivery_by_distance"]
    assert [band["from"] for band in bands] == list(range(0, 625, 25))
    assert sum(band["sent"] for band in bands) == 600
    assert all(band["delivered"] >= band["sent"] - 1 for band in bands[:6])
    assert not any(band["delivered"] for band in bands[18:])


def test_traffic_changes_linearly_between_its_points():
    busy = run({"traffic": [[2, 0], [12, 100], [15, 100], [15, 20]]}, 20).column("busy_ratio")[:, 0]
    for time, density in ((0, 0), (7, 50), (14, 100), (15, 20), (20, 20)):
        steady = run({"traffic": density}, 1).summary["channel_busy_ratio"]
        assert busy[10 * time] == pytest.approx(steady)


def test_losses_follow_traffic_that_arrives():
    result = run({"traffic": [[1000, 0], [1000, 300]]}, platoon={"spacing": 150})
    halves = [share(run({"traffic": density}, platoon={"spacing": 150})) for density in (0, 300)]
    assert halves[0] > halves[1] + 0.1
    assert share(result) == pytest.approx(np.mean(halves), abs=0.01)


def test_the_platoon_loads_the_channel_as_traffic_of_its_density_does():
    own = run({}, 1, platoon={"count": 200, "spacing": 10}).column("busy_ratio")[0]
    others = run({"traffic": 100}, 1, platoon={"spacing": 2000}).column("busy_ratio")[0, 0]
    assert own[100] == pytest.approx(others, abs=0.004)
    assert own[0] < 0.6 * own[100], "the head has neighbours on one side only"


def test_a_silent_vehicle_adds_no_load_and_its_outage_is_a_run_of_losses():
    outage = {"outages": [{"vehicles": [0], "start": 2, "end": 5}]}
    result = run({"error_curve": PERFECT}, 10, network=outage)
    busy = result.column("busy_ratio")[:, 1]
    assert busy[30] < busy[10] == busy[60]
    assert link(result, 0, 1)["longest_loss_run"] == result.summary["longest_loss_run"] == 30
    assert sum(band["sent"] for band in result.summary["delivery_by_distance"]) == 70


def test_other_loss_and_delay_come_on_top():
    alone = share(run({}, platoon={"spacing": 280}))
    assert share(run({}, platoon={"spacing": 280}, network={"loss": 0.5})) == pytest.approx(
        alone / 2, abs=0.012
    )
    assert run({}, 5, network={"delay": 0.3}).column("predecessor_age")[10:, 1].min() == 0.3


def test_mode_4_clashes_last_as_long_as_reservations_and_keep_the_mean():
    periodic, random = (
        run({"type": "cv2x", "traffic": 200, "timing": timing}, 10_000, platoon={"spacing": 150})
        for timing in ("periodic", "random")
    )
    assert share(periodic) == pytest.approx(share(random), abs=0.01)
    assert periodic.summary["longest_loss_run"] >= 2 * random.summary["longest_loss_run"]


@pytest.mark.further
def test_periodic_its_g5_links_differ_for_good_and_keep_the_mean():
    radio, platoon = {"traffic": 120, "bytes": 500}, {"spacing": 150}
    shares = [
        share(run({**radio, "timing": "periodic"}, 20, platoon, seed=seed)) for seed in range(250)
    ]
    assert np.mean(shares) == pytest.approx(share(run(radio, platoon=platoon)), abs=0.05)
    assert min(shares) < 0.1 and np.median(shares) > np.mean(shares)


@pytest.mark.parametrize("kind", ["its_g5", "cv2x"])
def test_plain_python_equals_the_compiled_loop(kind):
    scenario = {
        "duration": 3,
        "leader": {"type": "sinusoid"},
        "platoon": {"count": 4, "spacing": 70},
        "network": {"radio": {"type": kind, "traffic": 150}, "relay": True},
    }
    assert_same_trace(batch(scenario, compiled=False), batch(scenario))
