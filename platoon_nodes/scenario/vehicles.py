"""Merging `platoon`, `vehicles`, gains files and the rig's rules into a block for each vehicle."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar, cast

from platoon_nodes.core.keys import Block, Invalid, at, mapping, vehicle_index
from platoon_nodes.onboard.control.laws import PROTOCOL
from platoon_nodes.onboard.settings import SAFETY_DEFAULTS
from platoon_nodes.scenario.can_schema import Can, CanProtection, checksum_blocks
from platoon_nodes.scenario.document import MAX_IN_TRAFFIC, TRAFFIC_EVENTS, Document, newcomers
from platoon_nodes.scenario.gains import (
    GainsFile,
    find_gains,
    read_gains,
    shipped_gains,
)
from platoon_nodes.scenario.paths import CODE_KEYS, find_file, plugin_blocks
from platoon_nodes.scenario.sumo import SumoKeys, slots_for
from platoon_nodes.scenario.vehicle_schema import (
    BODY_KEYS,
    PLATOON,
    VEHICLE,
    AnyVehicle,
    Limits,
    Plugin,
    Vehicle,
    fmu_keys,
)

# What a real vehicle is held to where its scenario sets no limit.
HARDWARE_ACCELERATION_LIMITS = (-9.0, 2.5)
HARDWARE_JERK_LIMIT = 30.0

# Blocks that differ in one of these have different keys, and are not merged.
FORM_KEYS = ("type", "fmu", *CODE_KEYS)

Keys = dict[str, object]  # of a block that is yet to be checked
Checked = TypeVar("Checked", bound=AnyVehicle)

_PERSON = "idm"  # the law that stands for a human driver
LEADER_KEYS = {*BODY_KEYS, "length", "height", "mass", "beacons", "external"}
LEADER_KEYS |= {"slipstream", "powertrain"}
# What a stranger is, unless its entry in `vehicles` says otherwise.
_STRANGER: Keys = {"beacons": False, "controller": {"type": "acc"}}


def ends_of(limits: Limits | None) -> tuple[float, float]:
    """The least and the greatest of a pair of limits. One that is not given is infinite."""
    low, high = limits or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def is_unaided_person(vehicle: Vehicle) -> bool:
    """Whether a human driver has it, with no shield. No gap is proved for such a vehicle."""
    return vehicle["controller"]["type"] == _PERSON and not vehicle["shield"]


def has_node(vehicle: Vehicle) -> bool:
    """Whether a node of ours sends and hears its beacons. An ECU has one in its gateway."""
    return vehicle["external"] != "controller" or vehicle["can"] is not None


def is_same_form(one: Mapping[str, object], other: Mapping[str, object]) -> bool:
    """Whether two blocks have the same type and run the same code, whatever their constants."""
    return all(one.get(key) == other.get(key) for key in FORM_KEYS)


def _as_driven(block: Vehicle, own: Mapping[str, object]) -> Vehicle:
    """A person has a shield only where that vehicle's own entry asks for one."""
    is_person = block["controller"]["type"] == _PERSON
    return {**block, "shield": None} if is_person and "shield" not in own else block


def _merge(base: Mapping[str, object], changes: Mapping[str, object]) -> Keys:
    merged = dict(base)
    for key, value in changes.items():
        old = base.get(key)
        if isinstance(old, dict) and isinstance(value, Mapping):
            merged[key] = _merge(old, value) if is_same_form({**old, **value}, old) else dict(value)
        else:
            merged[key] = value
    return merged


def _difference(block: Mapping[str, object], base: Mapping[str, object], given: Keys) -> Keys:
    """What to merge into `base` to get `block`: the keys that were given, and any that differ."""
    kept = {key: x for key, x in block.items() if key in given or x != base.get(key)}
    for key, value in kept.items():
        old = base.get(key)
        if isinstance(value, dict) and isinstance(old, dict) and is_same_form(value, old):
            inner = given.get(key)
            kept[key] = _difference(value, old, inner if isinstance(inner, dict) else {})
    return kept


class _Resolver:
    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders
        self._files: dict[Path, GainsFile] = {}

    def controller(self, block: Mapping[str, object]) -> tuple[Keys, GainsFile | None]:
        """A vehicle's own controller keys, and apart from them its gains file."""
        with at("controller"):
            keys = mapping(block.get("controller"))
            if (name := keys.pop("gains", None)) is None:
                return keys, None
            with at("gains"):
                path = find_gains(name, self.folders)
                if path not in self._files:
                    self._files[path] = read_gains(path)
                return self._files[path].beside(keys), self._files[path]

    def check(self, schema: Block[Checked], block: Keys) -> Checked:
        law = mapping(block["controller"])
        if law.get("type", PROTOCOL) == PROTOCOL:
            block = {**block, "controller": {**shipped_gains(), **law}}
        checked = schema(block)
        checked["controller"].pop("gains", None)
        for key, plugin in plugin_blocks(checked):
            with at(key, "file"):
                plugin["file"] = self._module_file(plugin)
        if unit := fmu_keys(checked):
            with at("dynamics", "fmu"):
                unit["fmu"] = str(find_file(unit["fmu"], self.folders))
        can = cast(Can | None, checked.get("can"))
        for keys, checksum in checksum_blocks(can):
            with at(*keys, "file"):
                checksum["file"] = self._module_file(checksum)
        if can and can["dbc"]:
            with at("can", "dbc"):
                can["dbc"] = str(find_file(can["dbc"], self.folders))
        low, high = ends_of(checked["speed_limits"])
        if low > high:
            raise Invalid("expected the least speed first", ["speed_limits"])
        return checked

    def _module_file(self, plugin: Plugin | CanProtection) -> str | None:
        """A module beside the scenario comes before an installed one."""
        if plugin["file"]:
            return str(find_file(plugin["file"], self.folders))
        try:
            module = str(plugin.get("class") or plugin["function"]).partition(":")[0]
            name = module.replace(".", "/") + ".py"
            return str(find_file(name, self.folders))
        except Invalid:
            return None


def _checked_newcomers(document: Document) -> dict[int, str]:
    found, count = newcomers(document), document["platoon"]["count"]
    if document["rig"]["tuning"] and count > MAX_IN_TRAFFIC:
        raise Invalid(
            f"a platoon that changes has at most {MAX_IN_TRAFFIC} followers", ["rig", "tuning"]
        )
    for number, event in enumerate(document["events"]):
        if event["type"] in TRAFFIC_EVENTS and count + len(found) > MAX_IN_TRAFFIC:
            message = f"a platoon that changes has at most {MAX_IN_TRAFFIC} followers and newcomers"
            raise Invalid(message, ["events", number])
        if event.get("vehicle") in found and event["vehicle"] > count + len(found):
            free = min(set(range(count + 1, count + len(found) + 1)) - found.keys())
            message = f"newcomers take the numbers after platoon.count ({count}); {free} is free"
            raise Invalid(message, ["events", number, "vehicle"])
    return found


def _given_vehicles(document: Document, count: int) -> dict[int, Keys]:
    given: dict[int, Keys] = {}
    for key, block in document["vehicles"].items():
        with at("vehicles", key):
            index = vehicle_index(key)
            if index > count or index in given:
                more = ", and the newcomers of `events`" if document["events"] else ""
                last = f"platoon.count{more} ({count})"
                raise Invalid(f"expected each vehicle once, from 0 to {last}")
            given[index] = mapping(block)
    return given


def _check_role(index: int, given: Mapping[str, object], block: Vehicle) -> None:
    if index == 0:
        for key in given.keys() - LEADER_KEYS:
            raise Invalid(f"the leader takes only {', '.join(sorted(LEADER_KEYS))}", [key])
    if block["can"] is not None and block["external"] != "controller":
        raise Invalid("a can block goes beside `external: controller`", ["can"])


def _limit_hardware(block: Vehicle) -> None:
    given = block["acceleration_limits"] or (None, None)
    limits = zip(given, HARDWARE_ACCELERATION_LIMITS, strict=True)
    block["acceleration_limits"] = [default if own is None else own for own, default in limits]
    block["jerk_limit"] = block["jerk_limit"] or HARDWARE_JERK_LIMIT


def _apply_rig_rules(document: Document, given: dict[int, Keys]) -> None:
    """A bus runs in real time, and safety is on whenever something real is in the loop."""
    if any(block.get("can") is not None for block in given.values()):
        document["realtime"] = True
    has_outsider = any(block.get("external") for block in given.values())
    if has_outsider and document["realtime"] and document["safety"] is None:
        document["safety"] = SAFETY_DEFAULTS.copy()


def sumo_strangers(document: Document, keys: SumoKeys) -> list[Vehicle]:
    """A block for each slot that holds SUMO's vehicles. It is what a shield assumes of them."""
    count = document["platoon"]["count"]
    if count + (slots := slots_for(count)) > MAX_IN_TRAFFIC:
        most = (MAX_IN_TRAFFIC - slots_for(0)) // 3
        raise Invalid(f"expected at most {most} in SUMO's traffic", ["platoon", "count"])
    return [VEHICLE({**_STRANGER, "acceleration_limits": [-keys["braking"], 0.0]})] * slots


def resolve_vehicles(document: Document, folders: Sequence[Path]) -> list[Vehicle]:
    """A block for each vehicle from the leader on, of which equal ones are one object.

    The document's `platoon` and `vehicles` are left checked, with gains in place of their files.
    """
    resolver = _Resolver(folders)
    with at("platoon"):
        common_keys, common_file = resolver.controller(document["platoon"])
        controller = {**(common_file.common if common_file else {}), **common_keys}
        platoon = resolver.check(PLATOON, {**document["platoon"], "controller": controller})
    document["platoon"] = platoon
    entering = _checked_newcomers(document)
    count = platoon["count"] + len(entering)
    given = _given_vehicles(document, count)
    for index in (index for index, kind in entering.items() if kind == "cut_in"):
        given[index] = _merge(_STRANGER, given.get(index, {}))
    if document["leader"]["type"] == "topic":
        given.setdefault(0, {})
    if document["road"]["sumo"]:  # it must answer to the traffic ahead
        document["leader"]["driven"] = True
    _apply_rig_rules(document, given)
    base = {key: value for key, value in platoon.items() if key != "count"}
    base |= {
        "external": None,
        "can": None,
        "safety": document["safety"],
        "shield": document["shield"],
    }

    blocks, changes = [_as_driven(cast(Vehicle, base), {})] * (count + 1), {}
    designed = (
        {index for index in common_file.vehicles if 0 < index <= count} if common_file else ()
    )
    for index in sorted({*given, *designed}):
        own = given.get(index, {})
        with at("vehicles", index):
            keys, file = resolver.controller(own)
            if file and not file.of(index):
                raise Invalid(f"the file has no gains for vehicle {index}", ["controller", "gains"])
            if file:
                keys = {"type": PROTOCOL, **file.of(index), **keys}
            elif common_file and index in designed and keys.get("type", PROTOCOL) == PROTOCOL:
                fitted = common_file.of(index).items()
                keys = {**{k: v for k, v in fitted if k not in common_keys}, **keys}
            block = resolver.check(VEHICLE, _merge(base, {**own, "controller": keys}))
            _check_role(index, own, block)
            is_by_hand = index == 0 and document["leader"]["type"] == "topic"
            if is_by_hand or (block["external"] == "plant" and document["realtime"]):
                _limit_hardware(block)
            if block["safety"] is None and document["safety"] and document["realtime"]:
                block["safety"] = document["safety"]
        blocks[index], changes[index] = _as_driven(block, own), _difference(block, base, own)
    if common_file and not common_file.common:
        for index in range(1, count + 1):
            is_led = blocks[index]["controller"]["type"] == PROTOCOL
            if is_led and index not in designed and "controller" not in given.get(index, {}):
                message = f"the file has no gains for vehicle {index}; design them for this platoon"
                raise Invalid(message, ["platoon", "controller", "gains"])
    document["vehicles"] = cast(dict[int, Vehicle], changes)
    return blocks
