"""CSV and Parquet, read back by the standard library and by Arrow."""

import csv
import json
import tracemalloc

import numpy as np
import pytest
from support import platoon

import platoon_nodes
from platoon_nodes.commands.experiments.csv_tables import safe_cell
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.results import export, trace

BRAKING = {
    "duration": 3,
    "period": 0.1,
    "leader": {"type": "brake", "speed": 20, "start": 0, "deceleration": 4},
    "platoon": {"count": 3, "acceleration_limits": [-1.5, 2]},
    "network": {"delay": 0.2},
}


def record(folder, **changes):
    return platoon_nodes.run({**BRAKING, **changes}, engine="batch", out=folder)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return record(tmp_path_factory.mktemp("run"))


def read_csv(path):
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def test_csv_has_a_row_for_each_step_and_vehicle_at_full_precision(run, tmp_path):
    done = platoon("export", run.folder, tmp_path / "run.csv")
    table = {name: column.reshape(31, 4) for name, column in read_csv(tmp_path / "run.csv").items()}
    assert "31 steps of 4 vehicles" in done.stdout
    assert list(table)[:5] == ["time", "vehicle", "position", "speed", "command"]
    time = np.arange(31) / 10
    assert (table["time"] == time[:, None]).all() and (table["vehicle"] == range(4)).all()
    assert table["position"][:, 0] == pytest.approx(20 * time - 2 * time**2, abs=1e-12)
    assert table["command"][:, 1:].min() == -1.5
    assert table["predecessor_age"][2:, 1:] == pytest.approx(0.2)
    for name in ("position", "speed", "command"):
        assert (table[name] == run.column(name)).all()
    absent = {
        name: np.isnan(column).any(axis=0).nonzero()[0].tolist() for name, column in table.items()
    }
    assert {name: who for name, who in absent.items() if who} == {
        **{"gap": [0], "gap_error": [0], "predecessor_age": [0]},
        **{"follower_age": [0, 3], "leader_age": [0, 1]},
    }


def test_parquet_holds_the_same_table_whatever_the_size_of_a_block(run, tmp_path, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    export.export(run, tmp_path / "run.csv")
    monkeypatch.setattr("platoon_nodes.results.run._BLOCK_SAMPLES", 30)
    export.export(run, tmp_path / "12:30.PARQUET")
    with (tmp_path / "12:30.PARQUET").open("rb") as file:
        table = parquet.read_table(file)
    for name, column in read_csv(tmp_path / "run.csv").items():
        np.testing.assert_array_equal(table[name].to_numpy(), column)
    assert table["gap"].null_count == 31 and table.schema.field("vehicle").type == "int32"
    assert json.loads(table.schema.metadata[b"platoon_nodes"])["status"] == "completed"


def test_a_thinned_run_says_so_and_keeps_true_times(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MAX_SAMPLES", 50)
    done = platoon("export", record(tmp_path / "run").folder, tmp_path / "run.csv")
    table = read_csv(tmp_path / "run.csv")
    assert "thinned to one step in 3" in done.stdout
    assert table["time"][::4] == pytest.approx(np.arange(11) * 0.3)
    assert table["speed"][::4] == pytest.approx(20 - 4 * table["time"][::4])


def test_memory_does_not_grow_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("platoon_nodes.results.run._BLOCK_SAMPLES", 100)
    peaks = []
    for duration in (10, 100):
        long_run = record(tmp_path / str(duration), duration=duration, network={})
        tracemalloc.start()
        export.export(long_run, tmp_path / f"{duration}.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("run.xlsx", r"\.csv, \.parquet, \.mcap"),
        ("run", r"\.csv, \.parquet, \.mcap"),
        ("nowhere/run.csv", "there is no folder"),
        ("folder.csv", "is a folder"),
        ("mine.csv", "--overwrite"),
    ],
)
def test_a_bad_destination_is_refused_and_nothing_is_lost(run, tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(InputError, match=message):
        export.export(run, tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder.csv", "mine.csv"]
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_a_failed_write_leaves_the_earlier_file(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "run.csv"
    path.write_text("earlier")
    with monkeypatch.context() as patch, pytest.raises(RunError, match="No space left"):
        patch.setattr(export, "long_table", full)
        export.export(run, path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"
    export.export(run, path, overwrite=True)
    assert path.read_text().startswith("time,")


def test_a_run_with_no_trace_is_refused(tmp_path):
    record(tmp_path / "run", record=False)
    done = platoon("export", tmp_path / "run", tmp_path / "run.csv", code=2)
    assert "record: false" in done.stderr and not (tmp_path / "run.csv").exists()


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r1", " =1", "＝1", "-"]
)
def test_a_formula_stays_text(text):
    assert safe_cell(text) == "'" + text


@pytest.mark.parametrize("value", ["-1.5", "+1e-3", "a=b", "truck", ""])
def test_numbers_and_plain_text_are_untouched(value):
    assert safe_cell(value) is value
