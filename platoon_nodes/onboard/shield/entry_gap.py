"""The gap that a running shield needs when another vehicle comes to be ahead of it."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from platoon_nodes.core.columns import LONE_WIDTH, Floats, blank, fill, lookup
from platoon_nodes.onboard.shield.ahead import aged, unlucky, worst_sight
from platoon_nodes.onboard.shield.hill import take_slopes_ahead
from platoon_nodes.onboard.shield.own import earlier_speed, most_rise, resistance_at
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.onboard.shield.settings import history_depth
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.shield.step import apply_shield, keep_up, meet_another
from platoon_nodes.onboard.state import Controllers

# With its commands, all that a shield knows of its own motion from above.
_OWN_MOTION = ("acceleration", "drive.level", "own_speed", "given")
_ON_HILLS = ("hill.low", "hill.spread", "hill.weakest")
_SPEEDING_OFF = 5.0  # m/s, that the other may gain before the radar's first reading of it


class Entry(NamedTuple):
    """A vehicle as another comes to be ahead of it, in m and m/s."""

    position: float
    gap: float
    speed: float
    ahead_speed: float
    is_moved: bool  # it is the one that enters
    blind_steps: int  # that its radar may take to show the other


class EntryGap(SafeGap):
    """Nothing is assumed of the shield's state. A copy of it goes on, on the worst readings."""

    def before_entry(self, speed: float, ahead_speed: float, command: float) -> float:
        """For planning: about what `at_entry` gives anywhere, once a command has long been held."""
        s = self._shield
        speed += max(command, 0.0) * s.oldest_reading[1]  # until its radar shows the other

        def gap_here() -> float:
            if s.uses_hills:
                take_slopes_ahead(s, 1, s.hill.lowest, s.hill.highest)
            seen = self._oldest(self._sight(speed, ahead_speed, command, 0.0), speed, ahead_speed)
            return self._needed(s, seen, ahead_speed, command)

        closing = max(speed - ahead_speed, 0.0) * s.oldest_reading[1]
        return self._worst(speed, None, gap_here).gap + closing

    def _copy(
        self, own: Shield, i: int, history: Sequence[float], entry: Entry
    ) -> tuple[Controllers, Floats]:
        """In slot 1, as it is when it has met the other vehicle."""
        v = blank(Controllers, 1)
        s, names = v.shield, _OWN_MOTION + (_ON_HILLS if own.uses_hills else ())
        fill(s, self._columns | {name: lookup(own, name)[i] for name in names})
        s.step, v.position[1] = own.step, entry.position
        ring = [0.0] * (history_depth(self._settings) * LONE_WIDTH)
        for step in range(s.step + 1 - s.depth, s.step + 1):
            ring[step % s.depth * LONE_WIDTH + 1] = float(history[step % own.depth * own.width + i])
        s.enabled[1] = 0  # so it only follows its own motion
        if s.uses_hills:  # it reads the map around any place that it may take itself to be at
            meet_another(s, 1, False)
            take_slopes_ahead(s, 1, s.hill.lowest, s.hill.highest)
            s.hill.has_jumped[1] = int(entry.is_moved)
            s.hill.position_error[1] += self._settings["shield.error.position"]
        return v, ring

    def _speeding_up(
        self, v: Controllers, ring: Floats, speed: float
    ) -> Iterator[tuple[float, float, float]]:
        """Take the copy from step to step, under the greatest commands that its limits allow.

        Each gives the time so far, the most that its speed can be, and the most that its shield
        can take it to have come.
        """
        s, pool, steepest = v.shield, self._pool.values, 0.0
        h, error = s.period[1], s.speed_error[1]
        most = min(self._settings["max_acceleration"], s.most_command[1])
        for steps in count():
            now_ns, v.speed[1] = (s.step + 1) * s.period_ns, speed + error
            keep_up(v, now_ns, pool, ring)
            yield steps * h, speed, (speed + 2.0 * error + 0.5 * steepest * h) * steps * h
            v.command[1] = min(s.before[1] + s.jerk_step[1], most)
            apply_shield(v, now_ns, pool, ring)
            top = earlier_speed(s, 1, speed + error, s.delay[1]) + max(most, 0.0) * h
            rise = max(most_rise(s, 1, top, ring), 0.0)
            fall = s.hardest[1] + s.disturbance[1] + resistance_at(s, 1, top + rise * h)
            speed, steepest = speed + rise * h, max(steepest, rise, fall)
            v.position[1] += speed * h

    def at_entry(self, own: Shield, i: int, history: Sequence[float], entry: Entry) -> float:
        """What the shield in slot i needs, for an entry before its next step.

        Until its radar shows the other vehicle, that one brakes fully. No gap is safe where it may
        be beyond a range that is too short to stop in, or where a stop goes beyond the map.
        """
        v, ring = self._copy(own, i, history, entry)
        s, needed = v.shield, -math.inf
        opening = (entry.ahead_speed + _SPEEDING_OFF) * entry.blind_steps * s.period[1]
        may_be_unseen = self.is_out_of_range(entry.gap + opening)

        def behind(gap: float, other_speed: float, age: float, speed: float, come: float) -> float:
            """The metres that are lacking."""
            seen = unlucky(s, 1, worst_sight(s, 1, gap, speed, other_speed, 0.0), 0.0)
            found = self._needed(s, aged(seen, age, come), other_speed, s.before[1], ring)
            return math.inf if math.isnan(found) else found

        for motion in islice(self._speeding_up(v, ring, entry.speed), entry.blind_steps + 1):
            if may_be_unseen or s.uses_hills:
                if behind(s.radar_range[1] if may_be_unseen else math.inf, 0.0, *motion) > 0.0:
                    return math.inf
            needed = max(needed, behind(0.0, entry.ahead_speed, *motion))
        return needed
