"""Whether the keys for a lab fit the way that the scenario is run."""

from collections.abc import Iterator

from platoon_nodes.core.keys import Invalid
from platoon_nodes.core.topics import EXTERNAL_CLOCK
from platoon_nodes.scenario.gain_events import check_gain_events
from platoon_nodes.scenario.scenario import Scenario

_NEEDS_REAL_TIME = "needs real time: add --realtime, or realtime: true"


def _check_clock(scenario: Scenario) -> None:
    if scenario.document["rig"]["clock"] != EXTERNAL_CLOCK:
        return
    if not scenario.realtime:
        raise Invalid(f"someone else's clock {_NEEDS_REAL_TIME}", ["rig", "clock"])
    for index in scenario.outsiders:
        if scenario.vehicles[index]["can"] is not None:
            message = f"the ECU of vehicle {index} keeps the time of its bus, and not of /clock"
            raise Invalid(message, ["rig", "clock"])


def _check_leader(scenario: Scenario) -> None:
    leader = scenario.document["leader"]
    if leader["type"] != "topic":
        return
    if not scenario.realtime:
        raise Invalid(f"a leader by topic {_NEEDS_REAL_TIME}", ["leader", "type"])
    if not leader["driven"]:
        raise Invalid("a leader by topic is always driven", ["leader", "driven"])
    if scenario.outsiders.get(0) == "controller":
        message = "an outside controller commands the leader, so nothing would hear the topic"
        raise Invalid(message, ["leader", "type"])


def _check_plants(scenario: Scenario) -> Iterator[str]:
    plants = sorted(index for index, role in scenario.outsiders.items() if role == "plant")
    if scenario.document["rig"]["rejoin_wait"]:
        if not (plants and scenario.realtime):
            yield "rig.rejoin_wait is unused: it is for a plant that is lost in real time."
        elif not scenario.leader_is_vehicle:
            message = "the leader must start again from rest, so it needs leader.driven: true"
            raise Invalid(message, ["rig", "rejoin_wait"])
    if pushed := [str(index) for index in plants if index and scenario.disturbances.bound()[index]]:
        yield (
            f"A plant moves by its own means, so no disturbance acts on "
            f"vehicle{'s' * (len(pushed) > 1)} {', '.join(pushed)}."
        )


def check_rig(scenario: Scenario) -> list[str]:
    """Raise for what cannot be done, and give a note for what is unused."""
    _check_clock(scenario)
    _check_leader(scenario)
    rig = scenario.document["rig"]
    if rig["tuning"] and rig["parameter_services"] is False:
        raise Invalid("rig.tuning needs them; leave this key out", ["rig", "parameter_services"])
    return [*_check_plants(scenario), *check_gain_events(scenario)]
