"""From wished accelerations to a speed that keeps to limits on size, slope and jerk."""

import math

from platoon_nodes.rig.robot.settings import Settings


class Ramp:
    """The speed never reverses, and eases into 0 and into the top speed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.speed = self.acceleration = 0.0

    def _most_towards(self, room: float, acceleration: float, seconds: float) -> float:
        """The greatest next acceleration that the jerk limit can still undo within `room`.

        It is the root of a² = 2·jerk·(room − (acceleration + a)·seconds/2).
        """
        jerk = self._settings.jerk_limit
        change = jerk * seconds
        square = change * change + 8 * jerk * room - 4 * change * acceleration
        return max(math.sqrt(max(square, 0.0)) - change, 0.0) / 2

    def advance(self, wish: float, seconds: float) -> None:
        limits, before = self._settings, self.acceleration
        highest = self._most_towards(limits.max_speed - self.speed, before, seconds)
        lowest = -self._most_towards(self.speed, -before, seconds)
        wish = min(max(wish, lowest, -limits.max_deceleration), highest, limits.max_acceleration)
        change = limits.jerk_limit * seconds
        self.acceleration = min(max(wish, before - change), before + change)
        speed = self.speed + (before + self.acceleration) * seconds / 2
        self.speed = min(speed, limits.max_speed) if speed > 1e-9 else 0.0
