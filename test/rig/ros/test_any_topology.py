"""Nodes on any topology: whom they subscribe to, and that they equal batch."""

import mixtures
import pytest
from linear_system import scenario
from support import batch, few, further, needs_ros

from platoon_nodes import load_scenario
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.parameter_file import parameter_text
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.pilot import Pilot

SWINGING = {"type": "sinusoid", "amplitude": 2, "frequency": 0.3}
LOSSY = {"loss": 0.3, "delay": 0.1, "jitter": 0.05, "links": [{"from": 1, "to": 4, "loss": 0.8}]}
LIE = {"type": "false_beacon", "vehicle": 1, "field": "acceleration", "bias": 1, "start": 1}
RADIO = {"radio": {"type": "its_g5", "power": 0}, "relay": True, "attacks": [LIE]}
CHANGES = [
    {"type": "leave", "time": 0.5, "vehicle": 2},
    {"type": "join", "time": 1, "vehicle": 6, "behind": 5},
    {"type": "split", "time": 2, "vehicle": 3},
]
CASES = {
    "lossy": {"network": LOSSY, "safety": {"timeout": 0.3}},
    "radio": {"network": RADIO},
    "changing": {"network": LOSSY | RADIO, "events": CHANGES, "safety": {}},
    "ideal": {},
    "changing, ideal": {"events": CHANGES},
}


def mixed(**keys):
    own = {2: [-1], 3: ["leader", 2], 4: [-3, -2, "leader", 1]}
    vehicles = {index: {"controller": {"hears": hears}} for index, hears in own.items()}
    return scenario([-1, -2, 3], 5, duration=3, leader=SWINGING, vehicles=vehicles, **keys)


@needs_ros
@pytest.mark.parametrize("case", few([further("lossy"), "changing"], CASES))
def test_nodes_equal_batch(case, tmp_path):
    loaded = load_scenario(mixed(**CASES[case]))
    nodes = mixtures.on_nodes(loaded, tmp_path / "run")
    assert abs(nodes.command[-1, 5]) > 0.01
    for compiled in few([False], [False, True]):
        assert [*mixtures.disagreements(batch(loaded, compiled=compiled), nodes)] == []


def test_a_node_subscribes_to_just_those_that_it_hears():
    plans = node_plans(load_scenario(mixed()), range(6), "")
    wanted = [[], [0, 4], [1], [0, 5], [0, 1, 2, 5], [3, 4]]
    for plan, senders in zip(plans.values(), wanted, strict=True):
        assert sorted(plan.remappings.values()) == [f"/vehicle_{x}/state" for x in senders]
        links = Pilot(settings_from(plan.parameters)).inboxes
        assert {f"{link}/state" for link in links} == plan.remappings.keys()


def test_a_cars_parameter_file_has_its_distances_and_no_simulated_loss():
    text = parameter_text(load_scenario(mixed(network={"loss": 0.2})), 4)
    assert "far_1.span.fixed: 75.0" in text and "loss" not in text


def test_only_a_run_whose_laws_read_measured_accelerations_sends_them():
    for document, size in (({}, 5), (mixed(), 6)):
        (plan,) = node_plans(load_scenario(document), [1], "").values()
        assert len(Pilot(settings_from(plan.parameters)).beacon()) == size


def test_a_node_by_itself_measures_a_neighbour_that_tells_only_its_speed():
    given = {"law": "linear", "index": 3, "hears": [-2], "safety.enabled": False}
    pilot = Pilot(settings_from(given | {"has_radar": False, "jerk_limit": 1e6}))
    for step, speed in enumerate((10.0, 10.02)):
        now_ns = 10**9 + step * 50_000_000
        pilot.sense(now_ns, 0.0, 10.0)
        pilot.hear("far_1", (now_ns, 20.5, speed, -7.0, 0))
        command = pilot.decide()
    assert command == pytest.approx(1 * 0.5 + 2 * 0.02 + 1 * 0.02 / 0.05)
