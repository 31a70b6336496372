"""Running peaks and sums, kept at every step whether or not it is recorded."""

import math

from platoon_nodes.core.columns import CarriedFloats, Floats, kept, shared


class Metrics:
    """Each vehicle's peaks and sums so far, from which a summary's figures come."""

    reference_speed: float  # speeds are summed about this, so that their squares keep precision
    previous_speed: CarriedFloats
    previous_acceleration: Floats

    peak_position_error: Floats
    peak_speed_error: Floats
    peak_gap_error: Floats
    peak_closing_rate: Floats  # 1 / time to collision
    peak_acceleration_change: Floats
    max_speed: Floats
    max_acceleration: Floats
    min_speed: Floats
    min_acceleration: Floats
    min_gap: Floats  # at the steps
    min_gap_between: Floats  # of the dips in the period before each step
    sum_collisions: Floats  # that began in the period before each step
    sum_absent: Floats  # steps for which it was not in the lane
    sum_speed: Floats
    sum_speed_squared: Floats
    sum_gap_error_squared: Floats
    sum_acceleration_squared: Floats


# What each total is before any step, by the first word of its name.
_EMPTY = {"peak": 0.0, "max": -math.inf, "min": math.inf, "sum": 0.0}
EMPTY_TOTALS = {
    name: _EMPTY[name.split("_")[0]]
    for name in Metrics.__annotations__
    if name.split("_")[0] in _EMPTY
}


@shared
def add_motion(m: Metrics, i: int, speed: float, reference: float, step_rate: float) -> None:
    """Count a step's speed, and the acceleration and jerk that it shows."""
    acceleration = (speed - m.previous_speed[i]) * step_rate
    change = abs(acceleration - m.previous_acceleration[i])
    swing = speed - reference
    m.previous_speed[i] = speed
    m.previous_acceleration[i] = acceleration
    m.peak_acceleration_change[i] = max(kept(m.peak_acceleration_change[i]), change)
    m.max_acceleration[i] = max(kept(m.max_acceleration[i]), acceleration)
    m.min_acceleration[i] = min(kept(m.min_acceleration[i]), acceleration)
    m.sum_acceleration_squared[i] += acceleration * acceleration
    m.max_speed[i] = max(kept(m.max_speed[i]), speed)
    m.min_speed[i] = min(kept(m.min_speed[i]), speed)
    m.sum_speed[i] += swing
    m.sum_speed_squared[i] += swing * swing


@shared
def add_errors(m: Metrics, i: int, position_error: float, speed_error: float) -> None:
    """Count a step's errors against the leader."""
    m.peak_position_error[i] = max(kept(m.peak_position_error[i]), abs(position_error))
    m.peak_speed_error[i] = max(kept(m.peak_speed_error[i]), abs(speed_error))


@shared
def add_gap(m: Metrics, i: int, gap: float, gap_error: float, closing_speed: float) -> None:
    """Count a step's gap, its error, and how fast it closes."""
    m.min_gap[i] = min(kept(m.min_gap[i]), gap)
    m.peak_gap_error[i] = max(kept(m.peak_gap_error[i]), abs(gap_error))
    m.sum_gap_error_squared[i] += gap_error * gap_error
    m.peak_closing_rate[i] = max(kept(m.peak_closing_rate[i]), closing_speed / max(gap, 1e-9))
