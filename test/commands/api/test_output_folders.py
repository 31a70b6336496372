"""A command writes in a folder alone, and removes or replaces only what it wrote there."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, few

import platoon_nodes
from platoon_nodes import InputError
from platoon_nodes.commands.experiments import studies

ACC = {"duration": 1, "record": False, "platoon": {"count": 2, "controller": {"type": "acc"}}}
PROTOCOL = {"duration": 1, "record": False, "platoon": {"count": 2}}
OUT = Path("out")


def run(scenario=PROTOCOL, **more):
    return platoon_nodes.run(scenario, engine="batch", out=OUT, **more)


def compare(**more):
    return platoon_nodes.compare(PROTOCOL, controller="asymmetric", format="svg", out=OUT, **more)


def sweep(**more):
    return platoon_nodes.sweep(PROTOCOL, plot=[], out=OUT, **more)


def falsify(**more):
    return platoon_nodes.falsify(PROTOCOL, amplitude=0.5, edits=0, out=OUT, **more)


def codegen(**more):
    return platoon_nodes.codegen(PROTOCOL, vehicle=1, steps=1, out=OUT, **more)


def study(**more):
    return platoon_nodes.study("bounds", out=OUT, **more)


def contents():
    return {path: path.read_bytes() for path in OUT.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def short_study(study):
        study._progress(0, 1)
        return [{"figure": 1}]

    monkeypatch.setitem(studies.STUDIES, "bounds", (short_study, ""))


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("first", [compare, study, sweep])
def test_a_second_command_is_refused_while_the_first_runs(first):
    refused = []

    def meanwhile(done, total):
        if refused and few(True, False):
            return
        for second in (compare, sweep, run, codegen):
            with pytest.raises(InputError, match="is running in"):
                second(overwrite=True)
            refused.append(second)

    first(progress=meanwhile)
    assert refused


def test_a_run_leaves_files_that_have_the_names_of_another_runs():
    run(ACC)
    platoon_nodes.design(epsilon=1, out=OUT / "gains.yaml")
    for name in ("junit.xml", "plan.json", "plot.png"):
        (OUT / name).write_text("mine")
    names = ("gains.yaml", "junit.xml", "plan.json", "plot.png")
    mine = {OUT / name: (OUT / name).read_bytes() for name in names}
    assert run(ACC | {"duration": 2}, overwrite=True).summary["steps"] == 40
    assert (before := contents()).items() >= mine.items()
    with pytest.raises(InputError, match=r"would overwrite out/gains\.yaml"):
        run(PROTOCOL, overwrite=True)
    assert contents() == before


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("command", "names"),
    [
        (run, ["scenario.yaml", "gains.yaml"]),
        (compare, ["compare.csv", "plots/string.svg", "runs/1-asymmetric/gains.yaml"]),
        (sweep, ["sweep.csv", "points/point-0.yaml"]),
        (falsify, ["scenario.yaml"]),
        (codegen, ["Makefile", "host/serve.c"]),
        (study, ["bounds.csv"]),
    ],
)
def test_an_edited_file_is_the_users(command, names):
    command()
    options = {} if command is study else {"overwrite": True}
    for path in (OUT / name for name in names):
        original = path.read_bytes()
        path.write_bytes(original + b"# mine\n")
        before = contents()
        with pytest.raises(InputError, match=f"would overwrite .*{path.name}"):
            command(**options)
        assert contents() == before
        path.write_bytes(original)


def test_a_sweep_that_resumes_draws_over_no_picture_of_the_users():
    sweep()
    (OUT / "plots").mkdir()
    (OUT / "plots/min_gap.pdf").write_text("mine")
    with pytest.raises(InputError, match=r"min_gap\.pdf"):
        platoon_nodes.sweep(PROTOCOL, out=OUT)


def test_a_link_in_place_of_a_runs_file_does_not_condemn_its_target():
    run()
    (OUT / "gains.yaml").rename(OUT / "kept.yaml")
    (OUT / "gains.yaml").symlink_to("kept.yaml")
    run(ACC, overwrite=True)
    assert (OUT / "gains.yaml").is_symlink() and (OUT / "kept.yaml").is_file()


def test_a_study_does_not_take_up_the_runs_of_another_release():
    OUT.mkdir()
    (OUT / "study.json").write_text('{"version": 1, "study": "bounds"}')
    with pytest.raises(InputError, match="another release"):
        study()


def test_an_export_that_is_killed_leaves_nothing():
    script = (
        "import os, sys, platoon_nodes; "
        "platoon_nodes.export(sys.argv[1], 'a.csv', progress=lambda *_: os.kill(os.getpid(), 9))"
    )
    command = [sys.executable, "-c", script, ROOT / "test/release/0.1.0/batch"]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert os.listdir() == []
