"""Who hears whom. Each follower hears its predecessor, its follower and the leader."""

from operator import attrgetter
from typing import Any

import numpy as np

# The table of links, in the order that columns, messages and traces keep them. Each has its
# sender's place, counted from the vehicle that hears it.
AHEAD, BEHIND, AT_THE_FRONT = -1, 1, 0
SENDERS = {"predecessor": AHEAD, "follower": BEHIND, "leader": AT_THE_FRONT}
PREDECESSOR, FOLLOWER, LEADER = LINKS = tuple(SENDERS)
OFFSETS = tuple(SENDERS.values())
REACH = max(map(abs, OFFSETS))  # vehicles that news can pass in one step

_PARTS = attrgetter(*LINKS)


def by_link(group: object) -> tuple[Any, ...]:
    """Each link's part of a class of columns, in the table's order. Shared code may call this."""
    parts: tuple[Any, ...] = _PARTS(group)
    return parts


def link_ends(index: Any, count: Any) -> dict[str, tuple[Any, Any]]:
    """For each link into a vehicle, or an array of them: its sender, and whether it exists.

    Vehicle 1's predecessor is the leader: that is one link, which serves as both.
    """

    def ends(offset: int) -> tuple[Any, Any]:
        if offset == AT_THE_FRONT:
            return index * 0, index > 1
        sender = np.minimum(np.maximum(index + offset, 0), count)
        return sender, (index > 0) & (sender == index + offset)

    return {link: ends(offset) for link, offset in SENDERS.items()}


def senders(index: int, count: int) -> dict[str, int]:
    """Whom one vehicle hears, by link."""
    return {link: int(who) for link, (who, exists) in link_ends(index, count).items() if exists}


def sender_columns(count: int) -> dict[str, np.ndarray]:
    """Each link's sender, from the leader on. The last vehicle stands in for its own follower."""
    return {link: who for link, (who, _) in link_ends(np.arange(count + 1), count).items()}


def roles(link: str, index: int) -> tuple[str, ...]:
    """The links that a beacon on this one feeds."""
    return (link, LEADER) if (link, index) == (PREDECESSOR, 1) else (link,)
