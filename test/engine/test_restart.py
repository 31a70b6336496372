"""A simulation that restarts under another seed must give what that seed gives alone."""

import json
from contextlib import suppress
from pathlib import Path

import mixtures
import pytest
from support import few, further

from platoon_nodes import InputError
from platoon_nodes.commands.experiments import job
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.core.draws import MAX_SEED
from platoon_nodes.engine.batch import run_to_end, simulate
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.scenario.layout import columns
from platoon_nodes.scenario.load import load_scenario, shipped_scenarios
from platoon_nodes.scenario.seeds import with_seed

SEEDS = [7, MAX_SEED, 0, 7]
PUSH = {"type": "step", "acceleration": 1, "start": 1, "random_scale": True}
SHIELD = {"platoon.acceleration_limits": [-9, 2.5], "disturbances": [PUSH]}
RANDOM = {"random": 2}
FEATURES = {
    "noise": {"platoon.noise": {"gap": 0.2, "speed": 0.1}},
    "a random outage": {
        "safety": {},
        "network.outages": [{"vehicles": RANDOM, "start": 2, "end": 9}],
    },
    "a random fault": {"faults": [{"type": "dead_controller", "vehicles": RANDOM, "start": 3}]},
    "a random check": {"expect.min_gap": {"limit": 7.8, "vehicles": RANDOM, "from": 2}},
    "a random push": {"disturbances": [PUSH, PUSH | {"vehicles": RANDOM}]},
    "a shield that allows for a random push": {"shield": {}, **SHIELD},
    "a shield that allows for too little": {"shield": {"disturbance": 0.1}, **SHIELD},
    "a relay": {"network.radio": {"type": "cv2x"}, "network.relay": True},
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


def assert_restart_equals_start(name, overrides, seeds=SEEDS):
    def load(seed):
        return load_scenario(name, {**overrides, "seed": seed})

    run_to_end(simulation := Simulation(load(1)))
    for seed in seeds:
        simulation.restart(with_seed(simulation.scenario, seed))
        again, alone = run_to_end(simulation, paced=False), simulate(load(seed))
        assert timeless(again.summary) == timeless(alone.summary)
        for field in alone.fields if alone.recorded else ():
            assert again.column(field).tobytes() == alone.column(field).tobytes()


def test_mixed_scenarios_restart_as_they_start():
    tried = []
    for seed in (seeds := range(few(10, 25, ci=True))):
        with suppress(InputError):
            assert_restart_equals_start(mixtures.scenario(seed), {}, [3, 4])
            tried.append(seed)
    assert len(tried) > 0.8 * len(seeds)


def test_a_run_of_many_chunks_behind_a_driven_leader_restarts_as_it_starts():
    keys = {"platoon.count": 400, "duration": 70, "leader.driven": True, "record": False}
    assert_restart_equals_start("lossy", keys, [2])


def test_a_recorded_link_starts_elsewhere_under_each_seed(tmp_path):
    rows = "".join(f"{n},{n % 7 * 20}\n" for n in range(50))
    (path := tmp_path / "link.csv").write_text(f"seq,delay_ms\n{rows}")
    assert_restart_equals_start({"duration": 5, "network": {"trace": {"path": str(path)}}}, {})


@pytest.mark.parametrize(
    "name", [further(x) if x in ("motorway", "hilly_trucks") else x for x in shipped_scenarios()]
)
def test_every_shipped_scenario_restarts_as_it_starts(name):
    scenario = load_scenario(name)
    if scenario.outsiders or scenario.realtime:
        pytest.skip("a sweep cannot run it")
    assert_restart_equals_start(name, {"record": scenario.count * scenario.steps < 200_000}, [7])


@pytest.mark.parametrize("feature", FEATURES)
def test_whatever_is_drawn_restarts_as_it_starts(feature):
    assert_restart_equals_start("lossy", {"duration": 12, **FEATURES[feature]})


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
    assert_restart_equals_start("lossy", {"duration": 12, "platoon.controller": law})


def lines(*seed_lists):
    [point] = make_plan("lossy", Grid({}), {"duration": 10}).points
    jobs = [job.Job(0, seeds, "lossy", point) for seeds in seed_lists]
    entries = [json.loads(line) for one in jobs for line in job.run_job(one, Path())]
    return [(entry["seed"], timeless(entry["outcome"])) for entry in entries]


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setattr(job, "ANSWER_SECONDS", 1e3)
    return lines(*([seed] for seed in range(12)))


def test_a_job_lays_its_scenario_out_once_for_any_number_of_seeds(alone, monkeypatch):
    calls, real = [], columns.geometry
    monkeypatch.setattr(columns, "geometry", lambda scenario: calls.append(0) or real(scenario))
    assert lines(list(range(12))) == alone
    assert len(calls) == 1 and len({outcome for _, outcome in alone}) == 12


def test_a_run_that_raises_spoils_no_other_of_its_job(alone, monkeypatch):
    def raising(simulation, paced):
        simulation.advance(3)
        return 1 / 0 if simulation.scenario.seed == 5 else run_to_end(simulation)

    monkeypatch.setattr(job, "run_to_end", raising)
    found = lines(list(range(12)))
    assert "ZeroDivisionError" in found.pop(5)[1]
    assert found == alone[:5] + alone[6:]
