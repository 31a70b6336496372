"""Which brakes a search gives each vehicle, where the keys state only a range."""

from platoon_nodes.core.keys import by_name
from platoon_nodes.scenario.brakes import RANGED
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import BrakeKeys

_STRONG_END = {"gain": 1, "capacity": 1, "lag": 0, "dead_time": 0}


def _actual(brakes: BrakeKeys, is_strong: bool) -> dict[str, object]:
    """`actual` with each range at its strong and quick end, or the other. What is given stays."""
    found = dict(brakes["actual"])
    for name, end in _STRONG_END.items():
        if found[name] is None and isinstance(ends := by_name(brakes, name), list):
            found[name] = ends[end if is_strong else 1 - end]
    return found


def _ranges(scenario: Scenario) -> set[bool]:
    """For each range of a vehicle that moves by its brakes, whether `actual` settles it."""
    moving = [*([0] if scenario.leader_is_vehicle else []), *scenario.distinct_followers()]
    return {
        by_name(brakes["actual"], name) is not None
        for index in moving
        if (brakes := scenario.vehicles[index]["brakes"])
        for name in RANGED
        if isinstance(by_name(brakes, name), list)
    }


def worst_ends(scenario: Scenario, stopping: int | None) -> dict[str, object]:
    """Overrides for the strongest brakes on the vehicle that stops, and the weakest on the rest."""
    if False not in _ranges(scenario):
        return {}
    changes: dict[str, object] = {}
    if common := scenario.document["platoon"]["brakes"]:
        changes["platoon.brakes.actual"] = _actual(common, False)
    own = [index for index, block in scenario.document["vehicles"].items() if "brakes" in block]
    if stopping is not None and (stopping or scenario.leader_is_vehicle):
        own.append(stopping)
    for index in own:
        if brakes := scenario.vehicles[index]["brakes"]:
            changes[f"vehicles.{index}.brakes.actual"] = _actual(brakes, index == stopping)
    return changes


def ends_notes(scenario: Scenario) -> list[str]:
    """What the search for the worst stop does with the ranges."""
    notes = {
        False: "The vehicle that stops has the quickest and strongest brakes in its ranges, and "
        "all others the slowest and weakest. The replay has them as `brakes.actual`.",
        True: "What `brakes.actual` gives was kept. Take it out to try the ends of those ranges.",
    }
    return [notes[is_given] for is_given in sorted(_ranges(scenario))]


def drawn_notes(scenario: Scenario) -> list[str]:
    """What the search for the worst disturbance leaves out."""
    note = (
        "The brakes are as this seed draws them from their ranges, and no others were tried. "
        "`brakes.actual` sets them."
    )
    return [note] if False in _ranges(scenario) else []
