"""The bus side of the gateway against the stand-in ECU, with no ROS."""

import ast
import errno
import signal
import socket
import struct
import time
from contextlib import closing

import can
import pytest
from support import ROOT, wait_until

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.can.adapter import open_bus
from platoon_nodes.rig.can.bridge import Bridge
from platoon_nodes.rig.can.log import BusLog
from platoon_nodes.rig.can.reaction import ReactionTimer
from platoon_nodes.scenario.can_schema import CAN

pytestmark = pytest.mark.realtime

CRUISING = {"time": 2.0, "speed": 20.0, "gap": 26.0, "relative_speed": 0.0}


@pytest.fixture
def connect(bind, truck):
    bridges = []

    def connect(channel, **keys):
        bus = open_bus(CAN({"interface": "slcan", "channel": str(channel)}))
        bridges.append(Bridge(bus, bind(truck), CRUISING, timeout=1, **keys))
        return bridges[-1]

    yield connect
    for bridge in bridges:
        bridge.close()


def wait_for_command(bridge, command):
    wait_until(lambda: bridge.read() == (pytest.approx(command, abs=0.006), None))


@pytest.mark.parametrize("suffix", ["asc", "blf"])
def test_the_log_holds_the_frames_and_the_reaction(connect, cable, start_ecu, tmp_path, suffix):
    start_ecu("--channel", cable.ecu, "--j1939", "--delay", 0.2)
    path = tmp_path / f"bus.{suffix}"
    bridge = connect(cable.rig, timer=ReactionTimer(start=3), log=BusLog(path))
    wait_for_command(bridge, 0)
    bridge.show({**CRUISING, "time": 3.0, "relative_speed": -2.4})
    wait_for_command(bridge, -2)
    bridge.close()

    figures = bridge.figures()
    with can.LogReader(path) as reader:
        frames = list(reader)
    assert sum(not frame.is_rx for frame in frames) == figures["can_sent"]
    assert sum(frame.is_rx for frame in frames) == figures["can_accepted"]
    closing = next(f for f in frames if f.arbitration_id == 0x18FF10A0 and f.data[3] > 0x80)
    braking = next(f for f in frames if f.arbitration_id == 0x0C040B2A and f.data[1] < 0x70)
    assert figures["reaction_time"] >= braking.timestamp - closing.timestamp - 1e-5 > 0.19


def test_garbage_is_survived_and_an_unplugged_adapter_is_named(connect, cable, start_ecu):
    start_ecu("--channel", cable.ecu, "--j1939")
    bridge = connect(cable.rig)
    cable.inject("t12", "Tzz", "t1238f")
    bridge.show({**CRUISING, "gap": 32.0})
    wait_for_command(bridge, 0.5)
    wait_until(lambda: bridge.figures()["can_bus_errors"] >= 3)
    cable.unplug()
    assert "its adapter failed" in wait_until(lambda: bridge.read().fault)


class LocalCanSocket(socket.socket):
    """A Unix socket in place of the kernel's CAN, which flags each frame from its own host."""

    def bind(self, address):
        pass

    def setsockopt(self, level, *option):
        if level == socket.SOL_SOCKET:
            super().setsockopt(level, *option)

    def recvmsg(self, *sizes):
        frame, ancillary, flags, address = super().recvmsg(*sizes)
        return frame, ancillary, flags | socket.MSG_DONTROUTE, address


def test_on_socketcan_an_ecu_on_this_host_is_heard_and_an_echo_is_not(
    bind, plain, tmp_path, monkeypatch
):
    near, ecu = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    local = LocalCanSocket(fileno=near.detach())
    monkeypatch.setattr("can.interfaces.socketcan.socketcan.create_socket", lambda: local)
    bus = open_bus(CAN({"interface": "socketcan", "channel": "vcan0"}))
    bridge = Bridge(bus, bind(plain()), CRUISING, timeout=60, log=BusLog(tmp_path / "bus.asc"))
    with ecu, closing(bridge):
        ecu.send(ecu.recv(16))
        ecu.send(struct.pack("=IB3xh6x", 512, 4, -1500))  # Linux's struct can_frame
        wait_until(lambda: bridge.read() == (-1.5, None), 10)

    figures = bridge.figures()
    assert (figures["can_accepted"], figures["can_foreign"]) == (1, 0)
    with can.LogReader(tmp_path / "bus.asc") as reader:
        directions = [(frame.arbitration_id, frame.is_rx) for frame in reader]
    assert sorted(directions) == [(256, False)] * figures["can_sent"] + [(512, True)]


def test_an_ecu_that_talks_but_cannot_be_told_anything_is_a_fault(bind, plain):
    class Deaf(can.BusABC):
        def __init__(self):
            super().__init__("deaf")

        def send(self, message, timeout=None):
            raise can.CanOperationError("Transmit buffer full")

        def _recv_internal(self, timeout):
            return can.Message(arbitration_id=512, is_extended_id=False, data=bytes(4)), False

    bridge = Bridge(Deaf(), bind(plain()), CRUISING, timeout=0.2)
    wait_until(lambda: bridge.figures()["can_accepted"])
    assert "cannot send 0x100 (Transmit buffer full)" in wait_until(lambda: bridge.read().fault)
    bridge.close()


def test_one_frame_that_never_goes_out_is_a_fault(bind):
    class Choosy(can.BusABC):
        def __init__(self):
            super().__init__("choosy")

        def send(self, message, timeout=None):
            if message.arbitration_id == 0x101:
                raise can.CanOperationError("refused")

        def _recv_internal(self, timeout):
            time.sleep(timeout)
            return None, False

    bridge = Bridge(Choosy(), bind({}), CRUISING, timeout=0.2)
    wait_until(lambda: bridge.figures()["can_bus_errors"] > 1)
    faults = {bridge.read().fault for _ in range(50) if not time.sleep(0.002)}
    bridge.close()
    assert faults == {"the CAN bus is cut or its adapter failed: cannot send 0x101 (refused)"}


def test_a_full_disk_ends_the_log_and_not_the_bus(connect, cable, tmp_path, monkeypatch):
    def fail(writer, message):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(can.ASCWriter, "on_message_received", fail)
    bridge = connect(cable.rig, log=BusLog(tmp_path / "bus.asc"))
    wait_until(lambda: bridge.figures()["can_sent"] > 5)
    (note,) = bridge.take_notes()
    assert "the bus log ends early" in note
    assert "No space left" in note


def test_a_log_is_never_overwritten(tmp_path):
    (tmp_path / "bus.asc").write_text("evidence")
    with pytest.raises(InputError, match="File exists"):
        BusLog(tmp_path / "bus.asc")
    assert (tmp_path / "bus.asc").read_text() == "evidence"


def test_the_stand_in_brings_its_own_cable_even_after_a_kill(connect, start_ecu, tmp_path):
    link = tmp_path / "can"
    killed = start_ecu("--cable", link, "--j1939")
    killed.kill()
    killed.wait()
    ecu = start_ecu("--cable", link, "--j1939")
    wait_for_command(connect(link), 0)
    ecu.send_signal(signal.SIGTERM)
    assert ecu.wait() == 0
    assert not link.is_symlink()


def test_the_stand_in_imports_nothing_from_the_package():
    tree = ast.parse((ROOT / "examples" / "ecu.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert not [node for node in imports if "platoon_nodes" in ast.unparse(node)]
