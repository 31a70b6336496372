import re
from dataclasses import replace
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from analysis.certificate.reference import jacobian_margin
from support import batch, further

from platoon_nodes import InputError, load_scenario
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.certificate.response import LeaderDrive
from platoon_nodes.analysis.falsifier.search import falsify
from platoon_nodes.analysis.synthesis.fleet_design import design
from platoon_nodes.analysis.synthesis.local_search import meets
from platoon_nodes.analysis.synthesis.options import DesignOptions, GainBounds
from platoon_nodes.analysis.synthesis.refusals import Infeasible
from platoon_nodes.analysis.synthesis.requirements import common_requirements, requirements_of
from platoon_nodes.analysis.synthesis.result import write_gains
from platoon_nodes.engine.batch import simulate

TRUCK = {"lag": 0.7, "acceleration_limits": [-6, 2], "controller": {"epsilon": 0.2}}
FLEET = {
    "duration": 30,
    "platoon": {"count": 4, "spacing": 12, "lag": 0.2},
    "vehicles": {2: TRUCK, 3: {"controller": {"epsilon": 1}}},
    "network": {"delay": 0.1},
    "disturbances": [{"type": "step", "acceleration": 0.3}],
}
PAPERS = GainBounds((0.1, 0.6), (0.1, np.inf), (0.1, np.inf))  # stated, so they do not widen
GAP = DesignOptions(min_gap=5, disturbance=0.4)


@pytest.fixture(scope="module", params=[DesignOptions(), GAP], ids=["paper", "gap"])
def designed(request):
    return request.param, design(load_scenario(FLEET), request.param)


def with_file(found, folder, changes=()):
    write_gains(found, folder / "gains.yaml")
    named = {"platoon.controller.gains": str(folder / "gains.yaml"), **dict(changes)}
    return load_scenario(FLEET, named)


def test_each_vehicle_gets_its_own_gains_and_the_file_its_certificate(designed, tmp_path):
    options, found = designed
    assert [gains.epsilon for gains in found.own_gains.values()] == [0.5, 0.2, 1, 0.5]
    assert len(set(found.own_gains.values())) == 3
    again = certify(
        with_file(found, tmp_path), min_gap=options.min_gap, disturbance=options.disturbance
    )
    assert again.certified and again.bounds == found.certificate.bounds
    if options.min_gap is None:
        assert min(jacobian_margin(own, found.alpha) for own in found.own_gains.values()) >= 0.1


def test_the_designed_scenario_keeps_its_gains_under_an_override(designed):
    _, found = designed
    again = load_scenario(found.scenario, {"duration": 5})
    for index, gains in found.own_gains.items():
        assert vars(gains).items() <= again.vehicles[index]["controller"].items()


def test_adding_vehicles_changes_nobody_elses_gains(designed):
    options, found = designed
    added = {"platoon.count": 9, "vehicles.6": {"lag": 0.45, "controller": {"epsilon": 0.9}}}
    longer = design(load_scenario(FLEET, added), options)
    assert {index: longer.own_gains[index] for index in found.own_gains} == found.own_gains
    assert longer.alpha == found.alpha and longer.certificate.certified


def test_the_gap_holds_in_any_order_and_under_attack(tmp_path):
    found = design(load_scenario(FLEET), GAP)
    scenario = with_file(found, tmp_path)
    assert found.certificate.conditional_on == "no disturbance exceeds 0.4 m/s²"
    reached = falsify(scenario, 0.4, aim="gap", edits=10).summary["min_gap"]
    assert 5 <= found.certificate.bounds.min_gap_bound <= reached
    for order in np.random.default_rng(0).integers(1, 5, (5, 7)):
        blocks = {place: scenario.vehicles[index] for place, index in enumerate(order, 1)}
        shuffled = load_scenario(FLEET, {"platoon.count": 7, "vehicles": blocks})
        assert certify(shuffled, min_gap=5, disturbance=0.4).keeps_gap


def test_no_gains_on_a_grid_have_a_much_stronger_coupling():
    scenario, options = (
        load_scenario({"platoon": {"lag": 0.3}}),
        DesignOptions(min_gap=3, disturbance=0.5),
    )
    found, (duty,) = design(scenario, options).gains, requirements_of(scenario, options)
    assert meets(duty.usage, found)
    for kp0, kv0, kv in product([0.4, 0.5, 0.6], np.linspace(0.8, 2.4, 9), [0.1, 0.2]):
        stronger = replace(found, kp0=kp0, kv0=kv0, kv=kv, kp2=1.05 * found.kp2)
        assert not meets(duty.usage, stronger)


@pytest.mark.further
def test_a_gap_with_room_to_spare_is_feasible_within_tight_limits():
    """Neighbours that used all the spare gap would drive the vehicle into its limits."""
    scenario = load_scenario({"platoon": {"spacing": 40, "acceleration_limits": [-9, 1.5]}})
    options = DesignOptions(min_gap=2, disturbance=0.4)
    with pytest.raises(Infeasible, match="--position-budget"):
        design(scenario, replace(options, position_budget=17, bounds=PAPERS))
    found = design(scenario, options)
    assert found.certificate.keeps_gap and found.gains.slope > 0.18


def test_the_gap_is_checked_at_the_stated_disturbance_and_the_real_lengths():
    scenario = load_scenario({"vehicles": {3: {"length": 7}}})
    with pytest.raises(Infeasible, match=r"gap of 2 m is not proved.*use a spacing of"):
        design(scenario, DesignOptions(min_gap=2, disturbance=0.5))


def test_the_gains_allow_for_dead_time():
    """Without its dead time, this platoon gets gains that diverge with it."""
    push = {"type": "step", "acceleration": 0.1, "vehicles": [2], "start": 1, "end": 2}
    document = {"period": 0.02, "platoon": {"count": 5, "lag": 0.5}, "disturbances": [push]}
    late, options = {"platoon.dead_time": 0.1}, DesignOptions(bounds=GainBounds(kp0=(0.1, 5)))
    hasty = design(load_scenario(document), options).gains
    assert batch(document, {**late, "platoon.controller": vars(hasty)}).summary["collisions"]
    found = design(load_scenario(document, late), options)
    assert simulate(found.scenario).summary["min_gap"] >= found.certificate.bounds.min_gap_bound > 5


def test_the_gains_allow_for_resistance():
    """Within ±1 m of error, 0.4 m/s² of resistance is easily met, and 0.8 needs kp0 above 0.6."""
    options = DesignOptions(min_gap=4)
    found = design(load_scenario({}, {"platoon.rolling_resistance": 0.04}), options)
    assert simulate(found.scenario).summary["min_gap"] >= found.certificate.bounds.min_gap_bound > 4
    harder = load_scenario({}, {"platoon.rolling_resistance": 0.08})
    with pytest.raises(Infeasible, match=r"(?s)the budget.*kept to --kp0"):
        design(harder, replace(options, bounds=GainBounds(kp0=(0.1, 0.6))))
    found = design(harder, options)
    assert 0.6 < found.gains.kp0 <= 2.4 and "beyond them for kp0" in found.notes[0]
    assert simulate(found.scenario).summary["min_gap"] >= found.certificate.bounds.min_gap_bound > 4


LORRIES = {
    "duration": 90,
    "period": 0.1,
    "leader": {"speed": 22},
    "platoon": {"count": 2, "length": 16, "spacing": 40, "lag": 0.5, "dead_time": 0.2},
    "disturbances": [{"type": "step", "acceleration": -0.05}],
}
SLOW = DesignOptions(min_gap=10, max_age=0.3, position_budget=0.9)


def test_the_least_damping_of_the_paper_is_no_reason_to_refuse():
    scenario = load_scenario(
        LORRIES, {"platoon.acceleration_limits": [-6, 1], "platoon.noise_bound.speed": 0.13}
    )
    with pytest.raises(Infeasible, match="kept to --kp0, --kv0, --kv"):
        design(scenario, replace(SLOW, bounds=PAPERS))
    found = design(scenario, SLOW)
    run = simulate(found.scenario)
    assert found.gains.kv < 0.1 and run.command.max() < 1
    assert run.summary["min_gap"] >= found.certificate.bounds.min_gap_bound > 10


@pytest.mark.parametrize("alpha", [0.3, 2])
def test_the_papers_program_leaves_its_ranges_only_where_they_are_not_stated(alpha):
    options = DesignOptions(epsilon=1, alpha=alpha)
    assert jacobian_margin(design(None, options).gains, alpha) >= 0.1
    with pytest.raises(Infeasible, match=r"use --alpha 0\.82.*widen --kv"):
        design(None, replace(options, bounds=GainBounds(kp0=(0.1, 0.6), kv=(0.1, 1))))


def test_the_gains_allow_for_the_disturbance_that_the_shield_is_told_of():
    """A steady push d moves a vehicle by d/kp0, so 0.3 m/s² within 0.25 m needs kp0 above 1.2."""
    cars = {"count": 2, "spacing": 14, "acceleration_limits": [-9, 9]}
    keys = {
        "leader": {"speed": 10, "driven": True},
        "platoon": cars,
        "shield": {"disturbance": 0.3},
    }
    found = design(load_scenario(keys), DesignOptions(min_gap=5, position_budget=0.25))
    assert "no disturbance exceeds 0.3" in found.certificate.bound_conditions[0]
    push = {"duration": 15, "disturbances": [{"type": "step", "acceleration": 0.3}]}
    assert batch(found.scenario, push, compiled=False).summary["peak_position_error"] <= 0.25


@pytest.mark.parametrize(
    ("keys", "options", "remedy"),
    [
        ({"network": {"loss": 0.5}}, DesignOptions(min_gap=2, max_age=0.1), "Raise --max-age"),
        (
            {"network": {"delay": 0.5}},
            DesignOptions(max_age=0.1),
            r"gets 0\.5 s old.*Raise --max-age",
        ),
        ({"safety": {"timeout": 0.3}}, DesignOptions(min_gap=2, max_age=0.4), r"timeout of 0\.3 s"),
        ({"platoon": {"jerk_limit": 9}}, DesignOptions(min_gap=2), "not covered.*`jerk_limit`"),
    ],
)
def test_what_no_gains_could_mend_is_refused_before_any_search(keys, options, remedy, monkeypatch):
    monkeypatch.delattr("platoon_nodes.analysis.synthesis.fleet_design._Designer")
    with pytest.raises(Infeasible, match=remedy):
        design(load_scenario(keys), options)


def test_vehicles_with_spacings_of_their_own_need_no_stated_budget():
    keys = {"platoon": {"count": 1, "length": 16}, "vehicles": {1: {"spacing": 22}}}
    assert design(load_scenario(keys), DesignOptions(min_gap=4)).budget["position"] == 1


def test_bounds_on_the_gains_and_kp1_are_kept():
    bounds = GainBounds(kp0=(0.1, 1.0), kv0=(0.1, 1.3), kv=(0.2, 0.3))
    gains = design(None, DesignOptions(bounds=bounds, kp1=2.0)).gains
    assert gains.kp1 == 2 and 0.6 < gains.kp0 <= 1 and gains.kv0 <= 1.3 and 0.2 <= gains.kv <= 0.3


@pytest.mark.parametrize(
    ("keys", "options", "remedy"),
    [
        (None, DesignOptions(margin=2), r"lower --margin below 0\.49"),
        (
            {"platoon": {"lag": 1}},
            DesignOptions(min_gap=5, disturbance=9),
            "lower --min-gap, --disturb",
        ),
        ({"leader": {"type": "brake"}}, DesignOptions(min_gap=2), "widen speed_limits"),
        ({"leader": {"type": "brake"}}, DesignOptions(), "within the limits.*speed of vehicle"),
        (
            {"platoon": {"jerk_limit": 9, "acceleration_limits": [-9, 0.5]}},
            DesignOptions(disturbance=1),
            "the acceleration limit, by",
        ),
        ({"platoon": {"power": 10_000}}, DesignOptions(disturbance=0.5), "beyond its power"),
        ({"platoon": {"dead_time": 3}}, DesignOptions(), "the dead time"),
    ],
)
def test_an_infeasible_request_says_what_to_relax(keys, options, remedy):
    with pytest.raises(Infeasible, match=remedy):
        design(None if keys is None else load_scenario(keys), options)


def test_a_shield_that_stands_in_the_way_is_named_with_remedies_that_work():
    trucks = {"count": 2, "length": 16.5, "spacing": 26, "lag": 0.4, "dead_time": 0.1}
    document = {
        "duration": 20,
        "leader": {"speed": 22, "driven": True},
        "platoon": trucks | {"acceleration_limits": [-6, 1]},
        "disturbances": [{"type": "step", "acceleration": 0.05}],
        "shield": {},
    }
    options = DesignOptions(min_gap=3, position_budget=0.4)
    with pytest.raises(Infeasible, match=r"(?s)shield=null .*With --set shield\.margin=3 ") as no:
        design(load_scenario(document), options)
    spacing = float(re.search(r"spacing of (\S+) m .* --position-budget 0\.4", str(no.value))[1])
    for remedy in ({"shield": None}, {"shield.margin": 3}, {"platoon.spacing": spacing}):
        assert design(load_scenario(document, remedy), options).certificate.keeps_gap


@pytest.mark.parametrize(
    ("gap", "advice"),
    [(2, "With --set shield.margin=2 the shield keeps"), (4.9, "does not keep .* inside its safe")],
)
def test_a_shields_margin_is_offered_only_where_it_would_be_proved(gap, advice):
    with pytest.raises(Infeasible, match=advice):
        design(load_scenario("emergency_cars"), DesignOptions(min_gap=gap, max_age=0.5))
    raised = load_scenario("emergency_cars", {"shield.margin": gap})
    assert certify(raised, min_gap=gap).keeps_gap == (gap == 2)


def test_the_margin_that_a_refusal_offers_can_be_had():
    assert design(None, DesignOptions(margin=0.49)).to_dict()["margin"] >= 0.49


def test_a_margin_that_is_barely_within_reach_is_had():
    found = design(None, DesignOptions(epsilon=1, alpha=1.5))
    assert found.gains.slope > 0 and found.to_dict()["margin"] >= 0.1


def test_a_broken_solver_yields_no_design(monkeypatch):
    def broken(problem, **options):
        raise cp.SolverError("numerical trouble")

    monkeypatch.setattr(cp.Problem, "solve", broken)
    with pytest.raises(Infeasible, match="the solver"):
        design(load_scenario(FLEET), DesignOptions())


def test_an_optimiser_that_returns_nonsense_yields_only_checked_gains(monkeypatch):
    def nonsense(cost, start, **options):
        return type("Result", (), {"x": np.full(len(start), 3.0), "success": True})

    monkeypatch.setattr("platoon_nodes.analysis.synthesis.local_search.minimize", nonsense)
    found = design(None, DesignOptions(min_gap=2, disturbance=0.5))
    scenario = load_scenario({"platoon": {"controller": vars(found.gains)}})
    assert falsify(scenario, 0.5, aim="gap", edits=0).summary["min_gap"] > 2


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"network": {"loss": 0.1}}, {}, "--max-age"),
        ({"platoon": {"controller": {"type": "acc"}}}, {}, "no follower runs"),
        ({"platoon": {"dead_time": 6}}, {}, "at most 100 periods"),
        ({}, {"min_gap": 6}, "less than the gap at rest"),
        ({}, {"position_budget": 1}, "add --min-gap"),
        ({}, {"epsilon": float("nan")}, "--epsilon"),
    ],
)
def test_bad_input_is_refused(keys, options, message):
    with pytest.raises(InputError, match=message):
        design(load_scenario(keys), DesignOptions(**options))


REAL = {
    "duration": 30,
    "leader": {"type": "sinusoid", "amplitude": 0.5, "driven": True},
    "platoon": {"count": 3, "spacing": 12, "lag": 0.3, "controller": {"feedforward": True}},
    "vehicles": {0: {"lag": 0.6, "dead_time": 0.1, "drag": 0.3}},
}


@pytest.mark.parametrize(
    "harder",
    [
        {"platoon.noise_bound": {"position": 0.2, "speed": 0.1}},
        {"vehicles.0.lag": 2},
        further({"vehicles.0.rolling_resistance": 0.03}),
    ],
)
def test_noise_and_a_driven_leader_take_their_share_of_the_budget(harder):
    options = DesignOptions(min_gap=5, position_budget=1.5)
    easy, hard = (design(load_scenario(REAL, changes), options) for changes in ({}, harder))
    (needs,) = requirements_of(load_scenario(REAL, harder), options)
    assert needs.usage(easy.gains)["budget"].max() > 1.01 and hard.certificate.keeps_gap
    assert hard.certificate.bounds.position_bound <= 1.5
    assert simulate(hard.scenario).summary["min_gap"] > hard.certificate.bounds.min_gap_bound


def test_a_budget_is_sought_behind_the_scenarios_own_driven_leader():
    scenario = load_scenario(REAL, {"platoon.noise.speed": 0.01})
    assert common_requirements(scenario, GAP).timing.leader == LeaderDrive(0.6, 0.1)
    assert "4 standard deviations" in design(scenario, GAP).certificate.conditional_on


def test_gains_whose_commands_a_limit_may_cut_are_refused():
    leader = {"type": "points", "points": [[1, 20], [1.1, 20.1]]}
    platoon = {"count": 1, "acceleration_limits": [-9, 0.99], "controller": {"feedforward": True}}
    with pytest.raises(Infeasible, match=r"may cut 0\.01"):
        design(
            load_scenario({"duration": 8, "leader": leader, "platoon": platoon}), DesignOptions()
        )
