"""The key `controller.hears`, as a user writes it and as `onboard/topology.py` takes it."""

from collections.abc import Sequence

from platoon_nodes.core.keys import Invalid, listing, whole
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT, FARTHEST, LEADER, checked_hears

LINEAR_HEARS = AHEAD, LEADER  # unless the law is told whom


def _entry(value: object) -> int | str:
    if value == LEADER:
        return LEADER
    if isinstance(value, str) or value == 0:
        raise Invalid(
            f"expected `leader`, or an offset such as -1 for the predecessor and 1 for the "
            f"follower, not {value!r}"
        )
    return whole(-FARTHEST, FARTHEST)(value)


def hears_key(value: object) -> list[int | str]:
    """Take a list of offsets and `leader`."""
    entries = list(dict.fromkeys(listing(_entry)(value)))
    if not entries:
        raise Invalid("a vehicle that hears nobody has no path to the leader; try [-1, leader]")
    offsets_of(entries)
    return entries


def offsets_of(entries: Sequence[int | str] | None) -> tuple[int, ...]:
    """None, which stands for the standard links, gives none."""
    return checked_hears([AT_THE_FRONT if entry == LEADER else entry for entry in entries or ()])
