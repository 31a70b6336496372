"""The folders and tuned gains that the last code of 0.1.0 wrote open, and can be written again.

`record_folders.py` made `0.1.0-last`. Its pictures are kept as empty files.
"""

import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

import platoon_nodes
from platoon_nodes import InputError
from platoon_nodes.commands.cli.main import platoon
from platoon_nodes.commands.experiments.compare_folder import CompareFolder

HERE = Path(__file__).parent
STORED = HERE / "0.1.0-last"
COMMANDS = runpy.run_path(str(HERE / "record_folders.py"))["COMMANDS"]


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    for source in (HERE / "given", STORED):
        shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def again(name, *more):
    words = [*COMMANDS[name].split(" "), "--out", name, "--json", *more]
    return json.loads(CliRunner().invoke(platoon, words, catch_exceptions=False).stdout)


def files(folder):
    return {str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file()}


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["run", "nodes", "comparison/runs/2-ploeg"])
def test_a_run_opens_exports_and_replays(name):
    stored = platoon_nodes.load_run(name)
    assert stored.summary == json.loads(Path(name, "summary.json").read_text())
    assert stored.events == stored.summary["events"]
    assert platoon_nodes.export(stored, "table.csv").steps == 11
    replayed = platoon_nodes.run(name, engine="batch")
    assert replayed.position == pytest.approx(stored.position, abs=1e-9)


def test_a_comparison_opens_and_is_reported_beside_a_run():
    table = rows("comparison/compare.csv")
    standings = CompareFolder(Path("comparison")).standings()
    assert [own.run.summary["min_gap"] for own in standings] == [float(r["min_gap"]) for r in table]
    assert platoon_nodes.report("comparison").runs == 2
    assert platoon_nodes.report("run", "nodes").runs == 2


def test_tuned_gains_give_their_law():
    law = platoon_nodes.load_scenario("small.yaml", {"platoon.controller.gains": "tuned.yaml"})
    stored = yaml.safe_load(Path("tuned.yaml").read_text())["controller"]
    assert law.document["platoon"]["controller"].items() >= stored.items()


def test_a_sweep_resumes_and_says_whose_runs_it_shows(caplog):
    Path("sweep/sweep.csv").unlink()
    done = platoon_nodes.sweep("small.yaml", vary={"network.loss": [0, 0.5]}, plot=[], out="sweep")
    assert done.resumed == 2 and "made by release 0.1.0" in caplog.text
    old, new = rows(STORED / "sweep/sweep.csv"), rows("sweep/sweep.csv")
    assert [row["min_gap"] for row in new] == [row["min_gap"] for row in old]


def test_overwriting_a_run_removes_all_that_it_wrote_and_no_more():
    mine = {"gains.yaml", "junit.xml", "plan.json"}  # which a batch run of acc does not write
    shutil.copy("tuned.yaml", "run/gains.yaml")
    for name in ("junit.xml", "plan.json"):
        Path("run", name).write_text("mine")
    bare = {"duration": 1, "record": False, "platoon": {"controller": {"type": "acc"}}}
    for folder in ("run", "nodes"):
        platoon_nodes.run(bare, engine="batch", out=folder, overwrite=True)
    assert files("nodes") == {".run.files", "run.json", "scenario.yaml", "summary.json"}
    assert files("run") == files("nodes") | mine


def test_gains_that_took_the_place_of_a_runs_own_are_kept():
    shutil.copy(HERE / "0.1.0/gains.yaml", "nodes/gains.yaml")
    with pytest.raises(InputError, match=r"would overwrite nodes/gains\.yaml"):
        platoon_nodes.run("small.yaml", engine="batch", out="nodes", overwrite=True)
    assert files("nodes") == files(STORED / "nodes")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", ["sweep", "comparison", "attack"])
def test_a_folder_is_overwritten_around_a_users_files(name):
    mine = {f"{Path(file).parent}/mine.txt".removeprefix("./") for file in files(name)}
    for file in mine:
        Path(name, file).write_text("mine")
    again(name, "--overwrite")
    assert files(name) >= files(STORED / name) | mine
