"""How busy each vehicle finds the channel, and how congestion control answers."""

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.world.links.channel import is_within
from platoon_nodes.world.radio import cv2x, its_g5
from platoon_nodes.world.radio.attacks import jammed_busy_ratio
from platoon_nodes.world.radio.curves import cell
from platoon_nodes.world.radio.pacing import CONTROL_NS, adapt, react
from platoon_nodes.world.radio.state import MAX_DENSITY, REACTIVE, Air, Medium, Stations

SURVEY_NS = 100_000_000
# The road was as busy before the run as at its start, so congestion control has had time to settle.
_SETTLING_ROUNDS = 200
_MOVED = 4.0  # m, a car's length


@shared
def _density(a: Air, now_ns: int, pool: Floats) -> float:
    """Linear between the profile's points, and constant beyond them."""
    while a.traffic_start + 2 < a.traffic_end and pool[a.traffic_start + 2] <= now_ns:
        a.traffic_start += 2
    at = a.traffic_start
    density: float = pool[at + 1]
    if at + 2 < a.traffic_end and pool[at] < now_ns:
        density += (pool[at + 3] - density) * (now_ns - pool[at]) / (pool[at + 2] - pool[at])
    return density


@shared
def _measure(m: Medium, now_ns: int, pool: Floats) -> None:
    a, c, s, reach, line = m.air, m.curves, m.air.stations, m.air.reach, m.air.line
    density = min(_density(a, now_ns, pool) + a.nearby, MAX_DENSITY / 1000)
    traffic_rate = 1e9 / max(a.traffic_interval_ns, a.others.wait_ns[0])
    if density != a.density or traffic_rate != a.traffic_rate:
        a.density, a.traffic_rate, a.changed_ns = density, traffic_rate, now_ns
    first = 0  # of those ahead that are within reach
    for i in range(a.count + 1):
        is_silent = a.rank[i] < 0 or is_within(pool, a.silent_start[i], a.silent_end[i], now_ns)
        rate = 0.0 if is_silent else s.frames[i] * 1e9 / s.interval_ns[i]
        if rate != a.rate[i]:
            a.rate[i], a.changed_ns = rate, now_ns
    for k in range(line.length):
        place, rate = a.place[line.slot[k]], a.rate[line.slot[k]]
        spacing = line.place[k - 1] - place if k else 0.0
        if abs(spacing - line.spacing[k]) > _MOVED:
            line.spacing[k], a.changed_ns = spacing, now_ns
        line.place[k], line.rate[k] = place, rate
        while first < k and line.place[first] - place > reach:
            first += 1
        heard = a.density * a.traffic_rate * c.area[0] + rate
        for j in range(max(first, 0), k):
            sensed = c.sensed_at[cell(line.place[j] - place)]
            heard += sensed * line.rate[j]
            line.heard[j] += sensed * rate
        line.heard[k] = heard
    for k in range(line.length):
        i = line.slot[k]
        a.heard[i] = line.heard[k]
        if a.is_cv2x:
            a.busy[i] = cv2x.busy_ratio(a.heard[i], 1e9 / s.interval_ns[i], a.subchannels)
        else:
            a.busy[i] = its_g5.busy_ratio(a.heard[i], a.air_time)
        a.measured_busy[i] = jammed_busy_ratio(m, i, now_ns, pool)


@shared
def _control(a: Air, s: Stations, i: int, busy: float, is_due: bool) -> None:
    if is_due and a.dcc == REACTIVE:
        react(s, i, busy, a.air_time)
    elif is_due:
        adapt(s, i, busy, a.air_time)
    s.last_busy[i] = busy


@shared
def _control_all(a: Air, now_ns: int) -> None:
    """Other traffic answers to the mean load along the platoon."""
    s, total, is_settling = a.stations, 0.0, now_ns == 0
    is_due = is_settling or now_ns >= a.control_ns
    a.control_ns = now_ns - now_ns % CONTROL_NS + CONTROL_NS
    for k in range(a.line.length):
        i = a.line.slot[k]
        _control(a, s, i, a.measured_busy[i], is_due)
        total += a.busy[i]
        if is_settling:
            s.interval_ns[i] = max(a.beacon_ns, s.wait_ns[i])
    _control(a, a.others, 0, total / a.line.length, is_due)


@shared
def survey(m: Medium, now_ns: int, pool: Floats) -> None:
    """Call it at each step. It acts ten times a second."""
    a = m.air
    if now_ns < a.survey_ns:
        return
    a.survey_ns = now_ns - now_ns % SURVEY_NS + SURVEY_NS
    for _ in range(_SETTLING_ROUNDS if a.dcc and not now_ns else 1):
        _measure(m, now_ns, pool)
        if a.dcc:
            _control_all(a, now_ns)
    a.surveys += a.line.length
    for k in range(a.line.length):
        i = a.line.slot[k]
        a.total_busy[i] += a.measured_busy[i]
        a.peak_busy = max(a.peak_busy, a.busy[i])
