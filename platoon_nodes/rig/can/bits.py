"""Where a number lies in a frame's bytes."""

from dataclasses import dataclass

from cantools.database.can import Signal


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
