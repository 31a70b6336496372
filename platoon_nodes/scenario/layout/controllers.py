"""A scenario as its controllers' settings: arrays for batch, or one vehicle's for its node."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from platoon_nodes.core.columns import nest, tuples
from platoon_nodes.core.keys import defaults_of
from platoon_nodes.core.settings import Many, One, of_vehicle, part, with_named
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.actuator import CommandLimits
from platoon_nodes.onboard.control.laws import USERS_LAW
from platoon_nodes.onboard.control.orders import STANDSTILL
from platoon_nodes.onboard.manoeuvre.settings import TrafficSettings
from platoon_nodes.onboard.settings import (
    CONTROLLER_SETTINGS,
    NO_LAST,
    UNUSED_CONSTANTS,
    ControllerSettings,
    OrderSettings,
    SpeedLimitSettings,
)
from platoon_nodes.onboard.topology import LINKS
from platoon_nodes.scenario.air import uses_air, uses_pacing, uses_relay
from platoon_nodes.scenario.brakes import brake_columns
from platoon_nodes.scenario.document import Fault, LinkKeys, Outage, Window
from platoon_nodes.scenario.layout.geometry import Geometry, far_span
from platoon_nodes.scenario.layout.shield import no_shields, radar_settings, shield_settings
from platoon_nodes.scenario.limits import (
    brake_events,
    leader_braking,
    ordered_deceleration,
    speed_floor,
)
from platoon_nodes.scenario.scenario import OUTAGE_SALT, Scenario
from platoon_nodes.scenario.vehicle_schema import VEHICLE, Limits, Vehicle
from platoon_nodes.scenario.vehicles import ends_of
from platoon_nodes.world.links.settings import LINK_DEFAULTS, AirSettings, LinkSettings
from platoon_nodes.world.motion.driver import RoadPlan
from platoon_nodes.world.motion.dynamics import GRAVITY

_ALWAYS = (0.0, math.inf)
_QUICKEST = 0.5  # s, in which a vehicle closes in on the limit


class Settings(ControllerSettings[Many], TrafficSettings[Many], AirSettings):
    """The settings that a scenario gives its vehicles on either engine."""


def limit(scenario: Scenario, key: str, side: int) -> np.ndarray:
    """One end of a pair of limits for each vehicle; infinite where it has none."""
    return scenario.column(lambda vehicle: ends_of(cast(Limits, vehicle.get(key)))[side])


def command_limits(scenario: Scenario) -> CommandLimits[np.ndarray]:
    """The settings that limit each vehicle's command."""
    return {
        "min_acceleration": limit(scenario, "acceleration_limits", 0),
        "max_acceleration": limit(scenario, "acceleration_limits", 1),
        "jerk_limit": scenario.values("jerk_limit", math.inf),
    }


def span_of(block: Window | Outage | Fault) -> tuple[float, float]:
    """The start and the end of a block in s. An end that is not given is infinite."""
    return block["start"], math.inf if block["end"] is None else block["end"]


def silences(scenario: Scenario) -> Iterator[tuple[np.ndarray, tuple[float, float], bool]]:
    """Vehicles that do not send for a time, and whether they are deaf for it too."""
    for number, outage in enumerate(scenario.document["network"].get("outages", [])):
        yield scenario.chosen(outage, OUTAGE_SALT + number), span_of(outage), True
    for fault, chosen in scenario.faults:
        if fault["type"] == "dead_controller":
            yield chosen, span_of(fault), False
    yield np.flatnonzero(~scenario.values("beacons")), _ALWAYS, False


def link_model(scenario: Scenario, link: LinkKeys) -> LinkSettings[One]:
    """The settings of a link, from its keys."""
    settings = with_named(LINK_DEFAULTS, {key: x for key, x in link.items() if x is not None})
    if isinstance(link["loss"], dict):
        settings |= {"loss": 0.0, "burst_start": link["loss"]["p"], "burst_end": link["loss"]["r"]}
    if link["trace"]:
        settings = {**settings, **scenario.traces[repr(link["trace"])]}
    return settings


def _link_settings(
    scenario: Scenario, senders: np.ndarray, places: np.ndarray
) -> dict[str, object]:
    size, common = scenario.count + 1, link_model(scenario, scenario.common_link)
    settings: dict[str, object] = {**common, "start_position": places[senders]}

    def column(name: str) -> np.ndarray:
        value = settings[name]
        if isinstance(value, np.ndarray):
            return value
        kind = object if isinstance(value, str) else float
        spread = tuples(size, value) if isinstance(value, tuple) else np.full(size, value, kind)
        settings[name] = spread
        return spread

    def cut(receivers: Iterable[int], span: tuple[float, float]) -> None:
        for receiver in receivers:
            column("outages")[receiver] += span

    for vehicles, span, is_deaf in silences(scenario):
        is_silent = np.zeros(size, bool)
        is_silent[vehicles] = True
        cut(np.flatnonzero(is_silent[senders] | (is_silent & is_deaf)), span)
    for link in scenario.document["network"].get("links", []):
        if senders[link["to"]] == link["from"]:
            own = link_model(scenario, scenario.link(link["from"], link["to"]))
            for name, value in own.items():
                if value != common.get(name):
                    column(name)[link["to"]] = value
            for outage in link.get("outages", []):
                cut([link["to"]], span_of(outage))
    return settings


def expiry_step(scenario: Scenario, fault: Fault) -> int | None:
    """The step at which a dead controller's last command has expired, unless it returns first."""
    last_command = scenario.step_at(fault["start"]) - 1
    step = last_command + to_ns(scenario.document["rig"]["timeout"]) // scenario.period_ns + 1
    return step if step * scenario.period_ns < to_ns(fault["end"]) else None


def _stop_times(scenario: Scenario) -> float | np.ndarray:
    """When the world stops each vehicle whose controller dies: one infinity if it stops none."""
    times = np.full(scenario.count + 1, math.inf)
    for fault, chosen in scenario.faults:
        step = expiry_step(scenario, fault) if fault["type"] == "dead_controller" else None
        if step is not None:
            times[chosen] = np.minimum(times[chosen], scenario.time_of(step))
    return times if np.isfinite(times).any() else math.inf


def order_settings(scenario: Scenario) -> OrderSettings[np.ndarray]:
    """The settings that tell each vehicle when to brake, and when it is in a safe stop."""
    settings: OrderSettings[np.ndarray] = {
        "orders.brakes": (),
        "orders.stopped_at": _stop_times(scenario),
        "orders.lag": 0.0,
        "orders.dead_time": 0.0,
    }
    if not (events := brake_events(scenario)):
        return settings
    brakes = tuples(scenario.count + 1)
    for event in events:
        index, end = event["vehicle"], math.inf if event["end"] is None else event["end"]
        floor = speed_floor(scenario.vehicles[index]) if index else 0.0
        final_speed = STANDSTILL if event["final_speed"] <= floor else event["final_speed"]
        brakes[index] += event["time"], end, ordered_deceleration(scenario, event), final_speed
    stated = brake_columns(scenario)
    lag, dead_time = stated["lag"], stated["dead_time"]
    lag[0] *= scenario.leader_is_vehicle
    dead_time[0] *= scenario.document["leader"]["driven"]
    return settings | {"orders.brakes": brakes, "orders.lag": lag, "orders.dead_time": dead_time}


def speed_limit_settings(scenario: Scenario) -> SpeedLimitSettings[np.ndarray]:
    """The settings that keep each vehicle to the road's speed limit; with none, the defaults."""
    road, leader = scenario.road, scenario.leader
    if road.speed_limit == math.inf:
        return part(SpeedLimitSettings[np.ndarray], defaults_of(CONTROLLER_SETTINGS))
    speed, brakes = np.full(scenario.count + 1, road.speed_limit), brake_columns(scenario)
    if isinstance(leader, RoadPlan):
        speed[0] = min(leader.top_speed + 0.05, speed[0])
    elif not scenario.leader_is_vehicle:
        speed[0] = 1e9  # its profile is within the limit
    drive_delay, dead_time = (scenario.values(key) for key in ("lag", "dead_time"))
    waiting = np.maximum(dead_time, brakes["dead_time"]) + scenario.period
    ramp = 1.0 / scenario.values("jerk_limit", math.inf)  # s, for 1 m/s²
    mass, slopes = scenario.values("mass"), road.slope(road.positions)
    left = 1.0 - scenario.values("resistance_compensation") * scenario.moves_by_model
    resistance = scenario.values("drag") / mass * road.speed_limit**2 + max(slopes.max(), 0.0)
    resistance += scenario.values("rolling_resistance") * GRAVITY
    # Near the limit, a vehicle cannot make up for more than its power gives.
    resistance = np.minimum(resistance, scenario.values("power", math.inf) / mass / speed)
    unbraked = 1.0 - (1.0 - left) * np.minimum(brakes["least_gain"], 1.0)
    return {
        "speed_limit.speed": speed,
        "speed_limit.delay": np.maximum(
            drive_delay + dead_time, brakes["lag"] + brakes["dead_time"]
        )
        + ramp / 2,
        "speed_limit.gain": 1.0 / np.maximum(np.maximum(2.0 * waiting, ramp), _QUICKEST),
        "speed_limit.least_push": -left * resistance - scenario.peak_disturbance,
        "speed_limit.most_push": unbraked * max(-slopes.min(), 0.0) + scenario.peak_disturbance,
    }


def _states_headway(vehicle: Vehicle) -> bool:
    law = vehicle["controller"]
    return law["type"] == USERS_LAW and law["headway"] is not None


def controller_settings(scenario: Scenario, geometry: Geometry) -> Settings[np.ndarray]:
    """Each setting as one value, or as an array from the leader on."""
    index = np.arange(scenario.count + 1)
    limits, has_safety = command_limits(scenario), scenario.has("safety")
    if brake_events(scenario, 0) and not scenario.leader_is_vehicle:
        braking = np.where(index, limits["min_acceleration"], -leader_braking(scenario))
        limits["min_acceleration"] = braking
        limits["jerk_limit"] = np.where(index, limits["jerk_limit"], math.inf)
    settings: Settings[np.ndarray] = {
        "index": index,
        **radar_settings(scenario),
        "duration": scenario.duration,
        "seed": scenario.seed,
        "start_speed": scenario.start_speed,
        "has_follower": index < scenario.count,
        "hears": scenario.hears,
        "last": scenario.count if len(scenario.hears) else NO_LAST,
        "law": scenario.values("controller.type"),
        "keeps_headway": scenario.column(_states_headway),
        "spacing": scenario.values("spacing"),
        "length_ahead": geometry.length_ahead,
        **limits,
        "safety.enabled": has_safety & (index > 0),
        "radio.enabled": uses_air(scenario),
        "radio.paced": uses_pacing(scenario),
        "radio.relays": uses_relay(scenario),
        **speed_limit_settings(scenario),
        **order_settings(scenario),
        **(shield_settings(scenario) if scenario.uses_shield else no_shields()),
        "to_leader.fixed": geometry.to_leader["fixed"],
        "to_leader.headway": geometry.to_leader["headway"],
        "to_leader.drivers": geometry.to_leader["drivers"],
        "to_follower.fixed": geometry.to_follower["fixed"],
        "to_follower.headway": geometry.to_follower["headway"],
        "to_follower.drivers": geometry.to_follower["drivers"],
    }
    named: dict[str, object] = {
        name: scenario.values(f"controller.{name}", x) for name, x in UNUSED_CONSTANTS.items()
    }
    for name, key in CONTROLLER_SETTINGS.items():
        if name not in settings and name.partition(".")[0] in VEHICLE.keys:
            named[name] = scenario.values(name, key.default)
    for name, link in scenario.links.items():
        named |= nest(name, _link_settings(scenario, link.sender, geometry.start_places))
        if name not in LINKS:
            named |= nest(f"{name}.span", far_span(geometry, link.sender))
    return with_named(settings, named)


def settings_of(settings: Settings[np.ndarray], index: int) -> Settings[One]:
    """One vehicle's settings, as plain Python values."""
    return cast(Settings[One], of_vehicle(settings, index))
