"""What the shield knows: its own vehicle, the limits of the one ahead, and its own commands."""

from platoon_nodes.core.columns import CarriedFloats, CarriedInts, Floats, Ints


class Shield:
    period: Floats  # a column, as `most_gain` is: a loop that reads a scalar does not vectorise
    period_ns: int
    step: int  # of the newest command, and −1 before the first
    fresh_readings: int  # how many steps in a row have had a radar reading of their own
    # Commands wait in a ring of `depth` rows while they are in the dead time or may be late.
    # The depth is 0 where no vehicle has either.
    depth: int
    width: int

    enabled: Ints
    margin: Floats
    disturbance: Floats

    # The vehicle itself. Its net acceleration is at most a lag of
    # demand + pull + pull_drag·speed².
    brake: Floats
    pull: Floats
    pull_drag: Floats
    lag: Floats
    drive_left: Floats
    speed_left: Floats
    distance_left: Floats
    dead_steps: Ints
    dead_fraction: Floats
    late_steps: Ints
    jerk_step: Floats  # the most that its command changes in a period
    # A command acts no longer than delay + ramp·(command + brake) before full braking takes over.
    delay: Floats
    ramp: Floats

    # The vehicle ahead. It slows by at most ahead_brake + ahead_pull + ahead_drag·speed².
    ahead_brake: Floats
    ahead_pull: Floats
    ahead_drag: Floats
    ahead_lag: Floats
    ahead_memory: Floats  # the share of its last period's drive that it must still have
    most_gain: Floats  # m/s², the most speeding up that it is credited with

    # Bounds on the errors of the readings.
    speed_error: Floats
    gap_error: Floats
    ahead_error: Floats  # of the speed ahead, which is the own speed plus the radar's
    reading_age: float  # s, of this step's radar reading
    fastest_change: Floats  # m/s², of the speed ahead less the own, downward

    acceleration: CarriedFloats  # the most that the vehicle's own can be now
    own_speed: CarriedFloats  # as it was last read
    given: CarriedFloats  # the newest command
    before: Floats  # the command that was held when this step began
    recent_peak: CarriedFloats  # every waiting command is at most one of these two
    earlier_peak: CarriedFloats
    ahead_speed: CarriedFloats  # as it was last read
    ahead_change: Floats  # m/s², between the last two readings
    ahead_excess: Floats  # the least that its drive can be above full braking

    # The worst-case gap that is kept. It is the margin, but for a vehicle that found itself
    # inside its safe gap, and −∞ for one that has not yet looked at the vehicle ahead.
    floor: CarriedFloats
    least: CarriedFloats  # what such a vehicle keeps from one that goes on as it does
    shortfall: CarriedFloats  # m, the most by which the floor has ever been under the margin
    is_near: Ints
    is_acting: CarriedInts
    acting_steps: Ints
