"""What in a scenario lies outside the proofs."""

import math
import re

from platoon_nodes.analysis.certificate import known_keys
from platoon_nodes.analysis.certificate.known_keys import unknown_keys
from platoon_nodes.analysis.certificate.response import MOST_WAITING, waiting
from platoon_nodes.scenario.document import SCENARIO
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import VEHICLE, Vehicle

_TUNABLE = (
    "`rig.tuning` lets gains and spacing change; for the bounds of a run in which none does, add "
    "--set rig.tuning=false"
)


def runs_protocol(vehicle: Vehicle) -> bool:
    """Whether the vehicle drives by the paper's law, and by no outside controller."""
    return vehicle["controller"]["type"] == "asymmetric" and vehicle["external"] != "controller"


def other_laws(scenario: Scenario) -> list[str]:
    """Followers that do not run the protocol. With any, not even the paper's condition applies."""
    reasons: dict[str, int] = {}
    for index in scenario.distinct_followers():
        vehicle = scenario.vehicles[index]
        if vehicle["external"] == "controller":
            reasons.setdefault("has an outside controller", index)
        elif not runs_protocol(vehicle):
            reasons.setdefault(f"runs the {vehicle['controller']['type']} law", index)
    return [f"vehicle {index} {reason}" for reason, index in reasons.items()]


def not_covered(scenario: Scenario) -> list[str]:
    """Each thing that the small-gain proof does not model, once."""
    reasons: dict[str, int] = {}
    of_scenario = unknown_keys(scenario.document, known_keys.SCENARIO, SCENARIO)
    for index in [0, *scenario.distinct_followers()]:
        vehicle = scenario.vehicles[index]
        if vehicle["external"] and (index == 0 or vehicle["external"] == "plant"):
            reasons.setdefault(f"has an outside {vehicle['external']}", index)
        if not vehicle["beacons"]:
            reasons.setdefault("sends no beacons", index)
        has_body = index or scenario.document["leader"].get("driven")
        if has_body and waiting(vehicle["dead_time"], scenario.period) > MOST_WAITING:
            reasons.setdefault(f"has a dead time of over {MOST_WAITING} periods", index)
        of_leader = known_keys.DRIVEN_LEADER if has_body else known_keys.LEADER
        known = known_keys.FOLLOWER if index else of_leader
        if not runs_protocol(vehicle):  # its law is named already
            known = {**known, "controller": known_keys.ANY}
        for key in unknown_keys(vehicle, known, VEHICLE):
            if key not in of_scenario:
                reasons.setdefault(f"has `{key}`", index)
    found = [*other_laws(scenario), *(f"vehicle {i} {reason}" for reason, i in reasons.items())]
    if any(key.startswith("leader.type") for key in of_scenario):  # which says it for all its keys
        of_scenario = [key for key in of_scenario if not re.fullmatch(r"leader\.\w+", key)]
    for key in of_scenario:
        found.append(_TUNABLE if key == "rig.tuning" else f"the scenario has `{key}`")
    if scenario.road.speed_limit < math.inf and "road.speed_limit" not in of_scenario:
        found.append("the road has a speed limit, which caps the law's wish")
    if scenario.realtime:
        found.append("the run is in real time, where commands can be late")
    return found
