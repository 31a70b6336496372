"""An impossible event is refused before the start where that can be known, and else named."""

import shlex

import pytest
from support import platoon, write_scenario

import platoon_nodes
from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.load import load_scenario

CUT_IN = ("cut_in", 1, {"vehicle": 5, "ahead_of": 2})
LEAVE = ("leave", 1, {"vehicle": 2})
OUTSIDE = {"vehicles": {2: {"external": "controller"}}}
REFUSED = [
    ([LEAVE, ("leave", 2, {"vehicle": 2})], {}, "events.1.vehicle: vehicle 2 is not on the road"),
    ([("split", 1, {"vehicle": 7})], {}, "vehicle 7 does not exist"),
    ([("leave", 0.5, {"vehicle": 5}), CUT_IN], {}, "not on the road at 0.5 s"),
    ([LEAVE, ("join", 2, {"vehicle": 5, "behind": 2})], {}, "behind: vehicle 2 is not on the road"),
    ([LEAVE, ("brake", 2, {"vehicle": 2})], {}, "vehicle 2 is not on the road at 2 s"),
    ([("join", 1, {"vehicle": 3})], {}, "a newcomer takes a number after platoon.count"),
    ([("join", 1, {"vehicle": 6})], {}, "5 is free"),
    ([("merge", 1, {"vehicle": 2})], {}, "vehicle 2 leads no platoon"),
    ([("merge", 1, {"vehicle": 0})], {}, "no platoon ahead"),
    ([("split", 1, {"vehicle": 2}), ("split", 2, {"vehicle": 2})], {}, "already leads"),
    ([CUT_IN, ("split", 2, {"vehicle": 5})], {}, "a stranger"),
    ([("cut_in", 1, {"vehicle": 5, "ahead_of": 0})], {}, "at the front"),
    ([CUT_IN], {"vehicles": {5: {"length": 10}}}, "no room for the 10 m of vehicle 5"),
    ([("cut_in", 1, {**CUT_IN[2], "gap": 7})], {}, "no room"),
    ([("join", 1, {"vehicle": 5, "behind": 1})], {"vehicles": {5: {"length": 16}}}, "no room"),
    ([("spacing", 1, {"spacing": 4})], {}, "no room"),
    ([("spacing", 1, {})], {}, "either a spacing or a headway"),
    ([("spacing", 1, {"headway": 1})], {}, "has no headway"),
    ([("spacing", 1, {"spacing": 6})], {"platoon": {"controller": {"type": "acc"}}}, "no headway"),
    ([CUT_IN], {"vehicles": {5: {"controller": {"type": "path"}}}}, "cannot run path"),
    ([CUT_IN], {"vehicles": {5: {"external": "plant"}}, "realtime": True}, "a real plant"),
    ([CUT_IN], {"shield": {}, "vehicles": {5: {"acceleration_limits": None}}}, "braking limit"),
    ([("join", 1, {"vehicle": 5})], {"vehicles": {5: {"beacons": False}}}, "can only cut in"),
    ([("split", 1, {"vehicle": 2})], OUTSIDE, "an outside controller commands"),
    ([LEAVE], {"platoon": {"count": 2000}}, "at most 1024"),
    ([], {"expect": {"manoeuvre_time": 5}}, "no event changes the platoon"),
]


@pytest.mark.parametrize(("events", "keys", "message"), REFUSED, ids=[x[2] for x in REFUSED])
def test_what_can_never_happen_is_refused(document, events, keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(document(events, **keys))


def test_the_command_exits_with_2_and_names_the_line(document, tmp_path):
    path = write_scenario(tmp_path, document([("merge", 1, {"vehicle": 2})]))
    assert "line" in platoon("run", path, "--out", tmp_path / "out", code=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["design", "stability", "falsify"])
def test_what_takes_the_platoon_to_be_fixed_says_so(command):
    options = {"amplitude": 1} if command == "falsify" else {}
    with pytest.raises(InputError, match="does not change"):
        getattr(platoon_nodes, command)("cut_in", **options)


@pytest.mark.parametrize("stranger", [{5: {"length": 3}}, {}])
def test_that_refusal_gives_options_that_work(document, stranger):
    keys = {"vehicles": {2: {"lag": 0.4}, **stranger}, "expect": {"manoeuvre_time": 9}}
    scenario = document([CUT_IN], **keys)
    with pytest.raises(InputError) as refusal:
        platoon_nodes.stability(scenario)
    fixed = load_scenario(scenario, shlex.split(str(refusal.value).split(" add ")[1])[1::2])
    assert not fixed.uses_traffic
    assert [vehicle["lag"] for vehicle in fixed.vehicles[1:]] == [0.3, 0.4, 0.3, 0.3]
    with pytest.raises(InputError, match="each vehicle once"):
        load_scenario(scenario, {"vehicles.9": None})


def test_what_only_the_run_can_tell_is_a_named_result(drive):
    events = [
        ("spacing", 0, {"spacing": 7}),
        ("join", 14, {"vehicle": 6, "behind": 1}),
        ("split", 15, {"vehicle": 6}),
        ("cut_in", 15, {"vehicle": 5, "ahead_of": 4}),
        ("leave", 16, {"vehicle": 5}),
        ("leave", 16, {"vehicle": 1}),
        ("split", 19.5, {"vehicle": 3}),
        ("leave", 25, {"vehicle": 4}),
    ]
    run = drive(events, duration=20)
    found = [(entry["outcome"], entry["cause"]) for entry in run.summary["manoeuvres"]]
    assert found[1] == ("superseded", "vehicle 1 was not on the road")
    assert found[2] == ("impossible", "vehicle 6 was not on the road")
    assert found[3][0] == "impossible" and "no room" in found[3][1]
    assert found[4] == ("impossible", "vehicle 5 was not on the road")
    assert found[6][0] == "unfinished" and "still to go" in found[6][1]
    assert found[7][0] == "not_reached"
    assert any("leave at 25 s is not reached" in note for note in run.summary["notes"])


def test_a_traffic_block_with_no_event_is_noted(document):
    assert "unused" in load_scenario(document([], traffic={"timeout": 5})).notes[0]


def test_dropping_back_from_a_stranger_is_not_blamed_on_a_missing_agreement(drive):
    (entry,) = drive([CUT_IN], duration=2).summary["manoeuvres"]
    assert entry["outcome"] == "unfinished"
    assert entry["cause"].startswith("vehicle 2 had ") and entry["cause"].endswith("still to go")
