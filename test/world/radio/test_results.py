"""The shared channel in certificates, sweeps, exports and the report."""

import csv

import numpy as np
import pytest
from support import batch, few

import platoon_nodes
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.commands.experiments import studies
from platoon_nodes.commands.experiments.study_folder import Study
from platoon_nodes.scenario.load import load_scenario

CALM = {"duration": 10, "leader": {"type": "sinusoid", "amplitude": 0.1}, "platoon": {"count": 3}}


def test_a_radio_s_bounds_are_conditional_on_age_and_name_no_safe_spacing():
    scenario = {**CALM, "network": {"radio": {"traffic": 60, "timing": "random"}}}
    found = certify(load_scenario(scenario))
    assert found.certified and "no beacon in use is over" in found.conditional_on
    assert found.age.limit == batch(scenario).summary["max_age"] > 0.05
    assert found.safe_spacing is None
    assert batch(scenario).summary["peak_position_error"] <= found.bounds.position_bound


@pytest.mark.parametrize(
    ("network", "speeds"),
    [
        ({"rate": "cam"}, (20, 0)),
        ({"radio": {}, "attacks": [{"type": "jammer", "position": 450, "power": 0}]}, (0, 20)),
    ],
    ids=["cam", "jammer"],
)
def test_the_certificate_s_age_comes_from_the_real_motion(network, speeds):
    """At their starting speed, the vehicles would see no age beyond 0.15 s."""
    leader = {"type": "points", "points": [[0, speeds[0]], [20, speeds[1]]]}
    scenario = {**CALM, "duration": 40, "leader": leader, "network": network}
    age = certify(load_scenario(scenario)).age
    assert age.limit == batch(scenario).summary["max_age"] > 0.6
    assert "beyond the stated" in certify(load_scenario(scenario), max_age=0.3).age.failure


def test_a_lie_is_not_covered_by_the_bounds_but_is_by_the_shield():
    lie = {"type": "false_beacon", "vehicle": 1, "field": "speed", "bias": 0.01}
    found = certify(load_scenario({**CALM, "network": {"attacks": [lie]}}))
    assert found.verdict == "not covered" and "false_beacon" in found.reasons[0]
    for name in ("jammer", "false_beacon"):
        assert certify(load_scenario(name, {"shield": {}})).proofs == ["shield"]


def test_time_in_fallback_is_that_of_the_trace():
    run = batch("long_platoon", {"network.relay": False, "duration": 20}, compiled=False)
    seconds = (run.column("mode")[:-1, 1:] == 1).sum(axis=0) * 0.05
    assert seconds.min() == 0 and ((seconds > 0) & (seconds < 19)).any()
    assert [v["fallback_seconds"] for v in run.summary["per_vehicle"]] == pytest.approx(seconds)
    assert run.summary["fallback_seconds"] == pytest.approx(seconds.max())


def test_each_link_s_longest_run_of_losses_is_that_of_its_ages():
    scenario = {"duration": 60, "period": 0.1, "platoon": {"count": 3, "spacing": 110}}
    run = batch({**scenario, "network": {"radio": {"traffic": 100, "timing": "random"}}})
    link = run.summary["links"][-1]
    assert (link["from"], link["to"]) == (0, 3)
    assert link["longest_loss_run"] == round(run.column("leader_age")[:-1, 3].max() / 0.1) > 5


def test_a_run_s_folder_exports_and_reports_the_channel(tmp_path):
    changes = {"duration": 2, "platoon.count": 3, "shield": {}}
    run = platoon_nodes.run("long_platoon", overrides=changes, engine="batch", out=tmp_path / "run")
    frame = platoon_nodes.load_run(run.folder).to_frame()
    assert frame["busy_ratio"].mean() == pytest.approx(run.summary["channel_busy_ratio"], rel=0.01)
    assert set(frame["shielded"].dropna()) <= {0, 1}
    platoon_nodes.report(run.folder, out=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for words in ("Delivery against distance", "Channel busy ratio", "Most lost in a row"):
        assert words in page


@pytest.mark.further
@pytest.mark.usefixtures("undrawn")
def test_the_study_s_rows_are_single_runs_and_show_the_load(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "DENSITIES", [0, 300])
    rows = studies.radio(Study(tmp_path, seeds=few(2, 4)))
    assert {(row["radio"], row["senders a km"]) for row in rows} == {
        (name, density) for name in ("ITS-G5", "C-V2X") for density in (0, 300)
    }
    assert all((tmp_path / f"{name}.png").exists() for name in studies.RADIO_FIGURES)
    with (tmp_path / "sweep" / "sweep.csv").open() as file:
        runs = list(csv.DictReader(file))
    assert len(runs) == few(8, 16)
    for row in runs:
        changes = {
            "seed": int(row["seed"]),
            "network.radio.type": {"ITS-G5": "its_g5", "C-V2X": "cv2x"}[row["case"]],
            "network.radio.traffic": float(row["network.radio.traffic"]),
        }
        alone = batch(studies.RADIO, changes).summary
        assert [float(row[name]) for name in studies.RADIO_FIGURES] == [
            alone[name] for name in studies.RADIO_FIGURES
        ]
    quiet, busy = (
        np.mean(
            [float(r["mean_age"]) for r in runs if float(r["network.radio.traffic"]) == density]
        )
        for density in (0, 300)
    )
    assert busy > quiet
