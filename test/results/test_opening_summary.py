"""A run that ends before its first step has only the opening summary, and every reader takes it."""

import json
import shutil

import pytest
from support import ROOT

import platoon_nodes
from platoon_nodes import InputError, load_run, load_scenario
from platoon_nodes.commands.runner.digest import digest, exit_code
from platoon_nodes.commands.runner.nodes import Prepared, conclude
from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.plan.planner import make_plan
from platoon_nodes.rig.ros.plan.supervisor import Endings

SCENARIOS = {"unrecorded": {"record": False}, "emergency": "emergency_trucks", "traffic": "cut_in"}


@pytest.fixture(params=SCENARIOS.values(), ids=SCENARIOS)
def scenario(request):
    return load_scenario(request.param)


@pytest.fixture
def folder(scenario, tmp_path):
    return create_folder(scenario, "ros", tmp_path / "run")


def test_ctrl_c_before_the_world_starts_is_an_interruption(scenario, folder):
    plan = make_plan(scenario, processes=None, namespace="", host=None)
    prepared = Prepared(scenario, plan, folder / "plan.json", {})
    summary = conclude(prepared, Endings(interrupted=True)).summary
    assert summary == load_run(folder).summary
    assert exit_code(summary) == 130 and ": interrupted, " in digest(summary, folder)
    assert (folder / "junit.xml").exists() == bool(scenario.checks)
    assert "Interrupted at 0" in platoon_nodes.report(folder).path.read_text("utf-8")


def test_a_run_that_was_killed_at_once_is_read_or_refused_in_words(folder, tmp_path):
    run = load_run(folder)
    assert (run.events, exit_code(run.summary)) == ([], 3)
    assert ": failed, " in digest(run.summary, folder)
    assert not run.recorded or run.to_frame().empty
    with pytest.raises(InputError, match=r"before its first step|has no trace"):
        platoon_nodes.export(run, tmp_path / "table.csv")
    with pytest.raises(InputError):
        platoon_nodes.identify(run, vehicle=1)
    page = platoon_nodes.report(run, ROOT / "test/release/0.1.0/batch").path.read_text("utf-8")
    assert "The run broke at 0" in page and "(ended early)" in page


def test_a_comparison_with_such_a_run_is_reported(tmp_path):
    stored = shutil.copytree(ROOT / "test/release/0.1.0-last/comparison", tmp_path / "comparison")
    own = stored / "runs/1-acc"
    create_folder(load_scenario(shutil.move(own, tmp_path)), "batch", own)
    manifest = json.loads((stored / "compare.json").read_text())
    manifest["controllers"][0] = {"controller": "acc", "status": "failed", "error": "killed"}
    (stored / "compare.json").write_text(json.dumps(manifest))
    assert "acc (ended early)" in platoon_nodes.report(stored).path.read_text("utf-8")
