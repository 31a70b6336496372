import csv
import json
import math
import os
import shlex
import signal
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from click.testing import CliRunner
from support import needs_ros, platoon, platoon_json, wait_until, write_scenario

from platoon_nodes.commands.cli.sweep import command
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.job import journal_line
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.commands.experiments.sweep_folder import SweepFolder
from platoon_nodes.core.errors import InputError

AWKWARD = "=it's $x_1$, <b>"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A step on one follower with no neighbour term, which makes it a damped spring."""
    home = tmp_path_factory.mktemp("sweep") / "it's a $folder"
    home.mkdir()
    (home / "drive.csv").write_text("time (s),speed (m/s)\n0,20\n12,20\n")
    document = {
        "seed": 5,
        "period": 0.02,
        "leader": {"type": "file", "path": "drive.csv"},
        "platoon": {"count": 1, "controller": {"kp0": 1, "kv0": 1, "kv": 0, "kp1": 0}},
        "disturbances": [{"type": "step", "acceleration": 1}],
    }
    lossy = {"network.loss": 0.6, "leader": {"type": "sinusoid"}, "duration": 2}
    cases = write_scenario(home, {"cases": {"spring": {}, AWKWARD: lossy}}, "cases.yaml")
    scenario = write_scenario(home, document)
    outcome = platoon_json(
        *("sweep", scenario, "--cases", cases, "--seeds", 2, "--out", home / "out"),
        *("--vary", "disturbances.0.acceleration=1,12", "--format", "svg", "--plot", "min_gap"),
        *("--vary", "platoon.acceleration_limits=[-50,50],null"),
    )
    scenario.unlink()
    (home / "drive.csv").unlink()
    with open(outcome["table"], newline="", encoding="utf-8") as file:
        return home / "out", outcome, list(csv.DictReader(file))


def test_the_table_has_a_row_for_each_case_value_and_seed(swept):
    _, outcome, rows = swept
    assert [tuple(row.values())[:4] for row in rows] == [
        (case, push, limits, seed)
        for case in ("'" + AWKWARD, "spring")
        for push in ("1", "12")
        for limits in ("[-50, 50]", "null")
        for seed in ("5", "6")
    ]
    assert {"head_to_tail_gap_l2", "worst_hop_speed_linf", "collision_count"} < rows[0].keys()
    assert (outcome["runs"], outcome["failed"]) == (16, 0)
    assert rows[0]["min_gap"] != rows[1]["min_gap"]


def test_rows_hold_the_overshoot_of_a_damped_spring(swept):
    overshoot = 1 + math.exp(-math.pi / math.sqrt(3))
    for row in swept[2][8:]:
        push = float(row["disturbances.0.acceleration"])
        assert float(row["peak_position_error"]) == pytest.approx(push * overshoot, rel=0.005)
        assert row["collision_count"] == str(int(push * overshoot > 6))


def test_plots_keep_a_users_names_as_text(swept):
    folder, outcome, _ = swept
    assert outcome["plots"] == [str(folder / f"plots/min_gap{end}.svg") for end in ("", "_map")]
    for path in outcome["plots"]:
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
        drawing = Path(path).read_text()
        assert "$x_1$, &lt;b&gt;" in drawing
        assert "Oblique" not in drawing  # the font of mathtext


@pytest.mark.parametrize(
    ("row", "engine"),
    [(13, "batch"), pytest.param(1, "ros", marks=[needs_ros, pytest.mark.further])],
)
def test_a_rows_command_replays_it_without_the_original_files(swept, tmp_path, row, engine):
    row = swept[2][row]
    program, *arguments = shlex.split(row["replay"])
    summary = platoon_json(*arguments, *["--engine", "batch"] * (engine == "batch"), cwd=tmp_path)
    assert (program, summary["engine"]) == ("platoon", engine)
    for name in ("peak_position_error", "min_gap", "peak_jerk"):
        assert summary[name] == pytest.approx(float(row[name]), abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--vary", "network.los=0,1"], "did you mean 'loss'"),
        (["--vary", "network.loss=0,0.5,2"], "at network.loss=2: .* at most 1"),
        (["--vary", "network.trace.path=absent.csv"], "no file"),
        (["--vary", "realtime=false,true"], "batch engine"),
        (["--plot", "min_gapp"], "did you mean 'min_gap'"),
        (["--cases", "absent.yaml"], "cannot read"),
        (["--scheduler", ""], "--scheduler"),
        (["--scheduler", "nonsense://127.0.0.1"], "--scheduler"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        CliRunner().invoke(
            command, ["lossy", *arguments, "--out", str(tmp_path / "out")], catch_exceptions=False
        )
    assert not (tmp_path / "out").exists()


def test_a_bad_key_is_exit_2(tmp_path):
    done = platoon("sweep", "lossy", "--vary", "platoon.cont=1", "--out", tmp_path, code=2)
    assert "did you mean 'count'" in done.stderr


def test_runs_that_raise_or_kill_their_worker_are_recorded_and_the_rest_go_on(rig):
    outcome = platoon_json(
        *rig.sweep("raise,die,drive", "out", "--processes", 1, "--plot", "min_gap")
    )
    raised, died, driven = rig.table("out")
    assert (raised["status"], died["status"], driven["status"]) == ("failed", "failed", "completed")
    assert "ValueError: =1+1" in raised["error"]
    assert "signal 9" in died["error"]
    assert outcome["failed"] == 2
    assert (rig.folder / "out/plots/min_gap.pdf").read_bytes().startswith(b"%PDF")


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.further
def test_a_killed_sweep_leaves_no_worker_and_resumes_without_redoing_a_run(rig):
    arguments = rig.sweep("drive,wait", "out", "--seeds", 3, "--processes", 2, "--plot", "min_gap")
    sweep = rig.start(*arguments)
    wait_until(lambda: len(rig.started("wait")) == 2 and rig.finished("out") == 3)
    children = [child.pid for child in psutil.Process(sweep.pid).children(recursive=True)]
    assert set(rig.started("wait")) <= set(children)
    with pytest.raises(InputError, match="another sweep is running"):
        CliRunner().invoke(command, list(map(str, arguments[1:])), catch_exceptions=False)
    sweep.kill()
    wait_until(lambda: all(map(is_gone, children)))
    with open(rig.folder / "out/journal.jsonl", "a") as journal:
        journal.write('{"point": 1, "seed": 0, "outc')

    rig.open_gate()
    assert platoon_json(*arguments)["resumed"] == 3
    assert (len(rig.started("drive")), len(rig.started("wait"))) == (3, 2 + 3)
    gaps = [row["min_gap"] for row in rig.table("out")]
    assert gaps[:3] == gaps[3:] and len(set(gaps)) == 3
    plan = make_plan(
        rig.scenario, Grid({"platoon.controller.parameters.act": ["drive", "wait"]}, seeds=4)
    )
    with SweepFolder(rig.folder / "out").journal(plan, overwrite=False) as journal:
        assert journal.done == 6


@pytest.mark.further
def test_ctrl_c_keeps_the_finished_runs_in_the_table(rig):
    arguments = rig.sweep("drive,wait", "out", "--processes", 1, "--json")
    sweep = rig.start(*arguments, start_new_session=True)
    [worker] = wait_until(lambda: rig.started("wait"))
    os.killpg(sweep.pid, signal.SIGINT)
    printed, said = sweep.communicate()
    assert (sweep.returncode, json.loads(printed)["status"]) == (130, "interrupted")
    assert "Traceback" not in said
    assert [row["status"] for row in rig.table("out")] == ["completed"]
    assert is_gone(worker)


def enter(rig, *, losses=(0, 0.5), seeds=2, overrides=(), overwrite=False):
    """The finished runs that a sweep finds in the folder, to which it then adds one."""
    plan = make_plan(rig.scenario, Grid({"network.loss": list(losses)}, seeds=seeds), overrides)
    with SweepFolder(rig.folder).journal(plan, overwrite=overwrite) as journal:
        found = journal.done
        journal.add(0, [0], [journal_line(0, 0, {"status": "completed"})])
    return found


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"losses": (0, 0.4)}, "other keys or values"),
        ({"seeds": 1}, "has 2 seeds"),
        ({"overrides": ["platoon.lag=0.1"]}, "another scenario"),
    ],
)
def test_a_different_sweep_is_refused_unless_it_overwrites(rig, change, complaint):
    enter(rig)
    with pytest.raises(InputError, match=complaint):
        enter(rig, **change)
    assert enter(rig) == 1
    assert enter(rig, **change, overwrite=True) == 0
    assert (rig.folder / "drive.csv").exists()


@pytest.mark.parametrize("name", ["drive.csv", "own.py"])
def test_a_changed_input_file_is_refused(rig, name):
    enter(rig)
    with open(rig.folder / name, "a") as file:
        file.write("3,20\n")
    with pytest.raises(InputError, match=f"other content from {name}"):
        enter(rig)


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("sweep.json", '{"version": 2}', "newer release"),
        ("sweep.json", "[1", "damaged"),
        ("sweep.csv", "mine", "would overwrite"),
    ],
)
def test_files_that_are_not_this_releases_are_left_alone(rig, name, content, complaint):
    (rig.folder / name).write_text(content)
    with pytest.raises(InputError, match=complaint):
        enter(rig, overwrite=True)
    assert (rig.folder / name).read_text() == content


def test_a_sweep_says_when_its_least_gap_is_a_strangers(tmp_path):
    cut_in = {"type": "cut_in", "time": 0.5, "vehicle": 2, "ahead_of": 1}
    document = {"duration": 0.5, "platoon": {"count": 1, "spacing": 34}, "events": [cut_in]}
    options = ["--vary", "events.0.gap=8,21", "--processes", "1", "--out", str(tmp_path / "out")]
    options += ["--plot", "min_gap", "--format", "svg"]
    printed = (
        CliRunner().invoke(command, [str(write_scenario(tmp_path, document)), *options]).output
    )
    assert "In 1 of 2 runs the least gap is a stranger's" in printed
    assert "least gap (5 m, ahead of vehicle 2, a stranger)" in printed  # 30 m, less 4 and 21
    for name in ("sweep.csv", "medians.csv"):
        rows = list(csv.DictReader((tmp_path / "out" / name).read_text().splitlines()))
        gaps = [float(row[key]) for row in rows for key in ("min_gap", "min_member_gap")]
        assert gaps == pytest.approx([8, 8, 5, 21])
    assert "gap counts too" in (tmp_path / "out/plots/min_gap.svg").read_text()
