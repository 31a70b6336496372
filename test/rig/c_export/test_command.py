"""`platoon codegen`: what it refuses, and what it leaves alone."""

import os
import resource
import shlex

import pytest
from c_programs import build, emergency, needs, run
from support import further, platoon_process, write_scenario

from platoon_nodes import InputError, RunError, codegen
from platoon_nodes.rig.c_export.controller import ExportedController


@pytest.mark.further
def test_the_folder_needs_no_compiler_and_an_fmu_says_that_it_does(tmp_path):
    bare = {"env": {**os.environ, "PATH": str(tmp_path), "CC": ""}, "cwd": tmp_path}
    said = platoon_process(
        "codegen", "brake", "--vehicle", 2, "--out", "my ecu", "--steps", 9, **bare
    ).stdout
    assert "9 steps of the run" in said and "no shield" in said and "make -C 'my ecu' check" in said
    done = platoon_process("codegen", "brake", "--vehicle", 2, "--out", "car.fmu", code=2, **bare)
    assert "needs a C compiler" in done.stderr
    assert os.listdir(tmp_path) == ["my ecu"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.further
@needs("gcc")
def test_an_fmu_replaces_only_an_earlier_one_and_only_once_it_is_built(tmp_path, monkeypatch):
    options = {"vehicle": 1, "out": tmp_path / "car.fmu", "steps": 1, "overwrite": True}
    codegen(**options)
    (tmp_path / "mine.fmu").write_text("another tool's")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="--overwrite"):
        codegen(**options | {"overwrite": False})
    with pytest.raises(InputError, match="not an earlier export"):
        codegen(**options | {"out": tmp_path / "mine.fmu"})
    with monkeypatch.context() as patched, pytest.raises(RunError, match="false did not build"):
        patched.setenv("CC", "false")
        codegen(**options)
    assert contents(tmp_path) == before
    codegen(**options | {"vehicle": 2})
    assert contents(tmp_path) != before


@pytest.mark.parametrize("name", [further("platoon"), "other"])
def test_a_full_disk_leaves_the_earlier_export_whole(tmp_path, name):
    codegen(vehicle=1, out=tmp_path, steps=1)
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    # There is room for the header and the source, and not for the vectors.
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before[tmp_path / "vectors.h"]), limits[1]))
    try:
        with pytest.raises(RunError, match=r"cannot write .*vectors\.h"):
            codegen(vehicle=2, out=tmp_path, name=name, steps=100, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vehicle": 0}, "the leader follows a profile"),
        ({"vehicle": 9}, "from 1 to 8"),
        ({"vehicle": 1.5}, "whole number"),
        ({"steps": 0}, "whole number"),
        (
            {"overrides": {"events": [{"type": "leave", "time": 5, "vehicle": 3}]}},
            "leave",
        ),
        (
            {"overrides": {"events": [{"type": "spacing", "time": 5, "spacing": 15}]}},
            "spacing",
        ),
        ({"name": "../x"}, "small letter"),
        ({"name": "check"}, "choose another"),
        ({"name": "math"}, "choose another"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        codegen(**{"vehicle": 1, "out": tmp_path / "c", **options})
    assert not os.listdir(tmp_path)


def test_a_users_law_is_refused_by_name_but_not_its_neighbour(tmp_path):
    (tmp_path / "mine.py").write_text("def law(seen):\n    return seen.relative_speed\n")
    law = {"type": "python", "function": "mine:law"}
    scenario = write_scenario(tmp_path, {"vehicles": {2: {"controller": law}}})
    with pytest.raises(InputError, match=r"your own Python \(mine:law\)"):
        codegen(scenario, vehicle=2, out=tmp_path / "c")
    assert codegen(scenario, vehicle=3, out=tmp_path / "c", steps=5).law == "asymmetric"


def test_a_controller_that_is_not_the_engines_is_never_written(tmp_path, monkeypatch):
    replay = ExportedController.replay
    monkeypatch.setattr(
        ExportedController,
        "replay",
        lambda own, steps, **_: replay(own, [x | {"gap": 3.0} for x in steps]),
    )
    with pytest.raises(InputError, match="at 0 s it commands"):
        codegen(emergency(), vehicle=2, out=tmp_path, steps=5)
    assert not os.listdir(tmp_path)


def test_only_an_earlier_export_is_replaced_and_only_when_asked(tmp_path):
    options = {"vehicle": 1, "out": tmp_path, "steps": 1}
    (own := tmp_path / "Makefile").write_text("mine")
    with pytest.raises(InputError, match=r"would overwrite .*Makefile"):
        codegen(**options, overwrite=True)
    with pytest.raises(InputError, match="a file is in the way"):
        codegen(**options | {"out": own})
    own = own.rename(tmp_path / "main.c")
    codegen(**options)
    with pytest.raises(InputError, match="--overwrite"):
        codegen(**options)
    files = codegen(**options, name="car", overwrite=True).files
    found = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("[!.]*") if path.is_file()}
    assert found == {*files, "main.c"} and own.read_text() == "mine"
    # The name of a file that was taken away is the user's again.
    (tmp_path / "platoon.c").write_text("mine too")
    codegen(**options, name="car", overwrite=True)
    assert (tmp_path / "platoon.c").read_text() == "mine too"
    (tmp_path / "car.c").unlink()
    (tmp_path / "car.c").symlink_to(own)
    with pytest.raises(InputError, match=r"would overwrite .*car\.c"):
        codegen(**options, name="car", overwrite=True)


def test_a_run_that_collides_is_noted_and_one_that_diverges_is_an_error(tmp_path):
    options = {"vehicle": 1, "out": tmp_path, "overwrite": True}
    weak = {"platoon.count": 1, "platoon.acceleration_limits": [-1, 1], "duration": 10}
    assert "has a collision" in codegen("brake", **options, overrides=weak).notes[-1]
    assert "collision" not in str(codegen("brake", **options, steps=200).notes)
    wild = {"count": 1, "speed_limits": [None, None], "controller": {"kv0": 200}}
    with pytest.raises(RunError, match="diverged"):
        codegen({"leader": {"type": "sinusoid"}, "platoon": wild}, **options)


@needs("gcc")
def test_a_scenarios_name_stays_text(tmp_path):
    name = "é * int x = ; ??=\n#error @{name} \\.yaml"
    codegen(write_scenario(tmp_path, {"duration": 1}, name), vehicle=1, out=tmp_path, steps=1)
    assert run(build(tmp_path, "check.c")).startswith("PASSED")


def test_the_export_says_whom_it_can_follow_and_keeps_the_emergency_in_sight(tmp_path):
    scenario = {
        "duration": 3,
        "platoon": {"count": 2, "spacing": 60, "lag": 0.3, "acceleration_limits": [-6, 2]},
        "vehicles": {1: {"lag": 0.5, "acceleration_limits": [-5.2, 2]}},
        "shield": {},
        "events": [
            {"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 2},
            {"type": "brake", "time": 1.5, "vehicle": 3},
            {"type": "brake", "time": 2, "vehicle": 0},
        ],
    }
    with pytest.raises(InputError) as refusal:
        codegen(scenario, vehicle=2, out=tmp_path / "ecu")
    advised = shlex.split(str(refusal.value).split("For that, add ")[1])[1::2]
    for steps, is_missed in ((40, True), (41, False)):
        options = {"steps": steps, "overrides": advised, "overwrite": True}
        notes = " ".join(codegen(scenario, vehicle=2, out=tmp_path / "ecu", **options).notes)
        assert ("end before the brake event at 2 s" in notes) == is_missed
    assert "at most 5.2 m/s², through a lag of 0.5 s, and is not safe" in notes
    assert "at most 5.2 m/s" in (tmp_path / "ecu/platoon.h").read_text()
