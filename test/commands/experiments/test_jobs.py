import json
import os
import subprocess
import tracemalloc
from pathlib import Path

import pytest
from support import on_a_terminal, platoon_json

import platoon_nodes
from platoon_nodes.commands.experiments import job, local
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.journal import Backlog
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.commands.experiments.sweep_folder import SweepFolder
from platoon_nodes.commands.experiments.sweep_table import write_tables

SEEDS = list(range(3, 11))
ACT = "platoon.controller.parameters.act"


def outcomes(name, *seed_lists):
    [point] = make_plan(name, Grid({}), {"duration": 15}).points
    jobs = [job.Job(0, seeds, name, point) for seeds in seed_lists]
    entries = [json.loads(line) for one in jobs for line in job.run_job(one, Path())]
    return [
        (entry["seed"], [*(entry["outcome"] | {"loop_seconds": 0}).items()]) for entry in entries
    ]


def test_a_job_that_is_out_of_time_answers_with_what_it_has(monkeypatch):
    monkeypatch.setattr(job, "ANSWER_SECONDS", -1)
    assert [seed for seed, _ in outcomes("lossy", SEEDS)] == SEEDS[:1]


def fill(folder, seeds):
    """A sweep whose least gap is its seed. Its jobs end out of order, and only in part."""
    plan = make_plan("lossy", Grid({"network.delay": [0, 1]}, seeds=seeds))
    folder.mkdir()
    with SweepFolder(folder).journal(plan, overwrite=False) as journal:
        backlog = Backlog(plan, journal, lambda done, total: None)
        while backlog:
            for one in reversed([backlog.take(2) for _ in range(2) if backlog]):
                lines = [
                    job.journal_line(one.index, seed, {"status": "completed", "min_gap": seed})
                    for seed in one.seeds[:300]
                ]
                backlog.finish(one, lines)
        return write_tables(plan, folder, journal)


def test_each_run_is_done_once_and_the_table_is_in_order(tmp_path):
    tables = fill(tmp_path / "out", 5001)
    rows = [line.split(",")[:4] for line in (tmp_path / "out/sweep.csv").read_text().splitlines()]
    assert rows[1:] == [[d, str(n), "completed", str(n)] for d in "01" for n in range(5001)]
    assert (tmp_path / "out/journal.jsonl").read_text().count("\n") == 10_002
    assert [point["min_gap"] for point in tables.medians] == [2500, 2500]


@pytest.mark.further
def test_more_runs_take_only_a_few_bytes_each(tmp_path):
    fill(tmp_path / "warm", 1)
    peaks = []
    for seeds in (4200, 8400):
        tracemalloc.start()
        fill(tmp_path / str(seeds), seeds)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 40 * 8400  # a row kept for each would take over 300


@pytest.mark.further
def test_a_stopped_worker_is_named_and_replaced(rig, monkeypatch):
    monkeypatch.setattr(local, "STOPPED_SECONDS", 0.6)
    said = []
    options = {"out": rig.folder / "out", "processes": 1, "plot": [], "say": said.append}
    platoon_nodes.sweep(rig.scenario, vary={ACT: ["pause", "stop"]}, **options)
    paused, stopped = rig.table("out")
    assert paused["status"] == "completed"
    assert stopped["error"] == "the worker process was stopped, twice"
    who = f"Worker process {rig.started('pause')[0]} ({ACT}=pause, seed 0) is stopped"
    assert any(text.startswith(who) for text in said), said


def test_a_worker_that_hangs_is_named_and_waited_for(rig, monkeypatch):
    monkeypatch.setattr(local, "QUIET_SECONDS", 0.5)
    said = []

    def say(text):
        if f"({ACT}=wait, seed 0) has not finished" in text:
            said.append(text)
            rig.open_gate()

    options = {"out": rig.folder / "out", "plot": [], "say": say}
    assert platoon_nodes.sweep(rig.scenario, vary={ACT: ["wait"]}, **options).failed == 0
    assert "may be compiling" in said[0]


@pytest.mark.further
def test_names_with_escape_codes_or_bytes_that_are_not_utf8_stay_text(tmp_path):
    odd = os.fsdecode(b"it's\xff\x1b]0;x\x07")
    (tmp_path / f"{odd}.csv").write_text("time (s),speed (m/s)\n0,20\n1,19\n")
    (tmp_path / "link.csv").symlink_to(f"{odd}.csv")
    (tmp_path / f"{odd}.yaml").write_text("leader: {type: file, path: link.csv}")
    (tmp_path / "cases.yaml").write_text(r'cases: {"red\e]0;y\a": {}}')
    sweep = ["sweep", f"{odd}.yaml", "--cases", "cases.yaml", "--plot", "min_gap", "--out", odd]
    code, shown = on_a_terminal(*sweep, cwd=tmp_path)
    assert code == 0 and "\x1b]" not in shown and "\x07" not in shown, shown
    assert r"it's\xff\x1b]0;x\x07/sweep.csv" in shown and r"red\x1b" in shown

    row = (tmp_path / odd / "sweep.csv").read_text(encoding="utf-8").splitlines()[1].split(",")
    assert row[0] == r"red\x1b]0;y\x07"
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {row[-1]}"]).split(b"\0")
    assert Path(os.fsdecode(words[2])) == tmp_path / odd / "points/point-0.yaml"

    summary = platoon_json("run", f"{odd}.yaml", "--engine", "batch", "--out", "run", cwd=tmp_path)
    assert (
        platoon_nodes.run(tmp_path / "run", engine="batch").summary["min_gap"] == summary["min_gap"]
    )
    code, shown = on_a_terminal("certify", f"no {odd}", cwd=tmp_path)
    assert code == 2 and r"no it's\xff\x1b]0;x\x07" in shown
