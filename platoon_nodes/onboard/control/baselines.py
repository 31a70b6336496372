"""The laws that platoons are usually compared with. Gap and relative speed come from the radar."""

import math

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.spacing import span_at
from platoon_nodes.onboard.state import Controllers

_LEAST_GAP = 0.01  # m; keeps a driver's braking finite after a collision


@shared
def acc(v: Controllers, i: int, elapsed: float) -> float:
    """Constant time headway (Rajamani): u = (Δv + λ·(g − g₀ − h·v)) / h."""
    c = v.constants
    error = v.gap[i] - c.standstill_gap[i] - c.headway[i] * v.speed[i]
    return (v.relative_speed[i] + c.gap_gain[i] * error) / c.headway[i]


@shared
def ploeg(v: Controllers, i: int, elapsed: float) -> float:
    """Ploeg and others (2011): h·u' = −u + kp·(g − g₀ − h·v) + kd·(Δv − h·a) + u[i-1]."""
    c = v.constants
    h = c.headway[i]
    target = (
        c.gap_gain[i] * (v.gap[i] - c.standstill_gap[i] - h * v.speed[i])
        + c.speed_gain[i] * (v.relative_speed[i] - h * v.acceleration[i])
        + v.predecessor.acceleration[i]
    )
    share = min(elapsed / (h + 0.5 * elapsed), 1.0)  # 1 − exp(−elapsed/h), to second order
    return v.command[i] + share * (target - v.command[i])


@shared
def path(v: Controllers, i: int, elapsed: float) -> float:
    """PATH's constant spacing: u = (1 − C1)·u[i-1] + C1·u[0] + k₁·Δv + k₂·(v[0] − v) + ωn²·e."""
    c1, xi, omega_n = v.constants.c1[i], v.constants.xi[i], v.constants.omega_n[i]
    k2 = c1 * (xi + math.sqrt(xi * xi - 1.0)) * omega_n
    return (
        (1.0 - c1) * v.predecessor.acceleration[i]
        + c1 * v.leader.acceleration[i]
        + (2.0 * xi * omega_n - k2) * v.relative_speed[i]
        + k2 * (v.leader.speed[i] - v.speed[i])
        + omega_n * omega_n * (v.gap[i] - (v.spacing[i] - v.length_ahead[i]))
    )


@shared
def idm(v: Controllers, i: int, elapsed: float) -> float:
    """Treiber, Hennecke and Helbing (2000): u = a·(1 − (v/v₀)^δ − (g*/g)²)."""
    c = v.constants
    speed, free = max(v.speed[i], 0.0), c.free_acceleration[i]
    braking = -v.relative_speed[i] / (2.0 * math.sqrt(free * c.comfortable_deceleration[i]))
    wanted = c.standstill_gap[i] + speed * max(c.headway[i] + braking, 0.0)
    crowding = wanted / max(v.gap[i], _LEAST_GAP)
    return free * (1.0 - math.pow(speed / c.desired_speed[i], c.exponent[i]) - crowding * crowding)


@shared
def consensus(v: Controllers, i: int, elapsed: float) -> float:
    """Santini and others (2015), over the predecessor and the leader, by their beacons:

    u = b·(v[0] − v) + kp·(q[i-1] − q − D[i]) + k0·(q[0] − q − D[1] − … − D[i])

    Each D is a length plus g₀ + h·v[0]. Vehicle 1 has the leader alone, with a gain of its own.
    """
    c = v.constants
    position, leader_speed = v.position[i], v.leader.speed[i]
    wanted = v.length_ahead[i] + c.standstill_gap[i] + c.headway[i] * leader_speed
    ahead = v.predecessor.position[i] - position - wanted
    place = v.leader.position[i] - position - span_at(v.to_leader, i, leader_speed)
    first, later = c.first_gain[i] * place, c.gap_gain[i] * ahead + c.leader_gain[i] * place
    return c.speed_gain[i] * (leader_speed - v.speed[i]) + (first if v.number[i] == 1 else later)


@shared
def flatbed(v: Controllers, i: int, elapsed: float) -> float:
    """Ali, Garcia and Martinet (2015): u = −ka·a + kv·Δv + kp·(e − h·(v − v[0]))."""
    c = v.constants
    error = v.gap[i] - (v.spacing[i] - v.length_ahead[i])
    return (
        c.speed_gain[i] * v.relative_speed[i]
        + c.gap_gain[i] * (error - c.relative_headway[i] * (v.speed[i] - v.leader.speed[i]))
        - c.acceleration_gain[i] * v.acceleration[i]
    )
