"""What only a vehicle with inputs of its own needs: a radar that can go quiet, and a way to stop.

In batch every sensor answers at every step, so there is no watchdog.
"""

from typing import Annotated, TypedDict

from platoon_nodes.core.columns import Columns, shared
from platoon_nodes.core.keys import Amount, Off, Seconds, positive
from platoon_nodes.core.settings import One
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.safety import guard
from platoon_nodes.onboard.radar import RadarSettings, radar_timing, take_reading
from platoon_nodes.onboard.state import Controllers

AT_REST = 0.01  # m/s

RigSettings = TypedDict(
    "RigSettings",
    {
        "has_radar": Off,
        "rig.is_real": Off,
        "rig.timeout": Seconds,
        "rig.stop_deceleration": Annotated[Amount, positive("m/s²")],
    },
)


class WatchdogSettings(RigSettings, RadarSettings[One]):
    """All that a `Watchdog` follows from."""


class Watchdog:
    """The timeouts of a group's one vehicle, its newest reading, and why it must stop."""

    timeout_ns: int
    radar_timeout_ns: int  # that, and the age which a reading gets anyway
    usual_age_ns: int  # that age, and a period
    stop_deceleration: float
    has_radar: int
    is_real: int
    has_simulated_target: int  # both its radar and the vehicle ahead are the world's

    # The newest reading of the radar. Its time is negative until there is one.
    radar_ns: int
    radar_gap: float
    radar_relative_speed: float

    is_halting: int
    is_lost: int  # it has not yet heard the neighbours that its law needs
    is_numb: int  # its odometry is silent
    has_sight: int  # something tells it what is ahead


def watchdog_columns(settings: WatchdogSettings) -> Columns:
    """The columns of `Watchdog`."""
    period_ns = to_ns(settings["period"])
    oldest_ns = int(radar_timing(settings).oldest) * period_ns
    return {
        "radar_timeout_ns": to_ns(settings["rig.timeout"]) + oldest_ns,
        "usual_age_ns": oldest_ns + period_ns,
        "timeout_ns": to_ns(settings["rig.timeout"]),
        "stop_deceleration": settings["rig.stop_deceleration"],
        "has_radar": settings["has_radar"],
        "is_real": settings["rig.is_real"],
        "radar_ns": -1,
    }


@shared
def read_radar(v: Controllers, w: Watchdog, now_ns: int) -> bool:
    """Move the newest reading to the present, unless it is too old."""
    if w.radar_ns < 0 or now_ns - w.radar_ns > w.radar_timeout_ns:
        return False
    take_reading(v, 1, w.radar_gap, w.radar_relative_speed, float(now_ns - w.radar_ns))
    return True


@shared
def look_ahead(v: Controllers, w: Watchdog, now_ns: int) -> None:
    """Find the gap by radar, or failing that from the predecessor's beacon."""
    w.has_sight = 1
    if w.has_radar and not read_radar(v, w, now_ns):
        v.gap[1] = v.predecessor.position[1] - v.position[1] - v.length_ahead[1]
        v.relative_speed[1] = v.predecessor.speed[1] - v.speed[1]
        v.radar_age_ns[1] = v.predecessor.age_ns[1]
        w.has_sight = int(v.predecessor.age_ns[1] <= w.timeout_ns)
    if w.has_simulated_target:
        # Else a dropout of the rig's network would brake a real robot fully, for nothing real.
        v.radar_age_ns[1] = min(v.radar_age_ns[1], float(w.usual_age_ns))


@shared
def must_stop(w: Watchdog) -> bool:
    """Whether the vehicle is told to stop, or lacks what it needs to drive."""
    return bool(w.is_halting or w.is_lost or w.is_numb or not w.has_sight)


@shared
def stopping_wish(v: Controllers, w: Watchdog) -> float:
    """Brake at the rig's rate, or harder where the guard sees a need."""
    if v.speed[1] <= AT_REST and not w.is_numb:
        return 0.0
    # One that is lost may have neither a reading nor a beacon, and so no gap.
    has_gap = bool(w.is_halting or w.is_numb or w.radar_ns >= 0)
    by_radar = w.has_sight and has_gap and v.safety.enabled[1]
    return min(-w.stop_deceleration, guard(v, 1)) if by_radar else -w.stop_deceleration
