"""Names of nodes, topics and services, relative to the run's namespace."""

WORLD = "world"
CONTROLLER = "controller"
RUN = "run"
REPORTS = "reports"
MARKERS = "markers"
TABLE = "table"
START = "start"
EMERGENCY_STOP = "emergency_stop"
REJOIN = "rejoin"
CLOCK, DIAGNOSTICS = "/clock", "/diagnostics"

# In lockstep the world stands between a plant and its node, whose `odom` and `cmd` are then these.
SENSED, WISH = "sensed", "wish"
NEIGHBOURS = "neighbours"  # who is next to a vehicle, where the platoon changes
TELEOP = "cmd_vel"

# `rig.clock`: a run keeps its own time, or someone else's /clock paces it.
STEADY_CLOCK, EXTERNAL_CLOCK = "steady", "external"


def vehicle_namespace(index: int) -> str:
    """The namespace of a vehicle's nodes and topics."""
    return f"vehicle_{index}"


def vehicle_topic(index: int, name: str) -> str:
    """The name of one of a vehicle's topics."""
    return f"{vehicle_namespace(index)}/{name}"
