"""Who hears whom. Each follower hears its predecessor, its follower and the leader."""

from typing import Any

import numpy as np

# In the order that columns and messages keep them.
PREDECESSOR, FOLLOWER, LEADER = LINKS = "predecessor", "follower", "leader"
# Where a neighbour stands, counted from the vehicle that hears it.
AHEAD, BEHIND = -1, 1


def link_ends(index: Any, count: Any) -> dict[str, tuple[Any, Any]]:
    """For each link into a vehicle, or an array of them: its sender, and whether it exists.

    Vehicle 1's predecessor is the leader: that is one link, which serves as both.
    """
    return {
        PREDECESSOR: (np.maximum(index + AHEAD, 0), index > 0),
        FOLLOWER: (np.minimum(index + BEHIND, count), (index > 0) & (index < count)),
        LEADER: (index * 0, index > 1),
    }


def senders(index: int, count: int) -> dict[str, int]:
    """Whom one vehicle hears, by link."""
    return {link: int(who) for link, (who, exists) in link_ends(index, count).items() if exists}


def sender_columns(count: int) -> dict[str, np.ndarray]:
    """Each link's sender, from the leader on. The last vehicle stands in for its own follower."""
    return {link: who for link, (who, _) in link_ends(np.arange(count + 1), count).items()}


def roles(link: str, index: int) -> tuple[str, ...]:
    """The links that a beacon on this one feeds."""
    return (link, LEADER) if (link, index) == (PREDECESSOR, 1) else (link,)
