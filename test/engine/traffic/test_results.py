"""Results follow the vehicle: figures, checks, exports and the report."""

import csv

import numpy as np
import pytest
from support import batch, platoon, write_scenario

import platoon_nodes
from platoon_nodes.commands.experiments import studies
from platoon_nodes.commands.experiments.study_folder import Study
from platoon_nodes.core import codec
from platoon_nodes.results.export import export
from platoon_nodes.results.standings import compared_metrics

EVENTS = [
    ("cut_in", 1, {"vehicle": 5, "ahead_of": 3, "speed": 19}),
    ("leave", 2, {"vehicle": 1}),
    ("leave", 4, {"vehicle": 5}),
    ("join", 5, {"vehicle": 6}),
]


@pytest.fixture(scope="module")
def run(document, tmp_path_factory):
    keys = {"duration": 25, "platoon": {"spacing": 24}, "shield": {}}
    out = tmp_path_factory.mktemp("traffic") / "run"
    return platoon_nodes.run(document(EVENTS, **keys), engine="batch", out=out)


def test_each_vehicles_figures_cover_only_its_time_on_the_road(run):
    acceleration = np.diff(run.speed, axis=0) / 0.1
    for entry in run.summary["per_vehicle"]:
        i = entry["vehicle"]
        rows = np.isfinite(run.speed[:, i]).sum()
        assert entry["speed_std"] == pytest.approx(np.nanstd(run.speed[:, i]), abs=1e-6)
        rms = np.sqrt(np.nansum(acceleration[:, i] ** 2) / rows)
        assert entry["rms_acceleration"] == pytest.approx(rms, abs=1e-9)
        assert -1e-9 <= np.nanmin(run.column("gap")[:, i]) - entry["min_gap"] < 0.2
    assert run.summary["per_vehicle"][4]["peak_gap_error"] is None  # the stranger has no place
    assert run.summary["head_to_tail_gap_l2"] is None


def test_errors_are_against_the_head_of_the_vehicles_own_platoon(drive):
    push = {"type": "step", "vehicles": [3], "acceleration": -0.5, "start": 1, "end": 4}
    run = drive([("split", 0, {"vehicle": 3})], disturbances=[push], duration=10)
    error = run.position[:, 4] - run.position[:, 3] + 14
    assert abs(error).max() > 0.1
    np.testing.assert_allclose(run.column("position_error")[:, 4], error, atol=1e-9)
    fastest = abs(run.speed[:, 4] - run.speed[:, 3]).max()
    assert run.summary["per_vehicle"][3]["peak_speed_error"] == pytest.approx(fastest)


def test_a_collision_names_the_vehicle_that_was_ahead_even_as_that_one_leaves(drive):
    cut_in = ("cut_in", 1, {"vehicle": 5, "ahead_of": 2, "gap": 0.3, "speed": 15})
    run = drive([cut_in, ("leave", 1.1, {"vehicle": 5})], duration=2)
    (crash,) = run.summary["collisions"]
    assert (crash["time"], crash["vehicle"], crash["ahead"]) == (1.1, 2, 5)
    assert "had cut in" in crash["cause"]
    assert run.summary["min_gap"] < 0


def test_expect_judges_a_manoeuvres_time_and_fails_one_that_does_not_complete(drive):
    events = [("leave", 1, {"vehicle": 3}), ("split", 14, {"vehicle": 2})]
    checks = [{"limit": 12, "to": 5}, {"limit": 8, "vehicles": [3]}, {"limit": 1000}]
    run = drive(events, duration=15, expect={"manoeuvre_time": checks, "min_gap": 9})
    (first, _), found = run.summary["manoeuvres"], run.summary["expect"]
    assert first["end"] - first["start"] == pytest.approx(first["duration"])
    row = round(first["end"] / 0.1)
    assert run.column("gap")[row, 4] < 10.1 < run.column("gap")[row - 3, 4]
    verdicts = [(x["met"], x["value"]) for x in found if x["name"] == "manoeuvre_time"]
    assert verdicts == [(True, first["duration"]), (False, first["duration"]), (False, None)]
    assert [x["met"] for x in found if x["name"] == "min_gap"] == [True]


def test_the_table_has_no_row_for_a_vehicle_that_is_off_the_road(run, tmp_path):
    export(run, tmp_path / "run.csv")
    with (tmp_path / "run.csv").open() as file:
        rows = list(csv.DictReader(file))
    at = {x: [(r["vehicle"], r["ahead"]) for r in rows if r["time"] == x] for x in ("0.0", "3.0")}
    assert at["0.0"] == [("0", "NaN"), ("1", "0"), ("2", "1"), ("3", "2"), ("4", "3")]
    assert at["3.0"] == [("0", "NaN"), ("2", "0"), ("3", "5"), ("4", "3"), ("5", "2")]
    assert [r["leader"] for r in rows if r["time"] == "3.0"] == ["0", "0", "3", "3", "5"]
    export(run, tmp_path / "run.parquet")
    table = pytest.importorskip("pyarrow.parquet").read_table(tmp_path / "run.parquet")
    assert table["ahead"].to_pylist()[:3] == [None, 0, 1]
    assert len(table) == len(run.to_frame()) == len(rows)


def test_a_bag_has_a_vehicles_messages_only_while_it_is_there(run, tmp_path):
    export(run, tmp_path / "run.mcap")
    with (tmp_path / "run.mcap").open("rb") as file:
        bag = pytest.importorskip("mcap.reader").make_reader(file, validate_crcs=True)

        def read(topic):
            return [message.data for _, _, message in bag.iter_messages([topic])]

        stamps = [codec.decode_odometry(data)[0] for data in read("/vehicle_5/odom")]
        assert stamps == list(range(10**9, 4 * 10**9, 10**8))
        assert codec.decode_odometry(read("/vehicle_3/target")[10])[1:] == pytest.approx((8, -1))
        assert read("/vehicle_5/state") == []
        assert bag.get_summary().statistics.message_count == len([*bag.iter_messages()])


def test_the_report_lists_the_manoeuvres_and_replays_whoever_is_on_the_road(run, tmp_path):
    platoon_nodes.report(run.folder, out=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Cut-in of vehicle 5" in page and "Join of vehicle 6" in page
    assert (run.folder / "plot.png").stat().st_size > 10_000


def test_a_stored_scenario_runs_again_to_the_same_trace(run):
    np.testing.assert_array_equal(batch(run.folder).position, run.position)


@pytest.mark.parametrize("name", ["cut_in", "manoeuvres"])
def test_the_shipped_scenarios_pass_and_are_certified(name):
    summary = platoon_nodes.run(name, engine="batch").summary
    assert (summary["verdict"], summary["failed_manoeuvres"]) == ("passed", 0)
    assert summary["certificate"]["proofs"] == ["shield"]


@pytest.mark.usefixtures("undrawn")
def test_a_comparison_shows_the_law_whose_gap_had_no_room_for_the_stranger(tmp_path):
    laws = ["path", "ploeg"]
    rows = platoon_nodes.compare("cut_in", controller=laws, out=tmp_path, format="svg").controllers
    assert [row["failed_manoeuvres"] for row in rows] == [0, 2]
    assert "failed_manoeuvres" in compared_metrics(rows)
    assert rows[1]["mean_gap"] == pytest.approx(2 + 0.5 * 24)


@pytest.mark.further
def test_the_study_of_joins_takes_longer_with_loss(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "JOIN_LOSSES", [0, 0.9, 1])
    rows = studies.join(Study(tmp_path, seeds=3))
    for ideal, lossy, dead in (rows[:3], rows[3:]):
        seconds = [float(row["duration, s"].split()[0]) for row in (ideal, lossy)]
        assert seconds[0] < seconds[1] and ideal["not completed"] == 0
        assert (dead["duration, s"], dead["not completed"]) == ("none was completed", 3)
    assert (tmp_path / "join.png").exists()


def test_a_sweep_says_in_how_many_runs_a_manoeuvre_failed(document, tmp_path):
    path = write_scenario(tmp_path, document([("leave", 1, {"vehicle": 2})]))
    options = "--vary", "duration=2,40", "--processes", 1, "--plot", "min_gap"
    said = platoon("sweep", path, *options, "--out", tmp_path / "sweep").stdout
    assert "unfinished in 1 of 2 runs" in said and "tail" not in said
