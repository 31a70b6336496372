"""Stepping a run from Python."""

import re
import runpy
import warnings
from contextlib import suppress

import mixtures
import numpy as np
import pytest
from support import ROOT, assert_same_trace, batch

import platoon_nodes
from platoon_nodes import InputError, RunError, Simulation, load_run, load_scenario

SHIELDED = {
    "duration": 20,
    "leader": {"type": "brake", "speed": 24, "start": 8, "deceleration": 9, "driven": True},
    "platoon": {"count": 3, "spacing": 30, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
    "shield": {},
}


def law(seen):
    """It reads every field, so that a wrong one shows in the trace."""
    ahead, leader = seen.predecessor, seen.leader
    wish = 0.2 * (leader.position - seen.position - seen.distance_to_leader)
    wish += 0.1 * (ahead.position - seen.position - seen.spacing) + 0.001 * seen.gap
    wish += 0.5 * (leader.speed - seen.speed) + 0.4 * seen.relative_speed + 0.3 * ahead.acceleration
    wish += 0.1 * (seen.previous_command - seen.acceleration) + 0.01 * (ahead.age + leader.age)
    behind = seen.follower
    if behind is not None:
        wish += 0.02 * (behind.position - seen.position + seen.distance_to_follower)
    return wish + 0.001 * (seen.number + seen.time + seen.period)


OWN_LAW = {"type": "python", "function": "stepped:law", "file": __file__}


def driven(sim, steer=law, seed=None):
    seen = sim.reset(seed)
    while not sim.done:
        seen = sim.step({vehicle: steer(one) for vehicle, one in seen.items()})
    return sim.result()


def assert_same_motion(stepped, whole):
    """The last row's commands never act, and no wish is asked for them."""
    assert stepped.fields == whole.fields
    for name in whole.fields:
        rows = slice(-1 if name in ("command", "shielded") else None)
        np.testing.assert_array_equal(stepped.column(name)[rows], whole.column(name)[rows], name)


@pytest.mark.further
def test_with_no_control_it_gives_batchs_run_of_any_mixture():
    tried = 0
    for seed in (seeds := range(20)):
        with suppress(InputError):
            whole = platoon_nodes.run(mixtures.scenario(seed), engine="batch")
            stepped, tried = driven(Simulation(mixtures.scenario(seed))), tried + 1
            assert_same_trace(stepped, whole, tolerance=0)
            assert [*mixtures.differences(stepped.summary, whole.summary)] == []
    assert tried > 0.75 * len(seeds)


def test_a_law_that_is_stepped_gives_batchs_trace_in_any_mixture():
    kinds = set()
    for seed in range(14):
        with suppress(InputError):
            scenario = load_scenario(mixtures.scenario(seed), {"vehicles.1.controller": OWN_LAW})
            whole = batch(scenario, compiled=False)
            assert_same_motion(driven(Simulation(scenario, [1])), whole)
            kinds |= {*whole.fields}
    assert kinds >= {"shielded", "ahead", "busy_ratio"}


@pytest.mark.parametrize("count", [4, 1100])
def test_wishes_take_the_place_of_a_built_in_law_in_every_tile(count):
    # 1100 followers are cut into two tiles, behind vehicle 550.
    control = [1, count // 2, count // 2 + 1, count]
    keys = {"duration": 4, "platoon.count": count, "seed": 3}
    whole = batch("lossy", keys | {f"vehicles.{i}.controller": OWN_LAW for i in control})
    assert_same_motion(driven(Simulation("lossy", control, keys | {"seed": 0}), seed=3), whole)


def test_time_and_motion_are_those_of_the_trace():
    sim = Simulation("cut_in", overrides={"duration": 6})
    rows = [(sim.time, sim.position, sim.speed)]
    while not sim.done:
        assert sim.step() == {}
        rows.append((sim.time, sim.position, sim.speed))
    run = sim.result()
    assert np.isnan(run.position[0]).any() and sim.time == 6
    for found, expected in zip(
        zip(*rows, strict=True), (run.time, run.position, run.speed), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_the_shield_and_the_limits_hold_whatever_is_wished():
    run = driven(Simulation(SHIELDED, [1, 2]), lambda seen: 1e6)
    assert 1 <= run.summary["min_gap"] < 1.2 and run.command[:, 1:].max() == 2.5
    assert run.summary["certificate"]["proofs"] == ["shield"]
    sim = Simulation(SHIELDED, [1, 2], {"shield": None})
    while not sim.collisions:
        sim.step({1: 1e6, 2: 0})
    # 26 m at 2.5 m/s², a lag late.
    assert sim.time == pytest.approx((2 * 26 / 2.5) ** 0.5 + 0.3, abs=0.06)
    assert sim.result().summary["collisions"][0]["vehicle"] == 1


def test_the_fallback_takes_over_from_a_wish_when_beacons_fail():
    outage = {"network.outages": [{"vehicles": "all", "start": 1}], "safety": {}, "shield": None}
    run = driven(Simulation(SHIELDED, [1], outage), lambda seen: 0.0)
    assert run.summary["collision_count"] == 0 and run.column("mode")[-1, 1] == 1


def test_the_protocols_bounds_are_not_claimed_for_a_vehicle_that_does_not_run_it():
    assert driven(Simulation(overrides={"duration": 2})).summary["certificate"]["certified"]
    summary = driven(Simulation(control=[2], overrides={"duration": 2}), lambda seen: 0).summary
    assert summary["controlled"] == [2] and summary["certificate"]["verdict"] == "not covered"


@pytest.mark.parametrize(
    ("wishes", "said"),
    [
        ({2: float("nan")}, "the wish for vehicle 2 is nan"),
        ({2: float("inf")}, "the wish for vehicle 2 is inf"),
        ({2: "0.5"}, "the wish for vehicle 2 is '0.5'"),
        ({2: None}, "the wish for vehicle 2 is None"),
        ({2: np.ones(2)}, "the wish for vehicle 2 is array"),
        ({2: 10**400}, "expected a finite number"),
        ({3: 0.5}, "vehicle 3 is not under your control, which is [2]"),
        ({2: 0.5, "2": 0.5}, "vehicle '2' is not under your control"),
        ({}, "vehicle 2 is under your control, and was given no wish"),
        (0.5, "expected a dict of wishes by vehicle, like {2: 0.5}"),
        ([0, 0, 0], "expected a dict"),
    ],
)
def test_a_refused_step_changes_nothing_and_keeps_the_run(tmp_path, wishes, said):
    sim = Simulation(control=[2], overrides={"duration": 1}, out=tmp_path)
    for _ in range(4):
        sim.step({np.int64(2): np.float32(0.5)})
    with pytest.raises(InputError, match=f"at 0.2 s: .*{re.escape(said)}"):
        sim.step(wishes)
    assert load_run(tmp_path).command[:, 2].tolist() == [0.5] * 4
    while not sim.done:
        sim.step({2: 0.5})
    kept = load_run(tmp_path)
    assert kept.summary["status"] == "completed" and kept.command[:, 2].tolist() == [0.5] * 21


def test_a_run_that_is_ended_early_has_every_step_so_far():
    sim = Simulation("lossy", [2])
    for _ in range(10):
        sim.step({2: -1})
    position, run = sim.position, sim.result()
    assert (run.summary["status"], run.summary["steps"], sim.done) == ("interrupted", 10, True)
    assert run.time[-1] == sim.time == 0.5 and sim.result() is run
    assert run.position[-1].tolist() == position.tolist() == sim.position.tolist()
    with pytest.raises(InputError, match=r"the run ended at 0\.5 s; result"):
        sim.step({2: 0})
    assert_same_trace(driven(sim), driven(Simulation("lossy", [2])), tolerance=0)


def test_a_vehicle_that_diverges_ends_the_run_which_is_kept(tmp_path):
    sim = Simulation(control=[2], out=tmp_path)
    with pytest.raises(RunError, match=r"vehicle 2 diverged at 0\.05 s"):
        sim.step({2: 1e9})
    assert sim.done and sim.result().summary["status"] == "failed"
    assert len(load_run(tmp_path).time) == 1


def test_the_folder_holds_the_latest_run_and_nobody_elses(tmp_path):
    short = {"duration": 1}
    with Simulation(control=[2], overrides=short, out=tmp_path) as sim:
        first = driven(sim, seed=1)
        speeds = first.speed.copy()
        sim.reset(seed=2)
        sim.step({2: 0})
        with pytest.raises(InputError):
            Simulation(out=tmp_path, overwrite=True)
    kept = load_run(tmp_path)
    assert (kept.document["seed"], kept.summary["status"], len(kept.time)) == (2, "interrupted", 2)
    assert (first.speed == speeds).all()
    with pytest.raises(InputError, match="overwrite"):
        Simulation(out=tmp_path)
    assert driven(Simulation(overrides=short, out=tmp_path, overwrite=True)).folder == tmp_path


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: Simulation(control=[0]), "the leader follows"),
        (lambda: Simulation(control=[9]), "from 1 to 8, not 9"),
        (lambda: Simulation(control=["two"]), "control: expected a list"),
        (lambda: Simulation(overrides={"realtime": True}), "batch has no real time"),
        (lambda: Simulation().reset(-1), "seed: expected a whole number"),
        (lambda: Simulation().reset(0.5), "seed: expected a whole number"),
    ],
)
def test_bad_arguments_are_refused(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_the_gymnasium_example_passes_gymnasiums_checker(capsys):
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    example = runpy.run_path(str(ROOT / "examples/gym_env.py"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(example["PlatoonEnv"](), skip_render_check=True)
    example["main"]()
    assert 1 <= float(re.search(r"least gap (\S+) m", capsys.readouterr().out)[1]) < 8


def test_the_mpc_example_keeps_its_gap_better_than_acc(capsys):
    runpy.run_path(str(ROOT / "examples/mpc.py"), run_name="__main__")
    mpc, acc = map(float, re.findall(r"at most (\S+) m", capsys.readouterr().out))
    assert mpc < acc


@pytest.mark.parametrize(("law", "is_obeyed"), [("acc", True), ("ploeg", False)])
def test_behind_a_stranger_a_wish_counts_only_under_a_law_that_needs_no_beacons(law, is_obeyed):
    cut_in = {"type": "cut_in", "time": 0, "vehicle": 2, "ahead_of": 1}
    platoon = {"count": 1, "controller": {"type": law}}
    sim = Simulation({"duration": 0.5, "platoon": platoon, "events": [cut_in]}, control=[1])
    while not sim.done:
        seen = sim.step({1: 0.25})
    assert (seen[1].previous_command == pytest.approx(0.25)) is is_obeyed
    assert "ACC drives it in the program's place" in str(sim.result().summary["notes"])
