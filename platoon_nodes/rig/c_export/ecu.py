"""What an ECU does around the shared step: it checks its inputs, keeps time and gives a command.

This is to the generated C what `Pilot` is to a node. It is translated with the step.
"""

import math
from functools import cache

from platoon_nodes.core.columns import FAR_LINKS, Floats, far_links
from platoon_nodes.core.time import NEVER
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.flag import has_facts, is_held
from platoon_nodes.onboard.radar import take_reading
from platoon_nodes.onboard.shield.own import resistance_at
from platoon_nodes.onboard.shield.step import NOT_YET_SEEN, meet_another
from platoon_nodes.onboard.state import COOPERATIVE, RETURNING, Controllers
from platoon_nodes.onboard.step import give_commands, perceive, step_vehicles, stop
from platoon_nodes.onboard.topology import LINKS
from platoon_nodes.onboard.watchdog import Watchdog, must_stop
from platoon_nodes.rig.ros.vehicle.inbox import is_sane

STOP_HALT, STOP_CLOCK, STOP_ODOMETRY, STOP_RADAR, STOP_BEACON, STOP_WISH = 1, 2, 4, 8, 16, 32
STOP_CAUSES = {
    "HALT": (STOP_HALT, "the input `halt` is set"),
    "CLOCK": (STOP_CLOCK, "time_ns is negative, or has not grown"),
    "ODOMETRY": (STOP_ODOMETRY, "position or speed is NaN, absurd or stale"),
    "RADAR": (STOP_RADAR, "gap or relative_speed is NaN, absurd or stale"),
    "BEACON": (STOP_BEACON, "a beacon is NaN or absurd, or stale where there is no fallback"),
    "WISH": (STOP_WISH, "the wish is NaN or infinite, where the shield is exported alone"),
}
LONG_AGO_NS = 10**15  # the age of what has no usable time
_LONGEST_STEP, _LONGEST_PAUSE = 4, 1000  # periods

Step = dict[str, float]  # the inputs or the outputs of one step, by their fields' dotted names


class Beacon:
    """The newest beacon that has been heard on one link."""

    time_ns: int  # when it was sent; negative until one has been heard
    position: float  # m
    speed: float  # m/s
    acceleration: float  # m/s², the sender's last command
    flag: float  # the sender's last flag, with every bit: a float would spoil its facts


class MeasuredBeacon(Beacon):
    """A beacon, for a law that reads the sender's measured acceleration."""

    measured_acceleration: float  # m/s², the change of the sender's speed over its last period


class Inputs:
    """What the caller gives the controller at each step."""

    time_ns: int  # of this step; every time is on this clock, which may start anywhere from 0 on
    position: float  # m along the road, of the front bumper
    speed: float  # m/s
    odometry_ns: int  # when those two were measured
    gap: float  # m, bumper to bumper
    relative_speed: float  # m/s, the speed ahead less the own
    radar_ns: int  # when those two were measured
    halt: int  # an emergency stop, for as long as it is not 0
    predecessor: Beacon
    follower: Beacon
    leader: Beacon

    @property
    def far(self) -> list[Beacon]:
        return [getattr(self, link) for link in FAR_LINKS if hasattr(self, link)]


@cache
def measured_inputs(far: int) -> type[Inputs]:
    """The inputs of a law that reads measured accelerations, and has so many far links."""
    beacons = dict.fromkeys((*LINKS, *FAR_LINKS[:far]), MeasuredBeacon)
    return type("MeasuredInputs", (Inputs,), {"__annotations__": beacons})


class InputsWithWish(Inputs):
    """The inputs of a shield that stands around the caller's own controller."""

    wish: float  # m/s², what your own controller asks for


class Outputs:
    """What the controller gives back at each step."""

    command: float  # m/s², to hold until the next step
    flag: float  # for the next beacon: odd while it is kept from its law, with any facts
    mode: int  # 0 cooperative, 1 fallback, 2 returning
    shielded: int  # 1 where the shield lowered this command
    stop_causes: int  # why it brakes to a stop, as bits; 0 while it drives


class Ecu:
    """An ECU's own settings, and what it keeps between steps."""

    period_ns: int
    beacon_timeout_ns: int  # with no fallback, an older beacon gives a stop
    needs_predecessor: int
    needs_follower: int
    needs_leader: int
    needs_radar: int
    needs_measured: int
    radar_range: float
    speed_error: float  # m/s, of a speed that has just been measured

    has_clock: int
    clock_ns: int  # the caller's, at the last step
    has_begun: int  # its own sensors have been sound once
    now_ns: int  # since then
    was_stopping: int
    has_new_target: int  # the next step's radar reading is of another vehicle than the last
    has_paired: int  # since the last step and any new target
    is_paired: int  # the predecessor's beacons are those of the vehicle that the radar sees
    # In m/s², the fastest that the speed has changed since `swing_ns`, and in the time-out before.
    recent_swing: float
    earlier_swing: float
    swing_ns: int


def _age(given: Inputs, w: Watchdog, stamp_ns: int) -> int:
    """A stamp that lies well in the future would never grow stale, so it counts as none."""
    if not (0 <= stamp_ns < NEVER and 0 <= given.time_ns < NEVER):
        return LONG_AGO_NS
    age_ns = given.time_ns - stamp_ns
    return age_ns if age_ns >= -w.timeout_ns else LONG_AGO_NS


def _tick(e: Ecu, v: Controllers, time_ns: int) -> int:
    """Move on by as much as the caller's clock has, or by one period where that has failed."""
    is_time = 0 <= time_ns < NEVER
    is_sound = is_time and (time_ns > e.clock_ns or not e.has_clock)
    passed_ns = e.period_ns
    if is_sound and e.has_clock:
        passed_ns = min(time_ns - e.clock_ns, _LONGEST_PAUSE * e.period_ns)
    if is_time:
        e.clock_ns, e.has_clock = time_ns, 1
    if e.has_begun:
        e.now_ns += passed_ns
    v.elapsed = min(passed_ns, _LONGEST_STEP * e.period_ns) / 1e9
    return 0 if is_sound else STOP_CLOCK


def _allow_for_old_speed(e: Ecu, v: Controllers, w: Watchdog, age_ns: int) -> None:
    """Give the shield the speed's stamp, and a bound on what the speed has done since then."""
    s = v.shield
    if e.now_ns - e.swing_ns > w.timeout_ns:
        e.earlier_swing, e.recent_swing, e.swing_ns = e.recent_swing, 0.0, e.now_ns
    # The last command is not yet in the swing, and a vehicle with no shield keeps none.
    command = v.command[1] + s.hill.lift[1] if s.uses_hills else v.command[1]
    braking = -s.greatest_gain[1] * command if s.enabled[1] else s.hardest[1]
    fall = braking + s.disturbance[1] + resistance_at(s, 1, v.speed[1])
    e.recent_swing = max(max(e.recent_swing, s.swing[1]), fall)
    s.speed_age_ns, s.speed_error[1] = age_ns, e.speed_error
    if age_ns > 0:
        s.speed_error[1] += max(e.recent_swing, e.earlier_swing) * (age_ns * 1e-9)


def _sense(e: Ecu, v: Controllers, w: Watchdog, given: Inputs, history: Floats | None) -> int:
    age_ns = _age(given, w, given.odometry_ns)
    is_sound = age_ns <= w.timeout_ns and is_sane(given.position, given.speed)
    if is_sound:
        v.position[1], v.speed[1] = given.position + given.speed * (age_ns / 1e9), given.speed
    if history is not None:
        _allow_for_old_speed(e, v, w, max(age_ns, 0) if is_sound else 0)
    return 0 if is_sound else STOP_ODOMETRY


def _see(e: Ecu, v: Controllers, w: Watchdog, given: Inputs) -> int:
    """A reading may be older than the first step, so the watchdog hears only of a lack of one."""
    age_ns = _age(given, w, given.radar_ns)
    is_stale = e.needs_radar and age_ns > w.radar_timeout_ns
    if is_stale or not is_sane(given.gap, given.relative_speed):
        w.has_radar = e.needs_radar
        return STOP_RADAR
    w.has_radar = 0
    if given.gap < e.radar_range:
        take_reading(v, 1, given.gap, given.relative_speed, float(age_ns))
    else:
        take_reading(v, 1, e.radar_range, 0.0, float(age_ns))
    return 0


def _is_flag(flag: float) -> bool:
    return flag == float(int(flag)) if has_facts(flag) else 0.0 <= flag <= 1.0


def _hear(
    link: Estimate, beacon: Beacon, e: Ecu, v: Controllers, w: Watchdog, given: Inputs
) -> int:
    """A beacon that is missing or makes no sense is taken as a very old one."""
    age_ns = _age(given, w, beacon.time_ns)
    is_sound = is_sane(beacon.position, beacon.speed, beacon.acceleration)
    is_sound = is_sound and _is_flag(beacon.flag)
    if e.needs_measured:
        measured = beacon.measured_acceleration  # type: ignore[attr-defined]
        is_sound = is_sound and is_sane(0.0, 0.0, measured)
        if is_sound and age_ns != LONG_AGO_NS:
            link.measured_acceleration[1] = measured
    if is_sound and age_ns != LONG_AGO_NS:
        link.sent_position[1], link.sent_speed[1] = beacon.position, beacon.speed
        link.acceleration[1], link.flag[1] = beacon.acceleration, beacon.flag
        link.sent_ns[1] = float(e.now_ns - age_ns)
    else:
        link.sent_ns[1] = float(e.now_ns - LONG_AGO_NS)
    is_stale = not v.safety.enabled[1] and age_ns > e.beacon_timeout_ns
    return STOP_BEACON if is_stale or not is_sound else 0


def _listen(e: Ecu, v: Controllers, w: Watchdog, given: Inputs) -> int:
    predecessor = _hear(v.predecessor, given.predecessor, e, v, w, given)
    follower = _hear(v.follower, given.follower, e, v, w, given)
    leader = _hear(v.leader, given.leader, e, v, w, given)
    far = 0
    for link, beacon in zip(far_links(v), far_links(given), strict=True):
        if link.is_read[1]:
            far |= _hear(link, beacon, e, v, w, given)
    near = predecessor * e.needs_predecessor | follower * e.needs_follower | leader * e.needs_leader
    return near | far


def _meet_target(e: Ecu, v: Controllers, history: Floats | None) -> None:
    """Forget the vehicle that was ahead, and keep all that is known of this one's own drive.

    The shield asks for its whole margin at once, and so brakes fully for a target that is too near.
    """
    if history is not None and v.shield.floor[1] != NOT_YET_SEEN:
        v.shield.floor[1] = v.shield.margin[1]
        meet_another(v.shield, 1, True)
        # A beacon from before now may be the old target's.
        v.shield.told.sent_ns[1] = e.now_ns + v.shield.clock_error[1] * 1e9
    e.has_new_target = e.is_paired = 0
    if v.safety.mode[1] != COOPERATIVE:
        # If it still has cause to fall back, it starts again from the gap that it finds.
        v.safety.mode[1], v.safety.surplus[1] = RETURNING, 0.0


def _take_inputs(e: Ecu, v: Controllers, w: Watchdog, given: Inputs, history: Floats | None) -> int:
    """Gives the causes for a stop."""
    causes = _tick(e, v, given.time_ns)
    causes |= _sense(e, v, w, given, history)
    causes |= _see(e, v, w, given)
    w.is_numb = int(causes & (STOP_CLOCK | STOP_ODOMETRY) != 0)
    if not causes:
        e.has_begun = 1
    causes |= _listen(e, v, w, given)
    if e.has_new_target:
        _meet_target(e, v, history)
    if e.has_paired:
        e.has_paired, e.is_paired = 0, 1
    # Facts are of no use from another vehicle than the radar's, or with no clock to date them.
    if causes & STOP_CLOCK or not e.is_paired:
        v.predecessor.flag[1] = float(is_held(v.predecessor.flag[1]))
    if causes & STOP_RADAR and not e.is_paired:
        v.predecessor.sent_ns[1] = float(e.now_ns - LONG_AGO_NS)  # nor does it show the gap
    return causes | STOP_HALT if given.halt else causes


def _answer(v: Controllers, out: Outputs, causes: int) -> None:
    out.command, out.flag = v.command[1], v.flag[1]
    out.mode, out.shielded, out.stop_causes = v.safety.mode[1], v.shield.is_acting[1], causes


def control(
    e: Ecu,
    v: Controllers,
    w: Watchdog,
    given: Inputs,
    out: Outputs,
    pool: Floats,
    history: Floats | None,
) -> None:
    """One period: from the inputs to a command, or to a stop while they cannot be trusted."""
    causes = _take_inputs(e, v, w, given, history)
    w.is_halting = int(causes != 0)
    if e.was_stopping:
        # A stop keeps no earlier speed from which to measure an acceleration.
        v.previous_speed[1] = v.speed[1]
    e.was_stopping = w.is_halting
    if e.has_begun:
        step_vehicles(v, None, e.now_ns, pool, None, w, history)
    else:
        # The shield must not take stock of a gap that has never been seen.
        stop(v, e.now_ns, w, pool, None)
    _answer(v, out, causes)


def shield_wish(
    e: Ecu,
    v: Controllers,
    w: Watchdog,
    given: InputsWithWish,
    out: Outputs,
    pool: Floats,
    history: Floats,
) -> None:
    """One period: the caller's wish passes the limits and the shield, or there is a stop."""
    causes = _take_inputs(e, v, w, given, history)
    if not math.isfinite(given.wish):
        causes |= STOP_WISH
    w.is_halting = int(causes != 0)
    perceive(v, e.now_ns, w)
    if not e.has_begun:
        stop(v, e.now_ns, w, pool, None)
    elif must_stop(w):
        stop(v, e.now_ns, w, pool, history)
    else:
        v.wish[1] = given.wish
        give_commands(v, None, e.now_ns, pool, history)
    _answer(v, out, causes)
