"""What users hold from release 0.1.0 opens, and what they call still answers as it did.

`record.py` made the folder `0.1.0` with that release's code. Its files are never made again. Where
a result of the release was wrong and has been corrected, say so in one of the two tables below.
"""

import csv
import json
import math
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

import platoon_nodes
from platoon_nodes.commands.cli.main import platoon
from platoon_nodes.commands.experiments import sweep_folder
from platoon_nodes.rig.ros.parameters import DEFAULTS, settings_from
from platoon_nodes.scenario.metrics import METRICS

# A scenario whose trace was corrected: the time up to which it is still the release's, and why.
CORRECTED_TRACES = {
    "outage": (10.0, "the fallback starts from the gap that it finds"),
    "faults": (35.0, "so does this one, and a vehicle in a safe stop beacons its braking"),
}
# A figure that was corrected, by its scenario or its line in `pins.COMMANDS` and its name: why.
CORRECTED_FIGURES: dict[tuple[str, str], str] = {}

CORRECTED_FIGURES |= {
    (name, "errors_grow"): "every hop is judged, and not the last follower alone"
    for name in ("lossy", "mixed", "outage")
}
CORRECTED_FIGURES |= {
    (name, figure): "a steady wave is measured over whole periods"
    for name in ("lossy", "sinusoid", "laws")
    for figure in ("growth", *(name for name in METRICS if name.endswith(("_l2", "_linf"))))
}

# What is proved may improve, but not worsen: the sign that makes a greater figure the better one.
PROVED = {
    **dict.fromkeys(("position_bound", "speed_bound", "gap_error_bound", "command_bound"), -1),
    **{"safe_spacing": -1, "min_gap_bound": 1, "collision_free": 1, "keeps_gap": 1},
}

HERE = Path(__file__).parent
RELEASE = HERE / "0.1.0"
pins = type("Pins", (), runpy.run_path(str(HERE / "pins.py")))
SURFACE, SHIPPED, RUNS = (
    json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))
    for name in ("surface", "shipped", "runs")
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's folder, with their own files and all that the release wrote."""
    for source in (HERE / "given", RELEASE):
        shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


def command(line):
    done = CliRunner().invoke(platoon, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def assert_least_gap(found, pinned, tolerance=1e-8):
    """The release looked only at the steps, and a gap may dip a little between two."""
    slack = tolerance * abs(pinned) + 1e-9
    assert pinned - 2e-3 - slack <= found <= pinned + slack


def assert_figures(name, found, pinned, tolerance=1e-8):
    kept = {key: value for key, value in pinned.items() if (name, key) not in CORRECTED_FIGURES}
    if kept.get("min_gap") is not None:
        assert_least_gap(found["min_gap"], kept.pop("min_gap"), tolerance)
    for key in [key for key in PROVED if kept.get(key) is not None]:
        released = kept.pop(key)
        assert PROVED[key] * (found[key] - released) >= -tolerance * abs(released), key
    assert {key: found.get(key) for key in kept} == pytest.approx(kept, rel=tolerance, abs=1e-9)


def assert_as_released(name, run, pinned):
    until = CORRECTED_TRACES.get(name, [math.inf])[0]
    old, new = pinned["trace"], pins.trace_digest(run)
    assert (new["shape"], new["ends"]) == (old["shape"], old["ends"])
    same = np.array(old["ends"]) <= until
    for column, means in old["columns"].items():
        np.testing.assert_allclose(
            np.array(new["columns"][column])[same],
            np.array(means)[same],
            rtol=1e-10,
            atol=1e-9,
            err_msg=f"{column}, in the stretches that end at {old['ends']} s",
        )
    assert run.summary.keys() >= pinned["figures"].keys()
    if name not in CORRECTED_TRACES:
        assert_figures(name, run.summary, pinned["figures"])


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_scenario_gives_the_trace_that_it_gave(name):
    run = platoon_nodes.run(RELEASE / "scenarios" / f"{name}.yaml", engine="batch")
    assert_as_released(name, run, SHIPPED[name])


@pytest.mark.parametrize("name", sorted(path.stem for path in RELEASE.glob("scenarios/*.yaml")))
def test_a_shipped_name_and_a_copy_of_its_file_both_load(name):
    copy = platoon_nodes.load_scenario(RELEASE / "scenarios" / f"{name}.yaml")
    assert platoon_nodes.load_scenario(name).count == copy.count


@pytest.mark.parametrize("place", ["{}.yaml", "{}/scenario.yaml"], ids=["written", "resolved"])
@pytest.mark.parametrize("name", RUNS)
def test_every_key_of_a_scenario_does_what_it_did(folder, name, place):
    run = platoon_nodes.run(place.format(name), engine="batch")
    assert_as_released(name, run, RUNS[name])
    assert set(RUNS[name]["keys"]) - pins.key_paths(run.summary) == set()


@pytest.mark.parametrize("name", ["batch", "nodes"])
def test_a_run_folder_opens_exports_reports_and_replays(folder, name):
    stored = platoon_nodes.load_run(name)
    assert stored.summary == json.loads(Path(name, "summary.json").read_text())
    assert stored.document["platoon"]["count"] == 2
    assert stored.events == stored.summary["events"]
    np.testing.assert_allclose(stored.speed[[0, -1], 0], [20, 19])  # drive.csv's 72 and 68.4 km/h
    command(f"export {name} table.csv")
    assert len(Path("table.csv").read_text().splitlines()) == 1 + 11 * 3
    command(f"report {name}")
    assert "small" in Path(name, "report.html").read_text(encoding="utf-8")
    again = platoon_nodes.run(name, engine="batch")
    for column in stored.fields:
        np.testing.assert_allclose(again.column(column), stored.column(column), rtol=0, atol=1e-9)


def test_a_gains_file_gives_its_gains(folder):
    run = platoon_nodes.run(
        "small.yaml", engine="batch", overrides=["platoon.controller.gains=gains.yaml"]
    )
    stored = yaml.safe_load(Path("gains.yaml").read_text())
    for name in ("epsilon", "kp0", "kp1", "kp2", "kv", "kv0"):
        assert run.document["platoon"]["controller"][name] == stored[name]


def test_a_nodes_parameter_file_gives_its_settings():
    def flat(block, prefix=""):
        for key, value in block.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            else:
                yield prefix + key, tuple(value) if isinstance(value, list) else value

    (node,) = yaml.safe_load((RELEASE / "car.yaml").read_text()).values()
    stored = dict(flat(node["ros__parameters"]))
    assert stored["index"] == 2
    assert settings_from(stored).items() >= stored.items()


def test_a_falsifiers_folder_replays_what_it_found(folder):
    found = SURFACE["printed"]["falsify"]["figures"]
    summary = platoon_nodes.run("attack", engine="batch").summary
    for name in ("peak_position_error", "peak_speed_error"):
        assert summary[name] == pytest.approx(found[name], rel=1e-8)
    assert_least_gap(summary["min_gap"], found["min_gap"])


def _table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("later", ["release", "key"])
def test_a_finished_sweep_opens_later_and_takes_no_more_runs(folder, monkeypatch, later):
    if later == "release":
        monkeypatch.setattr(sweep_folder, "__version__", "9.0.0")
    else:  # as if `jerk_limit` were newer than the sweep
        for path in [*Path("sweep/points").iterdir(), Path("sweep/sweep.json")]:
            text = path.read_text().replace('"digest": "', '"digest": "0')
            path.write_text(text.replace("  jerk_limit: null\n", ""))
        assert "jerk_limit" not in Path("sweep/points/point-0.yaml").read_text()
    manifest = Path("sweep/sweep.json").read_bytes()
    Path("sweep/sweep.csv").unlink()
    line = pins.COMMANDS["sweep"]
    assert json.loads(command(f"{line} --json"))["resumed"] == 8
    for name in ("sweep.csv", "medians.csv"):
        old, new = _table(RELEASE / "sweep" / name), _table(folder / "sweep" / name)
        for before, after in zip(old, new, strict=True):
            before.pop("replay", None)
            assert after.items() >= before.items()
    with pytest.raises(platoon_nodes.InputError, match=r"release 0\.1\.0.* 4 runs"):
        command(f"{line} --seeds 3")
    with pytest.raises(platoon_nodes.InputError, match="other overrides"):
        command(f"{line} --set platoon.jerk_limit=5")
    assert Path("sweep/sweep.json").read_bytes() == manifest


def test_a_sweeps_point_replays_its_row(folder):
    row = _table("sweep/sweep.csv")[-1]
    run = platoon_nodes.run(
        "sweep/points/point-3.yaml", engine="batch", overrides={"seed": int(row["seed"])}
    )
    assert_least_gap(run.summary["min_gap"], float(row["min_gap"]))


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", SURFACE["printed"])
def test_a_command_prints_the_fields_and_figures_that_it_did(tmp_path, monkeypatch, name):
    monkeypatch.chdir(shutil.copytree(HERE / "given", tmp_path / "given"))
    printed, pinned = json.loads(command(f"{pins.COMMANDS[name]} --json")), SURFACE["printed"][name]
    assert set(pinned["keys"]) - pins.key_paths(printed) == set()
    # A solver's optimum is only as exact as its tolerance.
    assert_figures(name, printed, pinned["figures"], 1e-2 if name.startswith("design") else 1e-6)


def test_every_command_takes_what_it_took():
    today = pins.commands()
    for name, flags in SURFACE["commands"].items():
        for spelling, old in flags.items():
            new, where = today[name][spelling], f"{name} {spelling}"
            assert new["values"] == old["values"], where
            assert new["repeats"] >= old["repeats"] and new["required"] <= old["required"], where
            assert not new["choices"] or set(new["choices"]) >= set(old["choices"] or [None]), where
        assert not [key for key, new in today[name].items() if new["required"] and key not in flags]


def test_every_public_name_takes_and_has_what_it_did():
    today = pins.python_names()
    for name, old in SURFACE["python"].items():
        new = today[name]
        if "attributes" in old:
            assert set(new["attributes"]) >= set(old["attributes"]), name
        else:
            assert new["positional"][: len(old["positional"])] == old["positional"], name
            assert new["defaults"].items() >= old["defaults"].items(), name
            assert set(new["required"]) <= set(old["required"]), name


def test_every_node_parameter_keeps_its_default():
    assert {name: repr(DEFAULTS.get(name)) for name in SURFACE["parameters"]} == SURFACE[
        "parameters"
    ]


@pytest.mark.parametrize("kind", pins.READERS)
def test_a_reader_gives_what_it_gave(kind):
    found = pins.table_fields(pins.reader(kind)(HERE / "given" / pins.READERS[kind]))
    assert found.items() >= SURFACE["tables"][kind].items()
