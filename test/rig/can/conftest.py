import copy
import os
import select
import subprocess
import sys
import threading
import tty
from contextlib import suppress

import pytest
import yaml
from support import ROOT

for module in ("can", "cantools", "e2e", "serial"):
    pytest.importorskip(module, reason="the `can` extra is not installed")

from platoon_nodes.rig.can.mapping import build_mapping  # noqa: E402
from platoon_nodes.scenario.can_schema import CAN  # noqa: E402

PLAIN_DBC = """VERSION ""
BU_: Rig Ecu
BO_ 256 Sensors: 8 Rig
 SG_ Speed : 0|16@1+ (0.01,0) [0|300] "km/h" Ecu
 SG_ Gap : 23|16@0+ (1,0) [0|0] "cm" Ecu
 SG_ Closing : 32|12@1- (0.1,0) [0|0] "mph" Ecu
 SG_ Ignition : 44|2@1+ (1,0) [0|3] "" Ecu
 SG_ Alive : 48|4@1+ (1,0) [0|15] "" Ecu
 SG_ Sum : 56|8@1+ (1,0) [0|255] "" Ecu
BO_ 512 Request: 4 Ecu
 SG_ Accel : 0|16@1- (0.001,0) [-10|5] "m/s²" Rig
 SG_ Alive : 16|4@1+ (1,0) [0|15] "" Rig
 SG_ Sum : 24|8@1+ (1,0) [0|255] "" Rig
VAL_ 256 Ignition 0 "Off" 2 "On" 3 "Crank" ;
"""
PLAIN_SIGNALS = {
    "speed": "Sensors.Speed",
    "gap": "Sensors.Gap",
    "relative_speed": {"signal": "Sensors.Closing", "negate": True},
    "command": "Request.Accel",
}


@pytest.fixture
def bind():
    """The mapping of a `can` block, on a vehicle of 20 t."""

    def bind(block, **vehicle):
        return build_mapping(
            {"mass": 20_000, "acceleration_limits": None, **vehicle, "can": CAN(block)}
        )

    return bind


@pytest.fixture
def plain(tmp_path):
    """A `can` block for a small DBC with odd units, after an edit of its text."""

    def plain(*edit, signals=(), extra="", encoding="utf-8", **keys):
        path = tmp_path / "plain.dbc"
        text = PLAIN_DBC.replace(*edit) if edit else PLAIN_DBC
        path.write_bytes((text + extra).encode(encoding))
        return {"dbc": str(path), "signals": {**PLAIN_SIGNALS, **dict(signals)}, **keys}

    return plain


@pytest.fixture
def truck():
    """The `can` block of the J1939 example."""
    scenario = yaml.safe_load((ROOT / "examples" / "truck_j1939.yaml").read_text())
    block = copy.deepcopy(scenario["vehicles"][2]["can"])
    return {**block, "dbc": str(ROOT / "examples" / block["dbc"])}


class Cable:
    """Two pseudo-terminals joined as an slcan bus, which a test can unplug or add to."""

    def __init__(self):
        self._rig, self._rig_end = os.openpty()
        self._ecu, self._ecu_end = os.openpty()
        self.rig, self.ecu = os.ttyname(self._rig_end), os.ttyname(self._ecu_end)
        for side, end in ((self._rig, self._rig_end), (self._ecu, self._ecu_end)):
            tty.setraw(end)
            os.set_blocking(side, False)
        self._injected = []
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def inject(self, *lines):
        """Have the gateway hear these slcan lines."""
        self._injected.extend(f"{line}\r".encode() for line in lines)

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            for end in (self._rig, self._rig_end, self._ecu, self._ecu_end):
                os.close(end)

    def _relay(self):
        rest = {self._rig: b"", self._ecu: b""}
        while not self._unplugged.is_set():
            for side in select.select(list(rest), [], [], 0.05)[0]:
                lines, end, rest[side] = (rest[side] + os.read(side, 4096)).rpartition(b"\r")
                with suppress(BlockingIOError):
                    os.write(self._rig if side == self._ecu else self._ecu, lines + end)
            while self._injected:
                os.write(self._rig, self._injected.pop(0))


def _plugged_cable():
    cable = Cable()
    yield cable
    cable.unplug()


@pytest.fixture
def cable():
    yield from _plugged_cable()


@pytest.fixture
def second_cable():
    yield from _plugged_cable()


@pytest.fixture
def start_ecu():
    """Start the stand-in as its own process, and return once it listens."""
    started = []

    def start(*arguments):
        command = [sys.executable, ROOT / "examples" / "ecu.py", "--input-timeout", 5, *arguments]
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
        started.append(process)
        assert "waits for its inputs" in process.stdout.readline()
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()
