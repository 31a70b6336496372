import json
import subprocess
import sys

import numpy as np
import pytest

from platoon_nodes import InputError, load_scenario
from platoon_nodes.analysis.certificate.beacon_age import hard_limit
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import shipped_scenarios

PUSHED = {"duration": 20, "disturbances": [{"type": "step", "acceleration": 0.5}]}


def pushed(changes=()):
    return load_scenario(PUSHED, changes)


def test_a_lone_overdamped_follower_gets_its_static_error():
    gains = {"kp0": 0.5, "kv0": 3, "kv": 0, "kp1": 0}
    found = certify(pushed({"platoon": {"count": 1, "controller": gains}}), min_gap=2)
    assert 0.5 / 0.5 <= found.bounds.position_bound <= 1.001
    assert found.bounds.min_gap_bound == pytest.approx(10 - 4 - 1, abs=2e-3)
    assert found.safe_spacing == pytest.approx(4 + 1 + 2, abs=3e-3)


def test_the_bounds_do_not_grow_with_the_platoon():
    short, long = (certify(pushed({"platoon.count": count})).bounds for count in (3, 100_000))
    assert long.position_bound == pytest.approx(short.position_bound, rel=1e-6)
    assert long.min_gap_bound == pytest.approx(short.min_gap_bound, rel=1e-6)


def test_the_least_gap_takes_the_length_of_the_vehicle_ahead():
    plain, behind_truck, last_truck = (
        certify(pushed({"vehicles": vehicles})).bounds.min_gap_bound
        for vehicles in ({}, {3: {"length": 7}}, {8: {"length": 7}})
    )
    assert (behind_truck, last_truck) == pytest.approx((plain - 3, plain))


@pytest.mark.parametrize("safety", [None, {}])
def test_the_safe_spacing_is_the_least_that_is_proved(safety):
    changes = {"safety": safety, "platoon.lag": 0.3, "vehicles": {2: {"length": 12}}}
    spacing = certify(pushed(changes), min_gap=3).safe_spacing
    for slack, expected in [(0, True), (-0.002, False)]:
        found = certify(pushed({**changes, "platoon.spacing": spacing + slack}), min_gap=3)
        assert found.keeps_gap is expected


def test_feedforward_cancels_the_leader():
    leader = {"leader": {"type": "brake", "final_speed": 15, "deceleration": 1}, "period": 0.01}
    without, fed = (
        certify(load_scenario(leader, {"platoon.controller.feedforward": on})).bounds
        for on in (False, True)
    )
    assert without.position_bound > 1 / 0.6 and fed.position_bound < 0.02


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"vehicles.2.controller.type": "acc"}, "vehicle 2 runs the acc law"),
        ({"vehicles.8.external": "controller"}, "vehicle 8 has an outside controller"),
        ({"vehicles.0.external": "controller"}, "vehicle 0 has an outside controller"),
        ({"vehicles.1.external": "plant", "realtime": True}, "vehicle 1 has an outside plant"),
        ({"realtime": True}, "real time"),
        ({"vehicles.0.beacons": False}, "vehicle 0 sends no beacons"),
        ({"platoon.dead_time": 5.01}, "a dead time of over 100 periods"),
        ({"platoon.jerk_limit": 10}, "`jerk_limit`"),
        ({"faults": [{"type": "weak_brake", "vehicles": [1]}]}, "`faults`"),
    ],
)
def test_what_the_proof_leaves_out_is_not_covered(changes, reason):
    found = certify(pushed(changes)).to_dict()
    assert (found["certified"], found["verdict"]) == (False, "not covered")
    assert any(reason in text for text in found["reasons"])
    assert found["position_bound"] is found["small_gain"]["position_gain"] is None


@pytest.mark.parametrize(
    ("tight", "wide", "reason"),
    [
        ({"platoon.acceleration_limits": [-0.5, 9]}, [-3, 9], "command of vehicle"),
        ({"platoon.acceleration_limits": [-9, 0.5]}, [-9, 3], "command of vehicle"),
        ({"platoon.speed_limits": [19.5, None]}, [18, None], "speed of vehicle"),
        ({"platoon.speed_limits": [0, 20.5]}, [0, 22], "speed of vehicle"),
        ({"platoon.power": 15_000}, 80_000, "beyond its power"),
        ({"network.range": 80.5}, 83, "vehicle 8 may be"),
        ({"safety.timeout": 0.05, "network.delay": 0.1}, 0.1, "may fall back"),
        ({"safety.standstill_gap": 12}, 2, "guard of vehicle"),
        ({"safety.catch_up_speed": 0.5}, 4, "governor of vehicle"),
    ],
)
def test_a_limit_is_covered_only_where_it_cannot_act(tight, wide, reason):
    spacing = {"platoon.spacing": 10 if "network.range" in tight else 20}
    refused = certify(pushed(spacing | tight))
    assert refused.verdict == "not certified" and reason in refused.failures[0]
    assert certify(pushed(spacing | tight | {next(iter(tight)): wide})).certified


def test_the_networks_limit_on_age_is_never_passed_and_is_reached():
    rng, reached = np.random.default_rng(0), 0
    for seed in range(25):
        network = {
            "delay": rng.choice([0, 0.1, rng.uniform(0, 0.3)]),
            "jitter": rng.choice([0, rng.uniform(0, 0.2)]),
            "rate": rng.choice([3, 10, rng.uniform(2, 30)]),
        }
        scenario = load_scenario({"seed": seed, "network": network})
        seen = simulate(scenario).summary["max_age"]
        assert seen <= hard_limit(scenario)
        reached += seen == hard_limit(scenario)
    assert reached >= 20


def test_with_loss_the_certificate_is_conditional_on_the_age():
    scenario = pushed({"network": {"loss": 0.3, "delay": 0.05}, "seed": 4})
    age = simulate(scenario).summary["max_age"]
    found = certify(scenario).to_dict()
    assert found["certified"] and (found["max_age"], found["max_age_source"]) == (age, "seed")
    assert f"over {age:g} s old" in found["conditional_on"]
    assert certify(scenario, observed_age=age).to_dict() == found

    stated = certify(scenario, max_age=1.0)
    assert stated.bounds.position_bound > found["position_bound"]
    assert "over 1 s old" in stated.conditional_on
    assert "beyond the stated 0.1 s" in certify(scenario, max_age=0.1).failures[0]


def test_stated_inputs_replace_the_scenarios_and_are_named():
    brake = {"type": "brake", "deceleration": 0.4, "final_speed": 15}
    real = certify(pushed({"leader": brake}))
    stated = certify(load_scenario({}), disturbance=0.5, leader_acceleration=0.4)
    assert stated.bounds.position_bound == pytest.approx(real.bounds.position_bound)
    assert real.conditional_on is None
    assert "no disturbance exceeds 0.5 m/s²" in stated.conditional_on
    slowest = float(stated.conditional_on.split("at least ")[1].split()[0])
    for speed, expected in [(slowest, True), (slowest - 0.02, False)]:
        slowing = pushed({"leader": {**brake, "final_speed": speed}, "duration": 60})
        assert (certify(slowing).to_dict()["any_length"] is True) is expected


@pytest.mark.parametrize("name", ["max_age", "min_gap", "disturbance", "leader_acceleration"])
@pytest.mark.parametrize("value", [-1, float("nan"), float("inf")])
def test_bad_options_are_refused(name, value):
    with pytest.raises(InputError, match=name.replace("_", "-")):
        certify(pushed(), **{name: value})


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_gets_a_verdict(name):
    found = json.loads(json.dumps(certify(load_scenario(name)).to_dict(), allow_nan=False))
    assert found["certified"] == (not found["reasons"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, 1e-300, 1e6])
@pytest.mark.parametrize("gain", ["kp0", "kv0", "kv", "kp1", "kp2"])
def test_extreme_gains_get_a_verdict(gain, value):
    found = certify(pushed({f"platoon.controller.{gain}": value})).to_dict()
    json.dumps(found, allow_nan=False)
    assert found["certified"] == (gain in ("kv", "kp1", "kp2") and value < 1)


def test_it_loads_no_solver_or_compiler():
    code = (
        "import sys, platoon_nodes as p; "
        "from platoon_nodes.analysis.certificate.certify import certify; "
        "assert certify(p.load_scenario(None, {'network.loss': 0.1})).certified; "
        "assert not {'scipy', 'cvxpy', 'numba', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
