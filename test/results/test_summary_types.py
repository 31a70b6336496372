"""The types in `results/summary.py` name what a run writes."""

import pytest
from typed import departures

import platoon_nodes
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.metrics import METRICS

BUSY = {
    "duration": 6,
    "leader": {"type": "brake", "start": 1, "deceleration": 8},
    "platoon": {"count": 3, "acceleration_limits": [-2, 2]},
    "network": {"loss": 0.2, "outages": [{"start": 1, "end": 3}]},
    "safety": {},
    "faults": [{"type": "dead_controller", "vehicles": [2], "start": 2}],
    "expect": {"min_gap": 1, "collisions": 0, "peak_jerk": {"limit": 1, "from": 2}},
}


@pytest.mark.parametrize("scenario", [{"duration": 2}, BUSY], ids=["plain", "busy"])
def test_a_summary_is_of_its_type(scenario):
    summary = platoon_nodes.run(scenario, engine="batch").summary
    # A row in the table of metrics declares a figure too.
    rows = tuple(f".{name} is not declared" for name in METRICS)
    found = [flaw for flaw in departures(summary, Summary) if not flaw.endswith(rows)]
    assert found == [], "bring results/summary.py up to date"
    if scenario is BUSY:
        assert all(summary[name] for name in ("collisions", "safe_stops", "links", "expect"))
