"""Gains that change during a run: by a scenario's events, and live."""

import numpy as np
import pytest
import yaml
from rig.benches.bench import RIG, seconds
from support import assert_same_trace, batch, wait_until

import platoon_nodes
from platoon_nodes import InputError, certify, load_scenario
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.parameter_file import parameter_text, read_parameters

PUSHED = {
    "duration": 12,
    "platoon": {"count": 3},
    "disturbances": [{"type": "damped_sine", "acceleration": 0.5, "vehicles": [1, 2]}],
}


def gains(time, vehicles="all", **values):
    return {"type": "gains", "time": time, "vehicles": vehicles, "controller": values}


@pytest.mark.parametrize(("count", "compiled"), [(3, False), (1500, True)])
def test_gains_act_from_their_step_as_if_the_scenario_had_them(count, compiled):
    late = {"type": "step", "acceleration": 0.5, "start": 1}
    document = {"duration": 4, "platoon": {"count": count}, "disturbances": [late]}
    events = [gains(0.9, [2], kv0=3), gains(0.5, kp0=2, kv0=2)]
    tuned = batch(document | {"events": events}, compiled=compiled)
    keys = {"platoon.controller": {"kp0": 2, "kv0": 2}, "vehicles.2.controller.kv0": 3}
    assert_same_trace(tuned, batch(document, keys, compiled=compiled))
    assert [(e["step"], e["vehicle"]) for e in tuned.summary["events"]] == [(10, None), (18, 2)]

    usual = batch(document, compiled=compiled).column("command")
    tuned = batch(document | {"events": [gains(2.01, [2], kp0=2)]}, compiled=compiled)
    assert np.argwhere(tuned.column("command") != usual)[0].tolist() == [41, 2]


@pytest.mark.parametrize(
    ("event", "more", "message"),
    [
        (gains(1, epsilon=2), {}, "events.0.controller.epsilon: expected at most 1"),
        (gains(1, kp00=2), {}, "did you mean 'kp0'"),
        (gains(1), {}, "at least one gain"),
        (gains(1, [0], kp0=1), {}, "from 1 to 8"),
        (gains(1, kp0=1), {"vehicles": {5: {"controller": {"type": "acc"}}}}, "of the acc law"),
        (gains(1, headway=1), {"platoon": {"controller": {"type": "acc"}}}, "that can change"),
        (gains(1, kp0=1), {"vehicles": {5: {"external": "controller"}}}, "its own gains"),
    ],
)
def test_a_bad_change_is_refused(event, more, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"events": [event], **more})


@pytest.mark.parametrize("change", [{"rig": {"tuning": True}}, {"events": [gains(5, kp0=0.01)]}])
def test_across_a_change_no_error_bound_is_claimed_and_a_shield_holds(change):
    assert certify(PUSHED).to_dict()["certified"]
    assert not certify(PUSHED | change).to_dict()["certified"]
    shielded = {
        "shield": {},
        "platoon": {"count": 3, "spacing": 30, "acceleration_limits": [-9, 2]},
    }
    found = certify(PUSHED | shielded | change).to_dict()
    assert found["shield"]["holds"] and found["position_bound"] is None


def set_parameters(bench, vehicle, **values):
    from rcl_interfaces.srv import SetParametersAtomically as Service
    from rclpy.parameter import Parameter

    name = f"/vehicle_{vehicle}/controller/set_parameters_atomically"
    given = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
    return bench.call(name, Service, Service.Request(parameters=given)).result


def dump_and_load(bench, vehicle, file):
    """As `ros2 param` does it. Gives each parameter's value and descriptor, and the refusals."""
    from rcl_interfaces import srv
    from rclpy.parameter import parameter_dict_from_yaml_file, parameter_value_to_python

    def call(service, kind, **fields):
        return bench.call(f"/vehicle_{vehicle}/controller/{service}", kind, kind.Request(**fields))

    names = call("list_parameters", srv.ListParameters).result.names
    descriptors = call("describe_parameters", srv.DescribeParameters, names=names).descriptors
    got = call("get_parameters", srv.GetParameters, names=names).values
    values = dict(zip(names, map(parameter_value_to_python, got), strict=True))
    file.write_text(yaml.dump({"/**": {"ros__parameters": values}}))
    loaded = parameter_dict_from_yaml_file(str(file), use_wildcard=True)
    results = call("set_parameters", srv.SetParameters, parameters=[*loaded.values()]).results
    refused = {name for name, result in zip(loaded, results, strict=True) if not result.successful}
    return values, dict(zip(names, descriptors, strict=True)), refused


class HeldPlant:
    """Vehicle 3, which holds the run at step 30 until it is told to go on."""

    def __init__(self, node):
        from geometry_msgs.msg import AccelStamped
        from nav_msgs.msg import Odometry

        self.step, self.last_step, self._odom = 0, 30, Odometry()
        self._odom.pose.pose.position.x, self._odom.twist.twist.linear.x = -30.0, 20.0
        self._publisher = node.create_publisher(Odometry, "/vehicle_3/odom", 4)
        node.create_subscription(AccelStamped, "/vehicle_3/cmd", self._obey, 4)
        node.create_timer(0.1, lambda: self._publisher.publish(self._odom))

    def _obey(self, command):
        odom, change = self._odom, 0.05 * command.accel.linear.x
        if command.header.stamp == odom.header.stamp and self.step < self.last_step:
            odom.pose.pose.position.x += 0.05 * (odom.twist.twist.linear.x + change / 2)
            odom.twist.twist.linear.x += change
            self.step += 1
            odom.header.stamp.sec, odom.header.stamp.nanosec = divmod(self.step * 50_000_000, 10**9)
        self._publisher.publish(odom)


def test_a_run_that_is_tuned_live_replays_in_batch(bench, tmp_path):
    document = PUSHED | {"rig": {"tuning": True, "patience": 100}}
    events = [gains(1, [2], kp2=1e-5), gains(2, [2], kp0=0.3)]
    document |= {"vehicles": {3: {"external": "plant"}}, "events": events}
    plant, running = HeldPlant(bench.node), bench.run(document)
    wait_until(lambda: plant.step == 30, 120)
    assert set_parameters(bench, 1, kp0=1).successful
    assert set_parameters(bench, 2, kp0=0.9, epsilon=0.1).successful
    assert set_parameters(bench, 2, spacing=12).successful
    for values, reason in [
        ({"kv0": 5.0, "epsilon": 1.5}, "epsilon: expected at most 1, not 1.5"),
        ({"kv": float("nan")}, "kv: expected a number"),
        ({"kv": "much"}, "kv: expected a number"),
        ({"kv0": 5.0, "spacing": 4.0}, "more than the 4 m ahead"),
        ({"spacing": -1.0}, "spacing: expected more than 0"),
        ({"period": 0.1}, "read-only"),
    ]:
        refusal = set_parameters(bench, 2, **values)
        assert not refusal.successful and reason in refusal.reason
    values, descriptors, refused = dump_and_load(bench, 2, tmp_path / "dump.yaml")
    for name, value in {"spacing": 12.0, "kp0": 0.9, "kp2": 1e-5}.items():
        assert repr(values[name]) == repr(value)
    assert all(name == each.name for name, each in descriptors.items())
    assert descriptors["spacing"].type == descriptors["kv"].type == descriptors["period"].type
    assert refused == {name for name, each in descriptors.items() if each.read_only}
    plant.last_step = 1000
    running.ends(0)

    run, simulated = bench.results(), {"vehicles.3.external": None}
    tuned = {(e["vehicle"], e["cause"]): e["step"] for e in run.summary["events"] if "step" in e}
    assert "s: kp0 set to 1" in running.said and not run.summary["certificate"]["certified"]
    assert [tuned.pop((2, f"{x} set to {y}")) for x, y in (("kp2", 1e-5), ("kp0", 0.3))] == [20, 40]
    assert tuned.keys() == {
        (1, "kp0 set to 1"),
        (2, "kp0 set to 0.9, epsilon set to 0.1"),
        (2, "spacing set to 12"),
    }
    assert set(tuned.values()) <= {30, 31}
    replay = batch(run.folder, simulated, compiled=False)
    assert_same_trace(run, replay)
    assert run.summary["manoeuvres"] == replay.summary["manoeuvres"] != []
    assert run.position[-1, 1] - run.position[-1, 2] == pytest.approx(12, abs=0.5)
    assert np.abs(run.column("command")[:, 2]).max() < 2, "it is ramped"
    assert np.abs(batch(document, simulated, compiled=False).position - run.position).max() > 0.05


@pytest.mark.further
@pytest.mark.realtime
def test_a_spacing_that_its_node_takes_up_late_is_not_completed_at_once(bench):
    """A node looks for the world's word every 0.02 s, so at this period it answers steps first."""
    from rosgraph_msgs.msg import Clock

    clock = bench.hear(Clock, "/clock", depth=1)
    document = {"realtime": True, "duration": 1000, "period": 0.01, "platoon": {"count": 1}}
    document |= {"traffic": {"hold": 0.2, "silence": 30}, "rig": RIG | {"tuning": True}}
    running = bench.run(document, "--set=rig.timeout=30")
    bench.begin(clock)
    wait_until(lambda: seconds(clock[-1].clock) > 0)
    assert set_parameters(bench, 1, spacing=10.5).successful
    wait_until(lambda: [x for x in bench.results().summary.get("manoeuvres", []) if x["end"]])
    running.send("SIGINT")
    running.ends(130)

    (manoeuvre,) = bench.results().summary["manoeuvres"]
    assert manoeuvre["outcome"] == "completed" and manoeuvre["duration"] > 0.5


def test_a_run_that_could_be_tuned_moves_as_one_that_cannot():
    document = PUSHED | {"network": {"loss": 0.1, "delay": 0.1}, "safety": {"guard_headway": 0.1}}
    tunable = batch(document, {"rig.tuning": True}, compiled=False)
    np.testing.assert_allclose(
        tunable.position, batch(document, compiled=False).position, atol=1e-9, rtol=0
    )


def summary_of(document, **changes):
    return platoon_nodes.run(document | changes, engine="batch").summary


TUNABLE = {"rig": {"tuning": True}}
SWINGING = {"duration": 6, "platoon": {"count": 3}, "leader": {"type": "brake", "start": 1}}


def test_a_run_in_which_nothing_is_tuned_has_the_figures_and_bounds_of_a_fixed_one():
    document = SWINGING | {"network": {"loss": 0.1, "delay": 0.05}}
    fixed, tunable = summary_of(document), summary_of(document, **TUNABLE)
    assert tunable["kept_formation"] and tunable["notes"] == fixed["notes"]
    assert fixed["certificate"]["position_bound"] and tunable["certificate"] == fixed["certificate"]
    for name in ("growth", "growth_worst_hop", "worst_hop_speed_l2", "head_to_tail_gap_linf"):
        assert fixed[name] and tunable[name] == pytest.approx(fixed[name])
    assert "--set rig.tuning=false" in certify(document | TUNABLE).to_dict()["reasons"][0]


def silent(sender, receiver):
    link = {"from": sender, "to": receiver, "outages": [{"start": 0.2, "end": 0.5}]}
    return {"network": {"links": [link]}, "traffic": {"silence": 0.2}}


@pytest.mark.parametrize(
    ("change", "has_growth"),
    [
        ({"events": [gains(2, kp0=1)]}, True),
        (silent(3, 2), True),
        (silent(1, 2), False),
        ({"events": [{"type": "spacing", "time": 2, "spacing": 11}]}, False),
    ],
)
def test_a_tunable_run_that_changed_has_no_bounds(change, has_growth):
    if "network" in change:
        assert summary_of(SWINGING, network=change["network"])["certificate"]["position_bound"]
    summary = summary_of(SWINGING, **TUNABLE, **change)
    assert summary["certificate"]["position_bound"] is None
    assert summary["kept_formation"] is has_growth is (summary.get("growth") is not None)


@pytest.mark.parametrize("index", [0, 2])
def test_a_vehicle_of_a_tuned_and_shielded_scenario_starts_by_itself(tmp_path, index):
    scenario = load_scenario("model_cars", {"rig.tuning": True, "events": [gains(1, kp0=1)]})
    (tmp_path / "car.yaml").write_text(parameter_text(scenario, index))
    assert read_parameters(tmp_path / "car.yaml").get("rig.tuning", False) == bool(index)


def test_a_law_s_parameters_can_be_loaded_and_a_dump_starts_a_node(tmp_path):
    parameter = pytest.importorskip("rclpy.parameter")
    (tmp_path / "mine.py").write_text("class Law(dict):\n    command = lambda self, seen: 0\n")
    law = {"type": "python", "class": "mine:Law", "file": str(tmp_path / "mine.py")}
    scenario = load_scenario({"platoon": {"controller": {**law, "parameters": {"gains": [1, 2]}}}})
    (tmp_path / "car.yaml").write_text(parameter_text(scenario, 1))
    text = read_parameters(tmp_path / "car.yaml")["python.parameters"]
    assert parameter.get_parameter_value(text).string_value == text
    for given in (text, '{"gains": [1, 2]}'):
        dumped = {"python.parameters": given, "start_type_description_service": True}
        assert settings_from(dumped)["python.parameters"] == '{"gains": [1, 2]}'
