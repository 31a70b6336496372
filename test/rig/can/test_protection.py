import random
from importlib import import_module

import pytest
from cantools.autosar import check_profile2_crc, check_profile5_crc
from cantools.database.can import Message
from cantools.j1939 import pgn_from_frame_id

from platoon_nodes.rig.can import j1939
from platoon_nodes.rig.can.protection import build_protection
from platoon_nodes.scenario.can_schema import FRAME


def protection(block, frame_id=1, length=8):
    message = Message(frame_id, "M", length, [], is_extended_frame=True)
    return build_protection(FRAME({"protection": block})["protection"], message, frame_id)


def sealed(block, data, count, frame_id=1):
    data = bytearray(data)
    protection(block, frame_id, len(data)).seal(frame_id, data, count)
    return data


def test_the_pgn_is_the_one_that_cantools_finds():
    draw = random.Random(2)
    for frame_id in (draw.getrandbits(29) for _ in range(500)):
        assert j1939.pgn(frame_id) == pgn_from_frame_id(frame_id)


def test_xbr_by_hand():
    # The data sum to 0x57D, the identifier to 0x45 and the counter is 3: 0x5C5. C + 5 ends in 1.
    assert sealed("j1939", bytes.fromhex("196dfbffffffff00"), 19, 0x0C040B2A)[7] == 0x13


def test_tsc1_by_hand():
    # 0x68F + 0x36 + 3 = 0x6C8, whose low byte is 11 001 000 in binary: 3 + 1 + 0 = 4.
    data = bytes.fromhex("feffff96ffffff00")
    assert sealed("j1939", data, 11, 0x0C00002A)[7] == 0x43
    assert sealed("j1939_tsc1", data, 11, 0x0C01002A)[7] == 0x53


@pytest.mark.parametrize("profile", [1, 2, 4, 5, 6, 7, 11])
def test_e2e_counts_as_the_library_does_and_sees_any_flipped_bit(profile):
    keys = {"data_id_list": list(range(16))} if profile == 2 else {"data_id": 0x123, "offset": 2}
    ours = protection({"type": "e2e", "profile": profile, **keys}, length=24)
    protect = getattr(import_module(f"e2e.p{profile:02}"), f"e2e_p{profile:02}_protect")
    theirs = bytearray(24)
    for count in range(1, 300):
        protect(theirs, **({"data_id_list": bytes(range(16))} if profile == 2 else keys))
        data = bytearray(24)
        ours.seal(1, data, count)
        assert data == theirs
        assert ours.counter.read(data) == count % ours.modulus
    assert ours.is_intact(1, bytes(data))
    for bit in range(8 * 24):
        flipped = bytearray(data)
        flipped[bit // 8] ^= 1 << bit % 8
        assert not ours.is_intact(1, bytes(flipped))


def test_e2e_agrees_with_cantools():
    data = bytes(range(0, 160, 20))
    ids = list(range(100, 116))
    assert check_profile2_crc(
        sealed({"type": "e2e", "profile": 2, "data_id_list": ids}, data, 3), 103
    )
    assert check_profile5_crc(
        sealed({"type": "e2e", "profile": 5, "data_id": 0x1234}, data, 3), 0x1234
    )


def test_e2e_nibble_mode_sends_part_of_the_data_id():
    block = {"type": "e2e", "profile": 11, "data_id": 0x723, "data_id_mode": "nibble"}
    assert sealed(block, bytes(8), 4)[1] == 0x74


def test_the_users_function_gets_the_frame_with_its_counter(bind, plain, tmp_path, monkeypatch):
    (tmp_path / "supplier_sum.py").write_text("def add(i, data):\n    return i // 2 + sum(data)\n")
    monkeypatch.syspath_prepend(tmp_path)
    block = {
        "type": "python",
        "function": "supplier_sum:add",
        "checksum": "Sum",
        "counter": "Alive",
    }
    (frame,) = bind(plain(frames={"Request": {"protection": {**block, "modulus": 15}}})).from_ecu
    data = bytearray([200, 100, 0, 99])
    frame.protection.seal(512, data, 17)
    assert list(data) == [200, 100, 2, (256 + 302) % 256]
    assert frame.protection.is_intact(512, bytes(data))
    assert not frame.protection.is_intact(514, bytes(data))
