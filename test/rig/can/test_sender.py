from collections import Counter

import cantools
import pytest

from platoon_nodes.rig.can.log import Counts
from platoon_nodes.rig.can.mapping import SHIPPED_DBC
from platoon_nodes.rig.can.sender import EcuSender

VALUES = {"time": 0.0, "speed": 25.0, "gap": 12.34, "relative_speed": -4.4704}


def first_frames(mapping, counts=None, **values):
    frames = EcuSender(mapping.to_ecu, counts or Counts()).frames_due(0, {**VALUES, **values})
    return {frame.arbitration_id: bytes(frame.data) for frame in frames}


def test_values_go_out_in_the_dbcs_units_and_byte_order(bind, plain):
    # 90 km/h is 9000, little-endian; 1234 cm is big-endian; closing at 10 mph is 100.
    assert first_frames(bind(plain())) == {256: bytes.fromhex("2823 04d2 6400 0000")}


def test_j1939_marks_all_that_is_unmapped_as_not_available(bind, truck):
    assert first_frames(bind(truck))[0x18FEF100] == bytes.fromhex("f3 005a f3 ffffffff")


def test_a_source_address_goes_into_the_identifier(bind, truck):
    truck["frames"]["CCVS1"]["source_address"] = 0x0B
    assert 0x18FEF10B in first_frames(bind(truck))


def test_an_unmapped_signal_has_its_start_value(bind, plain):
    extra = 'BA_DEF_ SG_ "GenSigStartValue" INT 0 255;\nBA_ "GenSigStartValue" SG_ 256 Sum 77;\n'
    assert first_frames(bind(plain(extra=extra)))[256][7] == 77


def test_timed_values_follow_simulation_time(bind, plain):
    # YAML reads a bare On as true.
    mapping = bind(plain(frames={"Sensors": {"values": {"Ignition": [[1, "Crank"], [2, True]]}}}))
    assert [first_frames(mapping, time=t)[256][5] >> 4 for t in (0, 1, 1.9, 2, 9)] == [
        0,
        3,
        3,
        2,
        2,
    ]


def test_a_value_out_of_range_saturates_and_is_reported_once(bind, plain):
    counts = Counts()
    for gap in (700, 800):
        assert first_frames(bind(plain()), counts, gap=gap)[256][2:4] == b"\xff\xff"
    assert first_frames(bind(plain()), counts, gap=-1)[256][2:4] == b"\x00\x00"
    assert counts.counts["saturated"] == 3
    assert list(counts.notes) == ["Sensors.Gap saturated: gap left its range of 0 to 655.35"]


def test_the_shipped_dbc_holds_millimetres_after_a_month_on_the_road(bind):
    position = 25 * 86_400 * 30 + 0.001
    frames = first_frames(bind({}), position=position, leader_distance=40_000.001)
    dbc = cantools.database.load_file(SHIPPED_DBC)
    assert dbc.decode_message(0x102, frames[0x102])["Position"] == pytest.approx(position, abs=1e-6)
    assert dbc.decode_message(0x130, frames[0x130])["Distance"] == pytest.approx(
        40_000.001, abs=1e-6
    )


def test_each_frame_keeps_its_cycle_without_drift(bind, truck):
    sender = EcuSender(bind(truck).to_ecu, Counts())
    polls = [0.007 * n for n in range(1428)]
    sent = Counter(
        frame.arbitration_id for now in polls for frame in sender.frames_due(now, VALUES)
    )
    assert sent == {0x18FEF100: 100, 0x18FF10A0: 500}


def test_a_stall_is_not_made_up_for_in_a_burst(bind, plain):
    sender = EcuSender(bind(plain(frames={"Sensors": {"cycle": 0.1}})).to_ecu, Counts())
    assert [len(sender.frames_due(now, VALUES)) for now in (0, 5.05, 5.06, 5.11)] == [1, 1, 0, 1]


def test_the_pages_of_a_multiplexed_frame_go_out_in_turn(bind, plain):
    paged = """BO_ 300 Paged: 3 Rig
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Ecu
 SG_ Unused m1 : 8|16@1+ (1,0) [0|0] "" Ecu
 SG_ Speed m4 : 8|16@1+ (1,0) [0|0] "m/s" Ecu
 SG_ Gap m7 : 8|16@1+ (1,0) [0|0] "m" Ecu
VAL_"""
    signals = {"speed": "Paged.Speed", "gap": "Paged.Gap", "relative_speed": None}
    sender = EcuSender(bind(plain("VAL_", paged, signals=signals)).to_ecu, Counts())
    sent = [list(sender.frames_due(now, VALUES)[0].data) for now in range(3)]
    assert sent == [[4, 25, 0], [7, 12, 0], [4, 25, 0]]


def test_a_can_fd_frame_goes_out_as_one(bind, plain):
    extra = """BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","StandardCAN_FD";
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_ "VFrameFormat" BO_ 256 1;
"""
    mapping = bind(plain("Sensors: 8", "Sensors: 24", extra=extra))
    (frame,) = EcuSender(mapping.to_ecu, Counts()).frames_due(0, VALUES)
    assert (mapping.needs_fd, frame.is_fd, len(frame.data)) == (True, True, 24)
