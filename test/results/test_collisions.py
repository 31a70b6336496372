"""Every collision counts, and no line that is printed hides one."""

import re

import numpy as np
import pytest
from support import assert_same_trace, batch

from platoon_nodes.commands.runner.digest import digest
from platoon_nodes.results.expect import write_junit


def rammed(*starts):
    """Vehicle 1 is pushed through the leader 1.8 s after each start, and is back 5 s later."""
    pushes = [{"type": "step", "acceleration": 8, "start": t, "end": t + 5} for t in starts]
    return {"duration": 50, "platoon": {"count": 1}, "disturbances": pushes}


@pytest.mark.parametrize("compiled", [False, True])
def test_a_second_collision_is_listed_and_fails_its_window(compiled):
    checks = {"expect.collisions": {"limit": 0, "from": 30}}
    summary = batch(rammed(3, 38), checks, compiled=compiled).summary
    assert [hit["time"] for hit in summary["collisions"]] == pytest.approx([4.8, 39.8])
    assert (summary["collision_count"], summary["verdict"]) == (2, "failed")
    assert (summary["expect"][0]["value"], summary["expect"][0]["vehicle"]) == (1, 1)


def test_a_collision_that_began_before_a_window_and_lasts_into_it_counts():
    windows = [{"limit": 0, "from": 6, "to": 7}, {"limit": 0, "from": 20}, {"limit": 0, "to": 4.75}]
    outcomes = batch(rammed(3), {"expect.collisions": windows}).summary["expect"]
    assert [outcome["value"] for outcome in outcomes] == [1, 0, 0]


def test_figures_and_checks_that_leave_out_a_crash_say_so(tmp_path):
    run = batch(rammed(3), {"metrics.from": 30, "expect.min_gap": 2})
    lines = {line[2:22].strip(): line[23:] for line in digest(run.summary, None).splitlines()}
    least = run.column("gap")[:, 1].min()
    assert lines["Least gap"] == f"6 m (vehicle 1), from 30 s on; {least:.3g} m over the whole run"
    assert lines["Met"] == "min_gap ≥ 2 from 30 to 50 s: found 6 (vehicle 1)"
    assert lines["Verdict"].startswith("passed, but the run has a collision, at 4.8 s")
    write_junit(tmp_path / "junit.xml", run.summary)
    assert "a collision, at 4.8 s" in (tmp_path / "junit.xml").read_text(encoding="utf-8")


def test_collisions_beyond_those_that_are_listed_are_still_counted():
    shake = {"type": "damped_sine", "acceleration": 20, "omega": 2 * np.pi, "decay": 0}
    scenario = {"duration": 130, "platoon": {"count": 1, "spacing": 4.1}, "disturbances": [shake]}
    run = batch(scenario, {"expect.collisions": {"limit": 0, "from": 120.1}})
    gaps = run.column("gap")[:, 1]
    begun = (gaps[:-1] > 0) & (gaps[1:] <= 0)
    assert run.summary["collision_count"] == begun.sum() > 120
    assert len(run.summary["collisions"]) == 100 and "first 100" in run.summary["notes"][-1]
    assert run.summary["expect"][0]["value"] >= 9


def test_tiles_find_the_collisions_and_dips_that_one_whole_platoon_does():
    shake = {"type": "damped_sine", "acceleration": 6, "omega": 3, "random_scale": True}
    scenario = {
        "duration": 8,
        "period": 0.2,
        "leader": {"type": "brake", "speed": 5, "start": 4.1},
        "platoon": {"count": 1100, "spacing": 4.6, "lag": 0.1},
        "disturbances": [shake],
    }
    tiled, whole = batch(scenario, threads=2), batch(scenario, compiled=False)
    assert_same_trace(tiled, whole, tolerance=0)
    hits = whole.summary["collisions"]
    assert len({hit["vehicle"] for hit in hits}) < len(hits)
    assert any(hit["between_steps"] for hit in hits)
    for field in ("collisions", "per_vehicle"):
        assert tiled.summary[field] == whole.summary[field]


def after_an_outage(start, end, **changes):
    """The leader brakes at 20 s. Vehicle 1 hears of it only once its outage has ended."""
    document = {
        "duration": 24,
        "period": 0.1,
        "leader": {"type": "brake", "speed": 24, "start": 20, "deceleration": 9},
        "platoon": {"count": 1, "spacing": 16, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
        "network": {"outages": [{"vehicles": [1], "start": start, "end": end}]},
    }
    hit = batch(document, changes).summary["collisions"][0]
    assert hit["beacon_ages"]["leader"] == 0
    return hit


def test_with_no_trace_a_crash_after_an_outage_is_still_not_a_late_reaction():
    cause = after_an_outage(6, 21, record=False)["cause"]
    assert "stale earlier in the run (up to 15 s old)" in cause and "late reaction" not in cause


def test_a_crash_just_after_an_outage_names_it_and_when_it_ended():
    hit = after_an_outage(6, 21)
    ended = re.search(r"stale \(15 s old\) until ([\d.]+) s before", hit["cause"])
    assert float(ended[1]) == pytest.approx(hit["time"] - 21, abs=0.11)


def test_an_outage_long_before_a_crash_is_not_its_cause():
    weak = {"vehicles.1.acceleration_limits": [-4, 2.5]}
    unrelated, without = after_an_outage(2, 4, **weak), after_an_outage(23.8, 23.9, **weak)
    assert "stale" not in unrelated["cause"] and unrelated["cause"] == without["cause"]
