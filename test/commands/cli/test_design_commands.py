"""`platoon design`, `certify` and `falsify`, and the table of bounds."""

import csv
import json

import numpy as np
import pytest
import support
import yaml
from analysis.certificate.reference import GENTLE, PRINTED
from matplotlib.image import imread
from support import few, needs_ros, platoon_json, write_scenario

from platoon_nodes import study
from platoon_nodes.commands.experiments import bounds_table
from platoon_nodes.core.files import CONFIG
from platoon_nodes.core.rounding import at_most


@pytest.fixture
def platoon(tmp_path):
    def run(line, code=0):
        done = support.platoon(*line.split(), code=code, cwd=tmp_path)
        return json.loads(done.stdout) if "--json" in line else done.stdout + done.stderr

    return run


def test_the_shipped_gains_are_the_tools_output(platoon, tmp_path):
    platoon("design --out gains.yaml")
    made, shipped = (yaml.safe_load((at / "gains.yaml").read_text()) for at in (tmp_path, CONFIG))
    assert made == pytest.approx(shipped, rel=2e-4)


def test_design_takes_epsilon_margin_and_alpha(platoon):
    found = platoon("design --epsilon 1 --margin 0.001 --alpha 0.78 --json")
    figures = [found["kp1"] * found["kp2"], *(found[k] for k in ("kv", "kp0", "kv0", "margin"))]
    assert figures == pytest.approx([0.1702, 0.1327, 0.6, 1.0105, 0.001], abs=2e-4)


def test_an_infeasible_design_writes_nothing(platoon, tmp_path):
    assert not platoon(
        "design --epsilon 1 --alpha 2 --kv 0.1 1 --kp0 0.1 0.6 --out gains.yaml --json", 1
    )["feasible"]
    assert not list(tmp_path.iterdir())


def test_design_replaces_no_other_file_unasked(platoon, tmp_path):
    (tmp_path / "mine.yaml").write_text("duration: 5\n")
    assert "--overwrite" in platoon("design --out mine.yaml", 2)
    assert (tmp_path / "mine.yaml").read_text() == "duration: 5\n"
    assert "Replaced" in platoon("design --out mine.yaml --overwrite")


@pytest.mark.further
def test_the_search_over_epsilon_takes_the_strongest_coupling(platoon, tmp_path):
    found = platoon("design --search-epsilon --alpha 0.82 --plot trade.png --json")
    slopes = {point["epsilon"]: point["slope"] for point in found["trade"]}
    assert (slopes[0.5], slopes[1]) == pytest.approx((0.1806, 0.1354), abs=1e-4)
    assert found["epsilon"] == max(slopes, key=slopes.get) == 0
    assert np.ptp(imread(tmp_path / "trade.png")) > 0


def test_certify_gives_the_fields_that_scripts_read(platoon, tmp_path):
    found = platoon("certify default --plot bounds.png --json")
    assert found["certified"] and found["position_bound"] > 0 and found["min_gap_bound"] > 2
    paper = [found["contraction"][key] for key in ("holds", "margin", "c2", "j_bar", "gain")]
    assert paper == pytest.approx([True, 0.1, 0.4503, 0.2335, 22.2], rel=2e-3)
    assert {"holds", "position_gain", "speed_gain", "gap_gain"} <= set(found["small_gain"])
    assert np.ptp(imread(tmp_path / "bounds.png")) > 0


def test_certify_refuses_the_printed_gains_and_says_why(platoon, tmp_path):
    write_scenario(tmp_path, {"platoon": {"controller": vars(PRINTED)}})
    text = platoon("certify scenario.yaml --paper --plot bounds.png", 1)
    assert "is not certified" in text and "C3 fails for vehicle 1 by 0.22" in text
    assert "continuous control with no lag, delay or limits" in text
    assert "is not drawn" in text and not (tmp_path / "bounds.png").exists()


def test_certify_is_plain_about_a_gap_that_it_does_not_prove(platoon):
    assert "wider than the gaps" in platoon("certify default --disturbance 3 --min-gap 0", 1)
    assert "A gap below 4 m is NOT ruled out" in platoon("certify default --min-gap 4", 1)
    assert "NOT" not in platoon("certify default --min-gap 3")
    assert "is not covered" in platoon("certify mixed", 1)


def test_a_printed_bound_is_rounded_up():
    assert [at_most(value) for value in (1.23401, 2.5, 99991)] == ["1.235", "2.5", "1e+05"]


@pytest.mark.further
def test_falsify_writes_a_replay_and_stays_within_the_proof(platoon, tmp_path):
    found = platoon("falsify default --set duration=15 --amplitude 1 --edits 3 --out worst --json")
    assert 1.7 < found["peak_position_error"] <= found["position_bound"]
    assert (tmp_path / "worst/scenario.yaml").is_file()
    assert "--overwrite" in platoon("falsify default --amplitude 1 --out worst", 2)


@pytest.mark.further  # the falsifier's tests replay it in batch, which nodes equal
@needs_ros
def test_the_worst_case_replays_on_nodes(platoon, tmp_path):
    small = "--set duration=4 --set platoon.count=2"
    found = platoon(f"falsify default {small} --amplitude 1 --edits 0 --out worst --json")
    replay = platoon_json("run", found["scenario"], "--processes", 1, "--out", "run", cwd=tmp_path)
    assert replay["engine"] == "ros"
    assert replay["peak_position_error"] == pytest.approx(found["peak_position_error"], abs=1e-9)


@pytest.mark.parametrize(
    "line",
    [
        "design --kp0 0.6 0.1",
        "design --margin 0",
        "design --epsilon 0.5 --search-epsilon",
        "design --out missing/gains.yaml",
        "certify default --plot bounds.txt",
        "certify default --plot bounds.png --disturbance 1",
        "certify nowhere.yaml",
    ],
)
def test_bad_input_exits_with_2(line, platoon):
    assert platoon(line, 2).startswith("Error: ")


@pytest.mark.further
def test_the_table_of_bounds(tmp_path, monkeypatch):
    monkeypatch.setattr(bounds_table, "EDITS", few(1, bounds_table.EDITS))
    monkeypatch.setattr(bounds_table, "DURATION", few(15.0, bounds_table.DURATION))
    monkeypatch.setattr(bounds_table, "COUNT", 2)
    monkeypatch.setattr(bounds_table, "default_cases", lambda: [("gentle", vars(GENTLE), 0.0)])
    study("bounds", out=tmp_path)
    with (tmp_path / "bounds.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert float(row["paper_bound"]) == pytest.approx(9.6, abs=0.05)
    assert 1 / 0.6 < float(row["falsified"]) < float(row["small_gain_bound"]) < 2.43
    assert "| gentle | 0 | 9.6" in (tmp_path / "bounds.md").read_text()
