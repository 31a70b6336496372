import numpy as np
import pytest
from support import batch, platoon_json, platoon_process, write_scenario

from platoon_nodes import InputError, load_scenario

MODULE = """
class Acc:
    def __init__(self, headway):
        self.headway = headway

    def command(self, seen):
        print("thinking")
        error = seen.gap - 2 - self.headway * seen.speed
        return (seen.relative_speed + 0.1 * error) / self.headway

class Deaf:
    def acceleration(self, command, speed, period):
        return -0.5

class Broken:
    def command(self, seen):
        return 1 / (1 - seen.time)
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    law = {"type": "python", "class": "mine:Acc", "parameters": {"headway": 1.2}, "headway": 1.2}
    document = {"duration": 10, "leader": {"type": "brake"}, "platoon": {"controller": law}}
    return write_scenario(tmp_path, document)


def test_a_users_law_equals_the_built_in_one(scenario):
    own, built_in = batch(scenario), batch(scenario, {"platoon.controller.type": "acc"})
    np.testing.assert_allclose(own.position, built_in.position, rtol=0, atol=1e-9)
    assert not own.summary["compiled"] and "uncompiled" in own.summary["notes"][0]


def test_what_a_users_law_prints_stays_out_of_the_json(scenario, tmp_path):
    summary = platoon_json("run", scenario, "--engine", "batch", "--out", tmp_path / "out")
    assert summary["certificate"]["verdict"] == "not covered"


def test_a_users_dynamics_replace_the_built_in_ones(scenario):
    run = batch(scenario, {"vehicles.8.dynamics.class": "mine:Deaf"})
    assert run.speed[:, 8] == pytest.approx(20 - 0.5 * run.time)


def test_a_law_that_raises_ends_the_run_by_name(scenario, tmp_path):
    broken = "vehicles.2.controller={type: python, class: 'mine:Broken'}"
    arguments = "--engine", "batch", "--set", broken, "--out", tmp_path / "out"
    done = platoon_process("run", scenario, *arguments, code=3)
    assert "vehicle 2 at 1 s: Broken.command raised ZeroDivisionError" in done.stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [("mine:Nothing", "Nothing"), ("nowhere:Law", "nowhere"), ("mine:Deaf", "named command")],
)
def test_a_class_that_cannot_serve_is_refused(scenario, name, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario, {"platoon.controller": {"type": "python", "class": name}})
