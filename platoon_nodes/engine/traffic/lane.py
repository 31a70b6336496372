"""The order of the vehicles in the lane, and those that wait beside it."""

import math
from typing import NamedTuple

from platoon_nodes.core.columns import far_links
from platoon_nodes.core.time import NEVER
from platoon_nodes.onboard.heard import law_gap
from platoon_nodes.onboard.manoeuvre.neighbours import may_be_farther, recognise
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.state import AWAY, BESIDE, BY_HEADWAY, FAR, IN_LANE, LEADING
from platoon_nodes.onboard.radar import first_showing, radar_timing
from platoon_nodes.scenario.layout.shield import radar_settings
from platoon_nodes.scenario.layout.slipstream import places
from platoon_nodes.scenario.layout.world import hidden_bend
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.dynamics import resistance
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic

_NO_PLAN = -2  # a report about this vehicle ahead matches none, so no gap error is scored


class Sighting(NamedTuple):
    """What a vehicle's radar is going to show, from this step on."""

    step: int
    vehicle: int
    ahead: int
    beside: int
    beside_back: float
    is_moved: bool  # it has changed lanes
    is_new: bool  # that, or it has another vehicle ahead


class Lane:
    """Change it between steps, and then `publish` it to the sensors.

    A vehicle learns who is ahead of it only with its radar's first reading of that one.
    """

    def __init__(
        self, scenario: Scenario, platoon: Platoon, traffic: Traffic, pool: list[float]
    ) -> None:
        self._platoon, self._traffic, self._pool = platoon, traffic, pool
        self._scenario = scenario
        self._bodies, self._road = platoon.world.bodies, traffic.road
        self.order = list(range(scenario.document["platoon"]["count"] + 1))
        self.waiting: dict[int, int] = {}  # each joiner, and the vehicle that it is to be behind
        self._shown: list[tuple[int, ...] | None] = [None] * (scenario.count + 1)
        self.heights: list[float] = scenario.values("height").tolist()
        self._lag = scenario.values("lag") * scenario.steps_model
        self._bend = hidden_bend(self._lag, scenario.period).tolist()
        self._radars = radar_timing(radar_settings(scenario))
        self._sightings: list[Sighting] = []
        self.is_changed, self.has_moved = True, False

    def __contains__(self, index: int) -> bool:
        return index in self.order

    def ahead_of(self, index: int) -> int | None:
        at = self.order.index(index)
        return self.order[at - 1] if at else None

    def behind(self, index: int) -> int | None:
        at = self.order.index(index) + 1
        return self.order[at] if at < len(self.order) else None

    def with_waiters(self) -> list[int]:
        beside = {ahead: [index] for index, ahead in self.waiting.items()}
        return [i for index in self.order for i in [index, *beside.get(index, ())]]

    def speed(self, index: int) -> float:
        return self._bodies.speed[index]

    def rear(self, index: int) -> float:
        return self._bodies.position[index] - self.length(index)

    def length(self, index: int) -> float:
        return self._road.length[index]

    def gap(self, ahead: int, index: int) -> float:
        return self.rear(ahead) - self._bodies.position[index]

    def blind_steps(self, index: int) -> int:
        """For how many steps at most a vehicle would not know of another that came ahead now."""
        return int(self._radars.oldest[index]) if self.has_moved and index in self else 0

    @property
    def longest_blindness(self) -> int:
        """In steps, after which every follower's radar has shown a change."""
        return int(self._radars.oldest[1:].max())

    def first_showing(self, index: int, step: int) -> int:
        """The step at which a vehicle's radar shows a change of this step."""
        timing = int(self._radars.interval_ns[index]), int(self._radars.latency[index])
        return first_showing(step, self._scenario.period_ns, *timing)

    @property
    def next_sighting(self) -> int:
        """The step at which `publish` must be called again, though nothing has changed."""
        return min((x.step for x in self._sightings), default=NEVER)

    def put(self, index: int, ahead: int, gap: float, speed: float) -> None:
        """Set a vehicle that is off the road down at this gap, and no longer speeding up.

        Its drive is never raised, so what its shield knows of it stays true.
        """
        b, totals = self._bodies, self._platoon.world.metrics
        b.position[index] = self.rear(ahead) - gap
        b.speed[index] = speed = min(max(speed, b.min_speed[index]), b.max_speed[index])
        cruising = b.compensation[index] * resistance(b, index, speed)
        b.drive[index] = min(b.drive[index], cruising) if self.has_moved else cruising
        totals.previous_speed[index], totals.previous_acceleration[index] = speed, 0.0

    def enter(self, index: int, ahead: int) -> None:
        self.waiting.pop(index, None)
        self.order.insert(self.order.index(ahead) + 1, index)
        self.is_changed = True

    def wait(self, index: int, ahead: int, gap: float) -> None:
        self.waiting[index], self._road.side_gap[index] = ahead, gap
        self.put(index, ahead, gap, self.speed(ahead))
        self.is_changed = True

    def remove(self, index: int) -> None:
        if self.waiting.pop(index, None) is None:
            self.order.remove(index)
        self.is_changed = True

    def publish(self, step: int) -> None:
        """Tell the world of any change, and each vehicle of what its radar now shows."""
        if self.is_changed:
            self._publish_order(step)
        for sighting in self._sightings:
            if sighting.step <= step:
                self._sight(sighting)
        self._sightings = [x for x in self._sightings if x.step > step]

    def _publish_order(self, step: int) -> None:
        road, order = self._road, self.order
        wanted = [(AWAY, NOBODY, NOBODY, NOBODY)] * len(self._shown)
        beside = {ahead: index for index, ahead in self.waiting.items()}
        for ahead, index, behind in zip(
            [NOBODY, *order], order, [*order[1:], NOBODY], strict=False
        ):
            if min(ahead, index) > self._scenario.own_count:
                ahead = NOBODY  # more of SUMO's vehicles may be between the two
            wanted[index] = IN_LANE, ahead, behind, beside.get(ahead, NOBODY)
            if index in beside:
                wanted[beside[index]] = BESIDE, index, behind, NOBODY
        for index, place in enumerate(wanted):
            if place != self._shown[index]:
                self._show(step, index, *place)
                self._shown[index] = place
        self._show_far()
        road.front, road.has_waiters, road.is_reordered = order[0], int(bool(self.waiting)), 1
        is_in = [True, *(place[0] == IN_LANE for place in wanted[1:])]
        edges = [1, *(i for i in range(1, len(is_in)) if is_in[i] != is_in[i - 1]), len(is_in)]
        for at, edge in enumerate(edges):
            road.edges[at] = edge
        road.stretches, self.is_changed = len(edges) - 1, False
        self._traffic.members.must_tune = self._traffic.members.has_reported = 1
        self._show_the_air(wanted)

    def _show_the_air(self, wanted: list[tuple[int, int, int, int]]) -> None:
        """Who shelters whom, and whose energy counts."""
        world = self._platoon.world
        if world.energy.is_used:
            for i, (lane, *_) in enumerate(wanted):
                world.energy.in_lane[i] = int(lane == IN_LANE)
        if world.slipstream.is_used:
            found = places(self._scenario, self.order)
            for i, (place, shift) in enumerate(zip(*found, strict=True)):
                world.slipstream.place[i], world.slipstream.gap_shift[i] = int(place), int(shift)

    def _show_far(self) -> None:
        """Tell each vehicle in the lane who is at the offset of each of its far links."""
        order, places = self.order, {index: at for at, index in enumerate(self.order)}
        members, vehicles = self._traffic.members, self._platoon.vehicles
        for link, e in zip(far_links(members), far_links(vehicles), strict=True):
            for i in range(1, len(self._shown)):
                at = places[i] + e.offset[i] if i in places and e.offset[i] else -1
                link.sensed[i] = order[at] if 0 <= at < len(order) else NOBODY

    def _show(self, step: int, i: int, lane: int, ahead: int, behind: int, beside: int) -> None:
        road, world, sensed = self._road, self._platoon.world, self._traffic.members.sensed
        shown, due = self._shown[i], step
        if shown and shown[0] == lane:
            due = self.first_showing(i, step)
        else:  # it has been looking at the place that it takes
            world.radars.first_step[i] = step
            self._sightings = [x for x in self._sightings if x.vehicle != i]
        back = 0.0 if beside == NOBODY else road.side_gap[beside] + road.length[beside]
        before = shown or (lane, ahead)
        news = before[0] != lane, before[:2] != (lane, ahead)
        self._sightings.append(Sighting(due, i, ahead, beside, back, *news))
        sensed.lane[i], sensed.behind[i] = lane, behind
        road.ahead[i], road.behind[i] = i if ahead == NOBODY else ahead, behind
        world.length_ahead[i] = -math.inf if ahead == NOBODY else road.length[ahead]
        if ahead != NOBODY and (ahead == 0 or self._lag[i] != self._lag[ahead]):
            world.contacts.hidden_bend[i] = self._bend[i]

    def _sight(self, seen: Sighting) -> None:
        m, i = self._traffic.members, seen.vehicle
        m.sensed.ahead[i], m.sensed.beside[i] = seen.ahead, seen.beside
        m.sensed.beside_back[i], m.must_tune, m.has_reported = seen.beside_back, 1, 1
        # On nodes, the world keeps a copy of each shield, which meets no neighbours.
        self._platoon.vehicles.shield.hill.has_jumped[i] |= int(seen.is_moved)
        if i and not m.is_steered[i] and (seen.is_new or not seen.step):
            self._report_for_outsider(seen)

    def _report_for_outsider(self, seen: Sighting) -> None:
        """It is held to its scenario's gap, but behind a stranger to none. The world shields it."""
        v, m = self._platoon.vehicles, self._traffic.members
        i, ahead = seen.vehicle, seen.ahead
        report, speed = m.report, self.speed(i)
        if seen.is_new:
            v.speed[i] = speed
            gap = FAR if ahead == NOBODY else self.gap(ahead, i)
            is_farther = may_be_farther(v, i, gap, 0.0, v.gap[i])
            recognise(v, m, i, is_farther and not seen.is_moved, self._pool)
        is_planned = ahead != NOBODY and not (self._road.is_mute[ahead] or m.is_stranger[ahead])
        report.ahead[i] = ahead if is_planned or m.is_stranger[i] else _NO_PLAN
        report.headway[i] = v.constants.headway[i] * (m.keeps[i] == BY_HEADWAY)
        report.gap[i] = law_gap(v, i, speed) - report.headway[i] * speed
        report.made_ns[i], report.phase[i] = math.inf, LEADING
