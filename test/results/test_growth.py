import numpy as np
import pytest
from support import batch

from platoon_nodes import load_scenario
from platoon_nodes.results.growth import describe_growth, first_quiet_follower, growth_figures


@pytest.mark.parametrize(("headway", "grows"), [(0.3, True), (1.2, False)])
def test_acc_amplifies_only_with_a_headway_under_twice_its_lag(headway, grows):
    summary = batch("sinusoid", {"platoon.controller": {"type": "acc", "headway": headway}}).summary
    assert summary["errors_grow"] is grows


@pytest.mark.parametrize("shaken", [1, 4, 5])
@pytest.mark.parametrize(("law", "grows"), [({}, False), ({"type": "acc", "headway": 0.3}, True)])
def test_growth_is_judged_behind_the_last_disturbed_follower(shaken, law, grows):
    pushes = [{"type": "damped_sine", "acceleration": 1, "vehicles": [shaken]}]
    summary = batch({"platoon": {"lag": 0.5, "controller": law}, "disturbances": pushes}).summary
    assert (summary["growth_from"], summary["errors_grow"]) == (shaken + 1, grows)


def test_there_is_no_verdict_where_every_follower_is_disturbed():
    assert batch("default").summary["errors_grow"] is None


def test_a_platoon_at_rest_gives_no_verdict_on_growth():
    assert batch({"duration": 1}).summary["errors_grow"] is None


def test_a_real_plant_counts_as_disturbed():
    scenario = load_scenario({"realtime": True, "vehicles": {2: {"external": "plant"}}})
    assert first_quiet_follower(scenario) == 3


WAVE = {"type": "sinusoid", "speed": 25, "amplitude": 1, "frequency": 0.15}


def test_a_gentle_last_car_does_not_hide_the_hops_that_grow():
    cars = {"count": 10, "lag": 0.6, "controller": {"type": "acc", "headway": 0.5}}
    last = {10: {"lag": 0, "controller": {"type": "acc", "headway": 1.5}}}
    summary = batch({"duration": 120, "leader": WAVE, "platoon": cars, "vehicles": last}).summary
    assert summary["growth"] < 1 and summary["errors_grow"]
    assert summary["growth_worst_hop"] == pytest.approx(1.18, abs=0.01)
    assert describe_growth(summary).startswith("gap errors grow on 8 of 9 hops: at worst, vehicle")


def test_the_worst_hop_is_named():
    said = describe_growth(batch("mixed").summary)
    assert "vehicle 3's is 13.1 times vehicle 2's (RMS from 0 to 120 s)" in said


def test_ploeg_with_more_delay_than_its_headway_allows_is_said_to_grow():
    changes = {"platoon.controller": {"type": "ploeg", "headway": 0.3}, "network.delay": 0.2}
    said = describe_growth(batch("sinusoid", changes).summary)
    assert said.startswith("gap errors grow on 5 of 6 hops")


def test_the_papers_run_says_how_little_of_it_is_judged():
    said = describe_growth(batch("paper", {"record": False}).summary)
    assert "on the 1 hop judged" in said and "998 hops up to vehicle 999 cannot be judged" in said


def test_hops_that_are_not_judged_are_named():
    pushes = [{"type": "damped_sine", "acceleration": 1, "vehicles": [2, 6]}]
    said = describe_growth(batch({"disturbances": pushes}).summary)
    assert "do not grow on the 1 hop judged" in said
    assert "the 6 hops up to vehicle 7 cannot be judged" in said


def test_an_error_that_arises_behind_a_vehicle_with_none_has_grown():
    figures = growth_figures(np.array([0, 1.0, 0.5, 0, 0.2, 0.1]), 1)
    assert (figures["errors_grow"], figures["growth_worst_vehicle"]) == (True, 4)
    assert (figures["judged_hops"], figures["growing_hops"]) == (4, 1)


def test_one_cars_noise_is_a_disturbance():
    scenario = {"leader": WAVE, "platoon": {"count": 4, "controller": {"feedforward": True}}}
    summary = batch(scenario, {"vehicles.4.noise.position": 0.5}).summary
    assert summary["errors_grow"] is None and "cannot be judged" in describe_growth(summary)


@pytest.mark.parametrize(("frequency", "periods"), [(0.012, 0.5), (0.025, 1), (0.11, 6)])
def test_a_hop_is_ploegs_gain_whatever_part_of_a_period_the_window_holds(frequency, periods):
    changes = {"platoon.controller": {"type": "ploeg", "headway": 1}, "leader.frequency": frequency}
    summary = batch("sinusoid", changes).summary
    gain = 1 / np.hypot(1, 2 * np.pi * frequency)  # of 1 / (headway·s + 1)
    assert summary["ratio_periods"] == periods
    for name in ("ratio_speed_l2", "ratio_speed_linf"):
        hops = [vehicle[name] for vehicle in summary["per_vehicle"][1:]]
        assert hops == pytest.approx([gain] * 6, rel=(1 - gain) / 50)


def test_a_steady_disturbance_is_measured_over_whole_periods_too():
    push = {"type": "damped_sine", "acceleration": 1, "vehicles": [1], "omega": 1, "decay": 0}
    summary = batch({"duration": 20, "disturbances": [push]}).summary
    assert summary["ratios_from"] == pytest.approx(20 - 3 * 2 * np.pi, abs=0.05)


def test_less_than_half_a_period_gives_no_ratio_and_says_why():
    summary = batch({"duration": 3, "leader": WAVE}).summary
    assert summary["worst_hop_speed_l2"] is None and summary["errors_grow"] is None
    assert "under half of the wave's period of 6.667 s" in summary["notes"][0]


@pytest.mark.parametrize("known", [{"growth_from": 2}, {}])
def test_an_older_summary_says_only_what_it_measured(known):
    said = describe_growth({"growth": 0.5, "collisions": [], "count": 8, **known})
    assert said.startswith("the last follower's RMS gap error is 0.5 times")
