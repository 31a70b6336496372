"""Nonsense is refused, and what has not been checked gets a note."""

import pytest
from support import platoon

from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.load import load_scenario

LIE = {"type": "false_beacon", "vehicle": 1, "field": "speed", "bias": 1}


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"radio": {"type": "wifi"}}, "radio.type"),
        ({"radio": {"power": 200}}, "at most 40 dBm"),
        ({"radio": {"blocking": 5}}, "radio.blocking"),
        ({"radio": {"bytes": 0}}, "radio.bytes"),
        ({"radio": {"bitrate": 7}}, "24 or 27 Mb/s"),
        ({"radio": {"subchannels": 4}}, "it goes with type cv2x"),
        ({"radio": {"type": "cv2x", "subchannels": 3}}, "2 or 4"),
        ({"radio": {"traffic": -1}}, "at least 0"),
        ({"radio": {"traffic": []}}, "at least one"),
        ({"radio": {"traffic": [[5, 10], [1, 20]]}}, "rising order"),
        ({"radio": {"error_curve": [[0, 0], [5, 1]]}}, "never rise"),
        ({"radio": {}, "rate": 5000}, "1000 Hz"),
        ({"rate": "can"}, "cam"),
        ({"rate": "cam", "links": [{"from": 0, "to": 1, "rate": 2}]}, "one rate"),
        ({"attacks": [{"type": "jammer", "position": 0}]}, "needs a radio"),
        ({"attacks": [{**LIE, "vehicle": 9}]}, "from 0 to 8"),
        ({"attacks": [{**LIE, "field": "gap"}]}, "field"),
        ({"attacks": [{**LIE, "start": 5, "end": 4}]}, "attacks.0.end"),
    ],
)
def test_nonsense_is_refused(network, words):
    with pytest.raises(InputError, match=words):
        load_scenario({"network": network})


def test_the_command_exits_with_2():
    changes = "--set", "network.radio={}", "--set", "platoon.count=2000"
    assert "at most 1,024" in platoon("run", "--engine", "batch", *changes, code=2).stderr


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network.radio": {"power": 33}}, "checked from 15 to 30 dBm"),
        ({"network.radio": {"traffic": [[0, 0], [9, 200]]}}, "traffic is 200"),
        ({"network.radio": {"bytes": 1000}}, "190 to 500"),
        ({"network.radio": {"bitrate": 3}}, "6 to 27"),
        ({"network.radio": {}, "network.rate": 2}, "10 to 25 Hz"),
        ({"network.radio": {}, "network.rate": 25}, "once a step, at 20 Hz"),
        ({"network.radio": {"type": "cv2x"}}, "at 20 dBm only"),
        ({"network.radio": {"type": "cv2x", "power": 20, "bytes": 300}}, "bytes is not used"),
        ({"network.attacks": [{**LIE, "start": 100}]}, "after the run"),
        ({"vehicles.2.height": 4}, "`height` is not used"),
        ({"vehicles.2.height": 4, "network.radio.blocking": False}, "with network.radio.blocking"),
    ],
)
def test_what_is_unchecked_or_unused_gets_a_note(keys, words):
    (note,) = load_scenario({}, keys).notes
    assert words in note


def test_the_defaults_need_no_note_and_send_at_10_hz():
    scenario = load_scenario({"network": {"radio": {}}})
    assert scenario.notes == [] and scenario.document["network"]["rate"] == 10
