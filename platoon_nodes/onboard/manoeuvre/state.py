"""What a vehicle knows of a platoon that changes, beside the columns of `Controllers`."""

from platoon_nodes.core.columns import FarParts, Floats, Ints
from platoon_nodes.onboard.manoeuvre.notice import Notice
from platoon_nodes.onboard.manoeuvre.ramp import Pace, Ramp

AWAY, BESIDE, IN_LANE = 0, 1, 2
# A head is SEEKING while it would follow the vehicle ahead if it heard it, and ASKING while it has
# been told to. A joiner beside the lane is WAITING until it hears that its place is open.
FOLLOWING, LEADING, SEEKING, ASKING, WAITING, READY, GONE = range(7)
PHASES = ("following", "leading", "seeking", "asking", "waiting", "ready", "gone")
# How a law's gap at rest depends on speed.
BY_SPACING, BY_HEADWAY, BY_DRIVER = 0, 1, 2
# An instruction in the pool: its time in ns, its kind, and a spacing or a headway.
SPACING, HEADWAY, SPLIT, MERGE = 1, 2, 3, 4
INSTRUCTION_SIZE = 3
# A vehicle in the pool: its length, and then its `ahead_columns` for a shield.
KIND_SIZE = 12
# A step's work: all of it, only moving along the plan, or none, as the last step's results stand.
PLAN, MOVE, REST = 0, 1, 2
FAR = 1e6  # m, the gap of a vehicle with nothing ahead


class Sensed:
    """Who is next to the vehicle, by number, as its sensors tell."""

    lane: Ints
    ahead: Ints
    behind: Ints
    beside: Ints  # waits in the next lane for the place ahead of this vehicle
    beside_back: Floats  # from the rear of the vehicle ahead to that one's rear


class Heard:
    """A link, and the newest notice on it."""

    sender: Ints
    is_heard: Ints  # since it became the sender, and lately
    is_new: Ints  # a beacon has arrived at this step
    sent_ns: Floats
    arrived_ns: Floats
    noticed_ns: Floats  # when the notice was sent
    # For batch, which skips a notice that has not changed, and a sender that never sends.
    revision: Floats
    ramp_revision: Floats
    checked_step: Ints  # at which it was last seen to have the newest
    is_mute: Ints
    mutes: int
    notice: Notice
    # What the law's view replaces for a moment.
    unshifted_acceleration: Floats
    unshifted_measured: Floats


class FarHeard(Heard):
    """A far link. The world's sensors tell who is at its offset, as they do of the neighbours."""

    sensed: Ints


class Report:
    """What the vehicle tells the world, for the results and the simulated radio."""

    made_ns: Floats
    phase: Ints
    leader: Ints
    hears_leader: Ints
    ahead: Ints
    guest: Ints  # the vehicle beside it, once it has heard that one
    admits: Ints
    awaits_grant: Ints
    # It wants a gap of gap + headway·(speed + rate) now, and `remaining` more in the end.
    gap: Floats
    headway: Floats
    rate: Floats
    remaining: Floats


class Unshifted:
    """What the law's view replaces for a moment."""

    speed: Floats
    gap: Floats
    relative_speed: Floats
    command: Floats
    number: Ints
    leader_speed: Floats


class Members:
    """Every vehicle's state in a platoon that changes, and the settings that they share."""

    pace: Pace
    timeout_ns: int
    silence_ns: int
    head_headway: float
    head_standstill_gap: float
    notice_steps: int  # a power of 2; an older beacon's notice is not read
    kinds_start: int
    has_drivers: int
    # The profile at this step, for a vehicle with nobody ahead.
    profile_speed: float
    profile_acceleration: float
    profile_gain: float
    must_tune: int  # a neighbour or a leader may have changed
    is_still: (
        int  # an engine may set it if no notice has a ramp that moves; one that does clears it
    )
    has_reported: int  # something that bears on others' places may have

    number: Ints
    is_stranger: Ints
    is_steered: Ints  # 0 where its commands come from outside, so that it can ramp nothing
    keeps: Ints
    reads_links: Ints
    reads_leader: Ints  # whether or not a far link's offset falls on it
    needs_predecessor: Ints  # as the safety logic has them while it follows
    needs_leader: Ints
    response: Floats  # s, its lag and dead time
    entry_gap: Floats  # that its shield needs behind a vehicle that enters
    instructions_start: Ints
    instructions_end: Ints

    sensed: Sensed
    ahead: Heard
    behind: Heard
    leader: Heard
    far: FarParts[FarHeard]
    far_count: int
    own: Notice
    report: Report

    lane: Ints
    is_linked: Ints  # it hears the vehicle ahead take part
    is_following: Ints
    is_split: Ints
    is_holding: Ints  # the vehicle ahead has fallen silent, so it keeps the gap that it had
    followed: Ints  # whom it last followed, and the last time that it heard that one
    followed_ns: Floats
    asks_until_ns: Floats  # 0 while it does not ask
    splits_if_refused: Ints

    # The ramp of the vehicle ahead, carried on from its last notice.
    ahead_ramp: Ramp
    ahead_target: Floats
    # It wants its gap at rest, plus the bias, plus its setback less that ahead.
    bias: Floats
    must_capture: Ints
    captured_rest: Floats
    least_gap: Floats
    held: Floats  # the gap beyond that at rest, that it keeps while it holds
    widening: Floats  # of its spacing, since the start
    room: Floats  # that it opens for a guest
    kept: Floats  # the least by which its goal may exceed that ahead
    cruise_speed: Floats  # off the road

    # For this step's view of the law.
    setback: Floats
    rate: Floats
    last_push: Floats
    gap_shift: Floats
    ahead_rate: Floats
    by_law: Ints
    wish: Floats  # where not by its law
    unshifted: Unshifted

    # What the next step must work out, unless there is news or an instruction is due.
    work: Ints
    due_ns: Floats
    worked: Ints  # at the last step
    # In batch, the steps at which its notice's plan and ramp last changed.
    planned_step: Ints
    ramped_step: Ints
    changed_step: int  # the last of all those, or at which a link was tuned
