"""Changes of gains during a run: the `gains` events of a scenario, which live tuning writes too."""

from collections.abc import Iterator, Mapping

from platoon_nodes.core.errors import suggest
from platoon_nodes.core.keys import Invalid, Number, at, forms_of
from platoon_nodes.onboard.control.laws import LAWS
from platoon_nodes.scenario.document import Event
from platoon_nodes.scenario.gains import check_constant
from platoon_nodes.scenario.scenario import Scenario

PLACES = ("spacing", "headway")  # a live change of one becomes a `spacing` event, which ramps
# A jump in one of these would move the place that a vehicle wants, or change what its law reads.
_FIXED = ("headway", "standstill_gap", "desired_speed", "exponent", "feedforward")
_EVENT = forms_of(Event)


def tunable(law: str) -> list[str]:
    """The constants of a law that can change during a run."""
    return [name for name in LAWS[law].constants if name not in _FIXED]


def checked_gains(law: str, gains: Mapping[str, object]) -> dict[str, float]:
    """New gains for a law, checked against the ranges that a scenario's `controller` has."""
    checked, names = {}, tunable(law)
    for name, value in gains.items():
        with at(name):
            if name not in names:
                hint = suggest(name, names) if names else "it has none"
                raise Invalid(f"this is no gain of the {law} law that can change in a run; {hint}")
            checked[name] = check_constant(law, name, value)
    return checked


def live_events(law: str, index: int, time: float, values: Mapping[str, object]) -> list[Event]:
    """The checked events that say what was set on one vehicle: gains, and a spacing or headway."""
    gains = checked_gains(law, {k: x for k, x in values.items() if k not in PLACES})
    events: list[dict[str, object]] = [{"type": "gains", "controller": gains}] if gains else []
    for name in PLACES:
        if name in values:
            with at(name):
                events.append({"type": "spacing", name: Number()(values[name])})
    return [_EVENT({"time": time, "vehicles": [index], **event}) for event in events]


def gain_events(scenario: Scenario) -> list[Event]:
    """The events that change gains, in the order in which they act."""
    events = [event for event in scenario.document["events"] if event["type"] == "gains"]
    return sorted(events, key=lambda event: scenario.step_at(event["time"]))


def tuned_vehicles(scenario: Scenario, event: Event) -> list[int]:
    """The vehicles whose gains an event changes."""
    return scenario.chosen(event, 0).tolist()


def in_words(gains: Mapping[str, float]) -> str:
    """A change of gains, as a phrase for the user."""
    return ", ".join(f"{name} set to {value:g}" for name, value in gains.items())


def check_gain_events(scenario: Scenario) -> Iterator[str]:
    """Check each change of gains against its vehicles' laws, and note any that comes too late."""
    for place, event in enumerate(scenario.document["events"]):
        if event["type"] != "gains":
            continue
        chosen = event["vehicles"]
        with at("events", place, "vehicles"):
            if isinstance(chosen, dict):
                raise Invalid("expected a list such as [1, 3], or all")
            if chosen != "all" and not (
                chosen and 1 <= min(chosen) <= max(chosen) <= scenario.own_count
            ):
                raise Invalid(f"expected vehicles from 1 to {scenario.own_count}")
            indices = scenario.distinct_followers() if chosen == "all" else chosen
            for index in indices:
                if scenario.vehicles[index]["external"] == "controller":
                    raise Invalid(
                        f"an outside controller commands vehicle {index}, by its own gains"
                    )
        with at("events", place, "controller"):
            if not event["controller"]:
                raise Invalid("expected at least one gain, such as {kp0: 0.8}")
            for law in sorted({scenario.vehicles[i]["controller"]["type"] for i in indices}):
                event["controller"] = checked_gains(law, event["controller"])
        if event["time"] > scenario.duration:
            yield f"The gains event at {event['time']:g} s is not reached: the run ends before it."
