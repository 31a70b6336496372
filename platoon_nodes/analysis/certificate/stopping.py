"""The shield's proof: no gap falls below the margin, whatever any law or radio does.

docs/shield.md has the proof. This checks that a scenario meets its premises.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import compress

import numpy as np

from platoon_nodes.analysis.certificate import known_keys, premises, traffic
from platoon_nodes.analysis.certificate.imperfections import noise_conditions
from platoon_nodes.analysis.certificate.known_keys import unknown_keys
from platoon_nodes.analysis.certificate.pairs import Pairs
from platoon_nodes.analysis.certificate.traffic import CutIn
from platoon_nodes.core.rounding import at_least, at_most, finite
from platoon_nodes.results.summary import Manoeuvre, ShieldProof
from platoon_nodes.scenario import limits
from platoon_nodes.scenario.document import SCENARIO
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.layout.shield import read_sensors
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import shields_behind_leader
from platoon_nodes.scenario.transport import transport_of
from platoon_nodes.scenario.vehicle_schema import VEHICLE
from platoon_nodes.scenario.vehicles import is_unaided_person

_MOST_UNSHIELDED = 2000  # pairings of kinds for which safe gaps are found, where none is asked for
_MOST_NAMED = 3


@dataclass(frozen=True)
class Neediest:
    """The follower with the greatest safe gap."""

    vehicle: int
    safe_gap: float  # m
    parts: list[tuple[str, float]]  # each cause, and the metres that it adds to those before


@dataclass(frozen=True)
class Stopping:
    """What the shield's proof says of a scenario, and what it rests on."""

    reasons: list[str]  # why the margin is not proved
    is_used: bool  # whether any vehicle has a shield
    is_covered: bool = True
    proved: np.ndarray | None = None  # whether each follower's gap is, from follower 1 on
    margin: float | None = None  # m, the least of any follower
    speed: float | None = None  # m/s, that the gaps are for
    safe_gaps: np.ndarray | None = None  # m, from follower 1 on; infinite where none is safe
    neediest: Neediest | None = None
    warning: str | None = None  # that a vehicle with no shield drives under its safe gap
    premises: list[str] = field(default_factory=list)
    conditions: list[str] = field(default_factory=list)  # premises that a run might not keep
    trust: str | None = None  # the premise on beacons and clocks, where a shield uses them
    idealised: list[str] = field(default_factory=list)  # what it rests on that no vehicle has
    fastest_with_nothing_in_sight: float = math.inf  # m/s, that the radars' range allows
    cut_ins: list[CutIn] = field(default_factory=list)
    is_fixed: bool = True  # the platoon keeps its order and spacing
    is_in_sumo: bool = False
    has_changes: bool = False  # some safe gap is not the one behind the vehicle ahead at the start
    pairs: Pairs | None = field(default=None, compare=False, repr=False)  # that these came from

    @property
    def gaps(self) -> SafeGaps | None:
        return self.pairs.gaps if self.pairs else None

    @property
    def holds(self) -> bool:
        return not self.reasons

    @property
    def proved_for(self) -> list[int]:
        """The followers whose gaps are proved. Where the proof holds, that is all of them."""
        return [] if self.proved is None else (np.flatnonzero(self.proved) + 1).tolist()

    def withdrawn(self, why: list[str]) -> "Stopping":
        proved = None if self.proved is None else np.zeros_like(self.proved)
        return replace(self, reasons=[*why, *self.reasons], proved=proved)

    def to_json(self) -> ShieldProof:
        """The `shield` of a certificate."""
        gaps, most = self.safe_gaps, self.neediest
        found: ShieldProof = {
            "holds": self.holds,
            "proved": None if self.proved is None else self.proved.tolist(),
            "margin": self.margin,
            "safe_gaps": None if gaps is None else [finite(gap) for gap in gaps.tolist()],
            "reasons": self.reasons,
            "speed": self.speed,
            "needs_most": most.vehicle if most else None,
            "made_of": [{"cause": why, "gap": gap} for why, gap in most.parts] if most else None,
            "warning": self.warning,
            "assumptions": [*self.premises, *self.conditions],
            "conditional_on": "; ".join(self.conditions) or None,
            "idealised": self.idealised,
            "fastest_with_nothing_in_sight": finite(self.fastest_with_nothing_in_sight),
        }
        if self.cut_ins:
            found["cut_ins"] = [*map(asdict, self.cut_ins)]
        return found


def not_covered(scenario: Scenario) -> list[str]:
    """What a scenario holds that the shield's proof does not model."""
    reasons: dict[str, int] = {}
    for index in [0, *scenario.distinct_followers()]:
        vehicle = scenario.vehicles[index]
        if vehicle["external"] == "plant":
            reasons.setdefault("has an outside plant, which may not move as its keys say", index)
        if index and vehicle["dynamics"]:
            reasons.setdefault("has dynamics of its own, which the shield does not predict", index)
        for key in unknown_keys(vehicle, known_keys.SHIELDED_VEHICLE, VEHICLE):
            reasons.setdefault(f"has `{key}`", index)
    found = [f"vehicle {index} {reason}" for reason, index in reasons.items()]
    unread = {"position"}.difference(read_sensors(scenario))
    faults = [f["type"] for f in scenario.document["faults"] if f.get("sensor") not in unread]
    found += [f"the scenario has a {kind.replace('_', ' ')}" for kind in dict.fromkeys(faults)]
    attacks = scenario.document["network"].get("attacks", [])
    if scenario.uses_facts and any(attack.get("field") == "speed" for attack in attacks):
        found.append("a beacon lies about its speed, and shield.beacon_age trusts that")
    unknown = unknown_keys(scenario.document, known_keys.SHIELDED_SCENARIO, SCENARIO)
    return found + [f"the scenario has `{key}`" for key in unknown]


def _beyond_allowance(
    scenario: Scenario, gaps: SafeGaps, disturbance: float, leader_braking: float
) -> Iterator[str]:
    allowed = {index: gaps.settings(index)["shield.disturbance"] for index in gaps.followers}
    if (least := min(allowed.values())) < disturbance:
        yield (
            f"the shield of vehicle {min(allowed, key=allowed.__getitem__)} allows for a "
            f"disturbance of {at_least(least)} m/s², not {at_most(disturbance)}; raise "
            "shield.disturbance"
        )
    braking = limits.leader_braking(scenario)
    is_exceeded = braking < leader_braking and not scenario.leader_is_vehicle
    if is_exceeded and shields_behind_leader(scenario):
        yield (
            f"the shield allows for a leader that brakes at {at_least(braking)} m/s², not "
            f"{leader_braking:g}; widen vehicles.0.acceleration_limits"
        )


def _starting_inside(scenario: Scenario, gaps: SafeGaps) -> tuple[np.ndarray, list[str]]:
    """Which followers start inside the safe gap of their shield, and the worst in words."""
    starts = {index: gaps.at_start(index) for index in gaps.distinct_starts()}
    is_inside = [
        scenario.vehicles[index]["shield"] is not None and not gap >= needed
        for index, (gap, needed) in starts.items()
    ]
    inside = sorted(compress(starts, is_inside), key=lambda i: starts[i][0] - starts[i][1])
    reasons = [
        f"vehicle {index} starts {at_least(round(starts[index][0], 9))} m behind the one ahead, "
        + (
            f"inside its safe gap of {at_most(starts[index][1])} m"
            if starts[index][1] < math.inf
            else "beyond its radar's range, and too fast to stop for what may stand there"
            if gaps.of(index).is_out_of_range(starts[index][0])
            else "where the slopes differ too much for its brakes"
        )
        for index in inside[:_MOST_NAMED]
    ]
    if inside[_MOST_NAMED:]:
        reasons.append("other vehicles start inside their safe gaps too")
    firsts = [*starts, scenario.document["platoon"]["count"] + 1]
    return scenario.spread([*is_inside, False], firsts), reasons


def _conditions(scenario: Scenario, gaps: SafeGaps) -> Iterator[str]:
    vehicles = [scenario.vehicles[index] for index in gaps.followers]
    yield from noise_conditions(vehicles, read_sensors(scenario))
    if braking_limit(scenario.vehicles[0]) == math.inf and not scenario.leader_is_vehicle:
        braking = at_least(gaps.settings(1)["shield.ahead.braking"])
        yield (
            f"the leader brakes by at most {braking} m/s², though it has no braking limit (see "
            "vehicles.0.acceleration_limits)"
        )
    if scenario.uses_facts and transport_of(scenario):
        yield "the radio passes on only true beacons, since nothing proves who sent a datagram"
    if scenario.realtime:
        allowed = min(gaps.settings(index)["shield.reaction_time"] for index in gaps.followers)
        yield f"no command is more than {allowed:g} s late, and the rig makes no safe stop"
    elif scenario.outsiders:
        yield "the rig makes no safe stop"


def _warning(scenario: Scenario, gaps: SafeGaps, safe: np.ndarray) -> str | None:
    def cruising(index: int) -> float:
        length = scenario.vehicles[index - 1]["length"]
        return rest_gap(scenario.vehicles[index], length, gaps.top_speed)

    short = {
        index: safe[index - 1] - cruising(index)
        for index in gaps.starters
        if not scenario.vehicles[index]["shield"] and safe[index - 1] < math.inf
    }
    if max(short.values(), default=0.0) <= 1e-9:
        return None
    index = max(short, key=short.__getitem__)
    return (
        f"Vehicle {index} keeps a gap of {cruising(index):.3g} m at {gaps.top_speed:.3g} m/s, "
        f"under the {at_most(safe[index - 1], 3)} m that an emergency stop needs, and has no "
        "shield."
    )


def has_safe_gaps(scenario: Scenario) -> bool:
    limits = scenario.column(braking_limit)[1 : scenario.own_count + 1]
    is_quick = scenario.uses_shield or len(scenario.distinct_followers()) <= _MOST_UNSHIELDED
    return bool(np.isfinite(limits).any()) and is_quick


def stopping(
    scenario: Scenario,
    disturbance: float | None = None,
    leader_braking: float | None = None,
    manoeuvres: Sequence[Manoeuvre] | None = None,
) -> Stopping:
    """The stated bounds, in m/s², count where they are more than the scenario's own.

    `manoeuvres` are those of a run of the scenario.
    """
    bare = [i for i in scenario.distinct_followers() if not scenario.vehicles[i]["shield"]]
    automated = [index for index in bare if not is_unaided_person(scenario.vehicles[index])]
    reasons = [f"vehicle {index} has no shield" for index in automated[:1]]
    if not scenario.uses_shield:
        reasons = ["the scenario has no shield"]
    if not has_safe_gaps(scenario):
        why = f"over {_MOST_UNSHIELDED} kinds of vehicle"
        if np.isinf(scenario.column(braking_limit)[1 : scenario.own_count + 1]).all():
            why = "no braking limits"
        reasons.append(f"it has {why}, so no safe gap is worked out")
        return Stopping(reasons, is_used=False, is_fixed=not scenario.uses_traffic)
    disturbance = max(disturbance or 0.0, scenario.peak_disturbance)
    gaps = SafeGaps(scenario, disturbance, leader_braking or 0.0)
    uncovered = not_covered(scenario)
    reasons += [*uncovered, *list(dict.fromkeys(gaps.obstacles.values()))[:_MOST_NAMED]]
    proved = scenario.has("shield")[1:]
    if scenario.uses_shield:
        beyond = [*_beyond_allowance(scenario, gaps, disturbance, leader_braking or 0.0)]
        is_inside, inside = _starting_inside(scenario, gaps)
        reasons += [*beyond, *inside]
        proved &= ~is_inside & (not (uncovered or beyond))
    pairs = Pairs(scenario, gaps)
    safe = at_start = gaps.at(gaps.top_speed)[: scenario.own_count]
    conditions, cut_ins = list(_conditions(scenario, gaps)), []
    warning, neediest = _warning(scenario, gaps, safe), None
    if scenario.uses_traffic:
        cut_ins = traffic.cut_ins(scenario, EntryGaps(scenario, gaps), manoeuvres)
        unsafe = [one.text for one in cut_ins if one.is_obstacle and scenario.uses_shield]
        reasons += [*unsafe[:_MOST_NAMED], *traffic.leaders_obstacles(scenario)]
        # The vehicle behind one that leaves relies on that one's shield.
        leavers = limits.leavers(scenario) - {0}
        proved &= not unsafe and all(proved[index - 1] for index in leavers)
        conditions += traffic.conditions(scenario, cut_ins)
        safe = pairs.at_top_speed()
    # The parts of a gap are worked out behind the vehicle that a follower starts behind.
    index = int(np.argmax(np.where(np.isfinite(safe), safe, 0.0))) + 1
    if at_start[index - 1] == safe[index - 1] < math.inf:
        neediest = Neediest(index, float(safe[index - 1]), gaps.parts(index, gaps.top_speed))
    shielded = [index for index in gaps.followers if index not in bare]
    proved = proved[: scenario.own_count]
    return Stopping(
        reasons,
        is_used=scenario.uses_shield,
        is_covered=not uncovered,
        proved=proved,
        margin=min(gaps.settings(index)["shield.margin"] for index in shielded or gaps.followers),
        speed=gaps.top_speed,
        safe_gaps=safe,
        neediest=neediest,
        warning=warning,
        premises=list(premises.every(scenario, gaps, 0 < int(proved.sum()) < len(proved))),
        conditions=conditions,
        trust=premises.trust(gaps),
        idealised=premises.idealised(scenario, gaps),
        fastest_with_nothing_in_sight=gaps.fastest_with_nothing_in_sight(),
        cut_ins=cut_ins,
        is_fixed=not scenario.uses_traffic,
        is_in_sumo=scenario.sumo is not None,
        has_changes=not np.array_equal(safe, at_start),
        pairs=pairs,
    )
