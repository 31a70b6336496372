"""The ECU's frames: which to believe, the command that they make, and why there is none."""

import math
from dataclasses import dataclass
from typing import Any

import can
from cantools.database import DecodeError

from platoon_nodes.rig.can import j1939
from platoon_nodes.rig.can.log import Counts
from platoon_nodes.rig.can.mapping import CanMapping, Frame

CYCLES_OF_GRACE = 3


@dataclass
class _Request:
    """The newest that is known of `command`, `brake` or `torque`."""

    frame: Frame
    timeout: float
    value: float | None = None  # None while the ECU asks for nothing
    heard: float = -math.inf
    # What was wrong with the last frame, if none has been accepted since.
    trouble: str | None = None

    def is_fresh(self, now: float) -> bool:
        return now - self.heard <= self.timeout

    def may_be_silent(self) -> bool:
        return self.frame.on_demand and self.value is None and self.trouble is None


class EcuReceiver:
    """The ECU's requests. Each expires after `timeout` s, or three cycles if that is longer."""

    def __init__(self, mapping: CanMapping, timeout: float, counts: Counts) -> None:
        self._mapping = mapping
        self._tally = counts
        self._requests = {
            quantity: _Request(frame, max(timeout, CYCLES_OF_GRACE * frame.cycle))
            for frame in mapping.from_ecu
            for quantity in frame.fields
        }
        self._last_counter: dict[str, int] = {}
        self._senders = {frame.name: j1939.source(frame.frame_id) for frame in mapping.from_ecu}
        self._lookalikes: dict[str, int] = {}
        self._last_traffic = -math.inf
        self._answered = -math.inf

    def take(self, message: can.Message, now: float) -> bool:
        """Read a frame from the bus, and say whether it renewed a request."""
        if message.is_error_frame:
            self._tally.counts["bus_errors"] += 1
            return False
        self._last_traffic = now
        frame = self._match(message)
        if frame is None:
            self._tally.counts["foreign"] += 1
            return False
        data = bytes(message.data[: frame.message.length])
        if not self._is_sound(frame, message.arbitration_id, data):
            return False
        try:
            numbers: Any = frame.message.decode(data, decode_choices=False, scaling=False)
        except DecodeError:  # a page of a multiplexed frame that the DBC does not have
            numbers = {}
        carried = [quantity for quantity, field in frame.fields.items() if field.name in numbers]
        if not carried:
            self._tally.counts["foreign"] += 1
            return False
        renewed = [self._renew(quantity, numbers, now) for quantity in carried]
        self._tally.counts["accepted" if all(renewed) else "invalid"] += 1
        self._settle_sender(frame, message.arbitration_id)
        return any(renewed)

    def command(self) -> float:
        """The acceleration that the ECU last asked for. Braking overrides the drive."""
        asked = {quantity: request.value or 0.0 for quantity, request in self._requests.items()}
        if "command" in asked:
            return asked["command"]
        drive = asked["torque"] * self._mapping.full_drive
        return min(asked["brake"], drive) if asked["brake"] < 0 else drive

    def fault(self, now: float) -> str | None:
        """Why the command cannot be used, or None if it can."""
        requests = list(self._requests.values())
        expired = [request for request in requests if not request.is_fresh(now)]
        if len(expired) < len(requests):
            expired = [request for request in expired if not request.may_be_silent()]
        if expired:
            return self._diagnose(min(expired, key=lambda request: request.trouble is None), now)
        if now - self._answered > max(request.timeout for request in requests):
            return "the ECU says that brake and torque are not available"
        return None

    def _match(self, message: can.Message) -> Frame | None:
        if message.is_remote_frame:
            return None
        frame_id = message.arbitration_id
        for frame in self._mapping.from_ecu:
            if message.is_extended_id != frame.message.is_extended_frame:
                continue
            if self._is_addressed(frame, frame_id):
                return frame
            if message.is_extended_id and j1939.pgn(frame_id) == j1939.pgn(frame.frame_id):
                self._lookalikes[frame.name] = frame_id
        return None

    def _is_addressed(self, frame: Frame, frame_id: int) -> bool:
        """J1939 knows a frame by its PGN and addresses; the priority may be any."""
        if not frame.is_j1939:
            return frame_id == frame.frame_id
        receiver = j1939.destination(frame.frame_id)
        return (
            j1939.pgn(frame_id) == j1939.pgn(frame.frame_id)
            and self._senders[frame.name] in (j1939.NULL_ADDRESS, j1939.source(frame_id))
            and (
                receiver == j1939.NULL_ADDRESS
                or j1939.destination(frame_id) in (receiver, j1939.GLOBAL_ADDRESS)
            )
        )

    def _settle_sender(self, frame: Frame, frame_id: int) -> None:
        """Where any sender would do, keep to the first, so that two are never mixed."""
        sender = j1939.source(frame_id)
        if frame.is_j1939 and self._senders[frame.name] != sender:
            self._senders[frame.name] = sender
            self._tally.notes.append(f"{frame.name} is taken from source address {sender:#04x}")

    def _is_sound(self, frame: Frame, frame_id: int, data: bytes) -> bool:
        if len(data) < frame.message.length:
            length = frame.message.length
            return self._reject(frame, "short", f"is too short: {len(data)} of {length} bytes")
        if not frame.protection.is_intact(frame_id, data):
            return self._reject(frame, "wrong_checksum", "has a wrong checksum")
        return not frame.protection.modulus or self._counts_on(frame, data)

    def _counts_on(self, frame: Frame, data: bytes) -> bool:
        """Whether the counter moved forward. After a leap, the next frame is believed again."""
        modulus = frame.protection.modulus
        counter = frame.protection.counter.read(data)
        if counter >= modulus:
            return self._reject(frame, "wrong_counter", f"has a counter beyond {modulus - 1}")
        step = (counter - self._last_counter.get(frame.name, counter - 1)) % modulus
        self._last_counter[frame.name] = counter
        if step == 0:
            return self._reject(frame, "wrong_counter", "has a stuck counter")
        if step > modulus // 2:
            return self._reject(frame, "wrong_counter", "has a counter out of sequence")
        self._tally.counts["lost"] += step - 1
        return True

    def _reject(self, frame: Frame, count: str, trouble: str) -> bool:
        self._tally.counts[count] += 1
        for quantity in frame.fields:
            self._requests[quantity].trouble = f"the ECU's frame {frame.name} {trouble}"
        return False

    def _renew(self, quantity: str, numbers: dict[str, float], now: float) -> bool:
        request = self._requests[quantity]
        frame = request.frame
        field = frame.fields[quantity]
        name, raw = f"{frame.name}.{field.name}", numbers[field.name]
        conditions = frame.conditions[quantity].items()
        is_asked = all(numbers.get(signal) in levels for signal, levels in conditions)
        is_absent = is_asked and field.is_absent(raw)
        if is_asked and field.is_faulty(raw):
            request.trouble = (
                f"the ECU's signal {name} holds an error value ({field.describe(raw)})"
            )
            self._tally.note_once("invalid", name, f"{request.trouble}, so the frame is ignored")
            return False
        if is_absent and quantity == "command":
            request.trouble = f"the ECU says that {name} is not available"
            return False
        if not is_asked and quantity == "command":
            unmet = " and ".join(frame.conditions[quantity])
            self._tally.note_once("idle", name, f"the ECU asked for nothing, by its signal {unmet}")
        request.value = None
        if is_asked and not is_absent:
            request.value, saturated = field.decode(raw)
            if saturated:
                self._tally.saturated(name, quantity, field.limits)
        request.heard, request.trouble = now, None
        if not is_absent:
            self._answered = now
        return True

    def _diagnose(self, request: _Request, now: float) -> str:
        if request.trouble:
            return request.trouble
        frame = request.frame
        cause = f"the ECU is silent: no frame {frame.name} ({frame.frame_id:#x})"
        if math.isfinite(request.heard):
            cause += f" for {request.timeout:g} s"
        elif frame.name in self._lookalikes:
            key = "source_address and destination_address" if frame.is_j1939 else "j1939: true"
            return f"{cause}, but {self._lookalikes[frame.name]:#x} has its PGN; see {key}"
        if now - self._last_traffic <= request.timeout / 2:
            return f"{cause}, though the CAN bus carries others"
        return f"{cause}, nor any other, so the ECU is off or the CAN bus is cut"
