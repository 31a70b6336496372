"""Who hears whom.

A follower has three standard links: from its predecessor, its follower and the leader. A law with
`hears` has only those that it names, and a far link for each other offset, in the order given.
An offset that falls on the leader uses the leader's link, so no vehicle is heard twice.

`index` and `hears` are one vehicle's, or arrays with an entry for each.
"""

from collections.abc import Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS
from platoon_nodes.core.keys import Invalid, Number, series

# The standard links, in the order that columns, messages and traces keep them. Each has its
# sender's place, counted from the vehicle that hears it.
AHEAD, BEHIND, AT_THE_FRONT = -1, 1, 0
SENDERS = {"predecessor": AHEAD, "follower": BEHIND, "leader": AT_THE_FRONT}
PREDECESSOR, FOLLOWER, LEADER = LINKS = tuple(SENDERS)
OFFSETS = tuple(SENDERS.values())
ALL_LINKS = (*LINKS, *FAR_LINKS)
MOST_HEARD = len(FAR_LINKS)
FARTHEST = 32  # places, which is as far as a tile of a long platoon sees into the next

# Offsets, with AT_THE_FRONT for the leader. None at all stands for the standard links.
Hears = tuple[int, ...] | np.ndarray
Index = int | np.ndarray  # a vehicle's number, or each one's
Part = TypeVar("Part", covariant=True)

_PARTS = attrgetter(*LINKS)


class Link(NamedTuple):
    """One link into a vehicle, or into each of them. What all share has no dimension."""

    sender: np.ndarray  # some vehicle that exists, even where the link does not
    exists: np.ndarray
    is_read: np.ndarray  # whether a law is shown it. Vehicle 1 has one link, which it reads as two
    offset: np.ndarray  # 0 for a far link that does not exist

    @classmethod
    def of(cls, *fields: Index) -> "Link":
        """From numbers or arrays."""
        return cls._make(map(np.asarray, fields))


class _HasLinks(Protocol[Part]):
    @property
    def predecessor(self) -> Part: ...


def by_link(group: _HasLinks[Part]) -> tuple[Part, ...]:
    """Each standard link's part of a class of columns. Shared code may call this."""
    return _PARTS(group)


def checked_hears(value: object) -> tuple[int, ...]:
    """Take offsets as numbers, and keep each once."""
    offsets = tuple(dict.fromkeys(series(Number(-FARTHEST, FARTHEST, "places"))(value)))
    if any(offset % 1 for offset in offsets):
        raise Invalid("expected whole numbers")
    if len(offsets) > MOST_HEARD:
        raise Invalid(f"a vehicle hears at most {MOST_HEARD} others, and this names {len(offsets)}")
    return tuple(map(int, offsets))


@cache
def _row(hears: tuple[int, ...]) -> list[int]:
    far = [offset for offset in hears if offset not in OFFSETS]
    return [*(x in hears or not hears for x in OFFSETS), *far, *[0] * (MOST_HEARD - len(far))]


def named(hears: Hears) -> dict[str, Index]:
    """Whether `hears` names each standard link, and the offset of each far link that it names."""
    if isinstance(hears, tuple):
        rows: Sequence[Index] = _row(hears)
    else:
        ids = np.fromiter(map(id, hears), np.int64, len(hears))
        _, firsts, kinds = np.unique(ids, return_index=True, return_inverse=True)
        rows = list(np.array([_row(hears[at]) for at in firsts], np.int8)[kinds].T)
    links = zip(ALL_LINKS, rows, strict=True)
    return {x: row for x, row in links if x in LINKS or np.count_nonzero(row)}


def links_into(index: Index, count: Index, hears: Hears = ()) -> dict[str, Link]:
    """Each link into a vehicle of a platoon whose last one has the number `count`."""
    names, is_first = named(hears), index == 1
    predecessor, follower, leader = (names.pop(link) != 0 for link in LINKS)
    leader = leader | (predecessor & is_first)
    far = {}
    for link, offset in names.items():
        sender = index + offset
        leader = leader | ((sender == 0) & (offset != 0))
        exists = (offset != 0) & (index > 0) & (sender > 0) & (sender <= count)
        far[link] = Link.of(index + offset * exists, exists, exists, offset * exists)
    predecessor = predecessor | (leader & is_first)
    is_followed = (index > 0) & (index < count)
    return {
        PREDECESSOR: Link.of(
            np.maximum(index - 1, 0), predecessor & (index > 0), predecessor, AHEAD
        ),
        FOLLOWER: Link.of(np.minimum(index + 1, count), follower & is_followed, follower, BEHIND),
        LEADER: Link.of(index * 0, leader & (index > 1), leader, AT_THE_FRONT),
        **far,
    }


def link_ends(
    index: Index, count: Index, hears: Hears = ()
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each link's sender, and whether the link exists."""
    return {name: link[:2] for name, link in links_into(index, count, hears).items()}


def senders(index: int, count: int, hears: tuple[int, ...] = ()) -> dict[str, int]:
    """Whom one vehicle hears, by link."""
    ends = link_ends(index, count, hears)
    return {link: int(who) for link, (who, exists) in ends.items() if exists}


def roles(link: str, index: int) -> tuple[str, ...]:
    """The links that a beacon on this one feeds."""
    return (link, LEADER) if (link, index) == (PREDECESSOR, 1) else (link,)
