import inspect
import json
import pkgutil
import pydoc
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT

import platoon_nodes
from platoon_nodes import InputError
from platoon_nodes.commands.cli.main import COMMANDS, JOBS, platoon

FUNCTIONS = [name for name in COMMANDS if name in platoon_nodes.__all__ and name != "run"]
# A command's line, and the same as a call. Both work in a copy of the release's fixtures.
CALLS = {
    "certify small.yaml --max-age 0.3 --set platoon.count=3": lambda p: p.certify(
        "small.yaml", max_age=np.float64(0.3), overrides={"platoon.count": 3}
    ),
    "design --kp0 0.1 1 --epsilon 1": lambda p: p.design(kp0=np.array([0.1, 1]), epsilon=1),
    "design small.yaml --set network=null --set vehicles.2.controller.epsilon=0": lambda p: (
        p.design("small.yaml", overrides={"network": None, "vehicles.2.controller.epsilon": 0})
    ),
    "design --margin 100": lambda p: p.design(margin=100),
    "falsify small.yaml --amplitude 1 --edits 2 --out o": lambda p: p.falsify(
        "small.yaml", amplitude=1, edits=2, out="o"
    ),
    "compare small.yaml --controller acc --controller {type:\tploeg} --out o "
    "--format svg": lambda p: p.compare(
        "small.yaml", controller=["acc", {"type": "ploeg"}], out="o", format="svg"
    ),
    "sweep small.yaml --cases cases.yaml --vary network.loss=0,0.5 --seeds 2 --plot min_gap "
    "--out sweep": lambda p: p.sweep(
        "small.yaml",
        cases={"protocol": {}, "slow": {"platoon.lag": 0.5}},
        vary={"network.loss": (0, 0.5)},
        seeds=2,
        plot="min_gap",
        out="sweep",
    ),
    "stability small.yaml --speed 9 --set platoon.controller.type=acc --delay 0.1": lambda p: (
        p.stability("small.yaml", speed=9, delay=0.1, overrides={"platoon.controller.type": "acc"})
    ),
    "tune small.yaml --trials 64 --keep kv --within kp0 0.1 1 --out g.yaml": lambda p: p.tune(
        "small.yaml", trials=64, keep="kv", within={"kp0": (0.1, 1)}, out="g.yaml"
    ),
    "report batch nodes": lambda p: p.report("batch", p.load_run("nodes")),
    "codegen small.yaml --vehicle 1 --steps 3 --out c": lambda p: p.codegen(
        "small.yaml", vehicle=1, steps=3, out="c"
    ),
    "export batch o.csv": lambda p: p.export("batch", "o.csv"),
    "inspect delays.csv --kind trace": lambda p: p.inspect("delays.csv", kind="trace"),
    "inspect cars.csv --kind platoon": lambda p: p.inspect("cars.csv", kind="platoon"),
}


def as_json(value):
    return str(value) if isinstance(value, Path) else value.to_dict()


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Each call gives the same working directory, as new."""

    def enter():
        shutil.rmtree(tmp_path / "work", ignore_errors=True)
        for name in ("given", "0.1.0"):
            shutil.copytree(ROOT / "test/release" / name, tmp_path / "work", dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path / "work")

    enter()
    return enter


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("line", CALLS)
def test_a_result_is_its_commands_json_with_an_attribute_for_each_field(fresh, line):
    done = CliRunner().invoke(platoon, [*line.split(" "), "--json"], catch_exceptions=False)
    printed = json.loads(done.stdout)
    fresh()
    result = CALLS[line](platoon_nodes)
    assert result.to_dict() == printed
    attributes = {name: getattr(result, name) for name in printed}
    assert json.loads(json.dumps(attributes, default=as_json)) == printed
    assert type(result) is getattr(platoon_nodes, type(result).__name__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_option_is_a_described_keyword_with_the_same_default(name):
    function, command = getattr(platoon_nodes, name), platoon.get_command(None, name)
    keywords = inspect.signature(function).parameters
    defaults = command.make_context(name, [], resilient_parsing=True).params
    for option in command.params:
        if isinstance(option, click.Option) and option.name not in ("as_json", "paper"):
            word = option.opts[0][2:].replace("-", "_")
            word = {"set": "overrides"}.get(word, word)
            assert re.search(rf"\b{word}[:,]", function.__doc__), word
            if not option.required:
                assert (keywords[word].default or None) == (defaults[option.name] or None), word


def test_dir_and_help_show_every_name_and_no_package_hides_one():
    public = {name for name in dir(platoon_nodes) if not name.startswith("_")}
    assert public == set(platoon_nodes.__all__) >= {"design", "certify", "sweep", "report", "run"}
    page = pydoc.render_doc(platoon_nodes, renderer=pydoc.plaintext)
    assert [name for name in public if f" {name}(" not in page] == []
    assert not public & {module.name for module in pkgutil.iter_modules(platoon_nodes.__path__)}


def test_importing_loads_nothing_until_it_is_used():
    script = """
import sys, platoon_nodes
dir(platoon_nodes)
print([name for name in sys.modules if name.startswith(("platoon_nodes.", "numpy"))])
platoon_nodes.certify, platoon_nodes.design, platoon_nodes.sweep, platoon_nodes.report
print([*sys.modules.keys() & {"numba", "cvxpy", "matplotlib", "plotly", "pandas"}])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n[]\n"


def test_help_lists_each_command_under_its_job():
    parts = CliRunner().invoke(platoon, ["--help"]).output.split("\n\n")
    listed = {part.split(":")[0]: re.findall(r"^  (\w+)", part, re.MULTILINE) for part in parts}
    assert listed.items() >= JOBS.items()
    assert "certify" in listed["Find a safe gap"]


@pytest.mark.further
@pytest.mark.usefixtures("undrawn")
def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    Path("example.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    # As the main module, which a worker of `multiprocessing` would run again.
    names = runpy.run_path("example.py", run_name="__main__")
    assert 2 < names["proof"].min_gap_bound < names["worst"].min_gap < 8
    assert "loss 0.0: 0 of 20 runs collide" in capsys.readouterr().out
    assert names["losses"].plots[0].is_file() and Path("report.html").is_file()
    from_file = platoon_nodes.load_scenario(
        names["cars"], {"platoon.controller.gains": "gains.yaml"}
    )
    assert from_file.vehicles[1]["controller"] == names["tuned"].vehicles[1]["controller"]


def test_a_frame_is_the_csv_exports_table(fresh):
    pandas = pytest.importorskip("pandas")
    for run in (platoon_nodes.load_run("nodes"), platoon_nodes.run("links.yaml", engine="batch")):
        platoon_nodes.export(run, "table.csv", overwrite=True)
        table = pandas.DataFrame(np.genfromtxt("table.csv", delimiter=",", names=True))
        pandas.testing.assert_frame_equal(
            run.to_frame(), table, check_dtype=False, check_exact=True
        )


def test_a_report_runs_a_scenario_first_and_changes_no_finished_run(fresh):
    result = platoon_nodes.report("small.yaml", overrides={"platoon.count": 3})
    assert platoon_nodes.load_run(result.path.parent).summary["count"] == 3
    with pytest.raises(InputError, match="a run that is done"):
        platoon_nodes.report("batch", overrides={"platoon.count": 3})
    with pytest.raises(InputError, match="kept in memory"):
        platoon_nodes.report(platoon_nodes.run("small.yaml", engine="batch"))


def test_an_infeasible_design_says_why_and_writes_nothing(fresh):
    result = platoon_nodes.design(margin=100, out="new.yaml")
    assert (result.feasible, result.kp0, Path("new.yaml").exists()) == (False, None, False)
    with pytest.raises(InputError, match="no gains"):
        _ = result.scenario


@pytest.mark.parametrize(
    ("name", "keywords", "complaint"),
    [
        ("certify", {"min_gap": "2"}, "min_gap: expected a number"),
        ("certify", {"max_age": float("nan")}, "max-age: expected a number"),
        ("certify", {"plot": "bounds.gif"}, "ends in"),
        ("certify", {"overrides": {3: 1}}, "expected a key"),
        ("design", {"kp0": 0.5}, "the least and the greatest"),
        ("falsify", {"amplitude": 1, "edits": 1.5}, "whole number"),
        ("falsify", {"amplitude": 1, "aim": "gapp"}, "did you mean 'gap'"),
        ("sweep", {"seeds": 0}, "whole number"),
        ("sweep", {"vary": {"network.loss": 0.1}}, "a list of values"),
        ("sweep", {"vary": {"network.loss": np.zeros(2)}}, "listed twice"),
        ("sweep", {"vary": {"network.loss": [object()]}}, "expected numbers"),
        ("sweep", {"cases": {"slow": 3}}, "cases: slow"),
        ("sweep", {"format": "gif"}, "format"),
        ("compare", {"controller": [3]}, "controller: expected text, a dict or a list"),
        ("study", {"name": "link"}, "did you mean 'links'"),
        ("inspect", {"file": "a.csv", "kind": "trac"}, "did you mean 'trace'"),
    ],
)
def test_a_bad_argument_is_refused_and_leaves_nothing(
    tmp_path, monkeypatch, name, keywords, complaint
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=complaint):
        getattr(platoon_nodes, name)(**keywords)
    assert not any(tmp_path.iterdir())


def test_numpy_values_stand_for_lists_and_numbers_in_every_key(tmp_path):
    def keys(array, number):
        return {
            "duration": number(1.0),
            "record": number(True),
            "leader": {"type": number("points"), "points": array([[0, 20], [1, 19]])},
            "platoon": {"count": number(3), "acceleration_limits": array([-5.0, 2.0])},
            "vehicles": {number(2): {"lag": number(0.25)}},
            "disturbances": [{"type": "step", "acceleration": 1, "vehicles": array(range(1, 3))}],
        }

    expected = platoon_nodes.load_scenario(keys(list, lambda x: x)).document
    given = keys(np.array, lambda x: np.array(x)[()])
    assert platoon_nodes.load_scenario(given).document == expected
    platoon_nodes.run({}, engine="batch", overrides=given, out=tmp_path)
    assert platoon_nodes.load_scenario(tmp_path).document == expected
    with pytest.raises(InputError, match="duration"):
        platoon_nodes.load_scenario({"duration": np.timedelta64(5, "ns") * np.ones(1)})
