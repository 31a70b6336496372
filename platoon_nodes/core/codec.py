"""The messages of a step, straight to and from their serialised form (CDR).

Building rclpy's nested message objects costs more than all the rest of a step. These are the same
standard messages on the wire, so any other node reads and writes them as usual. Both versions of
plain CDR are read, and the first is written.
"""

import math
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache

from platoon_nodes.core.time import SECOND
from platoon_nodes.core.topics import ROAD, vehicle_namespace, vehicle_topic

# Sending time in ns, position, speed, the command and the flag. Where the sender tells its measured
# acceleration, that follows.
Beacon = tuple[int, float, float, float, int] | tuple[int, float, float, float, int, float]

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_HEAD = struct.Struct("<4siI")  # the preamble and a stamp
_POSE_AND_TWIST = struct.Struct("<d40xd288xd328x")
_ACCELERATION = struct.Struct("<d40x")
_BEACON = struct.Struct("<4sI4xdI4xdI4xdIiI")
_FLAGGED_BEACON = struct.Struct("<4sI4xdI4xdI4xdI4xdiI")
_LEAST_FACTS = 2**41  # a lesser flag is only set or not; see `onboard/flag.py`
_POSE_BYTES = 8 * (7 + 36)
# By the second byte of the preamble: to how many bytes a double is aligned, in XCDR1 and XCDR2.
_DOUBLE_ALIGNMENT = {0x00: 8, 0x01: 8, 0x06: 4, 0x07: 4, 0x10: 4, 0x11: 4}


def reading(
    decode: Callable[[bytes], Iterable[object]],
    take: Callable[..., object],
    drop: Callable[[], object],
) -> Callable[[bytes], None]:
    """A callback that gives `take` what a message holds, or calls `drop` if it cannot be read."""

    def on_message(data: bytes) -> None:
        try:
            values = decode(data)
        except (struct.error, LookupError, OverflowError):
            drop()
        else:
            take(*values)

    return on_message


@cache
def _format(byte_order: int, fields: str) -> struct.Struct:
    return struct.Struct(("<" if byte_order & 1 else ">") + fields)


def _aligned(offset: int, size: int) -> int:
    """Alignment counts from the end of the 4-byte preamble."""
    return offset + (4 - offset) % size


def _text(text: str) -> bytes:
    """A string, up to where a whole number may follow."""
    data = text.encode() + b"\0"
    return struct.pack(f"<I{len(data) + -len(data) % 4}s", len(data), data)


def _before_doubles(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


@cache
def _frames(vehicle: int, topic: str) -> bytes:
    """What lies between the stamp and the numbers, in one of a vehicle's topics."""
    own = vehicle_namespace(vehicle)
    names = {"odom": (ROAD, own), "target": (own, vehicle_topic(vehicle, "target")), "cmd": (own,)}
    return _before_doubles(b"".join(map(_text, names[topic])))


def _stamp(stamp_ns: int) -> bytes:
    return _HEAD.pack(_LITTLE_ENDIAN, *divmod(stamp_ns, SECOND))


def encode_odometry(stamp_ns: int, position: float, speed: float, vehicle: int) -> bytes:
    """A nav_msgs/Odometry of a vehicle on the road, with this position and speed along x."""
    return _stamp(stamp_ns) + _frames(vehicle, "odom") + _POSE_AND_TWIST.pack(position, 1.0, speed)


def encode_target(stamp_ns: int, gap: float, rate: float, vehicle: int) -> bytes:
    """A nav_msgs/Odometry of what a vehicle's radar sees, in that vehicle's frame."""
    return _stamp(stamp_ns) + _frames(vehicle, "target") + _POSE_AND_TWIST.pack(gap, 1.0, rate)


def decode_odometry(data: bytes) -> tuple[int, float, float]:
    """A nav_msgs/Odometry's stamp, and its position and speed along x."""
    seconds, rest, frame = _format(data[1], "iII").unpack_from(data, 4)
    at = _aligned(16 + frame, 4)
    (child_frame,) = _format(data[1], "I").unpack_from(data, at)
    at = _aligned(at + 4 + child_frame, _DOUBLE_ALIGNMENT[data[1]])
    number = _format(data[1], "d").unpack_from
    return seconds * SECOND + rest, number(data, at)[0], number(data, at + _POSE_BYTES)[0]


def encode_command(stamp_ns: int, acceleration: float, vehicle: int) -> bytes:
    """A geometry_msgs/AccelStamped in a vehicle's frame, with this acceleration along x."""
    return _stamp(stamp_ns) + _frames(vehicle, "cmd") + _ACCELERATION.pack(acceleration)


def decode_command(data: bytes) -> tuple[int, float]:
    """A geometry_msgs/AccelStamped's stamp, and its acceleration along x."""
    seconds, rest, frame = _format(data[1], "iII").unpack_from(data, 4)
    at = _aligned(16 + frame, _DOUBLE_ALIGNMENT[data[1]])
    (acceleration,) = _format(data[1], "d").unpack_from(data, at)
    return seconds * SECOND + rest, acceleration


def encode_beacon(beacon: Beacon, notice: Sequence[float] = ()) -> bytes:
    """A trajectory_msgs/JointTrajectoryPoint.

    A measurement follows the command in `accelerations`, and a notice the flag in `effort`.
    """
    sent_ns, position, speed, acceleration, flag, *measured = beacon
    motion = _LITTLE_ENDIAN, 1, position, 1, speed, 1 + len(measured), acceleration, *measured
    if notice or measured:
        effort = (flag, *notice) if flag or notice else ()
        rest = f"4x{len(effort)}d" if effort else ""
        layout = _format(1, f"4sI4xdI4xdI4x{1 + len(measured)}dI{rest}iI")
        return layout.pack(*motion, len(effort), *effort, *divmod(sent_ns, SECOND))
    if flag:
        return _FLAGGED_BEACON.pack(*motion, 1, flag, *divmod(sent_ns, SECOND))
    return _BEACON.pack(*motion, 0, *divmod(sent_ns, SECOND))


@lru_cache(maxsize=256)  # each is heard by several nodes of a process
def decode_beacon(data: bytes) -> Beacon:
    """A trajectory_msgs/JointTrajectoryPoint, with NaN for what its arrays leave out."""
    if len(data) == _BEACON.size:  # most are as `encode_beacon` writes them
        head, p, position, v, speed, a, acceleration, efforts, seconds, rest = _BEACON.unpack(data)
        if (head, p, v, a, efforts) == (_LITTLE_ENDIAN, 1, 1, 1, 0):
            return seconds * SECOND + rest, position, speed, acceleration, 0
    count, number = _format(data[1], "I").unpack_from, _format(data[1], "d").unpack_from
    at, firsts, alignment = 4, [], _DOUBLE_ALIGNMENT[data[1]]
    measured: tuple[float, ...] = ()
    for array, absent in enumerate((math.nan, math.nan, math.nan, 0.0)):
        (length,) = count(data, at)
        at += 4
        if length:
            at = _aligned(at, alignment)
        firsts.append(number(data, at)[0] if length else absent)
        if array == 2 and length == 2:
            measured = number(data, at + 8)
        at += 8 * length
    seconds, rest = _format(data[1], "iI").unpack_from(data, at)
    flag = int(firsts[3]) if _LEAST_FACTS <= firsts[3] < math.inf else int(firsts[3] != 0)
    beacon = seconds * SECOND + rest, firsts[0], firsts[1], firsts[2], flag
    return (*beacon, measured[0]) if measured else beacon


def decode_effort(data: bytes) -> tuple[float, ...]:
    """The whole `effort` of a trajectory_msgs/JointTrajectoryPoint, which is its fourth array."""
    count, at, length = _format(data[1], "I").unpack_from, 4, 0
    for _ in range(4):
        at += 8 * length
        (length,) = count(data, at)
        at = _aligned(at + 4, _DOUBLE_ALIGNMENT[data[1]]) if length else at + 4
    return struct.unpack_from(f"{'<' if data[1] & 1 else '>'}{length}d", data, at)


@cache
def _layout(label: str, size: int) -> bytes:
    dimension = struct.pack("<I", 1) + _text(label) + struct.pack("<II", size, size)
    return _LITTLE_ENDIAN + _before_doubles(dimension + struct.pack("<II", 0, size))


def encode_numbers(numbers: Sequence[float], label: str) -> bytes:
    """A std_msgs/Float64MultiArray of one dimension. Its label lists the numbers' names."""
    return _layout(label, len(numbers)) + _format(1, f"{len(numbers)}d").pack(*numbers)


def decode_numbers(data: bytes, size: int) -> tuple[float, ...] | None:
    """The `size` numbers of a Float64MultiArray in XCDR1, whatever its layout, or else None."""
    if len(data) < 16 + 8 * size or data[1] > 1:
        return None
    count, at = _format(data[1], "I").unpack_from, 8
    for _ in range(count(data, 4)[0]):
        at = _aligned(at + 4 + count(data, at)[0], 4) + 8  # a label, a size and a stride
    if count(data, at + 4) != (size,):
        return None
    return _format(data[1], f"{size}d").unpack_from(data, _aligned(at + 8, 8))


def encode_clock(stamp_ns: int) -> bytes:
    """A rosgraph_msgs/Clock at this time."""
    return _stamp(stamp_ns)


def decode_clock(data: bytes) -> tuple[int]:
    """A rosgraph_msgs/Clock's time."""
    if data[1] not in _DOUBLE_ALIGNMENT:
        raise LookupError(data[1])
    seconds, rest = _format(data[1], "iI").unpack_from(data, 4)
    return (seconds * SECOND + rest,)
