"""One topic's messages for many vehicles at once."""

import math
import struct
from collections.abc import Callable, Sequence

import numpy as np

from platoon_nodes.core.time import SECOND
from platoon_nodes.results.mcap_file import message_records

_STAMP = struct.Struct("<iI")
_PROBE_NS = 0x1A2B3C4D * SECOND + 0x2E3F4A5B


class Messages:
    """`encode` takes a stamp and `count` numbers, and gives a message of a fixed size.

    It is called once, with values that are easy to find in its bytes. So the codec stays the only
    place that knows a message's layout, and each step just overwrites those places.
    """

    def __init__(self, channels: Sequence[int], encode: Callable[..., bytes], count: int) -> None:
        probes = [math.pi * (n + 1) for n in range(count)]
        sample = encode(_PROBE_NS, *probes)
        self._records = message_records(channels, sample)
        data = self._records["data"]
        places = [sample.index(struct.pack("<d", probe)) for probe in probes]
        start = self._records.itemsize - len(sample)
        step = (self._records.itemsize,)
        self._numbers = [
            np.ndarray(len(channels), "<f8", self._records, start + at, step) for at in places
        ]
        at = sample.find(_STAMP.pack(*divmod(_PROBE_NS, SECOND)))
        self._stamp = data[:, at : at + _STAMP.size] if at >= 0 else None

    def fill(self, stamp_ns: int, *numbers: np.ndarray | float) -> np.ndarray:
        """The records of one step, which the next call overwrites."""
        for place, values in zip(self._numbers, numbers, strict=True):
            place[:] = values
        if self._stamp is not None:
            self._stamp[:] = np.frombuffer(_STAMP.pack(*divmod(stamp_ns, SECOND)), np.uint8)
        return self._records
