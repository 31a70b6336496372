"""The frames for the ECU, each at its own cycle time."""

import math
from collections.abc import Mapping

import can
from cantools.database.can import Message, Signal

from platoon_nodes.rig.can.database import find_signal, switches_bitrate
from platoon_nodes.rig.can.log import Counts
from platoon_nodes.rig.can.mapping import Frame

# By quantity, in SI units; None for what is not available. `time` is always there.
Values = Mapping[str, float | None]


class EcuSender:
    """The frames for the ECU, and when each is next due."""

    def __init__(self, frames: list[Frame], counts: Counts) -> None:
        self._encoders = [_Encoder(frame, counts) for frame in frames]
        self._due = [-math.inf] * len(frames)
        self._with_values = {frame.frame_id for frame in frames if frame.fields}
        self._own = {frame.identity for frame in frames}

    def is_echo(self, message: can.Message) -> bool:
        """Whether an adapter has handed back one of these frames.

        `is_rx` alone does not tell: on SocketCAN it is false for every program on this host.
        """
        return not message.is_rx and (message.arbitration_id, message.is_extended_id) in self._own

    def carries_values(self, message: can.Message) -> bool:
        """Whether a frame tells of the simulation, and not of constants alone."""
        return message.arbitration_id in self._with_values

    @property
    def next_due(self) -> float:
        return min(self._due)

    def frames_due(self, now: float, values: Values) -> list[can.Message]:
        """The frames to send now. Cycles do not drift, and missed ones are not made up for."""
        frames = []
        for n, encoder in enumerate(self._encoders):
            if self._due[n] <= now:
                frames.append(encoder.next_frame(values))
                cycle = encoder.frame.cycle
                late = (now - self._due[n]) % cycle if math.isfinite(self._due[n]) else 0.0
                self._due[n] = now - late + cycle
        return frames


class _Encoder:
    def __init__(self, frame: Frame, counts: Counts) -> None:
        self.frame = frame
        self._tally = counts
        self._count = 0
        self._idle = _idle_numbers(frame)
        self._pages = _pages(frame)
        self._switches_bitrate = switches_bitrate(frame.message)

    def next_frame(self, values: Values) -> can.Message:
        frame = self.frame
        numbers = {
            **self._idle,
            **self._timed(values["time"] or 0.0),
            **self._mapped(values),
            **self._pages[self._count % len(self._pages)],
        }
        data = bytearray(
            frame.message.encode(numbers, scaling=False, padding=frame.is_j1939, strict=False)
        )
        frame.protection.seal(frame.frame_id, data, self._count)
        self._count += 1
        return can.Message(
            arbitration_id=frame.frame_id,
            is_extended_id=frame.message.is_extended_frame,
            is_fd=frame.message.is_fd,
            bitrate_switch=self._switches_bitrate,
            is_rx=False,
            data=data,
        )

    def _timed(self, time: float) -> dict[str, float]:
        return {
            name: raw
            for name, changes in self.frame.timed.items()
            for start, raw in changes
            if start <= time
        }

    def _mapped(self, values: Values) -> dict[str, float]:
        numbers = {}
        for quantity, field in self.frame.fields.items():
            numbers[field.name], saturated = field.encode(values.get(quantity))
            if saturated:
                self._tally.saturated(f"{self.frame.name}.{field.name}", quantity, field.limits)
        return numbers


def _idle_numbers(frame: Frame) -> dict[str, float]:
    """A raw number for every signal, with each multiplexer on a page that exists."""
    signals = frame.message.signals
    numbers = {
        signal.name: frame.plain_field(signal.name).idle() if signal.scale else 0
        for signal in signals
    }
    for signal in reversed(signals):
        numbers.update(_selectors(frame.message, signal))
    return numbers


def _pages(frame: Frame) -> list[dict[str, int]]:
    """The settings of the multiplexers that show every used signal, to be sent in turn."""
    pages: list[dict[str, int]] = []
    for name in [field.name for field in frame.fields.values()] + list(frame.timed):
        page = _selectors(frame.message, find_signal(frame.message, name))
        if page and page not in pages:
            pages.append(page)
    return pages or [{}]


def _selectors(message: Message, signal: Signal) -> dict[str, int]:
    if not (signal.multiplexer_signal and signal.multiplexer_ids):
        return {}
    above = _selectors(message, find_signal(message, signal.multiplexer_signal))
    return {**above, signal.multiplexer_signal: signal.multiplexer_ids[0]}
