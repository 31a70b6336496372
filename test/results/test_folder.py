import json
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest
from support import PLATOON, batch, further, platoon, platoon_json, wait_until, write_scenario

import platoon_nodes
from platoon_nodes import InputError, load_run


def test_a_folder_holds_the_run_and_replays_it_anywhere(tmp_path):
    (tmp_path / "drive.csv").write_text("time (s),speed (m/s)\n0,10\n5,12\n")
    path = write_scenario(tmp_path, {"leader": {"type": "file", "path": "drive.csv"}})
    printed = platoon_json("run", path, "--engine", "batch", cwd=tmp_path)
    (folder,) = (tmp_path / "runs").iterdir()
    assert printed == json.loads((folder / "summary.json").read_text())
    assert {"scenario.yaml", "gains.yaml", "plot.png"} <= set(os.listdir(folder))
    assert "numpy" in json.loads((folder / "run.json").read_text())["versions"]
    (tmp_path / "drive.csv").unlink()
    moved = shutil.move(folder, tmp_path / "moved")
    assert np.array_equal(batch(moved).position, load_run(moved).position)


def test_an_earlier_run_is_replaced_only_when_asked(tmp_path):
    options = {"engine": "batch", "out": tmp_path / "r"}
    platoon_nodes.run({"duration": 1}, **options)
    (tmp_path / "r/notes.txt").write_text("mine")
    with pytest.raises(InputError, match="earlier run"):
        platoon_nodes.run({"duration": 2}, **options)
    assert load_run(tmp_path / "r").summary["steps"] == 20
    platoon_nodes.run({"duration": 2}, **options, overwrite=True)
    assert len(load_run(tmp_path / "r").time) == 41
    assert (tmp_path / "r/notes.txt").read_text() == "mine"


def test_a_users_own_scenario_is_not_overwritten(tmp_path):
    path = write_scenario(tmp_path, {"duration": 1})
    platoon("run", path, "--engine", "batch", "--out", tmp_path, code=2)
    assert path.read_text() == "duration: 1\n"


def test_a_torn_tail_is_left_out_with_a_warning(tmp_path, caplog):
    whole = platoon_nodes.run({"duration": 1}, engine="batch", out=tmp_path / "r").position.copy()
    os.truncate(tmp_path / "r/trace.bin", (tmp_path / "r/trace.bin").stat().st_size - 5)
    assert np.array_equal(load_run(tmp_path / "r").position, whole[:-1])
    assert "has 20 rows, and the run wrote 21" in caplog.text


@pytest.mark.parametrize(
    ("number", "code", "status"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGKILL, -9, "failed")],
)
def test_a_batch_run_that_is_stopped_keeps_its_work(tmp_path, number, code, status):
    endless = {"duration": 1e6, "period": 0.01, "platoon": {"count": 500}}
    command = [*PLATOON, "run", write_scenario(tmp_path, endless), "--engine", "batch"]
    with subprocess.Popen([*command, "--out", tmp_path / "r"], stderr=subprocess.PIPE) as run:
        try:
            wait_until(lambda: (tmp_path / "r/summary.json").exists())
            wait_until(lambda: load_run(tmp_path / "r").summary["steps"], 200)
        finally:
            run.send_signal(number)
        assert b"Traceback" not in run.communicate()[1]
    kept = load_run(tmp_path / "r")
    assert (run.returncode, kept.summary["status"]) == (code, status)
    assert kept.position[-1, 0] == pytest.approx(20 * kept.time[-1])
    assert "thinned" in kept.summary["notes"][0]


@pytest.mark.parametrize("engine", ["batch", further("ros")])
def test_a_full_disk_is_a_clear_error(tmp_path, engine):
    mount = f"mount -t tmpfs -o size=96k none {tmp_path}"
    if subprocess.run(["unshare", "-rm", "sh", "-c", mount], capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    if engine == "ros":
        pytest.importorskip("rclpy")
    run = [*PLATOON, "run", "--engine", engine, "--processes", "1", "--out", tmp_path / "r"]
    shell = ["unshare", "-rm", "sh", "-c", f'{mount} && exec "$@"', "sh"]
    done = subprocess.run([*shell, *run], capture_output=True, text=True)
    assert done.returncode == 3, done.stderr
    assert "No space left on device" in done.stderr and "Traceback" not in done.stderr


def test_a_file_of_a_runs_name_does_not_make_a_folder_a_run(tmp_path):
    (tmp_path / "run.json").write_text('{"mine": 1}')
    with pytest.raises(InputError, match=r"would overwrite .*run\.json"):
        platoon_nodes.run({"duration": 1}, engine="batch", out=tmp_path, overwrite=True)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    "command",
    [
        ["run", "--engine", "batch"],
        ["compare", "--controller", "acc", "--format", "svg"],
        further(["sweep", "--seeds", 1, "--plot", "min_gap"]),
    ],
)
def test_overwrite_removes_what_the_command_wrote_and_nothing_else(tmp_path, command):
    def files():
        return {path for path in (tmp_path / "out").rglob("*") if path.is_file()}

    def behind(path):
        path.write_text("time (s),speed (m/s)\n0,10\n2,12\n")
        leader = f"leader={{type: file, path: {path}}}"
        platoon(*command, "brake", "--set", leader, "--out", tmp_path / "out", "--overwrite")

    behind(tmp_path / "old.csv")
    assert any(path.name == "old.csv" for path in files())
    names = "inputs/drive.csv", "plots/mine.png", "runs/mine/run.json", "report.html", "can_1.asc"
    mine = {tmp_path / "out" / name for name in names}
    for path in mine:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    for _ in range(2):
        behind(tmp_path / "out/inputs/drive.csv")
    assert mine <= files() and not any(path.name == "old.csv" for path in files())


def test_a_report_goes_with_the_run_that_it_shows(tmp_path):
    platoon_nodes.run({"duration": 1}, engine="batch", out=tmp_path)
    platoon("report", tmp_path)
    platoon_nodes.run({"duration": 2}, engine="batch", out=tmp_path, overwrite=True)
    assert not (tmp_path / "report.html").exists()
