"""What the tuner promises is checked by `stability`, `certify` and runs of the file it writes."""

import json
import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from scipy.optimize import brentq
from support import batch

from platoon_nodes import InputError, certify, compare, load_scenario, stability, tune
from platoon_nodes.analysis.frequency.cruise import cruising
from platoon_nodes.analysis.frequency.drift import gap_drifts
from platoon_nodes.analysis.frequency.model import linearise
from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.analysis.tuning.tuner import untuned, write_tuning
from platoon_nodes.commands.cli.main import platoon
from platoon_nodes.commands.experiments import compare as comparing
from platoon_nodes.scenario.gains import read_gains

S = 2j * np.pi * np.geomspace(1e-3, 10, 4000)


def road(law, **keys):
    return {
        "duration": 30,
        "leader": {"type": "sinusoid", "frequency": 0.1, "driven": True},
        "platoon": {"count": 2, "lag": 0.5, "controller": law, **keys},
    }


def acc_sensitivity(gain, h=1.2):
    """Holding the command for a period of 0.05 s is a delay of half of that."""
    loop = ((1 + gain * h) * S + gain) / (h * S * S * (0.5 * S + 1)) * np.exp(-0.025 * S)
    return np.abs(1 / (1 + loop)).max()


def test_acc_is_tuned_up_to_its_margin_and_the_file_gives_that_run(tmp_path):
    keys = road({"type": "acc"}, lag=0.5) | {"leader": {"type": "brake", "deceleration": 1}}
    found = tune(keys, max_sensitivity=1.5, trials=64, out=tmp_path / "acc.yaml")
    edge = brentq(lambda gain: acc_sensitivity(gain) - 1.5, 0.1, 5)
    assert found.controller["gap_gain"] == pytest.approx(edge, rel=0.03)
    assert found.controller["headway"] == 1.2 and found.tuned == ["gap_gain"]
    assert found.before["peak_gap_error"] == batch(keys).summary["peak_gap_error"]
    named = {"platoon.controller": {"gains": str(tmp_path / "acc.yaml")}}
    assert found.after["peak_gap_error"] == batch(keys, named).summary["peak_gap_error"]
    assert found.after["peak_gap_error"] < found.before["peak_gap_error"]
    assert found.after["mean_gap"] == pytest.approx(found.before["mean_gap"], rel=0.06)
    assert stability(keys, overrides=named).peak_sensitivity <= 1.5


def test_no_wave_may_grow_where_the_law_can_manage_that():
    """With a loose margin, it is the growth that stops ACC's gain."""
    keys = road({"type": "acc", "headway": 1.3}, dead_time=0.1)
    found = tune(keys, max_sensitivity=50, trials=64)
    gain = found.controller["gap_gain"]
    at, beyond = (
        stability(keys, overrides={"platoon.controller.gap_gain": x}) for x in (gain, 1.1 * gain)
    )
    assert at.string_stable and found.after["string_stable"] and not beyond.string_stable


def test_growth_that_cannot_be_avoided_is_told():
    found = tune(road({"type": "acc", "headway": 0.7}), trials=64)
    assert found.feasible and not found.after["string_stable"]
    assert "keep every wave from growing" in found.notes[0]


def on_a_slope(keys, law):
    """How far each gap has moved after ten minutes up a slope of 1%."""
    slope = {
        "leader": {},
        "duration": 600,
        "disturbances": [{"type": "step", "acceleration": -0.1}],
    }
    gaps = batch(keys | slope, {"platoon.controller": law}).column("gap")[:, 1:]
    return gaps[-1] - gaps[0]


@pytest.mark.parametrize(
    "law",
    [
        *({"type": law} for law in ("asymmetric", "acc", "ploeg", "path", "consensus", "flatbed")),
        {"type": "idm", "free_acceleration": 7},
        {
            "kp0": 0.004,
            "kv0": 0.2,
            "kp1": 0.12,
            "kp2": 2,
            "epsilon": 1,
        },  # the neighbours' pull levels off
    ],
    ids=str,
)
def test_the_drift_is_what_a_slope_does_to_a_run(law):
    keys = {"platoon": {"count": 3, "lag": 0.2, "controller": law}}
    keys["network"] = {"delay": 0.05, "prediction": "acceleration"}
    drifts = gap_drifts(linearise(cruising(load_scenario(keys), 20.0)), np.arange(1, 4))
    assert drifts == pytest.approx(on_a_slope(keys, law), rel=0.04, abs=1e-3)


def test_a_leader_that_only_swings_gives_no_gains_that_let_a_slope_carry_a_car_away():
    """PATH's waves grow least with next to no feedback on the gap, and then its error is large."""
    keys = road({"type": "path"}) | {"network": {"delay": 0.05}}
    keys["leader"] = {"type": "sinusoid", "frequency": 0.2}
    found = tune(keys, trials=64)
    assert found.after["peak_gap_error"] <= batch(keys).summary["peak_gap_error"]
    moved = on_a_slope(keys, found.controller).max()
    assert moved <= 2 and found.after["drift"] == pytest.approx(moved, rel=0.01)


def test_the_drift_is_a_constraint_that_the_user_can_set():
    """A push d moves ACC's gap by d·headway/gap_gain, and less growth wants a lower gain."""
    keys = road({"type": "acc", "headway": 0.7, "gap_gain": 0.01})
    assert tune(keys, trials=64, max_drift=0.2).controller["gap_gain"] >= 0.1 * 0.7 / 0.2
    refused = tune(keys, trials=64, within={"gap_gain": (0.01, 0.02)})
    assert not refused.feasible and "moves a gap by 3.5" in refused.reason


def test_a_good_start_is_not_given_up_for_less_growth():
    keys = road({"type": "acc", "headway": 0.7, "gap_gain": 0.3})
    found = tune(keys, trials=64)
    errors = [
        batch(keys, x).summary["peak_gap_error"]
        for x in ({}, {"platoon.controller": found.controller})
    ]
    assert errors[1] <= errors[0] and found.after["peak_gain"] <= found.before["peak_gain"]


def test_a_start_beyond_the_usual_range_is_kept_if_it_is_best():
    keys = road({"type": "acc", "gap_gain": 25}, lag=0, count=1) | {"period": 0.01, "duration": 5}
    found = tune(keys, trials=64)
    assert (
        found.controller["gap_gain"] == 25 and "the first ones, which are kept" in found.notes[-1]
    )


def test_no_one_set_is_written_that_is_worse_than_the_vehicles_own(tmp_path):
    keys = road({"type": "acc", "headway": 2}) | {"leader": {}}
    keys["vehicles"] = {2: {"lag": 0, "controller": {"gap_gain": 8}}}
    keys["disturbances"] = [{"type": "step", "acceleration": -0.5, "vehicles": [2]}]
    found = tune(keys, trials=64, max_drift=3, out=tmp_path / "gains.yaml")
    assert "the vehicles' own" in found.reason and not list(tmp_path.iterdir())


def test_the_limits_come_before_the_gap_error():
    keys = road({"type": "acc"}) | {"leader": {}}
    keys["disturbances"] = [{"type": "step", "acceleration": -0.5, "vehicles": [2]}]
    limited = {"platoon.acceleration_limits": [-9, 0.66]}
    free, held = (tune(keys, trials=64, overrides=x) for x in ({}, limited))
    peaks = [batch(keys, {"platoon.controller": x.controller}).command.max() for x in (free, held)]
    assert peaks[0] > 0.7 and 0.65 < peaks[1] < 0.66
    assert free.after["peak_gap_error"] < held.after["peak_gap_error"]


@pytest.mark.parametrize("command", [tune, partial(compare, tune=True)])
def test_a_platoon_that_changes_is_refused(command, tmp_path):
    keys = road({}) | {"events": [{"type": "leave", "time": 1, "vehicle": 2}]}
    with pytest.raises(InputError, match="does not change"):
        command(keys, out=tmp_path / "out")


@pytest.mark.further
def test_the_certificate_is_kept_on_request():
    keys = {"duration": 15, "platoon": {"count": 1, "lag": 0.2}, "network": {"delay": 0.1}}
    keys["disturbances"] = [{"type": "damped_sine", "acceleration": 0.3, "random_scale": True}]
    options = {"trials": 64, "keep": ["epsilon", "kp0", "kv0", "kv"], "max_sensitivity": 5}
    free, kept = tune(keys, **options), tune(keys, certified=True, **options)
    proofs = [certify(keys, overrides={"platoon.controller": x.controller}) for x in (free, kept)]
    assert [proof.certified for proof in proofs] == [False, True]
    assert kept.after["peak_gap_error"] <= kept.before["peak_gap_error"]


def test_a_users_function_is_tuned_and_its_file_can_move(tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "mine.py").write_text(
        "def acc(seen, gain=0.1, headway=1.2, power=1):\n"
        "    return (seen.relative_speed + gain * (seen.gap - 2 - headway * seen.speed)) / headway"
    )
    law = {"type": "python", "function": "mine:acc", "file": str(home / "mine.py"), "headway": 1.2}
    options = {"trials": 64, "within": {"gain": (0.05, 0.2)}, "out": home / "gains.yaml"}
    found = tune(road(law, count=1), **options)
    assert found.controller["parameters"] == {"gain": pytest.approx(0.2, rel=0.02)}
    assert "gain is at an end of its range" in found.notes[0]
    shutil.move(home, tmp_path / "moved")
    moved = {"gains": str(tmp_path / "moved/gains.yaml"), "parameters": {"power": 2}}
    loaded = load_scenario(road(moved)).vehicles[1]["controller"]
    assert loaded["parameters"] == found.controller["parameters"] | {"power": 2}


def test_a_law_that_cannot_be_made_stable_exits_1_and_writes_nothing(tmp_path):
    line = ["tune", "sinusoid", "--trials", "64", "--out", str(tmp_path / "gains.yaml"), "--json"]
    slow = ["--set=platoon={count: 1, dead_time: 2, controller: {type: acc}}"]
    done = CliRunner().invoke(platoon, [*line, *slow], standalone_mode=False)
    assert done.return_value == 1 and not json.loads(done.stdout)["feasible"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"duration": 5}, {}, "nothing happens"),
        (road({"type": "acc"}), {"certified": True}, "goes with the protocol"),
        (road({"type": "acc"}), {"within": {"headway": (1, 2)}}, "sets the gap"),
        (road({"type": "acc"}), {"within": {"gap_gain": (2, 1)}}, "lesser and then a greater"),
        (road({"type": "acc"}), {"within": {"gap_gain": 1}}, "a least and a greatest"),
        (road({"type": "acc"}), {"keep": "gap_gain"}, "nothing to tune"),
        (road({}), {"keep": "kp9"}, "no such constant"),
        (road({}), {"max_sensitivity": float("nan")}, "--max-sensitivity"),
        (road({}), {"max_drift": 0}, "--max-drift"),
        (road({}), {"out": __file__}, "this file exists"),
    ],
)
def test_bad_input_is_refused(keys, options, message):
    with pytest.raises(InputError, match=message):
        tune(keys, **options)


@pytest.mark.usefixtures("undrawn")
def test_a_comparison_tunes_each_law_and_names_one_that_it_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr(comparing, "TuningOptions", partial(TuningOptions, trials=64))
    keys, laws = road({}, count=1), ["acc", "hasty={type: acc, headway: 0.05}"]
    found = compare(keys, controller=laws, tune=True, out=tmp_path, format="svg")
    assert [row["tuned"] for row in found.controllers] == [True, False]
    assert "hasty is not tuned" in found.notes[-1]
    again = batch(road({"gains": str(tmp_path / "tuned/1-acc.yaml")}, count=1)).summary
    assert found.controllers[0]["peak_gap_error"] == again["peak_gap_error"]
    assert again["peak_gap_error"] < found.tuning["acc"]["before"]["peak_gap_error"]


@pytest.fixture
def ploeg(tmp_path):
    law = {"type": "ploeg", "headway": 0.7, "gap_gain": 0.9, "speed_gain": 1.5}
    document = {"version": 2, "controller": law, "tuned": ["gap_gain", "speed_gain"]}
    (tmp_path / "ploeg.yaml").write_text(yaml.safe_dump(document))
    return str(tmp_path / "ploeg.yaml")


def test_a_gains_file_of_any_law_serves_a_platoon_or_one_vehicle(ploeg):
    def laws(keys, overrides=()):
        blocks = load_scenario(keys, overrides).vehicles[1:]
        return [(x["controller"]["type"], x["controller"].get("gap_gain")) for x in blocks]

    one = {"vehicles": {2: {"controller": {"gains": ploeg}}}}
    assert laws(road({"type": "acc"}) | one) == [("acc", 0.1), ("ploeg", 0.9)]
    other = {"vehicles": {2: {"controller": {"type": "asymmetric"}}}}
    assert laws(road({"gains": ploeg}) | other) == [("ploeg", 0.9), ("asymmetric", None)]
    assert laws(road({"gains": ploeg, "gap_gain": 0.3}))[0] == ("ploeg", 0.3)
    own = road({"type": "ploeg", "gap_gain": 0.3})
    assert laws(own, {"platoon.controller.gains": ploeg})[0] == ("ploeg", 0.9)
    for beside, message in (
        ({"type": "acc"}, "the file is for ploeg"),
        ({"gap_gain": 1, "speed_gain": 1}, "override every gain"),
        ({"gains": "lorries"}, "shipped gains are cars, model_cars, trucks"),
    ):
        with pytest.raises(InputError, match=message):
            load_scenario(road({"gains": ploeg} | beside))


@pytest.mark.parametrize("name", ["cars", "trucks"])
def test_the_shipped_gains_keep_their_margin_and_beat_the_default_ones(name):
    course, named = f"course_{name}", {"platoon.controller.gains": name, "seed": 5}
    assert stability(course, overrides=named).peak_sensitivity <= 2.001
    errors = [batch(course, x).summary["peak_gap_error"] for x in (named, {"seed": 5})]
    assert errors[0] < errors[1]


def test_text_that_looks_like_a_number_stays_text_in_a_gains_file(tmp_path):
    law = {"type": "python", "class": "mine:Law", "parameters": {"label": "1e3"}}
    scenario = load_scenario()
    found = replace(untuned(scenario, "", {}, 0), controller=law, tuned_scenario=scenario)
    write_tuning(found, tmp_path / "gains.yaml")
    assert read_gains(tmp_path / "gains.yaml").common["parameters"] == {"label": "1e3"}
