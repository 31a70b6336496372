import sys

import pytest
from support import needs_ros, platoon, platoon_process, write_scenario

from platoon_nodes.core.errors import InputError
from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.can.check import check_can, choose_vehicle
from platoon_nodes.rig.can.mapping import build_mapping
from platoon_nodes.rig.can.reaction import reaction_timer
from platoon_nodes.scenario.load import load_scenario

VIRTUAL = {"interface": "virtual", "channel": "bench"}
REMOTE = {"remote": True}


def on_can(*blocks, **keys):
    vehicles = {i: {"external": "controller", "can": can} for i, can in enumerate(blocks, 1)}
    return {"platoon": {"count": 3}, "vehicles": vehicles, **keys}


@needs_ros
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("Gap", "Range"), "vehicles.1.can.signals.gap: the DBC's Sensors has no signal 'Gap'"),
        (("km/h", "furlongs"), "Sensors.Speed: 'furlongs' is not a known unit of speed"),
        ((), "vehicles.1.can: cannot open the slcan adapter"),
    ],
)
def test_a_mistake_ends_a_run_before_it_has_a_folder(plain, tmp_path, edit, message):
    block = plain(*edit, interface="slcan", channel=str(tmp_path / "absent"))
    scenario = write_scenario(tmp_path, on_can(block))
    assert message in platoon("run", scenario, "--out", tmp_path / "run", code=2).stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (on_can({"interface": "slcn"}), "no interface 'slcn'; did you mean 'slcan'"),
        (on_can({**REMOTE, "signals": {"gap": "Radar.Gapp"}}), "did you mean 'Gap'"),
        (on_can(VIRTUAL, VIRTUAL), "vehicles 1 and 2 are both on bench with the identifier 0x80"),
        (on_can(*[{"interface": "slcan", "channel": "x"}] * 2), "serves one gateway"),
        (on_can(VIRTUAL, expect={"reaction_time": 1}), "stimulus.time: the leader never"),
        (on_can({**VIRTUAL, "stimulus": {"time": 60}}), r"less than the duration \(60 s\)"),
        (on_can({"chanel": "can0"}), r"can\.chanel: unknown key; did you mean 'channel'"),
    ],
)
def test_a_mistake_is_named(document, message):
    with pytest.raises(InputError, match=message):
        check_can(load_scenario(document))


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cantools", None)
    with pytest.raises(InputError, match=r"pip install -e '\.\[can\]'"):
        check_can(load_scenario(on_can(VIRTUAL)))


@pytest.mark.parametrize(
    ("document", "arguments", "message"),
    [
        ({}, [], "has a `can` block"),
        (on_can(VIRTUAL), [], "set vehicles.1.can.remote to true"),
        (on_can(REMOTE, REMOTE), [], "choose one of the vehicles [1, 2] with --vehicle"),
        (on_can(REMOTE), ["--vehicle", 7], "vehicle 7 has no `can` block"),
        (on_can(REMOTE), ["--log", "bus.txt"], "to end in .asc or .blf"),
    ],
)
def test_a_gateway_by_itself_refuses(tmp_path, document, arguments, message):
    scenario = write_scenario(tmp_path, document)
    assert message in platoon_process("gateway", scenario, *arguments, code=2, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("leader", "start"),
    [
        ({"type": "brake", "start": 7, "deceleration": 0.5}, 7),
        ({"type": "points", "points": [[0, 20], [1, 18], [4000, 17], [4001, 15]]}, 4000),
        # 0.2π·cos(0.2π·t) falls to −0.5 at 3.965 s, and a step's mean is that of its middle.
        ({"type": "sinusoid", "amplitude": 1, "frequency": 0.1}, 3.95),
    ],
)
def test_the_reaction_counts_from_when_the_leader_begins_to_brake(leader, start):
    scenario = load_scenario({"leader": leader, "duration": 5000})
    assert reaction_timer(scenario, {"time": None, "below": None}).start == start


def test_addresses_can_be_written_in_hexadecimal(tmp_path):
    path = tmp_path / "hex.yaml"
    path.write_text(
        "vehicles: {1: {external: controller, can: {frames: {A: {source_address: 0x2A}}}}}"
    )
    assert load_scenario(path).vehicles[1]["can"]["frames"]["A"]["source_address"] == 42


def test_a_checksum_beside_the_scenario_goes_with_the_run_folder(plain, tmp_path):
    (tmp_path / "sums.py").write_text("def add(frame_id, data):\n    return sum(data)\n")
    protection = {"type": "python", "function": "sums:add", "checksum": "Sum"}
    document = on_can(plain(frames={"Request": {"protection": protection}}))
    folder = create_folder(load_scenario(write_scenario(tmp_path, document)), "ros", tmp_path / "r")
    for name in ("sums.py", "plain.dbc"):
        (tmp_path / name).unlink()
    (frame,) = build_mapping(load_scenario(folder).vehicles[1]).from_ecu
    assert frame.protection.is_intact(512, bytes([1, 2, 3, 6]))
    assert not frame.protection.is_intact(512, bytes([1, 2, 3, 7]))


def test_an_ecu_may_share_a_run_with_a_plant():
    document = on_can(VIRTUAL | REMOTE)
    document["vehicles"][2] = {"external": "plant"}
    scenario = load_scenario(document)
    check_can(scenario)
    assert choose_vehicle(scenario, None) == 1
