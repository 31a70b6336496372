import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Invalid
from platoon_nodes.scenario.can_schema import CAN


def test_the_shipped_dbc_needs_no_mapping(bind):
    mapping = bind({})
    assert [frame.name for frame in mapping.from_ecu] == ["Command"]
    assert all(frame.protection.modulus == 15 for frame in mapping.to_ecu + mapping.from_ecu)


def test_a_block_changes_only_what_it_names_of_the_shipped_mapping(bind):
    mapping = bind({"signals": {"gap": None}, "frames": {"Motion": {"cycle": 0.5}}})
    frames = {frame.name: frame for frame in mapping.to_ecu}
    assert list(frames["Radar"].fields) == ["relative_speed"]
    assert frames["Motion"].cycle == 0.5
    assert frames["Motion"].protection.modulus == 15
    assert frames["Motion"].timed == {"Enable": [(0, 1)]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_dbc_reads_the_same_however_it_was_saved(bind, plain, encoding, newline):
    (frame,) = bind(plain("\n", newline, encoding=encoding)).from_ecu
    assert frame.fields["command"].limits == pytest.approx((-10, 5))


def test_a_fault_in_an_unused_message_does_no_harm(bind, plain):
    overlapping = 'BO_ 5 Other: 1 Rig\n SG_ A : 0|8@1+ (1,0) [0|0] "" Ecu\n SG_ B : 4|8@1+ (1,0) [0|0] "" Ecu\n'  # noqa: E501
    assert bind(plain("VAL_", overlapping + "VAL_")).from_ecu


def test_a_unit_in_the_scenario_replaces_the_dbcs(bind, plain):
    block = plain('"cm"', '"ticks"', signals={"gap": {"signal": "Sensors.Gap", "unit": "mm"}})
    assert bind(block).to_ecu[0].fields["gap"].limits == pytest.approx((0, 65.535))


def test_full_torque_is_the_drive_force_or_else_the_acceleration_limit(bind, truck):
    assert bind({**truck, "drive_force": 30_000}).full_drive == 1.5
    assert bind({**truck, "drive_force": None}, acceleration_limits=[-6, 0.8]).full_drive == 0.8
    with pytest.raises(InputError, match=r"can\.drive_force: give the force"):
        bind({**truck, "drive_force": None})


def sensors(**keys):
    return {"frames": {"Sensors": keys}}


@pytest.mark.parametrize(
    ("edit", "keys", "message"),
    [
        ((), {"signals": {"gap": "Sensors.Gapp"}}, r"signals\.gap: .*'Gapp'; did you mean 'Gap'"),
        ((), {"signals": {"gap": "SENSORS.Gap"}}, r"signals\.gap: .*plain\.dbc.*mean 'Sensors'"),
        ((), {"signals": {"sped": "Sensors.Sum"}}, "unknown key 'sped'; did you mean 'speed'"),
        ((), {"signals": {"command": None}}, "either command, or both brake and torque"),
        ((), {"signals": {"brake": "Request.Sum"}}, "either command, or both brake and torque"),
        ((), {"signals": dict.fromkeys(["speed", "gap", "relative_speed"])}, "for the ECU to read"),
        ((), {"signals": {"target_speed": "Sensors.Speed"}}, "Speed is given two meanings"),
        ((), {"signals": {"index": "Request.Sum"}}, "the ECU sends this frame"),
        ((), {"signals": {"gap": {"signal": "Sensors.Gap", "when": {"Sum": 1}}}}, "take `when`"),
        (('"km/h"', '"rpm"'), {}, r"Sensors\.Speed: 'rpm' is not a known unit of speed.*km/h"),
        (('"km/h"', '"m"'), {}, "'m' is not a known unit of speed"),
        (('"cm"', '""'), {}, r"signals\.gap: Sensors\.Gap: it has no unit"),
        (("[-10|5]", "[0|10]"), {}, "could never slow the vehicle.*negate: true"),
        (("(0.01,0)", "(0,0)"), {}, "a factor of 0"),
        (("32|12", "12|12"), {}, "overlapping"),
        (("Sensors: 8", "Sensors: 20"), {}, "20 bytes, which is not one frame"),
        (("BO_ 512", "BO_ 256"), {}, "the same identifier"),
        (("Request: 4", "Sensors: 4"), {}, "2 messages named Sensors"),
        (("@1-", "@"), {}, r"plain\.dbc: cannot use Sensors, of line 3: .*line 6"),
        ((), {"dbc": "absent.dbc"}, r"can\.dbc: cannot read absent\.dbc: No such file"),
        ((), {"frames": {"Sensor": {}}}, r"can\.frames\.Sensor: .*did you mean 'Sensors'"),
        ((), sensors(values={"Ignition": "Run"}), "no value named 'Run'; choose from Crank"),
        ((), sensors(values={"Ignition": 4}), "Ignition holds 0 to 3, not 4"),
        ((), sensors(source_address=3), "only a J1939 frame has addresses"),
        ((), sensors(on_demand=True), "only the frame of brake or of torque"),
        ((), sensors(protection="j1939"), "extended identifier"),
        ((), sensors(protection={"type": "e2e", "profile": 1, "data_id": 1}), "Speed lies where"),
        ((), sensors(protection={"type": "e2e", "profile": 4, "data_id": 1}), "only 8 bytes"),
        ((), sensors(protection={"type": "e2e", "profile": 5}), "takes a data_id"),
        ((), sensors(protection={"type": "e2e", "profile": 2}), "takes a data_id_list"),
        ((), sensors(protection={"type": "counter", "counter": "Alive", "modulus": 17}), "most 16"),
        (
            (),
            sensors(protection={"type": "python", "function": "absent:f", "checksum": "Sum"}),
            "cannot load 'absent:f'",
        ),
        (
            (),
            sensors(protection={"type": "python", "function": "math:sqrt", "checksum": "Sum"}),
            "must return a whole number",
        ),
    ],
)
def test_a_mistake_is_named_with_its_key(bind, plain, edit, keys, message):
    with pytest.raises(InputError, match=message):
        bind(plain(*edit, **keys))


def test_a_broadcast_group_takes_no_destination(bind, truck):
    truck["frames"]["CCVS1"]["destination_address"] = 3
    with pytest.raises(InputError, match="PGN 65265 is a broadcast"):
        bind(truck)


@pytest.mark.parametrize(
    "block",
    [
        {"signals": {"speed": "Speed"}},
        {"frames": {"A": {"cycle": 0}}},
        {"frames": {"A": {"protection": "crc"}}},
        {"frames": {"A": {"values": {"B": [[2, 1], [1, 0]]}}}},
        {"frames": {"A": {"source_address": 256}}},
        {"timeout": float("nan")},
        {"log": "csv"},
    ],
)
def test_the_schema_refuses(block):
    with pytest.raises(Invalid):
        CAN(block)


def test_a_resolved_block_is_valid_again(truck):
    assert CAN(CAN(truck)) == CAN(truck)
