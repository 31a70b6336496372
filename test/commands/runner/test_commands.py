import json
import re

import pytest
from support import ROOT, needs_ros, platoon, platoon_json, platoon_process

import platoon_nodes


@pytest.mark.further
@needs_ros
def test_the_doctor_finds_that_nodes_talk():
    found = json.loads(platoon_process("doctor", "--json").stdout)
    assert found["ok"]
    assert {check["name"]: check["state"] for check in found["checks"]}["nodes"] == "ok"


def test_every_command_has_help_and_scenarios_are_listed():
    assert "doctor" in platoon("--help").stdout
    assert platoon_json("scenarios")["default"].startswith("Disturbances die out")
    assert "deceleration: 5" in platoon("scenarios", "brake").stdout


def test_the_package_manifest_has_the_packages_version():
    manifest = (ROOT / "package.xml").read_text()
    assert re.findall("<version>(.*)</version>", manifest) == [platoon_nodes.__version__]


def test_each_public_name_exists():
    assert all(callable(getattr(platoon_nodes, name)) for name in platoon_nodes.__all__)


def test_a_runs_summary_has_the_bound_beside_the_peak():
    summary = platoon_nodes.run(engine="batch").summary
    assert summary["certificate"]["certified"]
    assert 0 < summary["peak_position_error"] < summary["certificate"]["position_bound"]
