"""What batch refuses for its size, before it makes a folder or takes any memory."""

from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.links.settings import depth_for, ring_size

MAX_WAITING_BYTES = 4 * 2**30


def check_waiting(scenario: Scenario) -> None:
    """Delayed beacons and commands wait in buffers with a row for each step."""
    slots = scenario.count + 2
    depth = depth_for(scenario.longest_delay, scenario.period)
    beacons = ring_size(depth, slots) if scenario.uses_links else 0
    dead_time = scenario.column(lambda vehicle: 0 if vehicle["dynamics"] else vehicle["dead_time"])
    needed = 8 * (beacons + dead_time.max() / scenario.period * slots)
    if needed > MAX_WAITING_BYTES:
        raise InputError(
            f"holding the delayed beacons and commands would take {needed / 2**30:,.1f} GiB, and "
            f"the limit is {MAX_WAITING_BYTES >> 30} GiB; use fewer vehicles, shorter delays or a "
            "longer period"
        )
