"""The road's speed limit, which a vehicle keeps to by its commands.

A wish is capped so that the speed which the commands already given will bring closes in on the
limit from below. What else speeds the vehicle up or holds it back, such as a slope that it does not
compensate, is estimated from how its speed answers its commands.
"""

from platoon_nodes.core.columns import CarriedFloats, Floats, shared

_HARDEST = 1.0  # m/s², of braking for the limit


class SpeedLimit:
    """The constants and the state of keeping to the limit."""

    speed: Floats  # m/s
    delay: Floats  # s from a command to its effect: the lag and the dead time
    gain: Floats  # 1/s
    least_push: Floats  # m/s², at most 0
    most_push: Floats

    last_speed: CarriedFloats
    answer: CarriedFloats  # m/s², the acceleration that the commands so far give
    push: CarriedFloats  # m/s², the rest of the acceleration


@shared
def limited(s: SpeedLimit, i: int, speed: float, command: float, elapsed: float) -> float:
    """The greatest wish within the limit. `command` was held for the time that has elapsed."""
    s.answer[i] += (command - s.answer[i]) * elapsed / (s.delay[i] + elapsed)
    surprise = speed - s.last_speed[i] - (s.answer[i] + s.push[i]) * elapsed
    push = min(max(s.push[i] + s.gain[i] * surprise, s.least_push[i]), s.most_push[i])
    s.last_speed[i], s.push[i] = speed, push
    coming = speed + s.delay[i] * (s.answer[i] + push)
    return max(s.gain[i] * (s.speed[i] - coming), -_HARDEST) - push
