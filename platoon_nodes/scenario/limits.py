"""How hard each vehicle of a scenario can brake, and what can keep it from stopping."""

import math

import numpy as np

from platoon_nodes.onboard.shield.stretches import sharpest_change
from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.document import MAX_WAITING_STEPS, Event
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.scenario.vehicles import ends_of, is_unaided_person
from platoon_nodes.world.motion.dynamics import GRAVITY


def braking_limit(vehicle: Vehicle) -> float:
    """The hardest that a vehicle brakes, in m/s². It is infinite where it has no limit."""
    return -ends_of(vehicle["acceleration_limits"])[0]


def speed_floor(vehicle: Vehicle) -> float:
    """The least speed that a vehicle can have, in m/s."""
    return ends_of(vehicle["speed_limits"])[0]


def brake_events(scenario: Scenario, index: int | None = None) -> list[Event]:
    """The orders to brake, of one vehicle or of all."""
    events = [event for event in scenario.document["events"] if event["type"] == "brake"]
    return [event for event in events if index in (None, event["vehicle"])]


def leavers(scenario: Scenario) -> set[int]:
    """The vehicles that leave the lane at some time."""
    return {event["vehicle"] for event in scenario.document["events"] if event["type"] == "leave"}


def ordered_deceleration(scenario: Scenario, event: Event) -> float:
    """The rate of an order to brake, in m/s². It is the vehicle's limit unless it is given."""
    return event["deceleration"] or braking_limit(scenario.vehicles[event["vehicle"]])


def leader_braking(scenario: Scenario) -> float:
    """The hardest that the leader may brake, in m/s². One that is no vehicle keeps to no limit."""
    limit = braking_limit(scenario.vehicles[0])
    can_be_stopped = scenario.realtime or scenario.outsiders
    rates = [scenario.document["rig"]["stop_deceleration"] if can_be_stopped else 0.0]
    if scenario.leader_is_vehicle:
        return max(limit, *rates)
    rates += [ordered_deceleration(scenario, event) for event in brake_events(scenario, 0)]
    rates.append(scenario.leader.peak_deceleration(scenario.duration + scenario.period))
    return max(limit if limit < math.inf else 0.0, *rates)


def _may_lead(scenario: Scenario) -> list[Vehicle]:
    """The vehicles that may track the leader's profile by commands."""
    leader = scenario.document["leader"]
    found = [0] if leader["driven"] and leader["type"] != "road" else []
    if 0 in leavers(scenario):
        found += scenario.distinct_followers()
    return [scenario.vehicles[index] for index in found]


def top_speed(scenario: Scenario) -> float:
    """The front vehicle's, in m/s. A driven one settles above its profile on a descent."""
    road, top = scenario.road, scenario.leader.speed_range(scenario.duration)[1]
    if road.is_flat or not (fronts := _may_lead(scenario)):
        return top
    reached = np.clip(road.positions, 0.0, top * scenario.duration)
    descent = max(-float(road.slope(reached).min()), 0.0)
    share = max(1 / stated_brakes(x).least_gain - x["resistance_compensation"] for x in fronts)
    gain = max(scenario.document["rig"]["leader_gain"], 1 / scenario.duration)
    return min(top + max(descent * share, 0.0) / gain, max(top, road.speed_limit))


def _obstacle_of_slopes(scenario: Scenario, index: int, pull: float, top: float) -> str | None:
    """`pull` is what else a follower's brakes must overcome, in m/s², up to the speed `top`."""
    road, vehicle = scenario.road, scenario.vehicles[index]
    (low, high), share = road.slope_range, vehicle["resistance_compensation"]

    def place(point: np.intp) -> str:
        where = "" if road.is_steady else f" at {road.positions[point]:,.0f} m"
        return f"the grade of {road.grades[point]:.1%}{where}"

    brakes = stated_brakes(vehicle)
    brake = brakes.weakest(braking_limit(vehicle) - share * low)
    if brake + low <= pull + brakes.least_gain * share * sharpest_change(
        road.map.slopes, road.map.cell
    ):
        steepest = place(road.grades.argmin())
        return f"the brakes of vehicle {index} are not sure to hold it on {steepest}"
    for who in range(index - (index > 1 or scenario.document["leader"]["driven"]), index + 1):
        keys = scenario.vehicles[who]
        resistance = keys["rolling_resistance"] * GRAVITY + keys["drag"] / keys["mass"] * top * top
        if keys["resistance_compensation"] * (resistance + high) >= braking_limit(keys):
            return (
                f"vehicle {who} compensates more for {place(road.grades.argmax())} than its "
                "braking limit takes back"
            )
    return None


def obstacle_to_stopping(scenario: Scenario, index: int) -> str | None:
    """Why no gap is safe for a follower, if none is."""
    vehicle, ahead = scenario.vehicles[index], scenario.vehicles[index - 1]
    if is_unaided_person(vehicle):
        return f"vehicle {index} is driven by a person, for whom no gap is proved"
    brake = braking_limit(vehicle)
    ahead_brake = braking_limit(ahead) if index > 1 else leader_braking(scenario)
    for who, limit in ((index, brake), (index - 1, ahead_brake)):
        if limit == math.inf:
            return (
                f"vehicle {who} has no braking limit, so nothing says how it stops; give it "
                "acceleration_limits, such as [-9, 2.5]"
            )
    if speed_floor(vehicle) != 0:
        return f"vehicle {index} must come to rest when it brakes; start its speed_limits at 0"
    if index > 1 and speed_floor(ahead) < 0:
        return f"vehicle {index - 1} can reverse, so no gap is safe; start its speed_limits at 0"
    # The shield's plan goes through the ramp to full braking one period at a time.
    if (ramp := brake / (vehicle["jerk_limit"] or math.inf)) > MAX_WAITING_STEPS * scenario.period:
        return (
            f"vehicle {index} takes {ramp:.4g} s to brake fully, and a safe gap is worked out for "
            f"at most {MAX_WAITING_STEPS:,} periods of that; raise its jerk_limit or the period"
        )
    stated = vehicle["shield"]["disturbance"] if vehicle["shield"] else None
    disturbance = scenario.peak_disturbance if stated is None else stated
    top = top_speed(scenario) + max(vehicle["speed_offset"], 0.0)
    brakes = stated_brakes(vehicle)
    brake, compensation = (
        brakes.weakest(brake),
        brakes.least_gain * vehicle["resistance_compensation"],
    )
    pull = compensation * vehicle["drag"] / vehicle["mass"] * top * top
    pull -= (1 - compensation) * vehicle["rolling_resistance"] * GRAVITY
    if brake <= disturbance + max(pull, 0.0):
        with_drag = f", with {pull:.3g} m/s² that compensates its drag" if pull > 0 else ""
        return (
            f"vehicle {index} brakes at {brake:g} m/s², which is too weak to stop against a "
            f"disturbance of {disturbance:.4g} m/s²{with_drag}"
        )
    if scenario.road.is_flat:
        return None
    return _obstacle_of_slopes(scenario, index, disturbance + max(pull, 0.0), top)
