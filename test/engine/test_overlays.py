"""Columns that share their memory change no result."""

from collections import Counter

import mixtures
import pytest
from support import assert_same_trace, batch

from platoon_nodes import load_scenario
from platoon_nodes.engine.compiled.overlays import are_copies
from platoon_nodes.scenario.layout.columns import lay_out


def ideal(seed):
    """A mixed scenario with a fixed platoon, perfect links and sensors, and built-in laws."""
    document = mixtures.scenario(seed)
    count = document["platoon"]["count"]
    for key in ("network", "faults", "traffic"):
        document.pop(key, None)
    document["events"] = [{"type": "brake", "time": 2, "vehicle": 1}] if seed % 2 else []
    document["vehicles"] = {i: keys for i, keys in document["vehicles"].items() if i <= count}
    for keys in (document["platoon"], *document["vehicles"].values()):
        for key in ("noise", "network"):
            keys.pop(key, None)
        if keys.get("controller", {}).get("type") == "python":
            del keys["controller"]
    if seed % 3 == 0:
        document["platoon"] |= {"spacing": 3, "speed_offset": 2}
    return document


def assert_compiled_equals_plain(scenario):
    compiled, plain = batch(scenario), batch(scenario, compiled=False)
    assert_same_trace(compiled, plain, tolerance=0)
    assert [*mixtures.differences(compiled.summary, plain.summary)] == []
    return plain.summary


def test_with_every_feature_that_leaves_the_copies_alone():
    seen = Counter()
    for document in map(ideal, range(40)):
        scenario = load_scenario(document)
        assert are_copies(lay_out(scenario, scenario.count + 2).columns)
        summary = assert_compiled_equals_plain(document)
        seen.update([*document, *["collision"] * len(summary["collisions"])])
    assert all(seen[name] for name in ("shield", "safety", "collision")), seen


@pytest.mark.parametrize(
    "between",
    [
        {"network": {"delay": 0.1}},
        {"platoon": {"noise": {"speed": 0.1}}},
        {"faults": [{"type": "frozen_sensor", "sensor": "odometry", "vehicles": [2], "start": 1}]},
    ],
)
def test_with_something_between_a_column_and_its_copy(between):
    assert_compiled_equals_plain({"duration": 3, "leader": {"type": "sinusoid"}, **between})
