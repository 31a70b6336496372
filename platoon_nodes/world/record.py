"""What a step leaves behind: a row of the trace, and changes of mode."""

from typing import Any

from platoon_nodes.core.columns import Ints, shared
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.world.links.channel import Channels
from platoon_nodes.world.step import World

MOTION_FIELDS = ("position", "speed", "command", "gap", "position_error", "gap_error")
RADIO_FIELDS = ("mode", "predecessor_age", "follower_age", "leader_age")
SHIELD_FIELDS = ("shielded",)  # a trace with these has the radio's too
_MOTION_COUNT = len(MOTION_FIELDS)
# A change of mode: step, vehicle, mode, cause.
CHANGE_SIZE = 4


class Platoon:
    """The world, the controllers and their radio, for a whole platoon or for one tile of it."""

    index_offset: int  # a slot's vehicle, less the slot
    uses_links: int
    uses_shield: int
    changes: int  # how many have been logged since they were last read
    next_row: int  # of the chunk that batch is running
    logged_mode: Ints
    world: World
    vehicles: Controllers
    channels: Channels


@shared
def write_row(p: Platoon, row: Any) -> None:
    """Fill row[field][vehicle] for the slots that are owned."""
    w, v = p.world, p.vehicles
    for i in range(w.first_owned, w.last_owned + 1):
        at = i + p.index_offset
        row[0, at], row[1, at], row[2, at] = w.bodies.position[i], w.bodies.speed[i], w.command[i]
        row[3, at], row[4, at], row[5, at] = w.gap[i], w.position_error[i], w.gap_error[i]
        if len(row) > _MOTION_COUNT:
            row[6, at] = v.safety.mode[i]
            row[7, at] = v.predecessor.age_ns[i] / 1e9
            row[8, at] = v.follower.age_ns[i] / 1e9 if at < row.shape[1] - 1 else 0.0
            row[9, at] = v.leader.age_ns[i] / 1e9
        if p.uses_shield:
            row[10, at] = v.shield.is_acting[i]


@shared
def log_modes(p: Platoon, step: int, log: Any) -> None:
    s = p.vehicles.safety
    for i in range(p.world.first_owned, p.world.last_owned + 1):
        if s.mode[i] != p.logged_mode[i]:
            p.logged_mode[i] = s.mode[i]
            log[p.changes, 0], log[p.changes, 1] = step, i + p.index_offset
            log[p.changes, 2], log[p.changes, 3] = s.mode[i], s.cause[i]
            p.changes += 1
