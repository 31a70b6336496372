"""The keys that each proof has weighed: it models them, or shows that they never act.

Any other key is not covered unless it is at its default, so a key that the schema gains is never
certified by oversight. List a key here only once the proof accounts for it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from platoon_nodes.core.keys import Invalid, Validator, mapping
from platoon_nodes.scenario.brakes import RANGED

# A key maps to ANY, to the set of values that are covered, or to the keys of its block or blocks.
Known = Mapping[str, object]
ANY = None


def _keys(*names: str, **narrowed: object) -> Known:
    return {**dict.fromkeys(names, ANY), **narrowed}


_FILE = ("path", "unit", "column", "time", "where")  # the proof reads what they resolve to
_SAFETY = _keys(
    *("timeout", "standstill_gap", "catch_up_speed", "catch_up_gain"),
    *("guard_headway", "guard_gain", "guard_gap_gain", "guard_deceleration"),
    *("fallback_headway", "fallback_gap_gain", "blend_time", "opening_speed"),
)
_SENSORS = _keys("position", "speed", "gap", "relative_speed")
_SHIELD = _keys("margin", "disturbance", "reaction_time")
_LINK = _keys(
    *("delay", "jitter", "rate", "range"),
    loss=_keys("p", "r", type={"gilbert_elliott"}),
    prediction={"speed", "acceleration", "none"},
    trace=_keys(*_FILE, "round_trip", "from_start"),
    outages=_keys("vehicles", "start", "end"),
)

FOLLOWER = _keys(
    *("spacing", "length", "height", "mass", "lag", "position_offset", "speed_offset"),
    *("acceleration_limits", "speed_limits", "power"),
    *("dead_time", "drag", "rolling_resistance", "resistance_compensation"),
    "powertrain",  # which changes no motion
    *("beacons", "external", "can"),  # coverage.py judges these by their values
    controller=_keys("type", "epsilon", "kp0", "kv0", "kv", "kp1", "kp2", "feedforward"),
    noise=_SENSORS,
    noise_bound=_SENSORS,
    safety=_SAFETY,
    shield=_SHIELD,
)
# The leader's block holds the `platoon` block's keys, but it runs no law and reads no radar. The
# proof takes a driven one's commands as they are given, and any other follows its profile exactly.
DRIVEN_LEADER = {**FOLLOWER, **_keys("controller", "safety", "jerk_limit", "radar")}
LEADER = {**DRIVEN_LEADER, "dynamics": ANY}
_PROFILE_TYPES = {"constant", "sinusoid", "brake", "points", "file"}
_PROFILE = _keys(
    *("speed", "amplitude", "frequency", "start", "deceleration", "final_speed", "points"),
    "driven",
    *_FILE,
    type=_PROFILE_TYPES,
)
_RIG = _keys(
    *("wait", "patience", "start_service", "timeout", "stop_deceleration", "max_missed"),
    *("leader_gain", "parameter_services"),
)
SCENARIO = _keys(
    *("version", "duration", "period", "seed", "realtime"),
    *("platoon", "vehicles"),  # judged for each vehicle, once they are merged
    *("record", "metrics", "expect", "hosts"),  # nothing in these changes the motion
    leader=_PROFILE,
    disturbances=_keys(
        *("vehicles", "acceleration", "force", "random_scale", "omega", "decay", "start", "end"),
        *_FILE,
        type={"damped_sine", "step", "file"},
    ),
    network={
        **_LINK,
        "links": _keys("from", "to", **_LINK),
        "relay": ANY,  # a relayed beacon is a true one, with its own time
        # These only hold beacons back, and the bounds are for any beacons up to an age.
        "radio": _keys(
            *("power", "bytes", "bitrate", "subchannels", "traffic", "timing", "dcc"),
            *("blocking", "error_curve", "extra_loss", "path", "column", "where", "unit"),
            type={"its_g5", "cv2x", "measured"},
        ),
        "attacks": _keys(
            *("position", "power", "start", "end", "vehicle", "field", "bias"), type={"jammer"}
        ),
    },
    road={},  # so that a reason names the key within it
    safety=_SAFETY,
    shield=_SHIELD,
    # These act only through events, which this proof does not cover.
    traffic=_keys(
        "speed_difference",
        "acceleration",
        "jerk",
        "headway",
        "standstill_gap",
        "timeout",
        "silence",
        "tolerance",
        "hold",
    ),
    rig=_RIG,
)

# The shield's proof reads no law. stopping.py judges faults, dynamics and false beacons by value.
_ANY_SHIELD = {**_SHIELD, **_keys("beacon_age", "clock_error")}
SHIELDED_VEHICLE = {
    **FOLLOWER,
    **_keys("controller", "safety", "jerk_limit", "dynamics"),
    "slipstream": ANY,  # every bound holds for any drag from none to that of the keys
    "shield": _ANY_SHIELD,
    "brakes": _keys(*RANGED, actual=_keys(*RANGED)),
    "drive_bound": _keys("lag", "gain"),
    "radar": _keys("rate", "latency", "range"),
}
SHIELDED_SCENARIO = {
    **SCENARIO,
    **_keys("network", "safety", "faults"),
    "shield": _ANY_SHIELD,
    # A leader by topic or by road is driven, so it keeps to its limits whatever it is asked.
    "leader": {
        **_PROFILE,
        **_keys("max_speed", "timeout", "acceleration", "cohesion"),
        "type": {*_PROFILE_TYPES, "topic", "road"},
    },
    # A speed limit only lowers a wish. traffic.py says what SUMO's vehicles must keep to.
    "road": _keys("grade", "speed_limit", "sumo"),
    # Each change that tuning lets a user make becomes an event, and is judged as one. Lateness is
    # counted in periods, on any clock. Only a plant rejoins, and no plant is covered.
    "rig": {**_RIG, **_keys("tuning", "clock", "rejoin_wait")},
    "events": _keys(
        *("time", "vehicle", "deceleration", "final_speed", "end", "controller"),
        *("vehicles", "spacing", "headway", "ahead_of", "behind", "gap", "speed"),
        type={"brake", "gains", "spacing", "cut_in", "join", "leave", "split", "merge"},
    ),
}


def unknown_keys(block: Mapping[str, object], known: Known, schema: Validator) -> list[str]:
    """The keys of a checked block that are set and not known, such as `network.radio`."""
    defaults = _only(block, known)
    with suppress(Invalid):  # an unknown key that is required has no default
        defaults = schema(defaults)
    return list(dict.fromkeys(_unknown(block, defaults, known, "")))


def _only(value: object, known: object) -> object:
    if isinstance(known, Mapping) and isinstance(value, list):
        return [_only(item, known) for item in value]
    if isinstance(known, Mapping) and isinstance(value, Mapping):
        return {key: _only(item, known[key]) for key, item in value.items() if key in known}
    return value


def _unknown(value: object, default: object, known: object, path: str) -> Iterator[str]:
    if isinstance(known, set) and value not in known:
        yield f"{path}: {value}"
    elif isinstance(known, Mapping) and isinstance(value, list):
        assert isinstance(default, Sequence)
        for item, item_default in zip(value, default, strict=True):
            yield from _unknown(item, item_default, known, path)
    elif isinstance(known, Mapping) and isinstance(value, Mapping):
        default = mapping(default)
        for key, item in value.items():
            inner = f"{path}.{key}" if path else key
            if key in known:
                yield from _unknown(item, default[key], known[key], inner)
            elif key not in default or item != default[key]:
                yield inner
