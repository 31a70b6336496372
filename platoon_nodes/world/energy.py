"""The work at each vehicle's wheels, and what the same trip would cost that vehicle alone.

The work over a period is what the motion took: the change of kinetic energy, plus the resistance,
less the disturbance. So it is known for a leader that follows a profile, too.

Alone, a vehicle has its full drag, and drives the leader's speeds over the leader's hills. To that
comes cruising its own stretch of road, less cruising the leader's, since the two start apart and
may end further apart. `results/energy.py` then allows for its own pace and its own final speed.
"""

from platoon_nodes.core.columns import Floats, Ints, shared
from platoon_nodes.world.motion.disturbance import Pushes, push
from platoon_nodes.world.motion.dynamics import Bodies


class EnergySums:
    """Over the periods that a vehicle has spent in the lane. Energies are in J/kg."""

    seconds: Floats
    distance: Floats  # m
    leaders_distance: Floats  # m
    traction: Floats
    braking: Floats
    taken: Floats  # from the tank or the battery, idling apart
    taken_alone: Floats
    pulled_drag: Floats  # alone, the work against drag that its drive did
    extra_kinetic: Floats  # gained beyond what the leader's speeds give


class Energy:
    """Each vehicle's constants and running sums for the work at its wheels."""

    is_used: int
    in_lane: Ints
    was_in_lane: Ints
    drag_alone: Floats  # 1/m
    efficiency: Floats
    regeneration: Floats
    last_speed: Floats
    pushed_speed: Floats  # m/s, by the disturbances of the last period
    # J/kg of its latest traction and braking alone, which another final speed would have spared.
    spare_traction: Floats
    spare_braking: Floats
    sums: EnergySums


@shared
def note_pushes(e: Energy, b: Bodies, pushes: Pushes, integrals: Floats) -> None:
    """Keep the disturbances of the period that begins, before resistance is added to them."""
    push(b, pushes, integrals)
    for i in range(1, b.count + 1):
        e.pushed_speed[i] = b.pushed_speed[i]


@shared
def _taken(e: Energy, b: Bodies, i: int, traction: float, braking: float) -> float:
    """Over one period. A motor regenerates at no more than its power."""
    return traction / e.efficiency[i] - e.regeneration[i] * min(braking, b.power[i] * b.period)


@shared
def _taken_for(e: Energy, b: Bodies, i: int, work: float) -> float:
    return _taken(e, b, i, max(work, 0.0), max(-work, 0.0))


@shared
def _on_the_flat(e: Energy, b: Bodies, i: int, drag: float, speed: float) -> float:
    """What holds a vehicle back, in m/s², but for the slope."""
    resistance = drag * speed * speed + b.rolling[i]
    return (resistance if speed >= 0 else -resistance) - e.pushed_speed[i] / b.period


@shared
def meter(e: Energy, b: Bodies) -> None:
    """Count the period that has just ended. The bodies must still have its drag and its slope."""
    h, sums = b.period, e.sums
    leaders_speed = 0.5 * (b.speed[0] + e.last_speed[0])
    leaders_way = leaders_speed * h
    leaders_kinetic = leaders_speed * (b.speed[0] - e.last_speed[0])
    for i in range(b.count + 1):
        if not (e.in_lane[i] and e.was_in_lane[i]):
            continue
        speed = 0.5 * (b.speed[i] + e.last_speed[i])
        way, kinetic = speed * h, speed * (b.speed[i] - e.last_speed[i])
        work = kinetic + (_on_the_flat(e, b, i, b.drag[i], speed) + b.slope[i]) * way
        # Brakes that act apart can bite while the drive still pulls. The leader's are not seen.
        wasted = max(min(b.drive[i], -b.brakes.level[i]), 0.0) * abs(way) if i else 0.0
        traction, braking = max(work, 0.0) + wasted, max(-work, 0.0) + wasted
        sums.seconds[i] += h
        sums.distance[i] += way
        sums.traction[i] += traction
        sums.braking[i] += braking
        sums.taken[i] += _taken(e, b, i, traction, braking)

        cruising = _on_the_flat(e, b, i, e.drag_alone[i], leaders_speed)
        own_stretch = (cruising + b.slope[i]) * way
        leaders_stretch = (cruising + b.slope[0]) * leaders_way
        alone = leaders_kinetic + leaders_stretch
        sums.taken_alone[i] += _taken_for(e, b, i, alone) + (
            _taken_for(e, b, i, own_stretch) - _taken_for(e, b, i, leaders_stretch)
        )
        if alone > 0:
            sums.pulled_drag[i] += e.drag_alone[i] * leaders_speed * leaders_speed * way
        sums.leaders_distance[i] += leaders_way
        sums.extra_kinetic[i] += kinetic - leaders_kinetic
        e.spare_traction[i] = max(e.spare_traction[i] + alone, 0.0)
        e.spare_braking[i] = max(e.spare_braking[i] - alone, 0.0)


@shared
def open_period(e: Energy, b: Bodies) -> None:
    """Keep the state at the start of the period that `meter` counts next."""
    for i in range(b.count + 1):
        e.last_speed[i], e.was_in_lane[i] = b.speed[i], e.in_lane[i]
