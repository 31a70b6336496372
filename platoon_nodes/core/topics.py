"""Names of nodes, topics and services, relative to the run's namespace."""

WORLD = "world"
CONTROLLER = "controller"
RUN = "run"
REPORTS = "reports"
MARKERS = "markers"
START = "start"
EMERGENCY_STOP = "emergency_stop"
REJOIN = "rejoin"
TUNING = "tuning"
CLOCK, DIAGNOSTICS = "/clock", "/diagnostics"

EXTERNAL_CLOCK = "external"  # the `rig.clock` of a run that someone else's /clock paces


def vehicle_namespace(index: int) -> str:
    return f"vehicle_{index}"


def vehicle_topic(index: int, name: str) -> str:
    return f"{vehicle_namespace(index)}/{name}"
