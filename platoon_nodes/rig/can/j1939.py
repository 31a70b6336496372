"""What SAE J1939 adds to CAN: parameter groups, addresses, reserved values and checksums."""

TSC1_PGN = 0
NULL_ADDRESS = 0xFE  # no node has it, so a generic DBC writes it for "any"
GLOBAL_ADDRESS = 0xFF
_FIRST_BROADCAST_FORMAT = 240


def destination(frame_id: int) -> int | None:
    """The address that a frame is for; None where that byte is part of the PGN."""
    addressed = (frame_id >> 16) & 0xFF < _FIRST_BROADCAST_FORMAT
    return (frame_id >> 8) & 0xFF if addressed else None


def pgn(frame_id: int) -> int:
    """The number of a frame's parameter group."""
    return (frame_id >> 8) & (0x3FFFF if destination(frame_id) is None else 0x3FF00)


def source(frame_id: int) -> int:
    """The address of a frame's sender."""
    return frame_id & 0xFF


def readdressed(frame_id: int, sender: int | None, receiver: int | None) -> int:
    """The identifier with these addresses in it. None keeps the one that it has."""
    if sender is not None:
        frame_id = frame_id & ~0xFF | sender
    if receiver is not None:
        frame_id = frame_id & ~0xFF00 | receiver << 8
    return frame_id


def reserved_values(bits: int) -> tuple[int, int]:
    """Where an unsigned parameter's reserved raw values begin, and where "not available" does.

    The top byte decides: up to FA is valid, FE is an error and FF is not available. A parameter
    that is not made of such a byte and whole nibbles gives up only its two highest values.
    """
    if bits >= 8 and bits % 4 == 0:
        return 0xFB << (bits - 8), 0xFF << (bits - 8)
    return (1 << bits) - 2, (1 << bits) - 1


def xbr_checksum(frame_id: int, data: bytes) -> int:
    """The four-bit checksum of the external brake request (SPN 3188)."""
    total = _byte_sum(frame_id, data)
    return ((total >> 4) + total) & 0x0F


def tsc1_checksum(frame_id: int, data: bytes) -> int:
    """The three-bit checksum of torque/speed control 1 (SPN 4207)."""
    total = _byte_sum(frame_id, data)
    return (((total >> 6) & 0x03) + (total >> 3) + total) & 0x07


def _byte_sum(frame_id: int, data: bytes) -> int:
    return sum(data[:7]) + (data[7] & 0x0F) + sum(frame_id.to_bytes(4, "little"))
