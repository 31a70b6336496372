"""A stand-in for an ECU on a CAN bus. It uses nothing of platoon_nodes but a DBC file.

    python examples/ecu.py --cable /tmp/platoon-can            # then: platoon run can_ecu
    python examples/ecu.py --cable /tmp/platoon-can --j1939    # ... run examples/truck_j1939.yaml
    python examples/ecu.py --interface socketcan --channel can1

Like a real one, it runs a cyclic task, checks its inputs, and is silent while any is missing.
With the shipped DBC it runs the platoon protocol. With --j1939 it is a truck's adaptive cruise
control, which asks the brakes for a deceleration and the engine for a share of its torque.
"""

import argparse
import math
import os
import select
import signal
import sys
import threading
import time
import tty
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import can
import cantools
from e2e.p11 import e2e_p11_protect

HERE = Path(__file__).resolve().parent
Frames = dict[str, dict[str, Any]]  # by message, then by signal


class PlatoonEcu:
    """The asymmetric protocol with the shipped gains, on the shipped DBC."""

    dbc = HERE.parent / "platoon_nodes" / "config" / "can" / "platoon.dbc"
    inputs = (
        *("Motion", "Odometer", "PredecessorPlace", "PredecessorMotion"),
        *("FollowerPlace", "FollowerMotion", "LeaderPlace", "LeaderMotion"),
    )
    epsilon, kp0, kv0, kv, kp1, kp2 = 0.5, 0.6, 1.03893, 0.148074, 0.5, 0.361152

    def __init__(self, options: argparse.Namespace) -> None:
        self.spacing = options.spacing

    def control(self, heard: Frames) -> Frames:
        speed = heard["Motion"]["Speed"]

        def pull(neighbour: str, desired: float) -> float:
            error = heard[f"{neighbour}Place"]["Distance"] - desired
            closing = heard[f"{neighbour}Motion"]["Speed"] - speed
            return self.kp1 * math.tanh(self.kp2 * error) + self.kv * closing

        behind = heard["LeaderPlace"]["Distance"] - heard["Odometer"]["Index"] * self.spacing
        command = self.kp0 * behind + self.kv0 * (heard["LeaderMotion"]["Speed"] - speed)
        command += pull("Predecessor", self.spacing)
        if heard["FollowerPlace"]["Present"]:
            command += self.epsilon * pull("Follower", -self.spacing)
        active = heard["Motion"]["Enable"]
        return {"Command": {"Active": active, "Acceleration": clip(command, -10, 10) * active}}

    def seal(self, frame_id: int, data: bytearray, count: int) -> None:
        """AUTOSAR E2E profile 11: a CRC in byte 0, and a counter in the low half of byte 1."""
        data[1] = data[1] & 0xF0 | count % 15
        e2e_p11_protect(data, frame_id, increment_counter=False)

    def is_intact(self, name: str, frame_id: int, data: bytearray) -> bool:
        expected = bytearray(data)
        self.seal(frame_id, expected, data[1] & 0x0F)
        return expected == data

    def spoil(self, data: bytearray) -> None:
        data[0] ^= 1


class TruckEcu:
    """Constant time headway, on a DBC in the style of J1939."""

    dbc = HERE / "truck_j1939.dbc"
    inputs = ("CCVS1", "RadarTarget")

    def __init__(self, options: argparse.Namespace) -> None:
        self.headway = options.headway
        self.full_drive = options.full_drive

    def control(self, heard: Frames) -> Frames:
        speed = heard["CCVS1"]["WheelBasedVehicleSpeed"] / 3.6
        opening = -heard["RadarTarget"]["ClosingSpeed"] / 3.6
        surplus = heard["RadarTarget"]["Range"] - 2 - self.headway * speed
        command = (opening + 0.1 * surplus) / self.headway
        enabled = heard["CCVS1"]["CruiseControlEnableSwitch"] == 1
        return {
            "XBR": {
                "ControlMode": 2 if enabled and command < 0 else 0,
                "ExternalAccelerationDemand": clip(command, -10, 0),
            },
            "TSC1": {
                "OverrideControlMode": 2 if enabled and command >= 0 else 0,
                "RequestedTorque": clip(100 * command / self.full_drive, 0, 100),
            },
        }

    def seal(self, frame_id: int, data: bytearray, count: int) -> None:
        """The last byte holds the counter and the checksum, which are narrower in TSC1."""
        is_tsc1 = frame_id & 0x03FF0000 == 0
        counter = count % (8 if is_tsc1 else 16)
        total = sum(data[:7]) + counter + sum(frame_id.to_bytes(4, "big"))
        narrow = ((total >> 6 & 3) + (total >> 3) + total) & 7
        data[7] = (narrow if is_tsc1 else ((total >> 4) + total) & 15) << 4 | counter

    def is_intact(self, name: str, frame_id: int, data: bytearray) -> bool:
        expected = bytearray(data)
        self.seal(frame_id, expected, data[7] & 0x0F)
        return name == "CCVS1" or expected == data

    def spoil(self, data: bytearray) -> None:
        data[7] ^= 0x10


class Task:
    """What every ECU does around its law: read frames, watch them, and answer."""

    def __init__(self, bus: can.BusABC, options: argparse.Namespace) -> None:
        self.bus = bus
        self.options = options
        self.ecu = TruckEcu(options) if options.j1939 else PlatoonEcu(options)
        self.dbc = cantools.database.Database()
        self.dbc.add_dbc_file(self.ecu.dbc)
        messages = map(self.dbc.get_message_by_name, self.ecu.inputs)
        self.inputs: dict[int, Any] = {message.frame_id: message for message in messages}
        self.heard: Frames = {}
        self.heard_at = dict.fromkeys(self.ecu.inputs, -math.inf)
        self.pending: deque[tuple[float, Frames]] = deque()
        self.count = 0
        self.awake_since: float | None = None
        self.is_struck = False

    def strike(self, *_: Any) -> None:
        self.is_struck = True

    def run(self) -> None:
        """Answer once a cycle however busy the bus is, and still listen after a late answer."""
        cycle, due = self.options.cycle, time.monotonic()
        while True:
            due = max(due + cycle, time.monotonic() + cycle / 2)
            while (left := due - time.monotonic()) > 0:
                if frame := self.bus.recv(left):
                    self.read(frame)
            self.step(time.monotonic())

    def read(self, frame: can.Message) -> None:
        message = self.inputs.get(frame.arbitration_id)
        if message is None or len(frame.data) != message.length:
            return
        if self.ecu.is_intact(message.name, frame.arbitration_id, frame.data):
            self.heard[message.name] = message.decode(frame.data, decode_choices=False)
            self.heard_at[message.name] = time.monotonic()

    def step(self, now: float) -> None:
        if now - min(self.heard_at.values()) > self.options.input_timeout:
            self.awake_since = None
            self.pending.clear()
            return
        if self.awake_since is None:
            self.awake_since = now
        self.pending.append((now + self.options.delay, self.ecu.control(self.heard)))
        is_faulty = self.is_struck or now - self.awake_since >= self.options.fault_after
        fault = self.options.fault if is_faulty else None
        while self.pending and self.pending[0][0] <= now:
            self.count += fault != "stuck-counter"
            for name, values in self.pending.popleft()[1].items():
                self.send(self.dbc.get_message_by_name(name), values, fault)

    def send(self, message: Any, values: dict[str, Any], fault: str | None) -> None:
        if fault == "silent":
            return
        blank = {signal.name: 0 for signal in message.signals}
        data = bytearray(message.encode({**blank, **values}, padding=self.options.j1939))
        self.ecu.seal(message.frame_id, data, self.count)
        if fault == "wrong-checksum":
            self.ecu.spoil(data)
        frame = can.Message(
            arbitration_id=message.frame_id, is_extended_id=message.is_extended_frame, data=data
        )
        with suppress(can.CanOperationError):  # nobody acknowledges it: the bus is cut
            self.bus.send(frame, timeout=self.options.cycle)


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@contextmanager
def virtual_cable(link: Path) -> Iterator[str]:
    """Join two pseudo-terminals as an slcan bus. One end appears at `link`; yields the other."""
    (near, near_end), (far, far_end) = os.openpty(), os.openpty()
    for relay_side, end in ((near, near_end), (far, far_end)):
        tty.setraw(end)
        os.set_blocking(relay_side, False)

    def relay() -> None:
        while True:
            for side in select.select([near, far], [], [])[0]:
                with suppress(BlockingIOError):  # nobody reads the other end
                    os.write(far if side == near else near, os.read(side, 4096))

    # A link to a pseudo-terminal that is gone, or is now ours, was left by a killed stand-in.
    ours = (os.ttyname(near_end), os.ttyname(far_end))
    target = os.readlink(link) if link.is_symlink() else ""
    if target.startswith("/dev/pts/") and (target in ours or not link.exists()):
        link.unlink()
    link.symlink_to(os.ttyname(far_end))
    threading.Thread(target=relay, daemon=True).start()
    try:
        yield os.ttyname(near_end)
    finally:
        link.unlink(missing_ok=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--cable", type=Path, help="make a virtual slcan adapter at this path")
    where.add_argument("--channel", help="or use this adapter")
    add = parser.add_argument
    add("--interface", default="slcan", help="python-can's name for the kind of adapter")
    add("--bitrate", type=int)
    add("--j1939", action="store_true", help="be the truck's cruise control")
    add("--spacing", type=float, default=10.0, help="m between fronts, for the protocol")
    add("--headway", type=float, default=1.2, help="s, for the truck")
    add("--full-drive", type=float, default=1.0, help="m/s² at 100%% torque, for the truck")
    add("--cycle", type=float, default=0.02, help="s between commands")
    add("--delay", type=float, default=0.0, help="s by which it holds each command back")
    add("--input-timeout", type=float, default=1.0, help="s without an input until it is silent")
    add("--fault", choices=["silent", "stuck-counter", "wrong-checksum"])
    add("--fault-after", type=float, default=8.0, help="s from hearing its inputs; or SIGUSR1")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    cable = virtual_cable(options.cable) if options.cable else nullcontext(options.channel)
    try:
        with cable as channel:
            extras: dict[str, Any] = {"bitrate": options.bitrate} if options.bitrate else {}
            if channel.startswith("/dev/pts/"):
                extras["sleep_after_open"] = 0  # no microcontroller has to start
            with can.Bus(channel, options.interface, ignore_config=True, **extras) as bus:
                task = Task(bus, options)
                signal.signal(signal.SIGUSR1, task.strike)
                print("The ECU is on, and waits for its inputs.", flush=True)
                task.run()
    except KeyboardInterrupt:
        pass
    except (can.CanError, OSError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
