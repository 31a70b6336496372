"""A vehicle's `can` block, bound to its DBC. Whatever is wrong with either is found here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cantools.database.can import Message

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.files import CONFIG
from platoon_nodes.core.settings import with_named
from platoon_nodes.rig.can import j1939
from platoon_nodes.rig.can.adapter import unused_bitrates
from platoon_nodes.rig.can.database import Dbc, find_signal
from platoon_nodes.rig.can.field import Field
from platoon_nodes.rig.can.protection import Bits, Protection, build_protection
from platoon_nodes.rig.can.quantities import FROM_ECU, TO_ECU, check_range, si_factor
from platoon_nodes.scenario.can_schema import CAN, FRAME, Can, CanFrame, CanSignal
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.scenario.yaml_file import read_yaml

SHIPPED_DBC = CONFIG / "can" / "platoon.dbc"
DEFAULT_CYCLE = 0.02  # s
_ONLY_J1939 = "only a J1939 frame has addresses: it needs an extended id and j1939: true"


@dataclass
class Frame:
    """A message of the DBC, and what the scenario uses it for."""

    message: Message
    frame_id: int
    is_j1939: bool
    cycle: float
    on_demand: bool
    protection: Protection
    fields: dict[str, Field] = field(default_factory=dict)  # by quantity
    # By quantity: the raw numbers that other signals must have for it to be a request.
    conditions: dict[str, dict[str, set[float]]] = field(default_factory=dict)
    # By signal: from which time on it has which raw number.
    timed: dict[str, list[tuple[float, float]]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.message.name

    @property
    def identity(self) -> tuple[int, bool]:
        return self.frame_id, self.message.is_extended_frame

    @property
    def is_from_ecu(self) -> bool:
        return bool(FROM_ECU.keys() & self.fields)

    def plain_field(self, name: str) -> Field:
        return Field(find_signal(self.message, name), is_j1939=self.is_j1939)


@dataclass(frozen=True)
class CanMapping:
    """The frames that pass between the gateway and an ECU, in each direction."""

    to_ecu: list[Frame]
    from_ecu: list[Frame]
    full_drive: float  # the acceleration that a torque of 100% gives
    notes: list[str]  # what the user should know, though the run can go ahead

    @property
    def needs_fd(self) -> bool:
        return any(frame.message.is_fd for frame in self.to_ecu + self.from_ecu)

    @property
    def quantities(self) -> set[str]:
        """Those that the ECU is sent."""
        return {quantity for frame in self.to_ecu for quantity in frame.fields}

    @property
    def identities(self) -> set[tuple[int, bool]]:
        return {frame.identity for frame in self.to_ecu + self.from_ecu}


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Begin the message of any bad input found within with the key that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from error


def build_mapping(vehicle: Vehicle, key: str = "can") -> CanMapping:
    """The mapping of a resolved vehicle block. Errors name their keys from `key` down."""
    assert vehicle["can"] is not None
    block = vehicle["can"] if vehicle["can"]["dbc"] else _over_shipped(vehicle["can"])
    signals = {name: entry for name, entry in block["signals"].items() if entry}
    with at_key(f"{key}.dbc"):
        dbc = Dbc(Path(block["dbc"] or SHIPPED_DBC))
    with at_key(f"{key}.signals"):
        _check_quantities(signals)
    frames: dict[str, Frame] = {}
    heard = {entry["signal"].split(".")[0] for name, entry in signals.items() if name in FROM_ECU}
    for name, named_at in _used_messages(signals, block["frames"]).items():
        with at_key(f"{key}.{named_at}"):
            message = dbc.message(name)
        with at_key(f"{key}.frames.{name}"):
            frames[name] = _frame(message, block, dbc, is_sent=name not in heard)
    for quantity, entry in signals.items():
        with at_key(f"{key}.signals.{quantity}"):
            _bind(frames[entry["signal"].split(".")[0]], quantity, entry)
    for name, frame in frames.items():
        with at_key(f"{key}.frames.{name}"):
            _check_frame(frame, list(frames.values()))
    with at_key(f"{key}.drive_force"):
        full_drive = _full_drive(vehicle) if "torque" in signals else 0.0
    to_ecu = [frame for frame in frames.values() if not frame.is_from_ecu]
    if block["source_address"] is not None and not any(frame.is_j1939 for frame in to_ecu):
        raise InputError(f"{key}.source_address: {_ONLY_J1939}")
    return CanMapping(
        to_ecu=to_ecu,
        from_ecu=[frame for frame in frames.values() if frame.is_from_ecu],
        full_drive=full_drive,
        notes=[*dbc.notes, *_null_addresses(to_ecu), *unused_bitrates(block)],
    )


def _over_shipped(block: Can) -> Can:
    """The shipped DBC's mapping, changed by what the block says."""
    path = SHIPPED_DBC.with_suffix(".yaml")
    shipped = CAN(read_yaml(path))
    frames = shipped["frames"]
    for name, given in block["frames"].items():
        base = frames.get(name, given)
        changed = {key: value for key, value in given.items() if value is not None}
        frames[name] = with_named(base, changed | {"values": base["values"] | given["values"]})
    signals = {**shipped["signals"], **block["signals"]}
    return {**block, "signals": signals, "frames": frames}


def _check_quantities(signals: dict[str, CanSignal]) -> None:
    for name in signals:
        if name not in TO_ECU and name not in FROM_ECU:
            raise InputError(f"unknown key {name!r}; {suggest(name, [*TO_ECU, *FROM_ECU])}")
    if sorted(FROM_ECU.keys() & signals) not in (["command"], ["brake", "torque"]):
        raise InputError("map either command, or both brake and torque, to what the ECU sends")
    if not TO_ECU.keys() & signals:
        raise InputError("map something for the ECU to read, such as speed, gap and relative_speed")


def _used_messages(signals: dict[str, CanSignal], frames: dict[str, CanFrame]) -> dict[str, str]:
    """For each message, a key that names it."""
    used: dict[str, str] = {}
    for quantity, entry in signals.items():
        used.setdefault(entry["signal"].split(".")[0], f"signals.{quantity}")
    for name in frames:
        used.setdefault(name, f"frames.{name}")
    return used


def _frame(message: Message, block: Can, dbc: Dbc, *, is_sent: bool) -> Frame:
    keys = block["frames"].get(message.name) or FRAME({})
    wanted = dbc.declares_j1939(message) if block["j1939"] is None else block["j1939"]
    is_j1939 = wanted and message.is_extended_frame
    sender = keys["source_address"]
    if sender is None and is_sent and is_j1939:
        sender = block["source_address"]
    frame_id = _frame_id(message, is_j1939, sender, keys["destination_address"])
    with at_key("protection"):
        protection = build_protection(keys["protection"], message, frame_id)
    cycle = keys["cycle"] or max(message.cycle_time or 0, 0) / 1000 or DEFAULT_CYCLE
    frame = Frame(message, frame_id, is_j1939, cycle, keys["on_demand"], protection)
    for name, levels in keys["values"].items():
        with at_key("values"):
            signal = frame.plain_field(name)
            changes = levels if isinstance(levels, list) else [[0.0, levels]]
            frame.timed[name] = [(float(time), signal.level(level)) for time, level in changes]
    return frame


def _frame_id(message: Message, is_j1939: bool, sender: int | None, receiver: int | None) -> int:
    if (sender, receiver) != (None, None) and not is_j1939:
        raise InputError(_ONLY_J1939)
    if receiver is not None and j1939.destination(message.frame_id) is None:
        raise InputError(f"PGN {j1939.pgn(message.frame_id)} is a broadcast, with no destination")
    return j1939.readdressed(message.frame_id, sender, receiver)


def _null_addresses(sent: list[Frame]) -> Iterator[str]:
    for word, key, address_of in (
        ("from", "source_address in the can block", j1939.source),
        ("to", "destination_address under frames", j1939.destination),
    ):
        names = [
            f.name for f in sent if f.is_j1939 and address_of(f.frame_id) == j1939.NULL_ADDRESS
        ]
        if names:
            yield (
                f"the gateway sends {', '.join(names)} {word} the null address 0xFE, which an ECU "
                f"may ignore; set {key}"
            )


def _bind(frame: Frame, quantity: str, entry: CanSignal) -> None:
    signal = find_signal(frame.message, entry["signal"].split(".")[1])
    with at_key(entry["signal"]):
        factor = si_factor(entry["unit"] or signal.unit, {**TO_ECU, **FROM_ECU}[quantity])
        bound = Field(
            signal,
            factor=-factor if entry["negate"] else factor,
            is_j1939=frame.is_j1939,
            given_range=(ends[0], ends[1]) if (ends := entry["range"]) else None,
        )
    check_range(
        bound,
        quantity,
        entry["signal"],
        is_negated=entry["negate"],
        is_range_given=bool(entry["range"]),
    )
    if entry["when"] and quantity in TO_ECU:
        raise InputError("only command, brake and torque take `when`")
    frame.fields[quantity] = bound
    frame.conditions[quantity] = {
        name: {frame.plain_field(name).level(level) for level in levels}
        for name, levels in entry["when"].items()
    }


def _check_frame(frame: Frame, frames: list[Frame]) -> None:
    if frame.is_from_ecu and (frame.timed or TO_ECU.keys() & frame.fields):
        raise InputError("the ECU sends this frame, so the gateway cannot put values in it")
    if frame.on_demand and not (frame.is_from_ecu and "command" not in frame.fields):
        raise InputError("only the frame of brake or of torque can be on_demand")
    names = [bound.name for bound in frame.fields.values()] + list(frame.timed)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is given two meanings; keep one")
        if frame.protection.places() & set(Bits.of(find_signal(frame.message, name)).places):
            raise InputError(f"{name} lies where the protection puts its counter or checksum")
    for other in frames:
        if other is not frame and other.identity == frame.identity:
            raise InputError(f"{other.name} has the same identifier, {frame.frame_id:#x}")


def _full_drive(vehicle: Vehicle) -> float:
    if vehicle["can"] and vehicle["can"]["drive_force"]:
        return float(vehicle["can"]["drive_force"] / vehicle["mass"])
    strongest = (vehicle["acceleration_limits"] or (None, None))[1]
    if strongest is None:
        raise InputError(
            "give the force at the wheels for 100% torque, in N, or else acceleration_limits"
        )
    return float(strongest)
