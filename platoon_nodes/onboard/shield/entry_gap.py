"""The gap that a running shield needs when another vehicle comes to be ahead of it."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, islice

from platoon_nodes.core.columns import Floats, blank, fill, lookup
from platoon_nodes.onboard.shield.ahead import aged, unlucky, worst_sight
from platoon_nodes.onboard.shield.own import earlier_speed, most_rise, resistance_at
from platoon_nodes.onboard.shield.safe_gap import WIDTH, SafeGap
from platoon_nodes.onboard.shield.settings import history_depth
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.shield.step import apply_shield, keep_up
from platoon_nodes.onboard.state import Controllers

# With its commands, all that a shield knows of its own motion from above.
_OWN_MOTION = ("acceleration", "drive.level", "own_speed", "given")
_SPEEDING_OFF = 5.0  # m/s, that the other may gain before the radar's first reading of it


class EntryGap(SafeGap):
    """Nothing is assumed of the shield's state. A copy of it goes on, on the worst readings."""

    def _copy(self, own: Shield, i: int, history: Sequence[float]) -> tuple[Controllers, Floats]:
        """In slot 1, where it follows its own motion and lets every command through."""
        v = blank(Controllers, 1)
        s = v.shield
        fill(s, self._columns | {name: lookup(own, name)[i] for name in _OWN_MOTION})
        s.step, s.enabled[1] = own.step, 0
        ring = [0.0] * (history_depth(self._settings) * WIDTH)
        for step in range(s.step + 1 - s.depth, s.step + 1):
            ring[step % s.depth * WIDTH + 1] = float(history[step % own.depth * own.width + i])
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

    def at_entry(
        self,
        own: Shield,
        i: int,
        history: Sequence[float],
        speed: float,
        ahead_speed: float,
        gap: float,
        blind_steps: int,
    ) -> float:
        """What the shield in slot i needs, for an entry at this gap before its next step.

        Its radar may take `blind_steps` more to show the other vehicle, which meanwhile brakes
        fully. No gap is safe where that one may be beyond a range that is too short to stop in.
        """
        v, ring = self._copy(own, i, history)
        s, needed = v.shield, -math.inf
        opening = (ahead_speed + _SPEEDING_OFF) * blind_steps * s.period[1]
        may_be_unseen = self.is_out_of_range(gap + opening)

        def behind(other_speed: float, age: float, own_speed: float, travel: float) -> float:
            seen = unlucky(s, 1, worst_sight(s, 1, 0.0, own_speed, other_speed, 0.0), 0.0)
            found = self._needed(s, aged(seen, age, travel), other_speed, s.before[1], ring)
            return math.inf if math.isnan(found) else found

        for motion in islice(self._speeding_up(v, ring, speed), blind_steps + 1):
            if may_be_unseen and behind(0.0, *motion) > s.radar_range[1]:
                return math.inf
            needed = max(needed, behind(ahead_speed, *motion))
        return needed
