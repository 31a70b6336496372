"""A frame's counter and checksum, and where they lie in its bytes."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

from cantools.database.can import Message, Signal

from platoon_nodes.core.errors import InputError, RunError, require
from platoon_nodes.onboard.control.plugins import load_module
from platoon_nodes.rig.can import j1939
from platoon_nodes.rig.can.database import find_signal
from platoon_nodes.scenario.can_schema import CanProtection

Checksum = Callable[[int, bytes], int]


@dataclass(frozen=True)
class Bits:
    """Bit numbers as a DBC counts them (8 * byte + bit), the least significant first."""

    places: tuple[int, ...] = ()

    @classmethod
    def little_endian(cls, start: int, length: int) -> "Bits":
        return cls(tuple(range(start, start + length)))

    @classmethod
    def big_endian(cls, start: int, length: int) -> "Bits":
        """`start` is the most significant bit; after a byte's bit 0 comes the next one's bit 7."""
        first = start ^ 7
        return cls(tuple(place ^ 7 for place in reversed(range(first, first + length))))

    @classmethod
    def of(cls, signal: Signal) -> "Bits":
        lay_out = cls.big_endian if signal.byte_order == "big_endian" else cls.little_endian
        return lay_out(signal.start, signal.length)

    def read(self, data: bytes | bytearray) -> int:
        return sum((data[place // 8] >> place % 8 & 1) << n for n, place in enumerate(self.places))

    def write(self, data: bytearray, value: int) -> None:
        for n, place in enumerate(self.places):
            byte, bit = divmod(place, 8)
            data[byte] = data[byte] & ~(1 << bit) | (value >> n & 1) << bit


@dataclass(frozen=True)
class Protection:
    """A counter, if `modulus` is not 0, and a checksum, which `sign` writes into `signed`."""

    counter: Bits = Bits()
    modulus: int = 0
    signed: Bits = Bits()
    sign: Callable[[int, bytearray], None] = lambda frame_id, data: None

    def places(self) -> set[int]:
        """The bits that it takes."""
        return {*self.counter.places, *self.signed.places}

    def seal(self, frame_id: int, data: bytearray, count: int) -> None:
        """Complete the frame that has `count` others before it."""
        if self.modulus:
            self.counter.write(data, count % self.modulus)
        self.sign(frame_id, data)

    def is_intact(self, frame_id: int, data: bytes) -> bool:
        """Whether a frame has the checksum that it should."""
        expected = bytearray(data)
        self.sign(frame_id, expected)
        return expected == data


def _summed(counter: Bits, modulus: int, checksum: Bits, compute: Checksum) -> Protection:
    """For a checksum that is a function of the identifier, and the data with the checksum at 0."""

    def sign(frame_id: int, data: bytearray) -> None:
        checksum.write(data, 0)
        checksum.write(data, compute(frame_id, bytes(data)))

    return Protection(counter, modulus, checksum, sign)


@dataclass(frozen=True)
class _Profile:
    """The header of an AUTOSAR E2E profile, in bits from its start."""

    length: int
    counter_start: int  # the most significant bit
    counter_length: int
    modulus: int
    data_id_length: int


_PROFILES = {
    1: _Profile(12, 11, 4, 15, 16),
    2: _Profile(12, 11, 4, 16, 0),
    4: _Profile(96, 23, 16, 1 << 16, 32),
    5: _Profile(24, 23, 8, 1 << 8, 16),
    6: _Profile(40, 39, 8, 1 << 8, 16),
    7: _Profile(160, 103, 32, 1 << 32, 32),
    11: _Profile(12, 11, 4, 15, 16),
}


def build_protection(block: CanProtection | None, message: Message, frame_id: int) -> Protection:
    """The protection that a frame's `protection` key describes."""
    if block is None or block["type"] == "none":
        return Protection()
    if block["type"] == "counter":
        return Protection(*_counter(block, message))
    if block["type"] == "e2e":
        return _end_to_end(block, message)
    if block["type"] == "python":
        return _users(block, message, frame_id)
    return _j1939(block["type"], message, frame_id)


def _counter(block: CanProtection, message: Message) -> tuple[Bits, int]:
    if block["counter"] is None:
        return Bits(), 0
    signal = find_signal(message, block["counter"])
    most = 1 << signal.length
    if (block["modulus"] or 0) > most:
        raise InputError(
            f"{signal.name} has {signal.length} bits, so its modulus is at most {most}"
        )
    return Bits.of(signal), block["modulus"] or most


def _j1939(kind: str, message: Message, frame_id: int) -> Protection:
    if message.length != 8 or not message.is_extended_frame:
        raise InputError("J1939's checksum needs a frame of 8 bytes with an extended identifier")
    like_tsc1 = kind == "j1939_tsc1" or j1939.pgn(frame_id) == j1939.TSC1_PGN
    return _summed(
        counter=Bits.little_endian(56, 4),
        modulus=8 if like_tsc1 else 16,
        checksum=Bits.little_endian(60, 4),
        compute=j1939.tsc1_checksum if like_tsc1 else j1939.xbr_checksum,
    )


def _end_to_end(block: CanProtection, message: Message) -> Protection:
    number = block["profile"]
    profile = _PROFILES[number]
    start = 8 * block["offset"]
    length = profile.length + (4 if block["data_id_mode"] == "nibble" else 0)
    if start + length > 8 * message.length:
        raise InputError(
            f"profile {number} takes {length} bits from byte {block['offset']}, "
            f"and {message.name} has only {message.length} bytes"
        )
    library = require(f"e2e.p{number:02}", extra="can", purpose="AUTOSAR E2E protection")
    protect = getattr(library, f"e2e_p{number:02}_protect")
    arguments = _e2e_arguments(block, library)
    return Protection(
        counter=Bits.big_endian(start + profile.counter_start, profile.counter_length),
        modulus=profile.modulus,
        signed=Bits.little_endian(start, length),
        sign=lambda _, data: protect(data, increment_counter=False, **arguments),
    )


def _e2e_arguments(block: CanProtection, library: ModuleType) -> dict[str, object]:
    number, mode = block["profile"], block["data_id_mode"]
    constant = getattr(library, f"E2E_P{number:02}_DATAID_{mode.upper()}", None)
    if constant is None and mode != "both":
        raise InputError(f"profile {number} has no data_id_mode {mode!r}; leave it out")
    if number == 2:
        if block["data_id_list"] is None or block["data_id"] is not None or block["offset"]:
            raise InputError("profile 2 takes a data_id_list of 16 bytes, and no data_id or offset")
        return {"data_id_list": bytes(block["data_id_list"])}
    bits = 12 if mode == "nibble" else _PROFILES[number].data_id_length
    if block["data_id"] is None or block["data_id"] >> bits or block["data_id_list"]:
        raise InputError(f"profile {number} takes a data_id of up to {bits} bits, and no list")
    modes = {} if constant is None else {"data_id_mode": constant}
    return {"data_id": block["data_id"], "offset": block["offset"], **modes}


def _users(block: CanProtection, message: Message, frame_id: int) -> Protection:
    name = block["function"]
    checksum = Bits.of(find_signal(message, block["checksum"]))
    function = _import_function(name, block["file"])

    def compute(frame_id: int, data: bytes) -> int:
        try:
            return operator.index(function(frame_id, data))
        except Exception as error:
            raise RunError(
                f"{name}(frame_id, data) must return a whole number, but: {error!r}"
            ) from error

    try:
        compute(frame_id, bytes(message.length))
    except RunError as error:
        raise InputError(str(error)) from error
    if block["counter"] == block["checksum"]:
        raise InputError("the counter and the checksum must be two signals")
    return _summed(*_counter(block, message), checksum, compute)


def _import_function(name: str, file: str | None) -> Checksum:
    module, _, attribute = name.rpartition(":")
    try:
        function: Checksum = getattr(load_module(module, file), attribute)
    except Exception as error:  # importing runs the user's code
        raise InputError(f"cannot load {name!r}, as module:function: {error!r}") from error
    return function
