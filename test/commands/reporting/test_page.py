"""What the report says, read from its HTML."""

import json
import re

import numpy as np
import pytest
from pages import buttons, plain, traces, words, written
from plotly.offline import get_plotlyjs
from support import platoon, platoon_process, write_scenario

import platoon_nodes
from platoon_nodes import InputError
from platoon_nodes.commands.reporting import page
from platoon_nodes.results.folder import create_folder

SHAKEN = {
    "duration": 5,
    "platoon": {"count": 3},
    "disturbances": [{"type": "damped_sine", "acceleration": 0.5}],
    "expect": {"min_gap": 1},
}
LAW = """
from pathlib import Path
Path(__file__).with_name("ran").touch()
class Coast:
    def command(self, observation):
        return 0.0
"""


def test_the_peaks_stand_against_the_certified_bound(record):
    run = record(SHAKEN)
    proof = run.summary["certificate"]
    peaks, bound = traces(run, "Peak position error (m)")
    assert proof["certified"] and "Certified: no position error exceeds" in words(run)
    assert bound["y"] == pytest.approx([proof["position_bound"]] * 3, rel=1e-4)
    errors = run.position[:, 1:] - run.position[:, :1] + [10, 20, 30]
    assert peaks["y"] == pytest.approx(np.abs(errors).max(axis=0), rel=1e-4)


@pytest.mark.parametrize(
    "certificate", [None, {"certified": False, "position_bound": 9, "reasons": ["too slow"]}]
)
def test_nothing_is_called_certified_without_a_proof(record, certificate):
    run = record(SHAKEN, certificate=certificate)
    assert "certified" not in words(run).lower()
    assert ("No bound is proved for the whole platoon: too slow." in words(run)) == bool(
        certificate
    )
    assert len(traces(run, "Peak position error (m)")) == 1


def test_a_proof_is_shown_with_its_condition_and_with_a_run_that_breaks_it(record):
    proof = {"certified": True, "position_bound": 0.01, "conditional_on": "beacons are fresh"}
    text = words(record(SHAKEN, certificate=proof))
    assert "Certificate withdrawn. Passed" in text and "exceeds the bound of 0.01 m" in text
    assert "certified" not in text.lower()
    text = words(record(SHAKEN, certificate=proof | {"position_bound": 9}))
    assert "provided that beacons are fresh" in text and "does not rule out a collision" in text


def test_a_late_rig_passes_no_check(record):
    spread = {"p50": 0.001, "p95": 0.002, "p99": 0.03, "max": 0.075}
    stop = {"time": 2.5, "vehicle": None, "kind": "safe_stop", "cause": "the button was pressed"}
    late = {"deadline_misses": 15, "missed_share": 0.05, "valid": False, "verdict": "invalid"}
    text = words(
        record(SHAKEN, **late, timing={"latency": spread, "jitter": None}, safe_stops=[stop])
    )
    assert "Invalid: the rig was late" in text and "not judged min_gap" in text
    assert "15 missed deadlines: 5.00%" in text and "Latency 1 ms 2 ms 30 ms 75 ms" in text
    assert "1 safe stop: every vehicle at 2.5 s (the button was pressed)" in text


def test_a_run_that_ended_early_is_never_the_best(record):
    early = record(SHAKEN, status="interrupted", steps=20, verdict="invalid", min_gap=9.5)
    text = written(early, record(SHAKEN, min_gap=4.5), record(SHAKEN, min_gap=3.5))
    assert "Interrupted at 1 s" in text
    assert '<td><b>4.5 m</b></td><td>3.5 m</td><td class="parted">9.5 m</td>' in text
    assert f"Not ranked: {early.folder.name} (ended early)" in text


@pytest.mark.parametrize("rows", [0, 1])
def test_a_run_that_was_killed_at_its_start(tmp_path, rows):
    folder = create_folder(platoon_nodes.load_scenario(SHAKEN), "ros", tmp_path)
    np.zeros((rows, 6, 4)).tofile(folder / "trace.bin")
    text = words(platoon_nodes.load_run(folder))
    assert "The run broke at 0 s" in text and "was killed" in text
    assert ("before its first step" in text) == (rows == 0)


def test_opening_a_run_does_not_run_its_code(record, tmp_path):
    (tmp_path / "coasting.py").write_text(LAW)
    controller = {"type": "python", "class": "coasting:Coast"}
    run = record(write_scenario(tmp_path, {"duration": 1, "platoon": {"controller": controller}}))
    (tmp_path / "ran").unlink()
    assert list(run.folder.rglob("coasting.py"))
    platoon_process("report", run.folder, cwd=tmp_path)
    platoon_process("export", run.folder, "run.csv", cwd=tmp_path)
    assert not list(tmp_path.rglob("ran")) and not list(run.folder.rglob("ran"))


def test_a_run_gives_the_same_report_each_time(record):
    run = record(SHAKEN)
    assert written(run) == written(run)


@pytest.mark.further
def test_large_runs_are_thinned_until_they_fit_and_keep_their_peaks(spiked, tmp_path, monkeypatch):
    room = len(get_plotlyjs()) + 1_500_000
    monkeypatch.setattr(page, "MAX_BYTES", room)
    page.write_report([spiked] * 3, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert len(text.encode()) < room
    charts = re.findall(r"<figcaption>Position error \(m\)<.*?json\">(.*?)</", text)
    highest = [max(max(trace["y"]) for trace in json.loads(chart)["data"]) for chart in charts]
    assert highest == [7.25] * 3


def test_a_safe_stop_and_the_faults_are_named_marked_and_can_be_jumped_to(record):
    run = record("faults")
    text = words(run)
    assert "Passed: 4 of 4 checks met, but 1 safe stop" in text
    assert "1 safe stop: vehicle 4 at 35.5 s" in text
    assert "2 faults: vehicle 2 at 5 s (weak brake); vehicle 4 at 35 s (dead controller)" in text
    assert "Safe stop: it has no command" in text and "Fallback: beacons are stale" in text
    assert buttons(run)["Safe stop"].startswith("vehicle 4 at 35.5 s")
    modes, pins = traces(run, "Mode")
    assert {*modes["z"][0]} == {0} and {*modes["z"][3]} == {0, 3} and modes["z"][3][-1] == 3
    assert modes["x0"] + modes["dx"] * modes["z"][3].index(3) == pytest.approx(35.5, abs=0.1)
    assert list(zip(pins["x"], pins["y"], strict=True))[:3] == [(5, 2), (35, 4), (35.5, 4)]

    # Vehicle 3 stays cooperative, for its stale beacon is the one from behind.
    oldest = [max(line["y"]) for line in traces(run, "Age of the older")]
    assert oldest == [0, 0, 0, 0, pytest.approx(25, abs=0.1)]
    assert max(traces(run, "Age of the beacon from the vehicle behind")[2]["y"]) == oldest[4]
    assert "silence of vehicle 4 (its controller died at 35 s) as loss" in text
    assert "of the others' beacons 100.0% came" in text
    assert "`" not in text and "the scenario has faults" in text


def test_an_event_of_any_kind_is_marked(record):
    event = {"time": 2, "vehicle": 3, "kind": "lane_change", "cause": "<b>asked</b>"}
    run = record(SHAKEN, events=[event])
    assert "Lane change: vehicle 3 at 2 s (<b>asked</b>)" in words(run)
    assert "Lane change" in buttons(run) and '"x0":2,"x1":2' in written(run)


def test_the_jumps_go_to_what_the_tiles_show(record):
    offset = {"vehicles": {1: {"position_offset": 3}, 3: {"position_offset": -1}}}
    run = record({"duration": 10, "disturbances": [], "metrics": {"from": 2}, **offset})
    for label, field, name in (
        ("Peak error", "position_error", "peak_position_error"),
        ("Least gap", "gap", "min_gap"),
    ):
        vehicle, time = re.fullmatch(r"vehicle (\d+) at (.*) s", buttons(run)[label]).groups()
        assert float(time) >= 2
        value = run.column(field)[round(float(time) / 0.05), int(vehicle)]
        assert abs(value) == pytest.approx(run.summary[name], abs=1e-3)


def test_a_proved_bound_is_rounded_outward_everywhere(record):
    bounds = {"position_bound": 1.1505, "speed_bound": 2.0001, "min_gap_bound": 3.699}
    run = record(SHAKEN, certificate={"certified": True, **bounds})
    assert set(re.findall(r"certified bound: ([\d.]+)", written(run))) == {"1.16", "2.01", "3.69"}
    assert "Certified bound on position error 1.16 m 1.16 m" in words(run, run)


def test_a_law_that_holds_no_place_is_shown_by_its_gap_error(record):
    run = record(SHAKEN, {"platoon.controller": {"type": "acc"}})
    assert "Peak gap error" in words(run) and "osition error (m)" not in words(run)


@pytest.mark.usefixtures("undrawn")
def test_a_comparisons_folder_gives_the_commands_table(tmp_path):
    laws = ["asymmetric", "path", "idm"]
    short = {"duration": 6, "metrics.from": 2, "platoon.count": 2}
    found = platoon_nodes.compare(
        "sinusoid", controller=laws, out=tmp_path, overrides=short, format="svg"
    )
    platoon("report", tmp_path)
    text = (tmp_path / "report.html").read_text("utf-8")
    first = text[text.index("<table>") : text.index("</table>")]
    assert '<th>path</th><th>asymmetric</th><th class="parted">idm</th>' in first
    own, path, idm = found.controllers
    cells = " ".join(f"{row['mean_gap']:.3g} m" for row in (path, own, idm))
    assert f"Mean gap {cells}" in plain(first) and "At a mean gap of 5.7 to 5.9 m" in text
    assert f"path wins with a peak gap error of {path['peak_gap_error']:.3g} m" in text
    assert f"Least gap</td><td><b>{path['min_gap']:.3g} m</b>" in first
    assert '"parted"><b>' not in first
    drawn = re.search(r"Largest position error \(m\)<.*?json\">(.*?)</", text)[1]
    assert [trace["name"] for trace in json.loads(drawn)["data"]] == laws[:2]

    runs = [platoon_nodes.load_run(folder) for folder in sorted((tmp_path / "runs").iterdir())]
    assert f"Mean gap {cells}" in words(*runs)
    with pytest.raises(InputError, match="reported alone"):
        platoon_nodes.report(tmp_path, runs[0])
    (tmp_path / "compare.json").write_text('{"version": 1, "controllers": [{"controller": 3}]}')
    with pytest.raises(InputError, match="is damaged"):
        platoon_nodes.report(tmp_path)


@pytest.mark.usefixtures("undrawn")
def test_recorded_cars_have_a_column_and_no_tab(tmp_path):
    lines = [f"{n / 10},20,20,{12 + n % 2}" for n in range(40)]
    (tmp_path / "cars.csv").write_text("\n".join(["Time,Speed1,Speed2,IVS1", *lines]))
    leader = {"type": "file", "path": str(tmp_path / "cars.csv"), "unit": "m/s"}
    scenario = {"leader": leader, "platoon": {"count": 1}}
    found = platoon_nodes.compare(scenario, controller="acc", out=tmp_path / "out", format="svg")
    text = platoon_nodes.report(found.folder).path.read_text("utf-8")
    assert "acc recorded Verdict" in plain(text) and "<button>recorded" not in text
    assert ">12.5 m</td>" in text and "Peak jerk over 1 s" in text
    platoon_nodes.compare(scenario, controller="idm", out=found.folder, overwrite=True)
    assert not (found.folder / "report.html").exists()


def test_collisions_beyond_those_listed_and_before_the_window_are_not_hidden(record):
    crash = {"time": 1, "vehicle": 2, "ahead": 1, "closing_speed": 1, "mode": "", "cause": ""}
    text = words(record(SHAKEN, collisions=[crash], collision_count=30, whole_run_min_gap=-0.5))
    assert "but 30 collisions" in text and "Collisions (the first 1 of 30)" in text
    assert "-0.5 m over the whole run" in text
