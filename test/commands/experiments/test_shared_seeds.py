"""Runs that share their preparation must give what each gives alone, whatever the scenario uses."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from platoon_nodes.commands.experiments import job
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.core.draws import MAX_SEED, Purpose, stream, uniform
from platoon_nodes.core.per_seed import NeedsOneSeed, PerSeed
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.layout import columns
from platoon_nodes.scenario.load import load_scenario, shipped_scenarios, under_seeds
from platoon_nodes.scenario.seeds import across_seeds

SEEDS = [7, 0, MAX_SEED, 8, 7]
RANDOM = {"random": 2}
FEATURES = {
    "noise": {"platoon.noise": {"gap": 0.2, "speed": 0.1}},
    "a random outage": {
        "safety": {},
        "network.outages": [{"vehicles": RANDOM, "start": 2, "end": 9}],
    },
    "a random fault": {"faults": [{"type": "dead_controller", "vehicles": RANDOM, "start": 3}]},
    "a random check": {"expect.min_gap": {"limit": 7.8, "vehicles": RANDOM, "from": 2}},
    "a random push": {
        "disturbances": [{"type": "step", "acceleration": 1, "start": 1, "random_scale": True}]
    },
    "collisions": {"network.loss": 0.97, "platoon.spacing": 5},
    "a driven leader": {"leader.driven": True, "platoon.dead_time": 0.12},
    "a platoon that changes": {
        "safety": {},
        "events": [
            {"type": "spacing", "time": 1, "spacing": 16},
            {"type": "leave", "time": 3, "vehicle": 2},
            {"type": "join", "time": 4, "vehicle": 9},
        ],
    },
    "divergence": {"platoon.acceleration_limits": None, "platoon.controller.kp1": 1e4},
}


def timeless(summary):
    return json.dumps(summary | {"loop_seconds": 0})


def assert_shared_equals_alone(name, overrides):
    def load(seed):
        return load_scenario(name, {**overrides, "seed": seed})

    plain = load(1)
    simulate(plain)
    for seed, scenario in zip(SEEDS, under_seeds(plain, SEEDS), strict=True):
        shared, alone = simulate(scenario), simulate(load(seed))
        assert timeless(shared.summary) == timeless(alone.summary)
        for field in alone.fields if alone.recorded else ():
            assert shared.column(field).tobytes() == alone.column(field).tobytes()


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_gives_the_same_shared_and_alone(name):
    scenario = load_scenario(name)
    if scenario.outsiders or scenario.realtime:
        pytest.skip("a sweep cannot run it")
    assert_shared_equals_alone(name, {"record": scenario.count * scenario.steps < 200_000})


@pytest.mark.parametrize("feature", FEATURES)
def test_whatever_is_drawn_gives_the_same_shared_and_alone(feature):
    assert_shared_equals_alone("lossy", {"duration": 12, **FEATURES[feature]})


LAW = """
from dataclasses import dataclass

@dataclass
class Memory:
    total: float = 0.0

def law(seen, state: Memory):
    state.total += 0.01 * (seen.leader.speed - seen.speed)
    return state.total + seen.leader.speed - seen.speed
"""


def test_a_compiled_law_starts_each_run_with_fresh_state(tmp_path):
    (tmp_path / "mine.py").write_text(LAW)
    law = {"type": "python", "function": "mine:law", "file": str(tmp_path / "mine.py")}
    assert_shared_equals_alone("lossy", {"duration": 12, "platoon.controller": law})


def lines(*seed_lists):
    [point] = make_plan("lossy", Grid({}), {"duration": 10}).points
    jobs = [job.Job(0, seeds, "lossy", point) for seeds in seed_lists]
    entries = [json.loads(line) for one in jobs for line in job.run_job(one, Path())]
    return [(entry["seed"], timeless(entry["outcome"])) for entry in entries]


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setattr(job, "ANSWER_SECONDS", 1e3)
    return lines(*([seed] for seed in range(12)))


def test_a_job_lays_its_scenario_out_twice_for_any_number_of_seeds(alone, monkeypatch):
    calls, real = [], columns.geometry
    monkeypatch.setattr(columns, "geometry", lambda scenario: calls.append(0) or real(scenario))
    assert lines(list(range(12))) == alone
    assert len(calls) == 2 and len({outcome for _, outcome in alone}) == 12


def test_a_job_with_more_seeds_than_are_shared_at_once_does_them_all(alone, monkeypatch):
    monkeypatch.setattr(job, "_MOST_SHARED_SLOTS", 40)
    assert lines(list(range(12))) == alone


def test_nothing_is_shared_where_a_run_leaves_a_mark_on_its_scenario(alone, monkeypatch):
    def marking(scenario, threads):
        run = simulate(scenario, threads=threads)
        scenario.document["metrics"]["from"] += 1
        return run

    monkeypatch.setattr(job, "simulate", marking)
    assert lines(list(range(12))) == alone


def test_a_run_that_raises_while_it_shares_is_done_again_alone(alone, monkeypatch):
    unlucky = [5]

    def raising(scenario, threads):
        if scenario.seed in unlucky:
            raise ValueError(unlucky.pop())
        return simulate(scenario, threads=threads)

    monkeypatch.setattr(job, "simulate", raising)
    assert lines(list(range(12))) == alone and not unlucky


class Counter:
    def __init__(self):
        self.uses = 0


@dataclass
class Holder:
    values: object


def draws(scenario):
    return uniform(stream(scenario.seed, Purpose.LOSS, np.arange(3)), 0)


@pytest.mark.parametrize(
    ("function", "calls"),
    [
        (lambda s: Holder(2 * draws(s)), 1),
        (lambda s: Holder(np.where(draws(s) > 0.5, s.count, draws(s))), 1),
        (lambda s: Holder(np.arange(3.0)), 1),
        (lambda s: Holder(np.log(draws(s))), 6),
        (lambda s: Holder(np.sort(draws(s))), 6),
        (lambda s: Holder(np.ones(3) if s.seed % 2 else np.zeros(3)), 6),
        (lambda s: Holder(np.random.default_rng(s.seed).random(3)), 6),
        (lambda s: Holder(np.full(3, float(len(repr(s.document))))), 6),
    ],
)
def test_a_function_is_spared_only_where_each_seed_still_gets_its_own_value(function, calls):
    made = []
    marked = across_seeds(lambda scenario: made.append(0) or function(scenario))
    for scenario in under_seeds(load_scenario("lossy"), SEEDS):
        found = marked(scenario).values
        assert found.tolist() == function(scenario).values.tolist()
        found[:] = -1  # which the next seed must not see
    assert len(made) == calls


def test_an_object_that_could_hold_a_runs_state_is_made_for_each_run():
    marked = across_seeds(lambda scenario: {"counter": Counter()})
    for scenario in under_seeds(load_scenario("lossy"), SEEDS):
        counter = marked(scenario)["counter"]
        assert counter.uses == 0
        counter.uses += 1


def test_shared_columns_cannot_be_changed():
    shared = columns.lay_out(next(under_seeds(load_scenario("lossy"), SEEDS)), 10).columns
    with pytest.raises(NeedsOneSeed):
        shared["uses_links"] = False
    with pytest.raises(ValueError, match="read-only"):
        shared["world.bodies.position"][1] = 0


def test_as_many_seeds_as_vehicles_are_not_paired_off():
    sums = PerSeed(np.array([10, 20])) + np.array([1, 2])
    assert sums.values.tolist() == [[11, 12], [21, 22]]
