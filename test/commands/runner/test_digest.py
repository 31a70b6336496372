"""The terminal tells what the report does, and counts what a summary does not list."""

import json

import numpy as np
import pytest
from support import batch, platoon

from platoon_nodes.commands.runner.digest import digest
from platoon_nodes.results.fallback import describe_fallback
from platoon_nodes.results.standings import Standing

CARS = {"count": 3, "spacing": 34}


def lines(scenario):
    summary = batch(scenario, compiled=False).summary
    return summary, " ".join(digest(summary, None).split())


def test_collisions_that_are_not_listed_count_among_the_rest():
    shake = {"type": "damped_sine", "acceleration": 20, "omega": 2 * np.pi, "decay": 0}
    platoon = {"count": 1, "spacing": 4.1}
    summary, text = lines({"duration": 115, "platoon": platoon, "disturbances": [shake]})
    assert summary["collision_count"] > len(summary["collisions"])
    assert f"and {summary['collision_count'] - 5} more" in text


def test_a_cut_in_that_is_hit_is_unsafe_and_is_not_left_out_for_harmless_manoeuvres():
    splits = [{"type": "spacing", "time": 0.1 * n, "spacing": 34} for n in range(1, 6)]
    cut_in = {"type": "cut_in", "time": 1, "vehicle": 4, "ahead_of": 2, "gap": 1, "speed": 5}
    _, text = lines({"duration": 3, "platoon": CARS, "events": [*splits, cut_in]})
    assert "Manoeuvres the cut-in of vehicle 4 at 1 s was unsafe: vehicle 2 hit 4" in text


def test_a_vehicle_without_a_radio_is_not_taken_for_a_bad_link():
    mute = {2: {"beacons": False, "controller": {"type": "acc"}}}
    _, text = lines({"duration": 1, "network": {"delay": 0.1}, "vehicles": mute})
    assert "of the others' beacons 100.0% came" in text


def test_the_numbers_kept_for_sumos_vehicles_are_no_followers():
    deaf = {"network": {"outages": [{"start": 0}]}, "safety": {}}
    scenario = {"duration": 2, "platoon": CARS, "vehicles": {3: {"spacing": 90}}, **deaf}
    run = batch(scenario, compiled=False)
    run.summary["sumo"] = {"followers": 2}
    assert " of 2 followers fell back" in describe_fallback(run.summary)
    mean_gap = Standing.of("", run).figures["mean_gap"]
    assert mean_gap == pytest.approx(run.column("gap")[:, 1:3].mean())


@pytest.mark.parametrize("command", ["certify", "falsify --amplitude 1 --edits 0 --out worst"])
def test_what_a_users_law_prints_stays_out_of_the_json(tmp_path, command):
    module = f"talks_to_{command.split()[0]}"
    (tmp_path / f"{module}.py").write_text(
        "print('hello')\nclass Law:\n    def command(self, seen):\n        return 0.0\n"
    )
    law = f"{{type: python, class: '{module}:Law'}}"
    (tmp_path / "own.yaml").write_text(f"{{duration: 1, platoon: {{count: 1, controller: {law}}}}}")
    done = platoon(*command.split(), "own.yaml", "--json", code=command == "certify", cwd=tmp_path)
    assert json.loads(done.stdout) and "hello" in done.stderr
