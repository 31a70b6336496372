"""DBC files as suppliers write them: error values, wrong ranges, and flaws in other messages."""

import can
import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.can.log import Counts
from platoon_nodes.rig.can.receiver import EcuReceiver
from platoon_nodes.rig.can.sender import EcuSender

DBC = """VERSION ""
BU_: Car Ecu
BO_ 256 Motion: 8 Car
 SG_ Speed : 0|16@1+ (0.01,0) [0|250] "km/h" Ecu
 SG_ Closing : 16|12@1- (0.05,0) [0|100] "m/s" Ecu
BO_ 257 Request: 8 Ecu
 SG_ Accel : 0|10@1+ (0.01,-7) [-7|3] "m/s2" Car
"""


@pytest.fixture
def supplier(tmp_path, bind):
    def supplier(extra="", edit=("", ""), **signals):
        path = tmp_path / "supplier.dbc"
        path.write_text(DBC.replace(*edit) + extra, encoding="utf-8")
        signals = {"speed": "Motion.Speed", "command": "Request.Accel", **signals}
        return bind({"dbc": str(path), "signals": signals})

    return supplier


def hear(mapping, raw):
    """The command and the fault after -1 m/s², and then a second of `raw`."""
    receiver = EcuReceiver(mapping, 0.5, Counts())
    for now, number in ((0, 600), (1, raw)):
        data = number.to_bytes(8, "little")
        receiver.take(can.Message(arbitration_id=257, is_extended_id=False, data=data), now)
    return pytest.approx(receiver.command()), receiver.fault(1)


def sent(mapping, **values):
    (frame,) = EcuSender(mapping.to_ecu, Counts()).frames_due(0, {"time": 0, **values})
    return int.from_bytes(frame.data, "little")


@pytest.mark.parametrize("declared", ["[-7|3]", "[-7|3.23]", "[0|0]"])
@pytest.mark.parametrize("name", ["Stoerung", "Störung", "故障", "Неисправность", "x"])
def test_a_named_last_value_is_no_command_in_any_language(supplier, name, declared):
    mapping = supplier(f'VAL_ 257 Accel 1021 "a" 1022 "b" 1023 "{name}" ;', ("[-7|3]", declared))
    cause = f'the ECU\'s signal Request.Accel holds an error value (1023, "{name}")'
    assert hear(mapping, 1023) == (-1, cause)
    assert "error value" in hear(mapping, 1021)[1]
    assert hear(mapping, 1000) == (3, None)


@pytest.mark.parametrize(
    ("table", "raw", "command", "fault"),
    [
        ('1005 "Neutralwert"', 1005, -1, "error value"),
        ('0 "ACC_Init"', 0, -1, "error value"),
        ('900 "Défaut capteur"', 900, -1, "error value"),
        ('900 "ACCEL_SNA"', 900, -1, "not available"),
        ('1023 "nicht verfügbar"', 1023, -1, "not available"),
        ('1 "a"', 1023, -1, "error value (1023)"),
        ('1 "a"', 1005, 3, None),
        ('0 "Full braking"', 0, -7, None),
        ('700 "No fault"', 700, 0, None),
        ('1000 "Most"', 1000, 3, None),
    ],
)
def test_which_values_are_commands(supplier, table, raw, command, fault):
    heard, cause = hear(supplier(f"VAL_ 257 Accel {table} ;"), raw)
    assert heard == command
    assert fault in cause if fault else cause is None


def test_a_given_range_makes_a_named_last_value_true(supplier):
    command = {"signal": "Request.Accel", "range": [-7, 3.23]}
    mapping = supplier('VAL_ 257 Accel 1023 "Most" 1022 "Fehler" ;', command=command)
    assert hear(mapping, 1023) == (3.23, None)
    assert "error value" in hear(mapping, 1022)[1]


def test_a_large_value_is_never_sent_as_an_error(supplier):
    mapping = supplier('VAL_ 256 Speed 65534 "起動" 65535 "故障" ;', ("[0|250]", "[0|0]"))
    assert sent(mapping, speed=1000) == 65533


@pytest.mark.parametrize(
    ("edit", "signals", "message"),
    [
        (("", ""), {"relative_speed": "Motion.Closing"}, r"negative.*range: \[-102.4, 102.35\]"),
        (("", ""), {"relative_speed": {"signal": "Motion.Closing", "negate": True}}, "a positive"),
        (("", ""), {"speed": {"signal": "Motion.Speed", "negate": True}}, "Set negate: false"),
        (('"m/s"', '"m"'), {"follower_distance": "Motion.Closing"}, "Set negate: true"),
        (("[0|250]", "[0|1]"), {}, r"never filled in.*range: \[0, 655.35\]"),
        (("[-7|3]", "[0|1023]"), {}, r"never slow the vehicle.*range: \[-7, 3.23\]"),
        (("", ""), {"speed": {"signal": "Motion.Speed", "range": [-5, 5]}}, "only 0 to 655.35"),
    ],
)
def test_a_range_that_cannot_carry_its_quantity_is_refused(supplier, edit, signals, message):
    with pytest.raises(InputError, match=message):
        supplier(edit=edit, **signals)


@pytest.mark.parametrize(("given", "raw"), [([-100, 100], 4096 - 100), ([0, 100], 0)])
def test_a_given_range_replaces_the_dbcs(supplier, given, raw):
    mapping = supplier(relative_speed={"signal": "Motion.Closing", "range": given})
    assert sent(mapping, speed=0, relative_speed=-5) >> 16 == raw


@pytest.mark.parametrize(
    "flaw",
    [
        'BO_ 300 Drive: 8 Car\n SG_ 4WD_On : 0|1@1+ (1,0) [0|1] "" Ecu\n',
        'BO_ 305419896 Lamp: 8 Car\n SG_ On : 0|1@1+ (1,0) [0|1] "" Ecu\n',
        'BO_ 301 2nd: 8 Car\n SG_ On : 0|1@1+ (1,0) [0|1] " Ecu\n',
        'CM_ SG_ 256 Speed "no semicolon"\n',
        'BA_ "Undefined" BO_ 300 1;\nCM_ "two lines\nBO_ 256 Motion: 1 Car";\nwords\n',
    ],
)
def test_a_flaw_elsewhere_is_noted_and_changes_nothing(supplier, flaw):
    rest = (
        'BA_DEF_ BO_ "GenMsgCycleTime" INT 0 9999;\nBA_ "GenMsgCycleTime" BO_ 256 250;\n'
        'VAL_ 257 Accel 1005 "Neutralwert" ;\n'
    )
    mapping = supplier(flaw + rest)
    assert "only the messages in use were read" in mapping.notes[0]
    assert (sent(mapping, speed=25), mapping.to_ecu[0].cycle) == (9000, 0.25)
    assert "Neutralwert" in hear(mapping, 1005)[1]


@pytest.mark.parametrize("stale", ["300 Door", "256 Door"])
def test_a_value_table_of_a_signal_that_is_gone_does_no_harm(supplier, stale):
    assert sent(supplier(f'VAL_ {stale} 0 "shut" 1 "open" ;\n'), speed=25) == 9000


def test_a_flaw_in_a_used_message_is_refused_with_its_remedy(supplier):
    with pytest.raises(InputError, match=r"cannot use Motion, of line 3.*add 2147483648"):
        supplier(edit=("BO_ 256", "BO_ 305419896"))


def test_a_generic_j1939_dbc_takes_the_gateways_address(bind, truck, tmp_path):
    generic = tmp_path / "generic.dbc"
    with open(truck["dbc"]) as file:
        generic.write_text(file.read().replace(str(0x98FEF100), str(0x98FEF1FE)))
    truck["dbc"] = str(generic)
    (note,) = bind(truck).notes
    assert "CCVS1 from the null address 0xFE" in note
    truck["frames"]["RadarTarget"]["source_address"] = 7
    mapping = bind({**truck, "source_address": 0x0B})
    assert [frame.frame_id for frame in mapping.to_ecu] == [0x18FEF10B, 0x18FF1007]
    assert [frame.frame_id & 0xFF for frame in mapping.from_ecu] == [0x2A, 0x2A]
    assert not mapping.notes


def test_an_address_without_j1939_is_refused(bind):
    with pytest.raises(InputError, match=r"can\.source_address: only a J1939 frame"):
        bind({"source_address": 3})
