"""When a station sends: at a fixed rate or by ETSI's CAM rules, held back by congestion control."""

from platoon_nodes.core.columns import shared
from platoon_nodes.core.time import SECOND
from platoon_nodes.world.radio.state import Stations

_MS = SECOND // 1000

# EN 302 637-2: a change must exceed 4 m or 0.5 m/s. Exactly that much, however rounded, does not.
CAM_CHECK_NS, CAM_LONGEST_NS = 100 * _MS, SECOND
_CAM_DISTANCE, _CAM_SPEED, _CAM_REPEATS = 4.0 + 1e-6, 0.5 + 1e-6, 3

# TS 102 687: from which busy ratio each state holds, and its wait in ms.
CONTROL_NS = 200 * _MS
_SHORT_FRAME = 0.5e-3 + 1e-9  # s; a frame of exactly 0.5 ms is short, however rounded
_SHORT_FROM, _SHORT_WAITS = (0.0, 0.3, 0.4, 0.5, 0.65), (50, 100, 200, 250, 1000)
_LONG_FROM, _LONG_WAITS = (0.0, 0.3, 0.4, 0.5, 0.6), (100, 200, 400, 500, 1000)
_TARGET_BUSY, LEAST_DUTY, MOST_DUTY = 0.68, 0.0006, 0.03


@shared
def send_at_rate(s: Stations, i: int, now_ns: int, interval_ns: int) -> None:
    """Settle whether a station sends now, at a fixed rate that congestion control may lower."""
    s.interval_ns[i] = max(interval_ns, s.wait_ns[i])
    s.sends[i] = int(now_ns >= s.due_ns[i])
    s.due_ns[i] += s.sends[i] * s.interval_ns[i]


@shared
def send_cam(
    s: Stations, i: int, now_ns: int, check_ns: int, position: float, speed: float
) -> None:
    """Send on a change of place or speed, and keep that interval for three more beacons."""
    s.sends[i] = 0
    if now_ns < s.due_ns[i]:
        return
    checked_ns, is_first = s.due_ns[i], s.longest_ns[i] == 0
    s.due_ns[i] += check_ns
    elapsed_ns = check_ns if is_first else checked_ns - s.last_ns[i]
    if elapsed_ns < s.wait_ns[i] and not is_first:
        return
    has_moved = abs(position - s.last_position[i]) > _CAM_DISTANCE
    if has_moved or abs(speed - s.last_speed[i]) > _CAM_SPEED:
        s.longest_ns[i], s.repeats[i] = elapsed_ns, _CAM_REPEATS
    elif elapsed_ns >= s.longest_ns[i]:
        s.repeats[i] = max(s.repeats[i] - 1, 0)
    else:
        return
    if is_first or s.repeats[i] == 0:
        s.longest_ns[i] = CAM_LONGEST_NS
    s.sends[i], s.interval_ns[i] = 1, max(elapsed_ns, s.wait_ns[i])
    s.last_ns[i], s.last_position[i], s.last_speed[i] = checked_ns, position, speed


@shared
def react(s: Stations, i: int, busy: float, air_time: float) -> None:
    """Reactive control moves one state towards that of the busy ratio."""
    is_short, state = s.frames[i] * air_time <= _SHORT_FRAME, s.state[i]
    starts = _SHORT_FROM if is_short else _LONG_FROM
    if busy < starts[state]:
        state -= 1
    elif state + 1 < len(starts) and busy >= starts[state + 1]:
        state += 1
    s.state[i] = state
    s.wait_ns[i] = (_SHORT_WAITS if is_short else _LONG_WAITS)[state] * _MS


@shared
def adapt(s: Stations, i: int, busy: float, air_time: float) -> None:
    """Adaptive control (LIMERIC) steers the share of time δ in which the station may send."""
    s.smoothed_busy[i] = (s.smoothed_busy[i] + (busy + s.last_busy[i]) / 2.0) / 2.0
    offset = min(max(0.0012 * (_TARGET_BUSY - s.smoothed_busy[i]), -0.00025), 0.0005)
    s.duty[i] = min(max(0.984 * s.duty[i] + offset, LEAST_DUTY), MOST_DUTY)
    s.wait_ns[i] = min(max(int(1e9 * s.frames[i] * air_time / s.duty[i]), 25 * _MS), SECOND)
