"""What the shield's proof needs where the platoon changes. docs/traffic.md has the argument.

A leave keeps every plan safe, and a joiner is only let in beyond the safe gaps. That leaves the
strangers, whose places and speeds are judged here. Those of SUMO's traffic are not known
beforehand, so they are a condition, which each run checks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from platoon_nodes.analysis.certificate.beacon_age import summary_of
from platoon_nodes.core.rounding import at_least, at_most, finite
from platoon_nodes.results.summary import Collision, Manoeuvre, Summary
from platoon_nodes.results.words import describe_entry, unsafe_entries
from platoon_nodes.scenario.document import ENTRIES
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import Planned, traffic_plan

BY_RUN, IN_CRUISE = "in a run of this scenario", "in steady cruise"
_ROUNDING = 1e-6  # m/s²


@dataclass(frozen=True)
class CutIn:
    """Gaps are in m: `gap` is that of the vehicle behind the stranger. None is not known."""

    vehicle: int
    time: float
    ahead_of: int
    braking: float | None  # m/s², the most that the stranger is taken to brake, even at once
    source: str | None = None
    safe: bool | None = None
    speed: float | None = None
    gap: float | None = None
    safe_gap: float | None = None
    own_gap: float | None = None
    own_safe_gap: float | None = None

    @property
    def is_obstacle(self) -> bool:
        """Whether it is unsafe, or cannot be judged yet."""
        return self.safe is False or self.source is None

    @property
    def text(self) -> str:
        who = f"vehicle {self.vehicle} cuts in at {self.time:g} s"
        if self.source is None:
            return f"{who}, at a place that only a run on the rig can tell"
        if self.gap is None or self.own_gap is None:
            return f"vehicle {self.vehicle} finds no way to cut in at {self.time:g} s {self.source}"
        if self.safe is None:
            return f"{who}, and no gap is proved for it or the vehicle behind it"
        verdict = "safe" if self.safe else "not safe"
        return (
            f"{who} at {self.speed:.4g} m/s, which is {verdict} {self.source}: "
            f"vehicle {self.ahead_of} has {_against(self.gap, self.safe_gap)}, and the stranger "
            f"{_against(self.own_gap, self.own_safe_gap)}, if that brakes by at most "
            f"{self.braking:g} m/s²"
        )


def _against(gap: float, safe: float | None) -> str:
    needs = "no gap is proved" if safe is None else f"it needs {at_most(safe)} m"
    return f"{at_least(round(gap, 9))} m where {needs}"


def _in_cruise(scenario: Scenario, gaps: EntryGaps, planned: Planned, found: CutIn) -> CutIn:
    """For a rig, which cannot be run here. After any other event, the gap is not known."""
    ahead, index, behind = planned.ahead or 0, found.vehicle, found.ahead_of
    if planned is not traffic_plan(scenario).events[0]:
        return found
    vehicles, event = scenario.vehicles, planned.event
    cruise = float(scenario.leader.speed(found.time))
    speed = cruise if event["speed"] is None else event["speed"]
    free = rest_gap(vehicles[behind], vehicles[ahead]["length"], cruise) - vehicles[index]["length"]
    gap = free / 2 if event["gap"] is None else event["gap"]
    found = replace(found, source=IN_CRUISE, speed=speed, gap=gap, own_gap=free - gap)
    if not (gaps.can_stop(ahead, index) and gaps.can_stop(index, behind)):
        return found
    needed = gaps.in_cruise(index, behind, cruise, speed, None)
    own = gaps.in_cruise(ahead, index, speed, cruise, 0.0)
    is_safe, (safe_gap, own_safe_gap) = gaps.verdict(
        {behind: (gap, needed), index: (free - gap, own)}
    )
    return replace(found, safe=is_safe, safe_gap=safe_gap, own_safe_gap=own_safe_gap)


def cut_ins(
    scenario: Scenario, gaps: EntryGaps, observed: Sequence[Manoeuvre] | None
) -> list[CutIn]:
    """Those that are due. `observed` are the manoeuvres of a complete run, if there was one."""
    events = traffic_plan(scenario).events
    has_any = any(planned.event["type"] == "cut_in" for planned in events)
    if has_any and observed is None and not scenario.is_live:
        observed = summary_of(scenario)["manoeuvres"]
    found = []
    for at, planned in enumerate(events):
        event = planned.event
        if event["type"] != "cut_in" or planned.step > scenario.steps:
            continue
        braking = finite(braking_limit(scenario.vehicles[event["vehicle"]]))
        one = CutIn(event["vehicle"], scenario.time_of(planned.step), event["ahead_of"], braking)
        if observed is None:
            found.append(_in_cruise(scenario, gaps, planned, one))
        elif place := observed[at].get("place"):
            found.append(replace(one, source=BY_RUN, safe=observed[at].get("safe"), **place))
        else:
            found.append(replace(one, source=BY_RUN))
    return found


def conditions(scenario: Scenario, strangers: list[CutIn]) -> Iterator[str]:
    """The premises on other traffic that a run might not keep."""
    if scenario.sumo:
        yield (
            "SUMO's vehicles come ahead of a member, or uncover another, only beyond its safe gap, "
            f"brake there by at most {scenario.sumo.keys['braking']:g} m/s², and run into no member"
        )
    if strangers:
        yield "each stranger enters beyond the safe gaps, and brakes no harder than its keys say"
    moves = [x for x in traffic_plan(scenario).events if x.event["type"] in (*ENTRIES, "leave")]
    if (moves or scenario.sumo) and (scenario.realtime or not scenario.road.is_flat):
        yield "no shield finds itself inside its safe gap when it learns of another vehicle ahead"


def leaders_obstacles(scenario: Scenario) -> Iterator[str]:
    """In SUMO's traffic, the leader has a gap to keep too."""
    if scenario.sumo and scenario.uses_shield and not scenario.vehicles[0]["shield"]:
        yield "the leader has no shield; it takes the scenario's own `shield`"


def broken_by_sumo(scenario: Scenario, summary: Summary) -> Iterator[str]:
    """The conditions on SUMO's vehicles that a run did not keep, each with its first breach."""
    if not scenario.sumo:
        return
    yield from map(describe_entry, unsafe_entries(summary)[:1])
    if short := summary["sumo"]["leader_shield_shortfall"]:
        yield f"the leader's shield found itself {short:.3g} m inside its safe gap"
    allowed = scenario.sumo.keys["braking"]
    stays = summary["sumo"]["strangers"]
    for stay in [x for x in stays if x["hardest_braking"] > allowed + _ROUNDING][:1]:
        yield (
            f"SUMO's {stay['id']!r} braked at {stay['hardest_braking']:.3g} m/s² ahead of a "
            f"member, and road.sumo.braking allows for {allowed:g}"
        )
    for hit in [x for x in summary["collisions"] if not _is_in_lane_ahead(scenario, summary, x)][
        :1
    ]:
        yield f"at {hit['time']:g} s, vehicle {hit['vehicle']} hit {hit['ahead']}: {hit['cause']}"


def _is_in_lane_ahead(scenario: Scenario, summary: Summary, hit: Collision) -> bool:
    """Whether a member hit the vehicle that it was following, which is what a shield prevents."""
    met = [x for x in summary["sumo"]["entries"] if x["vehicle"] == hit["vehicle"]]
    aheads = [hit["vehicle"] - 1, *(x["ahead"] for x in met if x["time"] < hit["time"])]
    return hit["vehicle"] <= scenario.own_count and hit["ahead"] == aheads[-1]
