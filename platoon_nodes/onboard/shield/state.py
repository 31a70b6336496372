"""What the shield knows: its own vehicle, the limits of the one ahead, and its own commands."""

from platoon_nodes.core.columns import CarriedFloats, CarriedInts, Floats, Ints


class Mark:
    """An earlier reading of the speed ahead."""

    stamp_ns: CarriedFloats
    speed: CarriedFloats
    doubt: CarriedFloats  # m/s, that the own speed's timing adds to `ahead_error`


class Drive:
    """The drive of a vehicle whose brakes act apart from it."""

    lag: Floats
    left: Floats  # the share of a change that is still to come after a period
    quick_left: Floats  # likewise, at its least lag
    greatest_gain: Floats
    dead_time: Floats
    dead_steps: Ints  # rounded up
    level: CarriedFloats  # m/s², the most that it gives now


class Quick:
    """The brakes at the least lag and dead time of their ranges. `Shield` has the most."""

    drive_left: Floats
    speed_left: Floats
    distance_left: Floats
    dead_steps: Ints
    dead_fraction: Floats  # 0 unless both ends lie within one period


class Told:
    """What the newest usable beacon from ahead vouches for, at the end of that dead time."""

    is_known: CarriedInts
    sent_ns: CarriedFloats
    speed: CarriedFloats  # the least that its brakes leave of it
    braking: CarriedFloats  # the most that they give


class Hill:
    """For a road with a grade; see `hill.py`. Slopes are in m/s², and positive uphill."""

    # The map: in the pool, the least and the greatest slope of each cell of the road.
    slopes_start: int
    cells: int
    start: float  # m
    cell: float  # m
    lowest: float
    highest: float
    sharpest: float  # the widest range within a long stop
    is_read: Ints  # also by a copy of a shield that only follows its own motion
    position_error: Floats
    oldest_beacon: Floats  # s; the map is read no further back for one
    surge: Floats  # m/s that an ordinary command may add, within `surge_time`
    surge_time: Floats
    weakest: CarriedFloats  # m/s², the least braking on any slope of the route

    # What the shield's columns of these names are on the flat, and what else they follow from.
    flat_pull: Floats
    flat_rolling: Floats
    flat_ahead_brake: Floats
    least_capacity: Floats
    greatest_capacity: Floats
    ahead_share: Floats  # of a slope, that the brakes ahead compensate at most
    ahead_headroom: Floats  # their capacity, less their full demand
    ahead_lag: Floats  # their longest
    ahead_length: Floats

    # The slopes that count now, and the terms that follow.
    has_jumped: CarriedInts  # the vehicle may have been set down elsewhere since the last step
    low: CarriedFloats
    spread: CarriedFloats
    ahead_low: CarriedFloats
    ahead_high: Floats
    horizon: Floats  # m; the slopes are known for a stop within this distance
    lift: Floats  # what compensation adds to an own command, at least
    surplus: Floats  # and the most that it gives beyond that
    ahead_slope: Floats  # the part of `ahead_brake` that is not the brakes' own
    ahead_loss: Floats  # m/s, while its compensation lags behind the slope


class Shield:
    """The columns of the shields of a group of vehicles."""

    period: Floats  # a column, as `most_gain` is: a loop that reads a scalar does not vectorise
    period_ns: int
    step: int  # of the newest command, and −1 before the first
    # The rows of `history`; see `own.py`. The depth is 0 where no past command matters.
    depth: int
    width: int
    trail: int
    readings: int  # of the own speed, that have gone into the trail
    uses_stamps: int
    uses_hills: int
    speed_age_ns: int  # of this step's reading of the own speed

    enabled: Ints
    by_stamps: Ints  # 0 where every reading is exact and fresh, and there are no brakes apart
    tries: Ints  # that it has time for after its wish; 0 for as many as it takes
    margin: Floats
    disturbance: Floats
    jolt: Floats  # m/s², the same with any slope of the route and its compensation, crudely
    hill: Hill

    # The vehicle itself. Its net acceleration is at most a lag of
    # demand + pull + pull_drag·speed², and with `has_brakes` its drive on top of that.
    brake: Floats  # the limit of its commands
    grip: Floats  # the least that its brakes give for that
    most_command: Floats
    pull: Floats
    pull_drag: Floats
    pulls_drag: Ints  # whether that is above 0. Exported C leaves out what a whole number rules out
    lag: Floats
    drive_left: Floats
    speed_left: Floats
    distance_left: Floats
    dead_steps: Ints
    dead_fraction: Floats
    has_fraction: Ints
    late_steps: Ints
    wait_steps: Ints  # until a command has taken full effect on every demand
    jerk_step: Floats  # the most that its command changes in a period
    # A command acts no longer than delay + ramp·(command + brake) before full braking takes over.
    delay: Floats
    ramp: Floats
    has_brakes: Ints
    least_gain: Floats
    greatest_gain: Floats
    hardest: Floats  # the most that its brakes give
    rolling: Floats
    drag: Floats
    compensation: Floats
    drive: Drive
    quick: Quick

    # The vehicle ahead. It slows by at most ahead_brake + ahead_pull + ahead_drag·speed².
    ahead_brake: Floats
    ahead_pull: Floats
    ahead_push: Floats  # half the range of what it feels beside its drive and resistance
    ahead_drag: Floats
    ahead_lag: Floats
    ahead_drive: Floats  # m/s² of its excess that earn no credit, as they may fade sooner
    ahead_memory: Floats  # the share of its last period's drive that it must still have
    most_gain: Floats  # m/s², the most speeding up that it is credited with
    starts_steady: Ints  # at step 0 it has not yet been commanded, and has this speed:
    start_speed: Floats

    # Bounds on the errors of the readings.
    speed_error: Floats
    gap_error: Floats
    ahead_error: Floats  # of the speed ahead, which is the own speed plus the radar's
    fastest_change: Floats  # m/s², of the speed ahead less the own, downward
    radar_range: Floats
    oldest_reading: Floats  # s, while the radar keeps to its rate and latency
    shortest_span: Floats  # s, between two of its readings
    longest_span: Floats

    # Beacons.
    tells: Ints  # its own carry facts for the shield behind it
    hears: Ints  # it uses those of the vehicle ahead
    beacon_age: Floats
    clock_error: Floats
    ahead_dead_time: Floats  # the least of its brakes, in whole periods
    ahead_brake_lag: Floats
    ahead_coasting: Floats  # m/s², the most that it slows without brakes or drag

    acceleration: CarriedFloats  # the most that the vehicle's own can be now, bar any `drive`
    braking: CarriedFloats  # the most that its brakes give now
    swing: CarriedFloats  # the most that its speed changes in a second, up or down
    facts: Floats  # for its next beacon; see `onboard/flag.py`
    own_speed: CarriedFloats  # as it was last read
    given: CarriedFloats  # the newest command
    before: Floats  # the command that was held when this step began
    recent_peak: CarriedFloats  # every waiting command is at most one of these two
    earlier_peak: CarriedFloats
    ahead_speed: CarriedFloats  # as it was read a step ago
    slowing: CarriedFloats  # m/s², the least by which that has just been falling
    ahead_excess: CarriedFloats  # the least that its drive can be above full braking
    # By stamps: the newest reading, three that lie some time apart, and what they show.
    newest: Mark
    recent: Mark
    earlier: Mark
    earliest: Mark
    marked_excess: CarriedFloats
    marked_slowing: CarriedFloats
    told: Told

    # The worst-case gap that is kept. It is the margin, but for a vehicle that found itself
    # inside its safe gap, and −∞ for one that has not yet looked at the vehicle ahead.
    floor: CarriedFloats
    least: CarriedFloats  # what such a vehicle keeps from one that goes on as it does
    reached: Floats  # the worst-case gap of the last command that passed in this step
    shortfall: CarriedFloats  # m, the most by which the floor has ever been under the margin
    is_near: Ints
    is_acting: CarriedInts
    acting_steps: Ints
