"""Runs that a reader could take for better than they were, or blame on the wrong thing."""

import re

import pytest
from pages import buttons, chart, plain, words, written

CARS = {"lag": 0.3, "acceleration_limits": [-9, 2.5], "controller": {"feedforward": True}}
SHIELDED = {
    "duration": 6,
    "leader": {"type": "constant", "speed": 24, "driven": True},
    "platoon": {"count": 3, "spacing": 34, **CARS},
    "shield": {},
}


def cut_in(**keys):
    event = {"type": "cut_in", "time": 1, "vehicle": 4, "ahead_of": 2, **keys}
    return {**SHIELDED, "events": [event]}


def banner(markup):
    """Its tone, and its words."""
    tone, rest = re.search(r'class="banner (\w+)">(.*?)class="tiles"', markup).groups()
    return tone, plain(f"{rest}>")


def test_a_cut_in_is_charted_with_the_gap_that_its_entry_needs(record):
    run = record(cut_in(gap=16, speed=22))
    markup, place = written(run), run.summary["manoeuvres"][0]["place"]
    needed, kept = (trace["y"] for trace in chart(markup, "Gaps needed and kept"))
    assert needed[1] == pytest.approx(place["safe_gap"]) and needed[1] > 4 * needed[0]
    assert kept == [30, 16, 30, 10]
    assert re.search(r"2, behind it [\d.]+ m 16 m safe", plain(markup))
    assert "Least gap 10 m vehicle 4, a stranger; 1" in plain(markup)


def test_an_unsafe_cut_in_is_never_green(record):
    markup = written(record(cut_in(gap=6, speed=22) | {"duration": 25}))
    tone, text = banner(markup)
    assert tone == "warning" and text.startswith("Completed with no collision, but 1 unsafe")
    assert "the vehicle behind had 6 m where it needs" in text
    assert '<b class="good">completed' not in markup and "vehicle 4 at 1 s (unsafe)" in markup


def test_a_cut_in_that_nobody_judged_is_unsafe_if_it_is_hit(record):
    run = record(cut_in(gap=1, speed=5), {"shield": None, "platoon.acceleration_limits": None})
    assert "safe" not in run.summary["manoeuvres"][0]
    assert "The cut-in of vehicle 4 at 1 s was unsafe: vehicle 2 hit 4" in words(run)


def test_a_platoon_that_is_half_in_fallback_is_not_green(record):
    deaf = [{"vehicles": [3, 4], "start": 1}]
    run = record(
        {"duration": 5, "platoon": {"count": 4}, "network": {"outages": deaf}, "safety": {}}
    )
    tone, text = banner(written(run))
    assert tone == "warning" and "but 2 of 4 followers mostly in fallback" in text
    assert "vehicles 3 and 4; all of them for most of the run. Show" in text
    assert f"{run.summary['delivery_ratio']:.1%} delivered" in text
    assert buttons(run)["Fallback"] == "vehicle 3 at 1.5 s"  # the beacon of 0.95 s is too old


@pytest.fixture(scope="module")
def braking(record):
    """Its followers hear nothing, so only their shields stop them."""
    stop = {"events": [{"type": "brake", "time": 1, "vehicle": 0}], "expect": {"min_gap": 1}}
    return record({**SHIELDED, **stop, "network": {"outages": [{"start": 0.5}]}})


def test_each_safe_gap_stands_beside_the_gaps_kept_and_the_shields_first_act(braking):
    text = words(braking)
    for i in (1, 2, 3):
        first = braking.time[braking.column("shielded")[:, i] == 1][0]
        least = braking.summary["per_vehicle"][i - 1]["min_gap"]
        row = re.search(rf" {i} ([\d.]+) m 30 m {least:.3g} m {first:g} s [\d.]+ s proved", text)
        safe = braking.summary["certificate"]["shield"]["safe_gaps"][i - 1]
        assert safe <= float(row[1]) < 1.001 * safe


def test_safe_gaps_without_a_shield_are_not_offered_as_safe(record):
    text = words(record(SHIELDED, {"shield": None, "duration": 1}))
    assert "No vehicle here has a shield" in text and "Margin" not in text


def test_a_withdrawn_certificate_is_said_first_in_red_and_nothing_is_proved(braking, monkeypatch):
    monkeypatch.setitem(braking.summary["certificate"], "withdrawn", ["a <b>gap</b> closed"])
    markup = written(braking)
    tone, text = banner(markup)
    assert tone == "bad"
    assert text.startswith("Certificate withdrawn. Passed: 1 of 1 check met A <b>gap</b> closed.")
    assert "ertified" not in plain(markup) and '"good">proved' not in markup
    assert len(chart(markup, "Least gap (m)")) == 1


def test_a_stored_run_that_contradicts_its_certificate_withdraws_it(braking, monkeypatch):
    monkeypatch.setitem(braking.summary, "whole_run_min_gap", -10.3)
    tone, text = banner(written(braking))
    assert tone == "bad" and "A gap of -10.3 m is under the bound of 1 m" in text
    assert "ertified" not in text


def test_nothing_is_claimed_of_a_pair_that_is_not_proved(braking, monkeypatch):
    monkeypatch.setitem(braking.summary["certificate"]["shield"], "proved", [True, False, True])
    markup = written(braking)
    text = banner(markup)[1]
    assert "at least 1 m ahead of vehicles 1 and 3" in text and "no gap falls" not in text
    assert "not proved of the gap ahead of vehicle 2" in text
    assert re.findall(r">((?:not )?proved)<", markup) == ["proved", "not proved", "proved"]
    assert len(chart(markup, "Least gap (m)")) == 1


def test_each_leader_has_its_own_colour_and_each_event_a_jump(record):
    splits = [{"type": "split", "time": time, "vehicle": i} for time, i in ((1, 3), (2, 1))]
    run = record({**SHIELDED, "events": [*splits, {"type": "leave", "time": 4, "vehicle": 2}]})
    markup = written(run)
    cells = chart(markup, "Who leads it")[0]
    own = [line["line"]["color"] for line in chart(markup, "Gap (m)")]

    def colour(vehicle):
        place = (vehicle - cells["zmin"]) / (cells["zmax"] - cells["zmin"])
        below = [shade for at, shade in cells["colorscale"] if at < place][-1]
        assert below == next(shade for at, shade in cells["colorscale"] if at > place)
        return below

    assert [colour(1), colour(3)] == [own[0], own[2]] and colour(0) not in own
    assert cells["z"][1][-1] is None and cells["hoverongaps"] is False
    assert {"Split of 3 at 1 s", "Split of 1 at 2 s", "Leave"} <= set(buttons(run))
    jumps = {float(time) for time in re.findall(r'data-time="(.*?)"', markup)}
    assert {event["time"] for event in run.events} <= jumps
