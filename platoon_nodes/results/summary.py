"""The types of summary.json and its entries. At run time each is a plain dict.

docs/results.md says what each field means. A figure with no value is None. A stored summary is
checked against these types, so a field that an earlier release did not write must be optional.
"""

from collections.abc import Mapping
from typing import Annotated, TypedDict, TypeVar, cast

_T = TypeVar("_T")
Always = Annotated[_T, "always"]  # a field that every file has, in a type that is built in parts


class _EveryEvent(TypedDict):
    time: float
    vehicle: int | None  # None for all
    kind: str
    cause: str


class RunEvent(_EveryEvent, total=False):
    """Something that happened in a run."""

    mode: str
    step: int  # the first at which a change of gains or spacing acts
    until: float  # when a safe stop was lifted


class PlantFigures(TypedDict):
    """A vehicle that something else moved, against its keys."""

    vehicle: int
    hardest_braking: float
    as_stated: bool | None
    finding: str | None


class Collision(TypedDict, total=False):
    """A collision, with what the vehicle knew and the likely cause."""

    time: Always[float]
    between_steps: bool
    vehicle: Always[int]
    ahead: Always[int]
    speed: float
    closing_speed: Always[float]
    command: float
    clipped: bool
    mode: Always[str]
    guarded: bool
    beacon_ages: dict[str, float] | None
    cause: Always[str]
    stranger: str  # SUMO's name for its vehicle, where one of the two is that


class Stay(TypedDict):
    """A time for which one of SUMO's vehicles was next to a member, and had a number."""

    vehicle: int
    id: str
    length: float
    start: float
    end: float | None
    hardest_braking: float  # m/s², while a member followed it


class Encounter(TypedDict):
    """A member found another vehicle ahead: it had cut in, come in sight or been uncovered."""

    time: float
    vehicle: int
    ahead: int
    stranger: str | None  # None where that is a member
    gap: float
    safe_gap: float | None
    safe: bool | None


class SumoFigures(TypedDict):
    """What the platoon met in SUMO's traffic."""

    followers: int
    strangers: list[Stay]
    entries: list[Encounter]
    leader_min_gap: float | None
    leader_shield_seconds: float
    leader_shield_shortfall: float
    removed: int
    position_error: float
    senders: float | None  # a km, that SUMO's vehicles added to the radio's load


class _EveryManoeuvre(TypedDict):
    type: str
    vehicle: int | None  # None for a new spacing
    start: float
    entered: float | None
    end: float | None
    duration: float | None
    outcome: str
    cause: str


class Place(TypedDict):
    """Where a stranger entered. `gap` is that of the vehicle behind it."""

    speed: float
    gap: float
    safe_gap: float | None
    own_gap: float
    own_safe_gap: float | None


class Manoeuvre(_EveryManoeuvre, total=False):
    """What became of a join, a leave, a cut-in or another change of the platoon."""

    place: Place
    safe: bool  # of a cut-in among vehicles with braking limits
    # For one of SUMO's vehicles: its name there, and the member that it was ahead of.
    stranger: str
    ahead_of: int


class Outcome(TypedDict):
    """What became of one check."""

    check: str
    name: str
    limit: float
    value: float | None
    vehicle: int | None
    met: bool


_EveryLink = TypedDict(
    "_EveryLink",
    {"from": int, "to": int, "sent": int, "delivered": int, "max_age": float, "mean_age": float},
)


class WireFigures(TypedDict):
    """What a real network did to beacons, before any link model. Times are in s."""

    sent: int
    delivered: int
    longest_loss_run: int
    mean_loss_run: float | None
    mean_delay: float | None
    max_delay: float | None
    delay_uncertainty: float


class LinkFigures(_EveryLink, total=False):
    """The delivery and the ages of one link."""

    longest_loss_run: int
    mean_distance: float | None
    relayed: int
    wire: WireFigures
    age_uncertainty: float | None


DistanceBand = TypedDict(
    "DistanceBand",
    {"from": float, "to": float | None, "mean_distance": float, "sent": int, "delivered": int},
)


class Figures(TypedDict, total=False):
    """What each follower has, and the platoon has as its worst follower's."""

    peak_position_error: float | None
    peak_speed_error: float | None
    min_gap: float | None
    peak_gap_error: float | None
    min_time_to_collision: float | None
    peak_acceleration: float | None
    peak_deceleration: float | None
    rms_acceleration: float | None
    peak_jerk: float | None
    fallback_seconds: float


class VehicleFigures(Figures, total=False):
    """Behind a CAN gateway there are also counts of frames, named `can_*`."""

    vehicle: Always[int]
    stranger: bool  # where one cuts in
    rms_gap_error: float | None
    speed_swing: float | None
    speed_std: float | None
    ratio_gap_l2: float | None
    ratio_gap_linf: float | None
    ratio_speed_l2: float | None
    ratio_speed_linf: float | None
    guard_seconds: float
    shield_seconds: float
    shield_shortfall: float
    whole_run_min_gap: float | None
    deadline_misses: int
    reaction_time: float | None
    latest_command: float
    reaction_kept: bool


class VehicleEnergy(TypedDict, total=False):
    """Work in J at the wheels, and either `fuel` in litres or `electricity` in kWh."""

    vehicle: Always[int]
    distance: float | None
    traction: float | None
    braking: float | None
    fuel: float | None
    electricity: float | None
    saving: float | None


class EnergyFigures(TypedDict, total=False):
    """Each vehicle's, from the leader on, and the platoon's total of what it runs on."""

    vehicles: Always[list[VehicleEnergy]]
    fuel: float | None
    electricity: float | None


class ShieldProof(TypedDict, total=False):
    """The shield's part of the certificate. Its lists run from follower 1 on."""

    holds: bool
    proved: list[bool] | None
    margin: float | None
    safe_gaps: list[float | None] | None
    reasons: list[str]
    speed: float | None
    needs_most: int | None
    made_of: list[dict[str, object]] | None
    warning: str | None
    assumptions: list[str]
    conditional_on: str | None
    idealised: list[str]
    fastest_with_nothing_in_sight: float | None
    cut_ins: list[dict[str, object]]


class Proof(TypedDict, total=False):
    """The certificate as JSON: these attributes of a `CertifyResult`, in this order."""

    certified: Always[bool]
    verdict: str
    proofs: list[str]
    reasons: list[str]
    bound_reasons: list[str]
    conditional_on: str | None
    withdrawn: list[str]
    max_age: float | None
    max_age_source: str | None
    position_bound: float | None
    speed_bound: float | None
    gap_error_bound: float | None
    command_bound: float | None
    min_gap_bound: float | None
    any_length: bool | None
    clipped_by: float | None
    collision_free: bool
    safe_spacing: float | None
    wanted_gap: float
    keeps_gap: bool
    contraction: dict[str, object]
    small_gain: dict[str, object]
    shield: ShieldProof


class Summary(Figures, total=False):
    """What summary.json holds.

    A run that has not begun has only the fields down to `per_vehicle`.
    """

    version: Always[int]
    status: Always[str]
    error: str | None
    scenario: Always[str]
    engine: Always[str]
    count: Always[int]
    period: Always[float]
    steps: Always[int]
    loop_seconds: float
    collisions: Always[list[Collision]]
    per_vehicle: Always[list[VehicleFigures]]

    worst_hop_gap_l2: float | None
    worst_hop_gap_linf: float | None
    worst_hop_speed_l2: float | None
    worst_hop_speed_linf: float | None
    head_to_tail_gap_l2: float | None
    head_to_tail_gap_linf: float | None
    head_to_tail_speed_l2: float | None
    head_to_tail_speed_linf: float | None
    growth: float | None
    growth_from: int | None
    errors_grow: bool | None
    judged_hops: int
    growing_hops: int
    growth_worst_hop: float | None
    growth_worst_vehicle: int | None
    metrics_from: float
    ratios_from: float
    ratio_periods: float | None
    whole_run_min_gap: float | None
    min_gap_vehicle: int | None
    collision_count: int
    mode_changes: int
    event_count: int
    deadline_misses: int
    safe_stops: list[RunEvent]
    events: list[RunEvent]
    notes: list[str]
    verdict: str | None
    expect: list[Outcome]
    certificate: Proof
    peak_noise: dict[str, float]  # in standard deviations, of each sensor with no noise_bound

    # With a powertrain
    saving: float | None
    energy: EnergyFigures

    plants: list[PlantFigures]  # where a plant, an FMU or a class moves a vehicle

    # With link models
    delivery_ratio: float | None
    max_age: float
    links: list[LinkFigures]
    without_beacons: list[int]

    # On the shared channel
    channel_busy_ratio: float
    mean_age: float
    longest_loss_run: int
    relayed_beacons: int
    delivery_by_distance: list[DistanceBand]

    # Over a real network
    wire: WireFigures
    age_uncertainty: float | None
    dropped_datagrams: dict[str, int]

    # Where the platoon changes
    manoeuvres: list[Manoeuvre]
    kept_formation: bool
    manoeuvre_time: float | None
    failed_manoeuvres: int
    min_member_gap: float | None  # where a stranger cuts in

    # In SUMO's traffic
    sumo: SumoFigures
    unsafe_entries: int

    # In batch
    compiled: bool
    controlled: list[int]

    # On nodes
    realtime: bool
    clock_origin: float  # the time on someone else's /clock at t = 0
    dropped_messages: int
    missed_share: float
    valid: bool
    timing: dict[str, dict[str, float] | None]


def figure(entry: Mapping[str, object], name: str) -> float | None:
    """A number of a summary or of one of its entries, by a name that is only known at run time."""
    return cast("float | None", entry.get(name))


def collision_count(summary: Summary) -> int:
    """The number of collisions, of which the summary lists only each vehicle's first few."""
    return max(summary.get("collision_count") or 0, len(summary["collisions"]))


def followers(summary: Summary) -> int:
    """A summary's `count`, but for the numbers that are kept for SUMO's vehicles."""
    return summary["sumo"]["followers"] if "sumo" in summary else summary["count"]
