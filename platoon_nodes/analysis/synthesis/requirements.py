"""What each follower must meet. None reads another vehicle, so adding one changes no other's."""

from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from platoon_nodes.analysis.certificate.beacon_age import hard_limit
from platoon_nodes.analysis.certificate.bound_map import OWN
from platoon_nodes.analysis.certificate.coverage import runs_protocol
from platoon_nodes.analysis.certificate.fleet import Sizes
from platoon_nodes.analysis.certificate.idle_limits import command_room, speed_room
from platoon_nodes.analysis.certificate.imperfections import resistance_of
from platoon_nodes.analysis.certificate.leader_bounds import (
    feedforward,
    leader_inputs,
    leader_of,
    timing_of,
)
from platoon_nodes.analysis.certificate.response import MOST_WAITING, waiting
from platoon_nodes.analysis.certificate.vehicle_bounds import followers, own_inputs
from platoon_nodes.analysis.synthesis.budget import Budget, Requirements
from platoon_nodes.analysis.synthesis.options import DesignOptions
from platoon_nodes.core.errors import LARGEST, InputError
from platoon_nodes.scenario.document import Push
from platoon_nodes.scenario.inputs import choices
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.tables.disturbance import read_disturbance

SPEED_PER_POSITION = 1.0  # 1/s: the shape of a budget, unless its speed is given

Groups = dict[Requirements, np.ndarray]  # the followers that share each


def budget_of(scenario: Scenario, options: DesignOptions) -> Budget:
    """The stated budget, or else half of what the `platoon` block's gap can spare.

    Where that has nothing to spare, it is the shortest gap that the vehicles have of their own.
    """
    if options.min_gap is None:
        return Budget(1.0, SPEED_PER_POSITION, binding=False)
    gap = scenario.document["platoon"]["spacing"] - scenario.document["platoon"]["length"]
    if gap <= options.min_gap:
        lengths = scenario.column(lambda vehicle: vehicle["length"])[:-1]
        gap = float((followers(scenario, "spacing") - lengths).min())
    position = options.position_budget or (gap - options.min_gap) / 2
    if position <= 0:
        raise InputError(
            f"--min-gap {options.min_gap:g}: expected less than the gap at rest, which is "
            f"spacing − length = {gap:g} m"
        )
    return Budget(position, options.speed_budget or SPEED_PER_POSITION * position)


def common_requirements(scenario: Scenario, options: DesignOptions) -> Requirements | None:
    """What a vehicle with the `platoon` block's keys must meet, even if the fleet has none."""
    block = cast(
        Vehicle,
        {**scenario.document["platoon"], "external": None, "shield": scenario.document["shield"]},
    )
    alone = replace(scenario, document={**scenario.document, "vehicles": {}}, vehicles=[block] * 2)
    if options.disturbance is None:
        pairs = zip(scenario.document["disturbances"], scenario.disturbances.parts, strict=True)
        sizes = [
            abs(_full_size(push, block["mass"])) * part.shape.peaks().max()
            for push, part in pairs
            if not isinstance(push["vehicles"], list)
        ]
        options = replace(options, disturbance=min(max(sum(sizes), _shielded_for(block)), LARGEST))
    return next(iter(requirements_of(alone, options, scenario)), None)


def requirements_of(
    scenario: Scenario, options: DesignOptions, led_as: Scenario | None = None
) -> Groups:
    """The followers that share each set of requirements. Those that run another law have none.

    `led_as` is the scenario to take the leader from, if it is another.
    """
    led_as = led_as or scenario
    leader = leader_of(led_as, options.leader_acceleration)
    timing, budget = timing_of(led_as, age_of(scenario, options)), budget_of(scenario, options)
    if timing.leader:
        _check_dead_time(scenario, timing.leader.dead_time)
    common = leader_inputs(scenario, leader, timing)
    disturbance = _disturbance(scenario) if options.disturbance is None else options.disturbance
    # A vehicle that keeps to its budget meets no more resistance than this.
    resistance = resistance_of(scenario, leader.speeds, budget.speed)
    inputs = resistance.added_to(own_inputs(scenario, common, disturbance))
    columns = np.broadcast_arrays(
        scenario.column(lambda v: v["controller"]["epsilon"] if runs_protocol(v) else -1.0)[1:],
        followers(scenario, "lag"),
        followers(scenario, "dead_time"),
        feedforward(scenario),
        command_room(scenario, leader, budget.speed),
        speed_room(scenario, leader),
        *(getattr(inputs, name) for name in OWN),
    )
    rows, labels = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    found = {}
    for label, (epsilon, lag, dead_time, fed, command, speed, *sizes) in enumerate(rows.tolist()):
        if epsilon >= 0:
            _check_dead_time(scenario, dead_time)
            own = replace(common, **dict(zip(OWN, sizes, strict=True)))
            allowed = budget, options.loop_gain, command, speed
            needs = Requirements(epsilon, lag, dead_time, bool(fed), timing, own, *allowed)
            found[needs] = np.flatnonzero(labels.ravel() == label) + 1
    return dict(sorted(found.items(), key=lambda item: item[1][0]))


def _check_dead_time(scenario: Scenario, dead_time: float) -> None:
    if waiting(dead_time, scenario.period) > MOST_WAITING:
        raise InputError(
            f"{scenario.name}: dead_time: a design allows for at most {MOST_WAITING} "
            f"periods, not {dead_time:g} s; use a longer period"
        )


def age_of(scenario: Scenario, options: DesignOptions) -> float:
    """The beacon age to design for, in s."""
    age = hard_limit(scenario) if options.max_age is None else options.max_age
    if age is None:
        raise InputError(
            f"{scenario.name}: network: beacons can be lost, so their age has no limit. "
            "Give the age to design for, such as --max-age 0.5"
        )
    return age


def _shielded_for(vehicle: Vehicle) -> float:
    """The disturbance that its shield is told to allow for, in m/s², which its road may have."""
    shield = vehicle.get("shield")
    return (shield and shield["disturbance"]) or 0.0


def stated_disturbance(scenario: Scenario, options: DesignOptions) -> float | None:
    """The one bound for all followers to certify a design for; None for the scenario's own."""
    if options.disturbance is not None:
        return options.disturbance
    least = float(scenario.column(_shielded_for)[1:].min())
    return least if least > scenario.peak_disturbance else None


def _disturbance(scenario: Scenario) -> np.ndarray:
    """As if each random choice fell on the vehicle at full size: choices vary with the fleet."""
    mass, total = followers(scenario, "mass"), np.zeros(scenario.count)
    blocks = scenario.document["disturbances"]
    for block, part in zip(blocks, scenario.disturbances.parts, strict=True):
        peaks = part.shape.peaks()
        if not (block["random_scale"] or isinstance(block["vehicles"], dict)):
            total[part.chosen - 1] += part.peaks()
            continue
        sizes = abs(_full_size(block, mass)) * peaks.max()
        listed = block["vehicles"] if isinstance(block["vehicles"], list) else None
        total += sizes * (1 if listed is None else np.isin(np.arange(len(mass)) + 1, listed))
    return np.maximum(total, scenario.column(_shielded_for)[1:])


def _full_size(block: Push, mass: Sizes) -> Sizes:
    if block["force"] is not None:
        return block["force"] / mass
    if block["acceleration"] is not None:
        return block["acceleration"]
    table = read_disturbance(Path(block["path"]), **choices(block))
    return 1 / mass if table.quantity == "force" else 1.0
