"""The ROS messages of one topic as rows, with a column for each field."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.labels import Label, parse_label
from platoon_nodes.tables.source import Row, check_size
from platoon_nodes.tables.units import SECOND, Quantity, find_unit, split_words

Route = tuple[str | int, ...]  # attributes and indices, from a message to one of its values

_SPEED, _ACCELERATION = "m/s", "m/s²"
# By a type's name, the units of its fields along the direction of travel.
_UNITS = {
    "Twist": {"linear.x": _SPEED},
    "TwistStamped": {"twist.linear.x": _SPEED},
    "TwistWithCovarianceStamped": {"twist.twist.linear.x": _SPEED},
    "Odometry": {"twist.twist.linear.x": _SPEED},
    "Accel": {"linear.x": _ACCELERATION},
    "AccelStamped": {"accel.linear.x": _ACCELERATION},
    "AccelWithCovarianceStamped": {"accel.accel.linear.x": _ACCELERATION},
    "Imu": {"linear_acceleration.x": _ACCELERATION},
    "Wrench": {"force.x": "N"},
    "WrenchStamped": {"wrench.force.x": "N"},
    "AckermannDrive": {"speed": _SPEED, "acceleration": _ACCELERATION},
    "AckermannDriveStamped": {"drive.speed": _SPEED, "drive.acceleration": _ACCELERATION},
    "JointTrajectoryPoint": {"velocities.0": _SPEED, "accelerations.0": _ACCELERATION},
    # Autoware's
    "VelocityReport": {"longitudinal_velocity": _SPEED},
    "Control": {"longitudinal.velocity": _SPEED, "longitudinal.acceleration": _ACCELERATION},
    "AckermannControlCommand": {
        "longitudinal.speed": _SPEED,
        "longitudinal.acceleration": _ACCELERATION,
    },
}
# Humble's sqlite3 bags hold no definitions, and rosbags does not know these.
_DEFINITIONS = {
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\n"
    "float32 speed\nfloat32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
}
_TIME_TYPES = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")
_STAMPS = (("header", "stamp"), ("stamp",))
_LONGEST_ARRAY = 32
_RECORDED = Label("recorded", ("recorded", "received"), SECOND, Quantity.TIME)
_STAMP = Label("stamp", ("stamp", "sent"), SECOND, Quantity.TIME)


def _units_of(message_type: str) -> dict[str, str]:
    return _UNITS.get(message_type.rpartition("/")[2], {})


def quantities_of(message_type: str) -> frozenset[Quantity]:
    """The quantities that a type of message is known to hold."""
    units = map(find_unit, _units_of(message_type).values())
    return frozenset(unit.quantity for unit in units if unit)


def type_store(path: Path, connection: Any) -> Any:
    """The bag's own definition of the type, or else Humble's, or a sourced workspace's.

    Later distributions store their definitions, and some differ: theirs of Range has a variance.
    """
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    form, text = connection.msgdef.format.name, connection.msgdef.data
    store = get_typestore(Stores.EMPTY if text.strip() else Stores.ROS2_HUMBLE)
    if text.strip() and form == "IDL":
        for part in filter(str.strip, re.split(r"={80}\nIDL: .*\n", text)):
            store.register(get_types_from_idl(part))
    elif text.strip():
        store.register(get_types_from_msg(text, connection.msgtype))
    wanted, seen = [connection.msgtype], set()
    while wanted:
        seen.add(name := wanted.pop())
        if name not in store.fielddefs:
            store.register(get_types_from_msg(_definition(path, name), name))
        wanted += set(re.findall(r"'(\w+/msg/\w+)'", repr(store.fielddefs[name][1]))) - seen
    return store


def _definition(path: Path, name: str) -> str:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for file in (Path(prefix, "share", f"{name}.msg") for prefix in prefixes):
        if re.fullmatch(r"\w+/msg/\w+", name) and file.is_file():
            return file.read_text(encoding="utf-8")
    if name in _DEFINITIONS:
        return _DEFINITIONS[name]
    raise InputError(
        f"{path}: does not hold the definition of {name!r}; source the workspace that has that "
        "package, or record with `--storage mcap`"
    )


def _routes(value: Any, route: Route = ()) -> Iterator[Route]:
    if is_dataclass(value) and getattr(value, "__msgtype__", None) not in _TIME_TYPES:
        for field in fields(value):
            if not (field.name.isupper() or field.name in ("__msgtype__", "covariance")):
                yield from _routes(getattr(value, field.name), (*route, field.name))
    elif isinstance(value, list | np.ndarray):
        for index, item in enumerate(value if len(value) <= _LONGEST_ARRAY else ()):
            yield from _routes(item, (*route, index))
    else:
        yield route


def _cell(message: Any, route: Route) -> str:
    value = message
    for part in route:
        if isinstance(part, int) and part >= len(value):
            return ""
        value = value[part] if isinstance(part, int) else getattr(value, part)
    if is_dataclass(value):
        return _seconds(value.sec * 10**9 + value.nanosec)  # type: ignore[union-attr]
    return str(int(value) if isinstance(value, bool | np.bool_) else value).strip()


def _seconds(nanoseconds: int) -> str:
    whole, rest = divmod(abs(nanoseconds), 10**9)
    return f"{'-' if nanoseconds < 0 else ''}{whole}.{rest:09d}"


def _label(message_type: str, route: Route) -> Label:
    """Of an unknown type, a field's own name may say what it holds, as a table's header does."""
    name = ".".join(map(str, route))
    words, units = tuple(split_words(name)), _units_of(message_type)
    if unit := find_unit(units.get(name, "")):
        return Label(name, words, unit, unit.quantity)
    if units or route[0] in ("header", "layout"):
        return Label(name, words, None, Quantity.OTHER)
    own = parse_label(next(part for part in reversed(route) if isinstance(part, str)))
    return replace(own, text=name, words=own.words if len(route) == 1 else words)


def tabulate(
    path: Path, store: Any, message_type: str, recorded: Sequence[tuple[int, bytes]]
) -> tuple[list[Label], list[Row]]:
    """Messages as labels and rows. First come the stamp, if any, and the time of recording."""
    fullest = store.deserialize_cdr(max((data for _, data in recorded), key=len), message_type)
    routes = sorted(_routes(fullest), key=lambda route: route not in _STAMPS)
    check_size(path, cells=len(routes) * len(recorded))
    labels = [_label(message_type, route) for route in routes]
    rows = []
    for _, data in recorded:
        message = store.deserialize_cdr(data, message_type)
        rows.append([_cell(message, route) for route in routes])
    stamps = int(bool(routes) and routes[0] in _STAMPS)
    is_stamped = stamps and any(row[0].strip("0.") for row in rows)
    for row, (time_ns, _) in zip(rows, recorded, strict=True):
        row[:stamps] = [row[0], _seconds(time_ns)] if is_stamped else [_seconds(time_ns)]
    labels[:stamps] = [_STAMP, _RECORDED] if is_stamped else [_RECORDED]
    return labels, rows
