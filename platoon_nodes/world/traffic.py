"""The world's step where the order of the vehicles changes. A vehicle keeps its slot throughout.

Errors are scored after the vehicles have answered, since each reports the gap that it now wants.
`m` is the world's side of the exchange: it fills `m.sensed`, and reads `m.report`.
"""

import math

import numpy as np

from platoon_nodes.core.columns import Floats, Ints, far_links, shared, shared_apart
from platoon_nodes.onboard.manoeuvre.far import far_sender
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.places import ARRIVED
from platoon_nodes.onboard.manoeuvre.state import (
    ASKING,
    BESIDE,
    FAR,
    IN_LANE,
    READY,
    SEEKING,
    Members,
)
from platoon_nodes.onboard.state import COOPERATIVE, Controllers
from platoon_nodes.onboard.topology import by_link
from platoon_nodes.world.contacts import Pairs, watch_gaps
from platoon_nodes.world.metrics import add_errors, add_gap, add_motion
from platoon_nodes.world.radio.state import Medium
from platoon_nodes.world.record import (
    COMMAND,
    FOLLOWER_AGE,
    GAP,
    GAP_ERROR,
    LEADER_AGE,
    POSITION_ERROR,
    PREDECESSOR_AGE,
    SHIELDED,
    Platoon,
)
from platoon_nodes.world.step import DIVERGED_SPEED, World, note_alarms

ROAD_FIELDS = ("ahead", "leader")  # after the shield's
_MOVING = 0.02  # m/s, of a ramp


class Road:
    wake_step: int  # before which the engine lets the director act
    is_reordered: int  # since the gaps were last watched
    is_watching: int
    has_waiters: int
    has_parted: int  # at some time, a vehicle was led by another than the one at the front
    front: int
    stretches: int
    # The first slot of those for SUMO's vehicles, or 0. The director places them, and the leader.
    sumo_from: int
    tolerance: float  # m of gap error, within which a vehicle is in its place

    # Slots from edges[k] up to edges[k + 1] are in the lane for even k, and off it for odd k.
    edges: Ints
    ahead: Ints  # a vehicle's own slot where it has nobody ahead
    behind: Ints
    length: Floats
    is_mute: Ints
    side_gap: Floats  # at which a joiner waits beside the lane
    # The pairs of the period that has just ended, whose contacts are looked for.
    watched: Pairs
    watched_length: Floats
    watched_gap: Floats

    # Each vehicle's head, and how far behind it the vehicle belongs.
    head: Ints
    distance: Floats
    headway: Floats
    ahead_position: Floats
    ahead_speed: Floats
    head_speed: Floats

    # The director is woken when an awaited vehicle has arrived, or is in another phase.
    awaited: Ints  # a list
    awaited_count: int
    awaited_phase: Ints
    # The last step at which its ramp moved, or it waited for a grant, which comes or is not needed.
    moved_step: Ints
    # The last step at which its gap was outside the tolerance, and that gap's error a step ago.
    strayed_step: Ints
    last_error: Floats
    drift: Floats  # m a step, of that error


class Traffic:
    """The road and its vehicles' reports, where their order changes."""

    road: Road
    members: Members


@shared
def ahead_of(r: Road, i: int) -> int:
    """The vehicle that is truly ahead, or NOBODY. A late radar may still show another."""
    return NOBODY if r.ahead[i] == i else r.ahead[i]


@shared
def _stretch(r: Road, k: int) -> range:
    return range(max(r.edges[k], 1), r.edges[k + 1])


@shared_apart
def _watch_new_pairs(w: World, t: Traffic, step: int) -> None:
    """The pairs that have ended have had their last gap."""
    r, b, totals = t.road, w.bodies, w.metrics
    r.is_reordered = r.watched.odd_count = 0
    for i in range(1, b.count + 1):
        j = r.ahead[i] if t.members.sensed.lane[i] == IN_LANE else i
        if step and r.watched.ahead[i] != j and r.watched.ahead[i] != i:
            last = b.position[r.watched.ahead[i]] - b.position[i] - r.watched_length[i]
            totals.min_gap_between[i] = min(totals.min_gap_between[i], last)
        r.watched.ahead[i], r.watched_length[i] = j, -FAR if j == i else r.length[j]
        w.ahead_shift[i] = j - (i - 1)
        if w.ahead_shift[i]:
            r.watched.odd[r.watched.odd_count] = i
            r.watched.odd_count += 1


@shared
def _keep_waiters_beside(w: World, t: Traffic) -> None:
    r, b = t.road, w.bodies
    for i in range(1, b.count + 1):
        if t.members.sensed.lane[i] == BESIDE:
            j = r.ahead[i]
            b.position[i], b.speed[i] = b.position[j] - r.length[j] - r.side_gap[i], b.speed[j]


@shared
def measure_road(w: World, v: Controllers, t: Traffic, step: int) -> int:
    """Measure a platoon whose order changes. Gives a slot that diverged, or 0."""
    r, b, totals = t.road, w.bodies, w.metrics
    slots = range(1, b.count + 1)
    if r.has_waiters:
        _keep_waiters_beside(w, t)
    if r.is_reordered and not step:
        _watch_new_pairs(w, t, step)
    alarms = watch_gaps(w.contacts, b, totals, r.watched_gap, r.watched_length, step, r.watched)
    for i in slots:
        j = max(r.ahead[i], 0)
        r.ahead_position[i], r.ahead_speed[i] = b.position[j], b.speed[j]
    for i in slots:
        position, speed = b.position[i], b.speed[i]
        w.gap[i] = r.ahead_position[i] - position - w.length_ahead[i]
        w.relative_speed[i] = r.ahead_speed[i] - speed
        alarms += int(not abs(speed) < DIVERGED_SPEED)
    diverged = note_alarms(w, v, step) if alarms else 0
    if r.is_reordered:
        _watch_new_pairs(w, t, step)
    for i in slots:
        r.watched_gap[i] = w.gap[i]
    for at in range(r.watched.odd_count):
        i = r.watched.odd[at]
        if r.watched.ahead[i] == i:
            r.watched_gap[i] = FAR
    reference, step_rate = totals.reference_speed, 1.0 / b.period if step else 0.0
    add_motion(totals, 0, b.speed[0], reference, step_rate)
    for k in range(0, r.stretches, 2):
        for i in _stretch(r, k):
            add_motion(totals, i, b.speed[i], reference, step_rate)
    return diverged


@shared
def hold_relays(medium: Medium, t: Traffic) -> None:
    """A vehicle relays for those behind it, and only what it has heard from its present leader."""
    m = t.members
    for i in range(1, medium.air.count + 1):
        is_led = m.report.hears_leader[i] and m.sensed.lane[i] == IN_LANE
        medium.air.relay.relays[i] = int(is_led != 0 and m.sensed.behind[i] != NOBODY)


@shared_apart
def _find_heads(w: World, t: Traffic) -> None:
    """Walk down the lane. A report about another vehicle ahead is late, and the gap then stands."""
    r, report = t.road, t.members.report
    is_steered = t.members.is_steered
    i = head = r.front
    distance = headway = 0.0
    while i != NOBODY:
        j = r.ahead[i]
        if not is_steered[j]:
            head, distance, headway = j, 0.0, 0.0  # it passes on no notice, and so it leads
        if not is_steered[i]:
            report.leader[i] = head if report.ahead[i] == j and not t.members.is_stranger[i] else i
        if j == i or report.leader[i] == i:
            head, distance, headway = i, 0.0, 0.0
        elif report.ahead[i] == j:
            distance += r.length[j] + report.gap[i] + report.headway[i] * report.rate[head]
            headway += report.headway[i]
        else:
            distance += r.length[j] + w.gap[i]
            t.members.has_reported = 1  # so that it is the gap of each step
        r.head[i], r.distance[i], r.headway[i] = head, distance, headway
        r.has_parted |= int(head != r.front)
        i = r.behind[i]


@shared
def has_arrived(w: World, v: Controllers, t: Traffic, i: int) -> bool:
    """Whether a vehicle is where its plan ends, and its platoon behind it agrees who leads."""
    r, report = t.road, t.members.report
    j, phase = r.ahead[i], report.phase[i]
    is_unsure = phase == ASKING or (
        phase == SEEKING and not (r.is_mute[j] or t.members.is_stranger[j])
    )
    if is_unsure or report.ahead[i] != ahead_of(r, i) or v.safety.mode[i] != COOPERATIVE:
        return False
    if not (abs(report.remaining[i]) < ARRIVED and abs(w.gap_error[i]) < r.tolerance):
        return False
    head = r.head[i]
    while i != NOBODY and r.head[i] == head:
        if report.leader[i] != head:
            return False
        i = r.behind[i]
    return True


@shared
def may_enter(t: Traffic, i: int) -> bool:
    """A joiner from outside says nothing, so for that one it is enough that the place is open."""
    m = t.members
    if m.is_steered[i]:
        return m.report.phase[i] == READY
    return m.sensed.behind[i] != NOBODY and m.report.admits[m.sensed.behind[i]] == i


@shared_apart
def _has_news(w: World, v: Controllers, t: Traffic, step: int) -> bool:
    r, m = t.road, t.members
    for i in range(1, w.bodies.count + 1):
        is_busy = int(abs(m.report.rate[i]) > _MOVING) | m.report.awaits_grant[i]
        r.moved_step[i] = max(r.moved_step[i], step * is_busy)
        error = w.gap_error[i]
        r.strayed_step[i] = max(r.strayed_step[i], step * int(not abs(error) < r.tolerance))
        r.drift[i], r.last_error[i] = error - r.last_error[i], error
    for at in range(r.awaited_count):
        i = r.awaited[at]
        if m.sensed.lane[i] == BESIDE:
            if may_enter(t, i):
                return True
        elif m.report.phase[i] != r.awaited_phase[i] or has_arrived(w, v, t, i):
            return True
    return False


@shared
def score_road(w: World, v: Controllers, t: Traffic, step: int) -> None:
    """Take each vehicle's errors against its own plan and its own head."""
    r, b, totals, report = t.road, w.bodies, w.metrics, t.members.report
    slots = range(1, b.count + 1)
    if t.members.has_reported:
        t.members.has_reported = 0
        _find_heads(w, t)
    for i in slots:
        head = max(r.head[i], 0)
        w.position_error[i], r.head_speed[i] = b.position[i] - b.position[head], b.speed[head]
    for i in slots:
        error = w.gap[i] - (report.gap[i] + report.headway[i] * (b.speed[i] + report.rate[i]))
        w.gap_error[i] = error if report.ahead[i] == r.ahead[i] else 0.0
        w.position_error[i] += r.distance[i] + r.headway[i] * r.head_speed[i]
    for k in range(0, r.stretches, 2):
        for i in _stretch(r, k):
            add_errors(totals, i, w.position_error[i], b.speed[i] - r.head_speed[i])
            add_gap(totals, i, w.gap[i], w.gap_error[i], b.speed[i] - r.ahead_speed[i])
    for k in range(1, r.stretches, 2):
        for i in _stretch(r, k):
            totals.sum_absent[i] += 1.0
    if r.is_watching and _has_news(w, v, t, step):
        r.wake_step = step + 1


@shared
def is_unheard(t: Traffic, j: int) -> bool:
    """Whether this is a stranger with no beacons. A link from one has no figures."""
    return j != NOBODY and t.members.is_stranger[j] != 0 and t.road.is_mute[j] != 0


@shared_apart
def write_road(p: Platoon, t: Traffic, row: np.ndarray) -> None:
    """After `write_row`: who is ahead and who leads, and NaN for what a vehicle does not have."""
    sensed, leader, at = t.members.sensed, t.members.report.leader, SHIELDED + p.uses_shield
    for i in range(p.world.bodies.count + 1):
        row[at, i], row[at + 1, i] = ahead_of(t.road, i), leader[i]
        for field, e in enumerate(by_link(p.vehicles), PREDECESSOR_AGE):
            row[field, i] = e.age_ns[i] / 1e9
        for k, (link, far) in enumerate(zip(far_links(t.members), far_links(p.vehicles))):
            sender = far_sender(t.members, link, i)
            is_heard = sender != NOBODY and not is_unheard(t, sender)
            row[p.far_field + k, i] = far.age_ns[i] / 1e9 if is_heard else math.nan
        if row[at, i] == NOBODY:
            row[GAP, i] = row[GAP_ERROR, i] = row[PREDECESSOR_AGE, i] = row[at, i] = math.nan
        if is_unheard(t, sensed.ahead[i]):
            row[PREDECESSOR_AGE, i] = math.nan
        if sensed.behind[i] == NOBODY or not i or is_unheard(t, sensed.behind[i]):
            row[FOLLOWER_AGE, i] = math.nan
        if t.members.is_stranger[i]:
            row[POSITION_ERROR, i] = row[GAP_ERROR, i] = math.nan
        if leader[i] == i:
            row[LEADER_AGE, i] = math.nan
        if t.road.sumo_from and not i:
            row[GAP_ERROR, i] = math.nan
        if 0 < t.road.sumo_from <= i:
            row[COMMAND, i] = p.world.metrics.previous_acceleration[i]
            row[PREDECESSOR_AGE, i] = row[FOLLOWER_AGE, i] = math.nan
        if sensed.lane[i] != IN_LANE:
            for field in range(len(row)):
                row[field, i] = math.nan
