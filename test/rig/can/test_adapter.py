import os
import select
import tty

import can
import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.can.adapter import open_bus
from platoon_nodes.scenario.can_schema import CAN

SEGMENTS = {"f_clock": 80_000_000, "nom_brp": 1, "nom_tseg1": 127, "nom_tseg2": 32, "nom_sjw": 32}
SEGMENTS |= {"data_brp": 1, "data_tseg1": 31, "data_tseg2": 8, "data_sjw": 8}


@pytest.fixture
def port():
    """The adapter's side of a serial line, and a `can` block for the other side."""
    adapter, host = os.openpty()
    tty.setraw(host)
    yield adapter, {"interface": "slcan", "channel": os.ttyname(host)}
    os.close(adapter)
    os.close(host)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"bitrate": 500_000, "data_bitrate": 2_000_000}, b"Y2"),
        ({"bitrate": 500_000, "options": {"data_bitrate": 5_000_000}}, b"Y5"),
        ({"options": SEGMENTS}, b"Y2"),
    ],
)
def test_slcan_is_told_both_bitrates_and_gets_a_whole_fd_frame(port, keys, code):
    adapter, block = port
    frame = can.Message(
        arbitration_id=0x123, is_extended_id=False, is_fd=True, bitrate_switch=True, data=bytes(12)
    )
    line, written = b"b1239" + b"00" * 12 + b"\r", b""
    with open_bus(CAN({**block, **keys}), fd=True) as bus:
        bus.send(frame)
        while not written.endswith(line) and select.select([adapter], [], [], 5)[0]:
            written += os.read(adapter, 4096)
    assert b"\rS6\r" + code + b"\r" in written
    assert written.endswith(line)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data_bitrate": 2_000_000}, "needs bitrate too"),
        ({"bitrate": 500_000, "data_bitrate": 4_000_000}, "2000000, 5000000"),
        ({"bitrate": 500_000, "data_bitrate": 100}, "no CAN FD timing"),
    ],
)
def test_a_data_bitrate_that_cannot_be_set_is_refused(port, keys, message):
    with pytest.raises(InputError, match=message):
        open_bus(CAN({**port[1], **keys}), fd=True)


def test_an_old_python_can_is_refused_for_fd_on_slcan(port, monkeypatch):
    monkeypatch.setattr(can, "__version__", "4.5.0")
    with pytest.raises(InputError, match=r"needs python-can 4\.6"):
        open_bus(CAN(port[1]), fd=True)


def test_socketcan_notes_the_bitrate_that_it_cannot_set(bind):
    assert "bitrate is unused" in bind({"bitrate": 500_000}).notes[0]
