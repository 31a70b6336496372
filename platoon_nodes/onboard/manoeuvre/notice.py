"""The notice: a sender's whole state in a manoeuvre, which each of its beacons repeats.

So a lost beacon only delays what the next one says again. On the wire it follows the flag in a
beacon's `effort`, in the order of the fields.
"""

from collections.abc import Sequence

from platoon_nodes.core.columns import Floats, shared

NOBODY, ANY = -1, -2


class Notice:
    """What each sender says of its platoon, its neighbours and its place."""

    leader: Floats  # NOBODY from a vehicle that takes no part
    platoon: Floats  # the vehicle that founded it; ANY from one that has none yet
    renamed_ns: Floats  # when the sender last became part of another platoon
    ahead: Floats  # the vehicle ahead, once the sender hears it take part
    accepts: Floats  # the vehicle behind, once that has said so
    admits: Floats  # the vehicle beside it, once a place is open for that one

    # With no setbacks, it belongs distance + headway·speed behind its leader, and likewise
    # span + span_headway·speed behind the vehicle ahead.
    distance: Floats
    headway: Floats
    span: Floats
    span_headway: Floats

    # Its ramp's goal becomes the target once the vehicle behind has made room.
    goal: Floats
    target: Floats
    granted: Floats  # the goal of the vehicle ahead that it has made room for

    # The ramp itself. All before this is its plan, which seldom changes.
    setback: Floats
    rate: Floats
    acceleration: Floats
    push: Floats  # m/s², that the ramp took from its last command


NOTICE_FIELDS = tuple(Notice.__annotations__)
NOTICE_SIZE = len(NOTICE_FIELDS)
PLAN_SIZE = NOTICE_FIELDS.index("setback")


def plain_notice(sender: int) -> dict[str, float]:
    """What a beacon with no notice stands for: its sender leads whoever follows it."""
    return dict.fromkeys(NOTICE_FIELDS, 0.0) | {
        "leader": sender,
        "platoon": ANY if sender else 0,
        "ahead": NOBODY,
        "accepts": ANY,
        "admits": NOBODY,
    }


@shared
def plan_numbers(n: Notice, i: int) -> tuple[float, ...]:
    """The fields of a notice that come before its ramp, in the order on the wire."""
    return (
        n.leader[i],
        n.platoon[i],
        n.renamed_ns[i],
        n.ahead[i],
        n.accepts[i],
        n.admits[i],
        n.distance[i],
        n.headway[i],
        n.span[i],
        n.span_headway[i],
        n.goal[i],
        n.target[i],
        n.granted[i],
    )


@shared
def ramp_numbers(n: Notice, i: int) -> tuple[float, float, float, float]:
    """The fields of a notice that tell of its ramp, in the order on the wire."""
    return n.setback[i], n.rate[i], n.acceleration[i], n.push[i]


@shared
def read_plan(n: Notice, i: int, numbers: Sequence[float], at: int) -> None:
    """Fill a notice from what `plan_numbers` gave, which starts at `at`."""
    n.leader[i], n.platoon[i], n.renamed_ns[i] = numbers[at], numbers[at + 1], numbers[at + 2]
    n.ahead[i], n.accepts[i], n.admits[i] = numbers[at + 3], numbers[at + 4], numbers[at + 5]
    n.distance[i], n.headway[i] = numbers[at + 6], numbers[at + 7]
    n.span[i], n.span_headway[i] = numbers[at + 8], numbers[at + 9]
    n.goal[i], n.target[i], n.granted[i] = numbers[at + 10], numbers[at + 11], numbers[at + 12]


@shared
def read_ramp(n: Notice, i: int, numbers: Sequence[float], at: int) -> None:
    """Fill a notice from what `ramp_numbers` gave, which starts at `at`."""
    n.setback[i], n.rate[i] = numbers[at], numbers[at + 1]
    n.acceleration[i], n.push[i] = numbers[at + 2], numbers[at + 3]
