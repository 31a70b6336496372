import struct
from pathlib import Path

import can
import pytest

from platoon_nodes.rig.can.log import Counts
from platoon_nodes.rig.can.receiver import EcuReceiver

XBR, TSC1 = 0x0C040B2A, 0x0C00002A
COUNTED = {"Request": {"protection": {"type": "counter", "counter": "Alive"}}}


@pytest.fixture
def counts():
    return Counts()


@pytest.fixture
def listen(bind, counts):
    return lambda block: EcuReceiver(bind(block), 0.5, counts)


@pytest.fixture
def bare_truck(truck):
    return {**truck, "frames": {}}


def request(milli, alive=0, **keys):
    keys = {"arbitration_id": 512, "is_extended_id": False, **keys}
    return can.Message(**{"data": struct.pack("<hBB", milli, alive, 0), **keys})


def xbr(acceleration=0.0, mode=2, frame_id=XBR, raw=None):
    raw = round((acceleration + 15.687) * 2048) if raw is None else raw
    return can.Message(arbitration_id=frame_id, data=struct.pack("<HB5x", raw, mode << 4))


def tsc1(percent=0, mode=2, frame_id=TSC1):
    return can.Message(arbitration_id=frame_id, data=struct.pack("<B2xB4x", mode, percent + 125))


def test_a_command_holds_until_it_expires(listen, plain):
    receiver = listen(plain())
    assert "silent" in receiver.fault(0)
    assert receiver.take(request(-1500), 10)
    assert (receiver.command(), receiver.fault(10.5)) == (-1.5, None)
    assert "no frame Request (0x200) for 0.5 s, nor any other" in receiver.fault(10.51)
    receiver.take(request(0, arbitration_id=7), 10.5)
    assert "though the CAN bus carries others" in receiver.fault(10.51)


def test_a_slow_frame_has_three_cycles(listen, plain):
    receiver = listen(plain(frames={"Request": {"cycle": 1}}))
    receiver.take(request(0), 0)
    assert receiver.fault(3) is None
    assert receiver.fault(3.1)


def test_foreign_and_short_frames_are_ignored_and_counted(listen, plain, counts):
    receiver = listen(plain())
    receiver.take(request(250), 0)
    for other in (
        request(9, arbitration_id=513),
        request(9, is_extended_id=True),
        request(9, is_remote_frame=True),
        request(9, is_error_frame=True),
        request(9, data=b"\x09\x00\x00"),
        request(9, data=b""),
    ):
        assert not receiver.take(other, 0.4)
    assert (receiver.command(), receiver.fault(0.4)) == (0.25, None)
    assert +counts.counts == {"accepted": 1, "foreign": 3, "short": 2, "bus_errors": 1}
    assert "Request is too short: 0 of 4 bytes" in receiver.fault(0.6)


def test_padding_after_a_frame_is_accepted(listen, plain):
    receiver = listen(plain())
    assert receiver.take(request(0, data=b"\xe8\x03" + b"\xff" * 6), 0)
    assert receiver.command() == 1


def test_a_command_beyond_the_dbcs_range_saturates(listen, plain, counts):
    receiver = listen(plain())
    receiver.take(request(30_000), 0)
    assert receiver.command() == 5
    assert list(counts.notes) == ["Request.Accel saturated: command left its range of -10 to 5"]


def test_a_counter_may_wrap_and_skip_but_not_stand_or_go_back(listen, plain, counts):
    receiver = listen(plain(frames=COUNTED))
    taken = [receiver.take(request(0, alive), 0) for alive in (14, 15, 0, 3, 3, 2, 1, 2)]
    assert taken == [True, True, True, True, False, False, False, True]
    assert +counts.counts == {"accepted": 5, "lost": 2, "wrong_counter": 3}


def test_a_counter_beyond_its_modulus_is_refused(listen, plain):
    protection = {"type": "counter", "counter": "Alive", "modulus": 15}
    receiver = listen(plain(frames={"Request": {"protection": protection}}))
    assert receiver.take(request(-2000, 14), 0) and not receiver.take(request(1000, 15), 0.1)
    assert receiver.command() == -2 and "a counter beyond 14" in receiver.fault(0.6)


def test_a_stuck_counter_lets_the_command_expire(listen, plain):
    receiver = listen(plain(frames=COUNTED))
    for tenth in range(7):
        receiver.take(request(tenth, 5), tenth / 10)
    assert receiver.command() == 0
    assert receiver.fault(0.6) == "the ECU's frame Request has a stuck counter"


def test_a_wrong_checksum_is_named(listen, counts):
    receiver = listen({})
    assert not receiver.take(request(0, arbitration_id=0x80, data=bytes(8)), 0)
    assert receiver.fault(0) == "the ECU's frame Command has a wrong checksum"
    assert counts.counts["wrong_checksum"] == 1


def test_a_command_that_is_not_available_expires(listen, plain):
    receiver = listen(plain(extra='VAL_ 512 Accel -32768 "Not available" ;'))
    receiver.take(request(100), 0)
    assert not receiver.take(request(-32768), 0.3)
    assert receiver.command() == 0.1
    assert receiver.fault(0.6) == "the ECU says that Request.Accel is not available"


@pytest.mark.parametrize(
    ("brake", "torque", "command"),
    [
        (xbr(-2), tsc1(mode=0), -2),
        (xbr(-2, mode=0), tsc1(40), 0.6),
        (xbr(-2), tsc1(40), -2),
        (xbr(3), tsc1(40), 0.6),
        (xbr(mode=0), tsc1(-20), -0.3),
        (xbr(mode=0), tsc1(40, mode=3), 0),
        (xbr(raw=0xFFFF), tsc1(40), 0.6),
        (xbr(-2), tsc1(130), -2),
        (xbr(raw=0xFE00, mode=0), tsc1(40), 0.6),
    ],
)
def test_brake_and_torque_make_one_command(listen, bare_truck, brake, torque, command):
    receiver = listen({**bare_truck, "drive_force": 30_000})
    receiver.take(brake, 0)
    receiver.take(torque, 0)
    assert receiver.fault(0) is None
    assert receiver.command() == pytest.approx(command, abs=1 / 2048)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([xbr(raw=0xFFFF), tsc1(130)], "brake and torque are not available"),
        ([xbr(raw=0xFE00), tsc1(0)], "XBR.ExternalAccelerationDemand holds an error value"),
        ([tsc1(0)], "no frame XBR"),
        ([xbr(frame_id=XBR + 1), tsc1(0)], "0xc040b2b has its PGN; see source_address"),
    ],
)
def test_half_a_command_is_a_fault(listen, bare_truck, frames, cause):
    receiver = listen(bare_truck)
    for frame in frames:
        receiver.take(frame, 0)
    assert cause in receiver.fault(0)


def test_a_frame_on_demand_may_fall_silent_only_once_it_has_let_go(listen, bare_truck):
    receiver = listen({**bare_truck, "frames": {"TSC1": {"on_demand": True}}})
    faults = []
    for second, frames in enumerate([[], [tsc1(10)], [], [tsc1(mode=0)], []]):
        for frame in [xbr(mode=0), *frames]:
            receiver.take(frame, second)
        faults.append(bool(receiver.fault(second)))
    assert faults == [False, False, True, False, False]
    assert receiver.fault(9)


def test_an_ecu_whose_frames_are_all_on_demand_is_silent_once_they_all_cease(listen, bare_truck):
    frames = {name: {"on_demand": True} for name in ("XBR", "TSC1")}
    receiver = listen({**bare_truck, "frames": frames})
    receiver.take(tsc1(mode=0), 0)
    assert receiver.fault(0.5) is None and "the ECU is silent" in receiver.fault(0.6)


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (can.Message(arbitration_id=XBR, data=bytes(2)), "XBR is too short"),
        (xbr(raw=0xFE00), "holds an error value"),
    ],
    ids=["short", "error value"],
)
def test_a_spoilt_brake_frame_on_demand_is_no_silence(listen, bare_truck, spoilt, cause):
    """The ECU may be asking to brake, so its torque must not drive the truck on."""
    receiver = listen({**bare_truck, "frames": {"XBR": {"on_demand": True}}})
    receiver.take(tsc1(40), 0)
    assert receiver.fault(0) is None
    receiver.take(spoilt, 0)
    assert cause in receiver.fault(0)
    receiver.take(xbr(mode=0), 0)
    receiver.take(tsc1(40), 1)
    assert receiver.fault(1) is None


@pytest.mark.parametrize(
    ("frame_id", "is_taken"),
    [
        (0x1800002A, True),
        (0x0C00FF2A, True),
        (0x0C000F2A, False),
        (0x0C000003, False),
        (0x0D00002A, False),
    ],
    ids=["other priority", "to all", "to the retarder", "other source", "other data page"],
)
def test_j1939_matches_by_pgn_and_address(listen, bare_truck, frame_id, is_taken):
    assert listen(bare_truck).take(tsc1(frame_id=frame_id), 0) == is_taken


def test_the_checksum_covers_the_identifier_as_it_came(listen, truck):
    data = bytes.fromhex("feffff96ffffff43")
    assert listen(truck).take(can.Message(arbitration_id=TSC1, data=data), 0)
    assert not listen(truck).take(can.Message(arbitration_id=0x1800002A, data=data), 0)


def test_a_generic_dbc_keeps_to_the_first_sender(listen, bare_truck, counts, tmp_path):
    generic = tmp_path / "generic.dbc"
    generic.write_text(Path(bare_truck["dbc"]).read_text().replace("2348810282", str(0x8C00FEFE)))
    receiver = listen({**bare_truck, "dbc": str(generic)})
    taken = [receiver.take(tsc1(frame_id=0x0C000000 + source), 0) for source in (0x27, 3, 0x27)]
    assert taken == [True, False, True]
    assert list(counts.notes) == ["TSC1 is taken from source address 0x27"]


def test_without_j1939_the_identifier_must_be_exact(listen, bare_truck):
    receiver = listen({**bare_truck, "j1939": False})
    assert not receiver.take(xbr(frame_id=0x18040B2A), 0)
    assert "j1939: true" in receiver.fault(0)


def test_only_the_commands_page_of_a_multiplexed_frame_renews_it(listen, plain):
    paged = """BO_ 300 Paged: 2 Ecu
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Rig
 SG_ Heat m1 : 8|8@1+ (1,0) [0|0] "" Rig
 SG_ Accel m2 : 8|8@1- (0.1,0) [0|0] "m/s2" Rig
VAL_"""
    receiver = listen(plain("VAL_", paged, signals={"command": "Paged.Accel"}))
    pages = [request(0, arbitration_id=300, data=[page, 10 * page]) for page in (2, 1, 3)]
    assert [receiver.take(page, 0) for page in pages] == [True, False, False]
    assert receiver.command() == 2
