"""A scenario that has been read, checked and resolved."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from platoon_nodes.core.columns import tuples
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.settings import part
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import LAWS, MEASURED_ACCELERATIONS
from platoon_nodes.onboard.spacing import driver_gap
from platoon_nodes.onboard.topology import FOLLOWER, LINKS, Hears, Link, links_into, named
from platoon_nodes.scenario.can_schema import Can
from platoon_nodes.scenario.document import (
    LINK,
    TRAFFIC_EVENTS,
    CheckKeys,
    Document,
    Event,
    Fault,
    LinkKeys,
    OneLink,
    Outage,
    newcomers,
)
from platoon_nodes.scenario.hears import offsets_of
from platoon_nodes.scenario.inputs import RecordedLink, choose
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.paths import file_keys, plugin_blocks, with_files
from platoon_nodes.scenario.radio_schema import CAM, DEFAULT_RATE
from platoon_nodes.scenario.sumo import SumoRoad
from platoon_nodes.scenario.vehicle_schema import Vehicle, fmu_keys
from platoon_nodes.tables.bag import packed
from platoon_nodes.tables.delivery import DeliveryTable
from platoon_nodes.world.motion.disturbance import Disturbances
from platoon_nodes.world.motion.leader import Profile
from platoon_nodes.world.motion.road import Route

DRIVER_KEYS = ("standstill_gap", "headway", "desired_speed", "exponent")
# Added to a list position, to keep each kind of random choice of vehicles apart.
OUTAGE_SALT, _FAULT_SALT, CHECK_SALT = 1 << 32, 2 << 32, 3 << 32


def rest_gap(vehicle: Vehicle, length_ahead: float, speed: float) -> float:
    """The gap at which a vehicle's own law is at rest."""
    law = vehicle["controller"]
    if law["type"] == "idm":
        return driver_gap(speed, *(by_name(law, key) for key in DRIVER_KEYS))
    if law.get("headway") is None:
        return float(vehicle["spacing"] - length_ahead)
    return float(law["standstill_gap"] + law["headway"] * speed)


@dataclass(frozen=True)
class Check:
    """One line of `expect`. Its steps include both ends."""

    name: str
    limit: float
    is_floor: bool
    first_step: int
    last_step: int
    vehicles: np.ndarray
    label: str
    is_of_all: bool  # it names no vehicles


def _check_blocks(given: float | CheckKeys | list[CheckKeys]) -> list[CheckKeys]:
    if isinstance(given, list):
        return given
    if isinstance(given, dict):
        return [given]
    return [{"limit": given, "from": None, "to": None, "vehicles": "all"}]


@dataclass(eq=False)
class Scenario:
    """A checked scenario.

    `document` has every key, with absolute paths, and `vehicles[i]` is vehicle i's whole block.
    """

    name: str
    document: Document = field(repr=False)
    vehicles: list[Vehicle] = field(repr=False)
    leader: Profile = field(repr=False)
    road: Route = field(repr=False)
    disturbances: Disturbances = field(repr=False)
    traces: dict[str, RecordedLink] = field(repr=False)
    notes: list[str] = field(repr=False)
    delivery: DeliveryTable | None = field(default=None, repr=False)  # of a measured channel
    sumo: SumoRoad | None = field(default=None, repr=False)

    @property
    def count(self) -> int:
        """The followers, with any newcomers, and the slots for SUMO's vehicles."""
        return len(self.vehicles) - 1

    @property
    def own_count(self) -> int:
        """`count`, but for the slots for SUMO's vehicles, which come last."""
        return self.document["platoon"]["count"] if self.sumo else self.count

    @property
    def sumo_slots(self) -> range:
        """The slots that hold SUMO's nearest vehicles."""
        return range(self.own_count + 1, self.count + 1)

    @property
    def seed(self) -> int:
        """That of every random draw."""
        return self.document["seed"]

    @cached_property
    def period_ns(self) -> int:
        """The length of a step."""
        return to_ns(self.document["period"])

    @property
    def period(self) -> float:
        """That length in s, rounded as `period_ns` is."""
        return self.period_ns / 1e9

    @cached_property
    def steps(self) -> int:
        """How many periods the run lasts."""
        return round(to_ns(self.document["duration"]) / self.period_ns)

    @property
    def duration(self) -> float:
        """In s, rounded to whole periods."""
        return self.time_of(self.steps)

    @property
    def realtime(self) -> bool:
        """Whether the clock paces the run."""
        return bool(self.document["realtime"])

    @property
    def start_speed(self) -> float:
        """The leader's, in m/s. A follower adds its `speed_offset`."""
        return float(self.leader.speed(0.0))

    def time_of(self, step: int) -> float:
        """The time of a step, in s."""
        return step * self.period_ns / 1e9

    def step_at(self, time: float) -> int:
        """The first step at or after a time."""
        return -(-to_ns(time) // self.period_ns)

    @cached_property
    def _kinds(self) -> tuple[list[Vehicle], np.ndarray]:
        special = [*self.document["vehicles"], *self.sumo_slots[:1]]
        kind_of = np.zeros(self.count + 1, np.int64)
        kind_of[special] = np.arange(1, len(special) + 1)
        kind_of[self.sumo_slots.start :] = len(special)
        return [self.vehicles[index] for index in [int(np.argmin(kind_of)), *special]], kind_of

    def column(self, read: Callable[[Vehicle], object]) -> np.ndarray:
        """`read(block)` for each vehicle from the leader on, called once for each kind."""
        blocks, kind_of = self._kinds
        return np.array([read(block) for block in blocks])[kind_of]

    def values(self, key: str, absent: object = None) -> np.ndarray:
        """A key such as `noise.gap` for each vehicle, with `absent` where it has none."""

        def read(value: object) -> object:
            for name in key.split("."):
                value = value.get(name) if isinstance(value, dict) else None
            return absent if value is None else value

        return self.column(read)

    def has(self, key: str) -> np.ndarray:
        """For each vehicle, whether it has a block such as `shield`."""
        return self.column(lambda vehicle: vehicle.get(key) is not None)

    def distinct_followers(self) -> list[int]:
        """A follower for each pairing of a kind of vehicle with the kind ahead of it."""
        special = self.document["vehicles"]
        near = {index + shift for index in [0, *special] for shift in (0, 1, 2)}
        return sorted(index for index in near if 0 < index <= self.own_count)

    def spread(self, values: Sequence[float], firsts: Sequence[int]) -> np.ndarray:
        """For each follower from 1 on, the value of the last of `firsts` that is not behind it."""
        return np.repeat(values, np.diff([*firsts, self.count + 1]))

    @cached_property
    def hears(self) -> Hears:
        """Each vehicle's offsets. It is one empty tuple where all have the standard links."""
        blocks, kind_of = self._kinds
        by_kind = tuples(len(blocks))
        for kind, block in enumerate(blocks):
            by_kind[kind] = offsets_of(block["controller"].get("hears"))
        if not any(by_kind):
            return ()
        found: np.ndarray = by_kind[kind_of]
        found[0] = ()
        return found

    def hears_of(self, index: int) -> tuple[int, ...]:
        """One vehicle's offsets, which are none where it has the standard links."""
        return self.hears if isinstance(self.hears, tuple) else self.hears[index]

    @cached_property
    def links(self) -> dict[str, Link]:
        """The links into each vehicle, from the leader on, in a platoon that keeps its order."""
        return links_into(np.arange(self.count + 1), self.count, self.hears)

    def senders(self, index: int) -> dict[str, int]:
        """Whom one vehicle hears there, by link."""
        return {name: int(x.sender[index]) for name, x in self.links.items() if x.exists[index]}

    def senders_read(self, index: int) -> dict[str, int]:
        """The same for the links that its law reads. Vehicle 1 may read its one link as two."""
        reads = LAWS[self.vehicles[index]["controller"]["type"]].reads
        return {
            name: int(link.sender[index])
            for name, link in self.links.items()
            if (link.is_read[index] if np.ndim(link.is_read) else link.is_read)
            and (name in reads or name not in LINKS)
            and (name != FOLLOWER or index < self.count)
        }

    @cached_property
    def far_count(self) -> int:
        """The most far links that any vehicle has."""
        return len(named(self.hears)) - len(LINKS)

    @property
    def reach(self) -> int:
        """How many vehicles news can pass in one step, but for the leader's."""
        return max(int(np.abs(link.offset).max()) for link in self.links.values())

    @cached_property
    def uses_measured(self) -> bool:
        """Whether any law reads the accelerations that its neighbours measure."""
        laws = self.column(lambda v: MEASURED_ACCELERATIONS in LAWS[v["controller"]["type"]].reads)
        return bool(laws[1:].any())

    def link(self, sender: int, receiver: int) -> LinkKeys:
        """The keys of one link, but for outages."""
        return part(LinkKeys, {**self.common_link, **self._links.get((sender, receiver), {})})

    @cached_property
    def common_link(self) -> LinkKeys:
        """The keys that `network` gives every link. Under CAM, the rate is that of the checks."""
        keys = {k: v for k, v in self.document["network"].items() if k in LINK.keys}
        return LINK(keys | {"rate": DEFAULT_RATE} if keys.get("rate") == CAM else keys)

    @cached_property
    def _links(self) -> dict[tuple[int, int], OneLink]:
        links = self.document["network"].get("links", [])
        return {(link["from"], link["to"]): link for link in links}

    @property
    def link_models(self) -> list[LinkKeys]:
        """The keys of the common link, and of each that is listed."""
        return [self.common_link, *(self.link(*ends) for ends in self._links)]

    @property
    def longest_delay(self) -> float:
        """That any link can give a beacon, in s."""

        def longest(link: LinkKeys) -> float:
            recorded = self.traces[repr(link["trace"])]["trace"] if link["trace"] else ()
            return float(link["delay"] + link["jitter"] + max((0.0, *recorded)))

        return max(map(longest, self.link_models))

    def chosen(self, block: Outage | Fault | Event | CheckKeys, salt: int) -> np.ndarray:
        """The vehicles that a block names. `salt` tells one random choice from another."""
        return choose(block["vehicles"], self.own_count, self.seed, salt)

    @cached_property
    def faults(self) -> list[tuple[Fault, np.ndarray]]:
        """Each entry of `faults`, with the vehicles that it befalls."""
        listed = enumerate(self.document["faults"])
        return [(fault, self.chosen(fault, _FAULT_SALT + number)) for number, fault in listed]

    @cached_property
    def uses_links(self) -> bool:
        """Whether any beacon can be late or missing."""
        return (
            bool(self.document["network"])
            or self.realtime
            or self.uses_facts
            or not self.values("beacons")[self.is_member].all()
            or any(fault["type"] == "dead_controller" for fault in self.document["faults"])
        )

    @property
    def is_member(self) -> np.ndarray:
        """For each vehicle, whether it is no stranger. Nobody waits for a stranger's beacons."""
        return ~np.isin(np.arange(self.count + 1), self.strangers)

    @property
    def strangers(self) -> list[int]:
        """The vehicles that are in no platoon: those that cut in by an event, or SUMO's."""
        entering = newcomers(self.document).items()
        return [*(index for index, kind in entering if kind == "cut_in"), *self.sumo_slots]

    @cached_property
    def uses_traffic(self) -> bool:
        """Whether an event changes the order, the members or the spacing, or tuning or SUMO may."""
        events, is_open = self.document["events"], self.document["rig"]["tuning"] or self.sumo
        return bool(is_open) or any(event["type"] in TRAFFIC_EVENTS for event in events)

    @property
    def changed_by(self) -> str:
        """Why `uses_traffic` holds, as the end of a sentence."""
        return "in SUMO's traffic" if self.sumo else "by events or rig.tuning"

    @property
    def uses_road(self) -> bool:
        """Whether the road has a hill, an end or a speed limit."""
        return not self.road.is_flat or min(self.road.end, self.road.speed_limit) < np.inf

    @cached_property
    def uses_safety(self) -> bool:
        """Whether any follower has the safety logic."""
        return bool(self.has("safety")[1:].any())

    @cached_property
    def uses_noise(self) -> bool:
        """Whether any follower's sensors are noisy."""
        return bool(self.column(lambda vehicle: any(vehicle["noise"].values()))[1:].any())

    @cached_property
    def uses_shield(self) -> bool:
        """Whether any follower has a shield."""
        return bool(self.has("shield")[1:].any())

    @cached_property
    def uses_facts(self) -> bool:
        """Whether any shield uses what the beacons of the vehicle ahead tell of its brakes."""
        return self.uses_shield and bool((self.values("shield.beacon_age", -1.0)[1:] >= 0).any())

    @cached_property
    def uses_brakes(self) -> bool:
        """Whether any vehicle has brakes that act apart from its drive."""
        return bool(self.has("brakes").any())

    @cached_property
    def uses_slipstream(self) -> bool:
        """Whether any vehicle's drag depends on its gaps."""
        return bool(self.has("slipstream").any())

    @cached_property
    def uses_powertrains(self) -> bool:
        """Whether any vehicle's fuel or electricity is counted."""
        return bool(self.has("powertrain").any())

    @cached_property
    def is_live(self) -> bool:
        """Whether readings may come late or unevenly for reasons outside the scenario."""
        return self.realtime or bool(self.outsiders)

    @property
    def moves_by_model(self) -> np.ndarray:
        """For each vehicle, whether no `dynamics` replace the built-in ones. None move a leader."""
        found = self.column(lambda vehicle: not vehicle["dynamics"])
        found[0] = True
        return found

    @property
    def steps_model(self) -> np.ndarray:
        """As `moves_by_model`, and also where an FMU then corrects what that model has done."""
        found = self.column(lambda v: not v["dynamics"] or fmu_keys(v) is not None)
        found[0] = True
        return found

    @property
    def leader_is_vehicle(self) -> bool:
        """Whether it moves by commands, within its limits, and not exactly by its profile."""
        return self.document["leader"]["driven"] or 0 in self.outsiders

    @cached_property
    def peak_disturbance(self) -> float:
        """In m/s², on any vehicle."""
        return float(self.disturbances.bound().max())

    @cached_property
    def uses_plugins(self) -> bool:
        """Whether any follower runs a user's code or an FMU."""
        return bool(self.column(lambda v: bool(v["dynamics"]) or any(plugin_blocks(v)))[1:].any())

    @property
    def outsiders(self) -> dict[int, str]:
        """The role of each vehicle that an outside program serves."""
        special = self.document["vehicles"]
        return {index: role for index, block in special.items() if (role := block.get("external"))}

    @property
    def plants(self) -> list[int]:
        """The vehicles whose bodies are outside, in order."""
        return sorted(index for index, role in self.outsiders.items() if role == "plant")

    def can_of(self, index: int) -> Can:
        """The `can` block of a vehicle that has one."""
        block = self.vehicles[index]["can"]
        assert block is not None
        return block

    @cached_property
    def checks(self) -> list[Check]:
        """The lines of `expect`."""
        checks: list[Check] = []
        for name, value in self.document["expect"].items():
            for block in _check_blocks(value):
                checks.append(self._check(name, block, CHECK_SALT + len(checks)))
        return checks

    def _check(self, name: str, block: CheckKeys, salt: int) -> Check:
        is_count = name in ("collisions", "safe_stops", "manoeuvre_time")
        start = 0.0 if is_count else self.document["metrics"]["from"]
        first = self.step_at(start if block["from"] is None else block["from"])
        last = min(to_ns(block["to"]) // self.period_ns, self.steps)
        vehicles = self.chosen(block, salt)
        is_floor = METRICS[name].lower_is_worse
        label = f"{name} {'≥' if is_floor else '≤'} {block['limit']:g}"
        if first or block["from"] is not None or block["to"] is not None:
            label += f" from {self.time_of(first):g} to {self.time_of(last):g} s"
        if not (is_of_all := block["vehicles"] == "all"):
            label += f" for vehicles {', '.join(map(str, vehicles[:12]))}"
        elif self.sumo and name in ("collisions", "min_gap"):  # the leader's and the strangers' too
            vehicles = np.arange(self.count + 1)
        return Check(name, block["limit"], is_floor, first, last, vehicles, label, is_of_all)

    @property
    def files(self) -> list[Path]:
        """Every file that the document names."""
        return sorted({Path(block[key]) for block, key, _ in file_keys(self.document)})

    @cached_property
    def fingerprint(self) -> str:
        """The same on every host that has this scenario, wherever its files are kept."""
        content = with_files(
            self.document, lambda path: hashlib.sha256(packed(Path(path))).hexdigest()
        )
        ordered = {**content, "vehicles": sorted(content["vehicles"].items())}
        return hashlib.sha256(json.dumps(ordered, sort_keys=True).encode()).hexdigest()[:16]
