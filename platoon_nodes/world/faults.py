"""What goes wrong between the world and a controller: sensor noise, and faults at set times."""

from platoon_nodes.core.columns import CarriedFloats, Floats, Ints, shared
from platoon_nodes.core.draws import normal
from platoon_nodes.onboard.state import Controllers

SENSORS = ("position", "speed", "gap", "relative_speed")
FROZEN_SENSOR, BIASED_SENSOR, WEAK_BRAKE, DROPPED_COMMANDS, SAFE_STOP = 1, 2, 3, 4, 5
# A fault in the pool: kind, start and end in ns, the sensor's place in SENSORS, a size.
FAULT_SIZE = 5


class Sensor:
    noise: Floats
    noise_bound: Floats
    last: CarriedFloats
    peak_noise: Floats


class Faults:
    """Each vehicle's sensor noise, and where its faults are listed in the pool."""

    uses_noise: int
    uses_faults: int
    noise_key: Ints
    list_start: Ints
    list_end: Ints
    position: Sensor
    speed: Sensor
    gap: Sensor
    relative_speed: Sensor


@shared
def is_active(pool: Floats, at: int, kind: int, now_ns: int) -> bool:
    """Whether the fault at this place in the pool is of this kind, and acts now."""
    return pool[at] == kind and pool[at + 1] <= now_ns < pool[at + 2]


@shared
def _spoil(
    f: Faults, sensor: Sensor, which: int, i: int, true: float, step: int, now_ns: int, pool: Floats
) -> float:
    value = true
    if sensor.noise[i] > 0:
        bound = sensor.noise_bound[i]
        error = min(max(sensor.noise[i] * normal(f.noise_key[i], 4 * step + which), -bound), bound)
        value += error
        sensor.peak_noise[i] = max(sensor.peak_noise[i], abs(error))
    frozen = False
    for at in range(f.list_start[i], f.list_end[i], FAULT_SIZE):
        if pool[at + 3] == which:
            frozen = frozen or is_active(pool, at, FROZEN_SENSOR, now_ns)
            if is_active(pool, at, BIASED_SENSOR, now_ns):
                value += pool[at + 4]
    if step == 0 or not frozen:
        sensor.last[i] = value
    return sensor.last[i]


@shared
def spoil_sensors(f: Faults, v: Controllers, step: int, now_ns: int, pool: Floats) -> None:
    """Add noise and faults to every vehicle's readings."""
    for i in range(1, v.count + 1):
        v.position[i] = _spoil(f, f.position, 0, i, v.position[i], step, now_ns, pool)
        v.speed[i] = _spoil(f, f.speed, 1, i, v.speed[i], step, now_ns, pool)
        v.gap[i] = _spoil(f, f.gap, 2, i, v.gap[i], step, now_ns, pool)
        v.relative_speed[i] = _spoil(
            f, f.relative_speed, 3, i, v.relative_speed[i], step, now_ns, pool
        )


@shared
def suffers(f: Faults, i: int, kind: int, now_ns: int, pool: Floats) -> bool:
    """Whether a vehicle has a fault of this kind now."""
    found = False
    for at in range(f.list_start[i], f.list_end[i], FAULT_SIZE):
        found = found or is_active(pool, at, kind, now_ns)
    return found


@shared
def brake_strength(f: Faults, i: int, now_ns: int, pool: Floats) -> float:
    """The share of its braking that a vehicle's faults leave it."""
    strength = 1.0
    for at in range(f.list_start[i], f.list_end[i], FAULT_SIZE):
        if is_active(pool, at, WEAK_BRAKE, now_ns):
            strength *= pool[at + 4]
    return strength
